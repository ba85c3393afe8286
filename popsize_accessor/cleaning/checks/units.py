"""Findings about identifiers. They say where to look, and never spell an identifier."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np

from popsize_accessor.cleaning.account import ByKind, Cases, Where
from popsize_accessor.cleaning.identifiers import MOST_FREQUENT, Frequent, spelled_twice
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.wording import keyword, some
from popsize_accessor.table import FrequencyTable, Ints

# A count is implausible from this size on, if it is this many times that of every other unit.
_LARGE, _GAP = 10, 3
# An identifier such as 0 or 9999 is suspect sooner.
_STOCK_LARGE, _STOCK_GAP = 5, 1.5
_MOST_PLACEHOLDERS = 5

_MANGLED = {
    "scientific": "in scientific notation, with E+",
    "date": "in the form of a date",
    "zeros": "equal to another but for leading zeros or a decimal point",
    "rounded": "cut to 15 digits",
    "float": "stored as a float that is too large to be exact",
}


def _standing_out(times: Sequence[int], units: int) -> int:
    """How many of the highest counts, in falling order, lie far above the rest."""
    most = min(_MOST_PLACEHOLDERS, len(times) - 1, units // 3)
    gaps = (k for k in range(most, 0, -1) if times[k - 1] >= max(_LARGE, _GAP * times[k]))
    return next(gaps, 0)


def placeholders(frequent: Sequence[Frequent], where: Where) -> Iterator[Finding]:
    """Identifiers that many different units may share."""
    ranked = sorted(frequent, key=lambda unit: (-unit.times, unit.place))
    top = ranked[:MOST_FREQUENT]
    suspects = top[: _standing_out([unit.times for unit in top], len(top))]
    usual = max((u.times for u in top[len(suspects) :] if not u.stock), default=np.inf)
    suspects += [
        unit
        for at, unit in enumerate(ranked[len(suspects) :], start=len(suspects))
        if unit.is_word
        or (unit.stock and at < len(top) and unit.times >= max(_STOCK_LARGE, _STOCK_GAP * usual))
    ]
    if not suspects:
        return
    shown = suspects[:_MOST_PLACEHOLDERS]
    others = max((unit.times for unit in top if unit not in suspects), default=0)
    large = "an implausibly large count" if shown[0].times > others else "the look of a placeholder"
    stock = [unit.stock for unit in shown if unit.stock]
    yield Finding(
        "placeholder",
        "Identifiers that may be placeholders",
        f"{some(len(suspects), 'identifier', 'has', 'have')} {large}, with "
        f"{some(sum(unit.times for unit in suspects), 'identification')} in all.",
        "A placeholder for unidentified units counts as one unit seen very often, which distorts "
        "the methods that use high counts.",
        sum(unit.times for unit in suspects),
        f"See {'; '.join(where(unit.place) for unit in shown)}. To leave such rows out, use "
        f"{keyword('missing_unit', stock) if stock else '`missing_unit=VALUE`'}.",
    )


def large_counts(table: FrequencyTable) -> Iterator[Finding]:
    """Counts far above all others, where the rows come counted."""
    highest = np.argsort(-table.count, kind="stable")[:MOST_FREQUENT]
    highest = highest[~table.censored[highest]]
    times = np.repeat(table.count[highest], np.minimum(table.frequency[highest], MOST_FREQUENT))
    if number := _standing_out(times.tolist(), len(times)):
        yield Finding(
            "large_count",
            "Implausibly large counts",
            f"{some(number, 'unit', 'has', 'have')} a count far above all others.",
            "A code for 'unknown' that is taken for a count distorts the methods that use high "
            "counts.",
            number,
            f"The highest is {times[0]:,}.",
        )


def spellings(noticed: ByKind, where: Where, plan: Plan) -> Iterator[Finding]:
    """Identifiers that are damaged, or that may be one unit spelled in two ways."""
    if cases := noticed.get("identifier_variants"):
        yield Finding(
            "identifier_variants",
            "Identifiers that differ only in case or spaces",
            f"{some(cases.number, 'identifier', 'differs', 'differ')} from another only in letter "
            "case or spaces.",
            "Each spelling counts as a unit of its own. If that is wrong, the estimates are too "
            "high.",
            cases.number,
            f"The first is in {where(cases.place)}. `ignore_case=True` joins those that differ "
            "in case.",
        )
    kinds = ByKind({kind[1]: own for kind, own in noticed.items() if kind[0] == "mangled"})
    # A part that mostly holds dates, such as that of birth, is meant to.
    for at, name in enumerate(plan.roles.layout.unit):
        dated = noticed.get(("dated", at))
        if dated and name not in plan.births and 2 * dated.number <= noticed.number("identifiers"):
            kinds.add("date", dated)
    found: dict[str, Cases] = {kind: kinds[kind] for kind in _MANGLED if kind in kinds}
    # One long number in ten ends in a zero by chance.
    if 2 * noticed.number(("mangled", "rounded")) < noticed.number("long_numbers") + 2:
        found.pop("rounded", None)
    if found:
        number = sum(cases.number for cases in found.values())
        listed = ", ".join(
            f"{cases.number:,} " * (len(found) > 1) + _MANGLED[kind]
            for kind, cases in found.items()
        )
        yield Finding(
            "mangled_identifiers",
            "Identifiers mangled by a spreadsheet",
            f"{some(number, 'identifier', 'looks', 'look')} mangled by a spreadsheet ({listed}).",
            "Different units may have become one, which lowers the estimates, or one may have "
            "become two, which raises them.",
            number,
            f"The first is in {where(min(cases.place for cases in found.values()))}. Export the "
            "column as text, without opening the file in a spreadsheet.",
        )


def birth_dates(written: Collection[tuple[Hashable, str]]) -> Iterator[Finding]:
    """Dates within an identifier that are spelled in two ways."""
    by_part = defaultdict(list)
    for name, text in written:
        by_part[name].append(text)
    for name, texts in by_part.items():
        if number := spelled_twice(texts):
            yield Finding(
                "date_spellings",
                "Dates in the identifier are spelled in two ways",
                f"In {name}, {some(number, 'date', 'is', 'are')} spelled in two ways.",
                "A unit counts once for each spelling, so the estimates are too high.",
                number,
                "Write all of them in one way, as in 1984-03-31.",
            )


def in_several_strata(overlap: Ints, plan: Plan) -> Iterator[Finding]:
    """Units in several strata: among those that may be added up, or else anywhere."""
    anywhere, within = overlap
    kept = [str(plan.shown.get(name, name)) for name in plan.within or ()]
    if within[0]:
        among = f" of the same {' and '.join(kept)}" if kept else ""
        yield Finding(
            "several_strata",
            "Units in several strata",
            f"{some(int(within[0]), 'unit', 'occurs', 'occur')} in several strata{among}.",
            "Each counts in every stratum in which it was seen, so a total over those strata "
            "counts it more than once.",
            int(within[0]),
        )
    elif anywhere[0]:
        yield Finding(
            "several_periods",
            "Units in several strata",
            f"{some(int(anywhere[0]), 'unit', 'occurs', 'occur')} in several strata, each time "
            f"with a different {' or '.join(kept)}.",
            "Units that recur are no fault, but a sum over all strata counts them more than once.",
            int(anywhere[0]),
            serious=False,
        )
