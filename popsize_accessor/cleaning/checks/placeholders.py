"""Checks on identifiers and counts that may stand for "unknown"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.drop_rows import DITTO_MARKS, PLACEHOLDER_WORDS
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.kernels.codes import among
from popsize_accessor.kernels.text import may_be_word
from popsize_accessor.values.text import at_rows, matches
from popsize_accessor.values.totals import PLAIN_TOTALS
from popsize_accessor.values.wording import keyword, some

#: The most frequent identifiers that are looked at, and the most that are pointed to.
_MOST_FREQUENT, _MOST_SHOWN = 30, 5
# A count is implausible from this size on, if it is this many times that of every other unit.
_LARGE, _GAP = 10, 3
# An identifier such as 0 or 9999 is suspect sooner.
_STOCK_LARGE, _STOCK_GAP = 5, 1.5
_WORDS = (*PLACEHOLDER_WORDS, *DITTO_MARKS, *sorted(PLAIN_TOTALS))
_WORD = "|".join(_WORDS) + (
    r"|na|n/a|n\.a\.?|nan|null|<na>|none|unk|unid|anon|x{3,}|\?+|\.+|-+|#n/a|#[a-z/0]+[!?]"
)
_INITIALS = "".join({word[0] + word[0].upper() for word in _WORDS}) + "xX<?.-#"
_NUMBER = r"0+(\.0)?|-1(\.0)?|-9+|9{2,}"


class FrequentUnit(NamedTuple):
    """An identifier with many rows. ``stock`` spells it only if it is a stock placeholder."""

    times: int
    first_row: int
    stock: str
    is_word: bool


def frequent_units(rows: UnitRows) -> list[FrequentUnit] | None:
    """The units that were seen most often, and those whose identifier is a word for none."""
    if not (rows.plan.checks and rows.are_followed):
        return None
    unit, (text, *other_parts) = rows.unit_codes.values, rows.identifier_texts()
    words = unit[:0]
    if not other_parts:
        suspects = np.flatnonzero(may_be_word(text, _INITIALS))
        words = (
            np.unique(unit[suspects[matches(text.take(suspects), _WORD)]])
            if len(suspects)
            else words
        )
    codes, times = rows.contacts().times(rows.frame, rows.unit_codes, rows.layout)
    # A sample gives a bound that few exceed, without a sort of them all.
    chosen = np.flatnonzero(times >= np.sort(times[: 2**16])[-_MOST_FREQUENT:][0])
    chosen = chosen[np.argsort(-times[chosen], kind="stable")[:_MOST_FREQUENT]]
    chosen = np.union1d(chosen, np.searchsorted(codes, words))
    positions = among(unit, codes[chosen])
    positions = positions[np.unique(unit[positions], return_index=True)[1]]
    names = at_rows(rows.frame[rows.layout.unit[0]], positions)
    is_word = np.isin(codes[chosen], words)
    is_stock = (is_word | matches(names, _NUMBER)) & (not other_parts)
    numbers = rows.frame.index[positions]
    return [
        FrequentUnit(int(times[at]), int(row), name if stock else "", bool(word))
        for at, row, name, stock, word in zip(
            chosen, numbers, names.to_pylist(), is_stock, is_word, strict=True
        )
    ]


def _standing_out(times: Sequence[int]) -> int:
    """How many of the highest counts, in falling order, lie far above the rest."""
    most = min(_MOST_SHOWN, len(times) - 1, len(times) // 3)
    gaps = (k for k in range(most, 0, -1) if times[k - 1] >= max(_LARGE, _GAP * times[k]))
    return next(gaps, 0)


@check("placeholder", "Identifiers that may be placeholders", frequent_units, "every verb")
def placeholder(result: Result) -> Iterator[Message]:
    units = [unit for part in result.scanned(frequent_units) for unit in part]
    # Every verb meets the most common words as it looks for blank identifiers.
    units += [
        FrequentUnit(cases.number, cases.first_row, cases.example, True)
        for kind, cases in result.noticed.items()
        if kind == ("reserved_identifier", cases.example)
        and not any(unit.stock == cases.example for unit in units)
    ]
    ranked = sorted(units, key=lambda unit: (-unit.times, unit.first_row))
    top = ranked[:_MOST_FREQUENT]
    suspects = top[: _standing_out([unit.times for unit in top])]
    usual = max((unit.times for unit in top[len(suspects) :] if not unit.stock), default=np.inf)
    suspects += [
        unit
        for at, unit in enumerate(ranked[len(suspects) :], start=len(suspects))
        if unit.is_word
        or (unit.stock and at < len(top) and unit.times >= max(_STOCK_LARGE, _STOCK_GAP * usual))
    ]
    if not suspects:
        return
    shown, times = suspects[:_MOST_SHOWN], sum(unit.times for unit in suspects)
    others = max((unit.times for unit in top if unit not in suspects), default=np.inf)
    why = "an implausibly large count" if shown[0].times > others else "the look of a placeholder"
    stock = [unit.stock for unit in shown if unit.stock]
    yield Message(
        f"{some(len(suspects), 'identifier', 'has', 'have')} {why}, with "
        f"{some(times, 'identification')} in all.",
        "A placeholder for unidentified units counts as one unit seen very often, which distorts "
        "the methods that use high counts.",
        times,
        f"See {'; '.join(result.finder.locate(unit.first_row) for unit in shown)}. To leave such "
        f"rows out, use {keyword('missing_unit', stock) if stock else '`missing_unit=VALUE`'}.",
    )


@check("large_count", "Implausibly large counts")
def large_count(result: Result) -> Iterator[Message]:
    if result.roles.layout.unit:
        return
    table = result.strata.table
    highest = np.argsort(-table.count, kind="stable")[:_MOST_FREQUENT]
    highest = highest[~table.censored[highest]]
    times = np.repeat(table.count[highest], np.minimum(table.frequency[highest], _MOST_FREQUENT))
    if number := _standing_out(times.tolist()):
        yield Message(
            f"{some(number, 'unit', 'has', 'have')} a count far above all others.",
            "A code for 'unknown' that is taken for a count distorts the methods that use high "
            "counts.",
            number,
            f"The highest is {times[0]:,}.",
        )
