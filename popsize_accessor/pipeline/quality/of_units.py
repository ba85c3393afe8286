"""Findings about identifiers. They say where to look, and never spell an identifier."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from popsize_accessor.pipeline.counting.identifiers import MOST_FREQUENT, Frequent
from popsize_accessor.pipeline.counting.marks import Mark, Marks, Places
from popsize_accessor.pipeline.prepared import Finding
from popsize_accessor.pipeline.quality.wording import some
from popsize_accessor.table import FrequencyTable, Ints
from popsize_accessor.tabulate.layout import FREQUENCY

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
}


def _standing_out(times: Sequence[int], units: int) -> int:
    """How many of the highest counts, in falling order, lie far above the rest."""
    most = min(_MOST_PLACEHOLDERS, len(times) - 1, units // 3)
    gaps = (k for k in range(most, 0, -1) if times[k - 1] >= max(_LARGE, _GAP * times[k]))
    return next(gaps, 0)


def placeholders(frequent: Sequence[Frequent], places: Places) -> Iterator[Finding]:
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
    stock = " ".join(f"--missing-unit={shlex.quote(unit.stock)}" for unit in shown if unit.stock)
    yield Finding(
        "placeholder",
        "Identifiers that may be placeholders",
        f"{some(len(suspects), 'identifier', 'has', 'have')} {large}, with "
        f"{some(sum(unit.times for unit in suspects), 'identification')} in all.",
        "A placeholder for unidentified units counts as one unit seen very often, which distorts "
        "the methods that use high counts.",
        sum(unit.times for unit in suspects),
        f"See {'; '.join(places(unit.place) for unit in shown)}. To leave such rows out, use "
        f"`{stock or '--missing-unit VALUE'}`.",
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


def of_repeats(table: FrequencyTable) -> Iterator[Finding]:
    """A register in which no identifier recurs."""
    if table.n.sum() >= _LARGE and table.largest.max() == 1:
        yield Finding(
            "no_repeats",
            "No unit was seen twice",
            "No identifier occurs twice in a stratum.",
            "Without repeats, the data say next to nothing about the size of the population.",
            int(table.n.sum()),
            "Check that the identifier is that of the unit, and not of the row. If a column says "
            "how often each unit was seen, name it with `--count COLUMN`.",
        )


def of_rows_as_units(table: FrequencyTable, unused: set[str]) -> Iterator[Finding]:
    """Rows that are taken for single units, but look like those of a frequency table."""
    each_once = len(table.count) >= 3 and table.frequency.max() == 1
    if each_once or {FREQUENCY, "freq"} & unused:
        yield Finding(
            "unnamed_frequencies",
            "The rows may be a frequency table",
            "Each row is taken for one unit, but the rows look like a frequency table.",
            "If a row stands for many units, the estimates are far too low.",
            int(table.n.sum()),
            "If a column gives the number of units, name it with `--frequency COLUMN`.",
        )


def of_identifiers(noticed: Marks, places: Places) -> Iterator[Finding]:
    """Identifiers that are damaged, or that may be one unit spelled in two ways."""
    if mark := noticed.get("identifier_variants"):
        yield Finding(
            "identifier_variants",
            "Identifiers that differ only in case or spaces",
            f"{some(mark.number, 'identifier', 'differs', 'differ')} from another only in letter "
            "case or spaces.",
            "Each spelling counts as a unit of its own. If that is wrong, the estimates are too "
            "high.",
            mark.number,
            f"The first is in {places(mark.place)}. `--ignore-case` joins those that differ in "
            "case.",
        )
    if mark := noticed.get("padded_identifiers"):
        yield Finding(
            "padded_identifiers",
            "Spaces around identifiers",
            f"{some(mark.number, 'row', 'has', 'have')} spaces around the identifier.",
            "The spaces are ignored, so identifiers that differ only in them are one unit.",
            mark.number,
            f"The first is {places(mark.place)}.",
            serious=False,
        )
    found: dict[str, Mark] = {
        kind: noticed["mangled", kind] for kind in _MANGLED if ("mangled", kind) in noticed
    }
    # One long number in ten ends in a zero by chance.
    if 2 * noticed.number(("mangled", "rounded")) < noticed.number("long_numbers") + 2:
        found.pop("rounded", None)
    if found:
        number = sum(mark.number for mark in found.values())
        kinds = ", ".join(
            f"{mark.number:,} " * (len(found) > 1) + _MANGLED[kind] for kind, mark in found.items()
        )
        yield Finding(
            "mangled_identifiers",
            "Identifiers mangled by a spreadsheet",
            f"{some(number, 'identifier', 'looks', 'look')} mangled by a spreadsheet ({kinds}).",
            "Different units may have become one, which lowers the estimates, or one may have "
            "become two, which raises them.",
            number,
            f"The first is in {places(min(mark.place for mark in found.values()))}. Export the "
            "column as text, without opening the file in a spreadsheet.",
        )


def of_overlap(anywhere: Ints, within: Ints, kept: Sequence[str]) -> Iterator[Finding]:
    """Units in several strata; ``within`` counts those among strata that may be added up."""
    if within[0]:
        where = f" of the same {' and '.join(kept)}" if kept else ""
        yield Finding(
            "several_strata",
            "Units in several strata",
            f"{some(int(within[0]), 'unit', 'occurs', 'occur')} in several strata{where}.",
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
            "That is no fault, but a sum over all strata would count them more than once.",
            int(anywhere[0]),
            serious=False,
        )
