"""Parse the counts and frequencies of long and wide tables, and the columns of histories."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import OCCASIONS, OPEN, TIMES_SEEN, UNITS_SEEN, Partition
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.wide_header import WideHeader
from popsize_accessor.cleaning.written_numbers import AMBIGUOUS, WrittenNumbers
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values import numbers
from popsize_accessor.values.text import SPREADSHEET_ERRORS, coded, is_text
from popsize_accessor.values.totals import A_TOTAL, is_plain_total, is_total_or_name

UNNAMED_CLASS = "no frequencies"
#: With this many units at higher counts, a blank f1 or f2 is a lost number and not a zero.
_TOO_MANY_FOR_A_GAP = 10
_CLASS = "popsize class {}"


def parse_counts_and_histories(rows: Partition, roles: Roles) -> None:
    """Add the columns `TIMES_SEEN`, `OPEN`, `UNITS_SEEN` and `OCCASIONS`, if the rows have them."""
    if (name := roles.layout.n_occasions) is not None:
        rows.put(OCCASIONS, _whole_numbers(rows, name)[0])
        rows.refuse_missing(name, rows.frame[OCCASIONS].to_numpy() == numbers.MISSING, True)
    if roles.wide is not None:
        return _parse_wide(rows, roles.wide)
    layout, may_quote = roles.layout, not roles.layout.unit
    for name in layout.history if layout.history[1:] else ():
        rows.put(name, _flags(rows, name, may_quote))
    if layout.count is not None:
        if layout.occasion:
            rows.put(layout.count, _as_presence(rows.frame[layout.count]))
        counts, is_open = _whole_numbers(rows, layout.count, may_quote, is_count=True)
        if layout.censored is not None:
            is_open = is_open | _flags(rows, layout.censored, may_quote)
        rows.put(TIMES_SEEN, counts)
        rows.put(OPEN, is_open)
        if is_open.any():
            wanted = "top classes from 1 on, as '0 or more' does not say whether a unit was seen"
            is_zero = is_open & (counts == 0)
            rows.refuse_invalid(layout.count, wanted, is_zero, may_quote)
    if layout.frequency is not None:
        rows.put(UNITS_SEEN, _whole_numbers(rows, layout.frequency, may_quote)[0])
    # One row of a table may stand for most of the units, so it goes only if the user says so.
    may_drop = roles.drops_missing if layout.frequency is None else roles.missing == "drop"
    parsed = {"count": (layout.count, TIMES_SEEN), "frequency": (layout.frequency, UNITS_SEEN)}
    frame = rows.frame
    for role, (name, column) in parsed.items():
        if name is None or not (is_missing := frame[column].to_numpy() == numbers.MISSING).any():
            continue
        if not may_drop:
            rows.refuse_missing(name, is_missing, may_quote)
            continue
        codes, written = coded(frame[name])
        for error in sorted({*written} & {*SPREADSHEET_ERRORS}):
            rows.leave_out(
                f"the spreadsheet error {error} for a {role}", codes == written.index(error)
            )
        rows.leave_out(f"no {role}", is_missing)


def _as_presence(amounts: pd.Series) -> pd.Series:
    """Beside occasions, any amount above 0 shows that a unit was there, even a share of cover."""
    if is_text(amounts):
        codes, written = coded(amounts)
        is_amount = numbers.parse_numbers([text.replace(",", ".") for text in written]) > 0
        return amounts.astype(object).mask(is_amount[codes], "1")
    if amounts.dtype.kind != "f":
        return amounts
    counts = numbers.amounts_as_counts(amounts.to_numpy(float, na_value=np.nan))
    return pd.Series(counts, amounts.index)


def _parse_wide(rows: Partition, wide: WideHeader) -> None:
    """Parse the column of each count. Pivot tables leave a zero blank."""
    frame, counts = rows.frame, np.array(wide.counts)
    given = np.array([_whole_numbers(rows, name)[0] for name in wide.classes])
    frequencies = np.maximum(given, 0)
    for position, (name, count) in enumerate(zip(wide.classes, counts, strict=True)):
        is_blank = given[position] == numbers.MISSING
        is_lost = frame[name].isin(SPREADSHEET_ERRORS).to_numpy() if is_text(frame[name]) else False
        if count in (1, 2):
            higher = frequencies[counts > count].sum(axis=0)
            is_lost = is_lost | (is_blank & (higher >= _TOO_MANY_FOR_A_GAP))
        rows.refuse_invalid(name, "a number in every row (0 for none)", is_blank & is_lost, True)
        rows.notice("blank_frequencies", is_blank)
        rows.put(_CLASS.format(position), frequencies[position])
    # Of the units seen, of all units where f0 is given, or of identifications.
    sums = np.array([counts > 0, counts >= 0, counts]) @ frequencies
    for name in wide.beyond:
        rows.refuse_invalid(name, UNNAMED_CLASS, _like_a_class(rows, name, sums), True)
    for name in () if wide.is_open else wide.totals:
        total, _ = _whole_numbers(rows, name)
        wanted = (
            "the sum of the frequency columns (units that were seen more often need a column of "
            f"their own, headed f{counts.max() + 1}+)"
        )
        rows.refuse_invalid(name, wanted, (total >= 0) & (total != sums).all(axis=0), True)


def stack_wide_table(rows: Partition, wide: WideHeader | None) -> None:
    """Make a row of each cell of a wide table. The cells of one row keep its number."""
    if wide is None:
        return
    classes = [_CLASS.format(position) for position in range(len(wide.classes))]
    labels = rows.frame.drop(columns=[*wide.classes, *classes])
    rows.frame = pd.concat(
        labels.assign(**{TIMES_SEEN: count, OPEN: text.endswith("+"), UNITS_SEEN: rows.frame[name]})
        for name, count, text in zip(classes, wide.counts, wide.classes.values(), strict=True)
    )
    rows.in_use = np.tile(rows.in_use, len(classes))


def _like_a_class(rows: Partition, name: Hashable, sums: Ints) -> Mask:
    """The rows with units in a column, unless it holds text, years, sums or populations."""
    cells = WrittenNumbers.of(rows, name, are_whole=True)
    spelled = ["1000" if text is None else text or "0" for text in cells.plain]
    values = numbers.parse_numbers(spelled)[cells.codes]
    is_given = values != 0
    are_years = (values >= 1900) & (values <= 2100)
    is_other = are_years | (values == sums).any(axis=0) | (values > 10 * sums[0])
    is_whole = np.isfinite(values) & (values >= 0) & (values == np.round(values))
    return is_given & bool(is_whole.all() and not is_other[is_given].all())


def _flags(rows: Partition, name: Hashable, may_quote: bool) -> Mask:
    flags, is_invalid = numbers.parse_flags(rows.frame[name])
    rows.refuse_invalid(name, "true or false", is_invalid, may_quote)
    return flags


def _whole_numbers(
    rows: Partition, name: Hashable, may_quote: bool = True, is_count: bool = False
) -> tuple[Ints, Mask]:
    """Whole numbers, with `MISSING` for a blank, and which of them are open classes."""
    column = rows.frame[name]
    if is_text(column):
        codes, written = coded(column)
        if rows.source.drops_non_data:
            is_total = [is_plain_total(text) or is_total_or_name(text) for text in written]
            rows.leave_out(A_TOTAL, np.array(is_total)[codes])
        if not rows.source.parses_written_numbers:
            is_ambiguous = np.array(list(map(numbers.is_ambiguous, written)))[codes]
            rows.notice("ambiguous_numbers", is_ambiguous, str(name))
    if is_text(column) and rows.source.parses_written_numbers:
        cells = WrittenNumbers.of(rows, name, are_whole=True)
        rows.refuse_invalid(name, AMBIGUOUS, cells.are_ambiguous, may_quote)
        plain = pd.Series(["0" if text is None else text for text in cells.plain], dtype=object)
        values, is_open = numbers.parse_counts(plain, is_count)
        values, is_open = values[cells.codes], None if is_open is None else is_open[cells.codes]
    else:
        values, is_open = numbers.parse_counts(column, is_count)
    wanted = "whole numbers from 0 to 2**53" + (", or a top class such as '3+'" if is_count else "")
    rows.refuse_invalid(name, wanted, values == numbers.INVALID, may_quote)
    return values, np.zeros(len(values), bool) if is_open is None else is_open
