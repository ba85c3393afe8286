"""Read the counts and frequencies of long and wide tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import texts
from popsize_accessor.cleaning.account import Selection
from popsize_accessor.cleaning.numbers import plain_numbers
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.totals import A_TOTAL, TOTAL
from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.values import truth_values, whole_numbers

AMBIGUOUS = "numbers that can be read in one way only"
UNNAMED_CLASS = "no frequencies"
_EVERY_ROW = "a number in every row"
# With this many units at higher counts, a blank f1 or f2 is a lost number and not a zero.
_TOO_MANY_FOR_A_GAP = 10


def written_numbers(frame: pd.DataFrame, name: Any, keep: Mask, roles: Roles, whole: bool) -> Any:
    """Return a code for each row, and for each code its text and its number as plain text."""
    codes, written = texts.coded(frame[name])
    codes = np.where(keep, codes % len(written), len(written) - 1)
    reading = roles.reading
    if reading is None or not texts.is_text(frame[name]):
        return codes, written, written
    # Each file has its own decimal mark, which only the values in use can tell.
    size, tables = len(written), len(reading.tables)
    table = reading.table_of(frame.index) if tables > 1 else 0
    codes, pairs = pd.factorize(codes + np.int64(size) * table)
    written, plain = [written[code] for code in pairs % size], np.empty(len(pairs), object)
    for at in np.unique(pairs // size):
        own = np.flatnonzero(pairs // size == at)
        delimiter = reading.tables[at].delimiter
        plain[own] = plain_numbers([written[k] for k in own], reading.decimal, delimiter, whole)
    return codes, written, plain.tolist()


def read_long(frame: pd.DataFrame, rows: Selection, roles: Roles) -> dict[Any, Any]:
    """The columns of count and frequency as integers, and `CENSORED` for the open classes."""
    layout = roles.layout
    columns: dict[Any, Any] = {}
    if layout.count is not None:
        columns[layout.count], is_open = _numbers(frame, layout.count, rows, roles, is_count=True)
        if layout.censored is not None:
            codes, written = texts.coded(frame[layout.censored])
            marked, bad = _each(truth_values, written, False)
            rows.refuse(frame[layout.censored], "true or false", bad[codes])
            is_open = is_open | np.array(marked, bool)[codes]
        is_zero = is_open & (columns[layout.count] == 0)
        rows.refuse(frame[layout.count], "top classes of 1 or more", is_zero)
        columns[CENSORED] = is_open
    if layout.frequency is not None:
        columns[layout.frequency], _ = _numbers(frame, layout.frequency, rows, roles)
    for role, name in (("count", layout.count), ("frequency", layout.frequency)):
        if name is None:
            continue
        if layout.frequency is not None and roles.missing != "drop":
            # One such row may stand for most of the units, so it is not simply left out.
            rows.refuse(frame[name], _EVERY_ROW, columns[name] < 0)
        elif not roles.drops_missing and (gaps := int((columns[name] < 0)[rows.keep].sum())):
            rows.account.gaps[name] += gaps
        if texts.is_text(frame[name]):
            codes, written = texts.coded(frame[name])
            for error in sorted({*written} & {*texts.SPREADSHEET_ERRORS}):
                is_error = np.array([text == error for text in written])[codes]
                rows.leave_out(f"the spreadsheet error {error} for a {role}", is_error)
        rows.leave_out(f"no {role}", columns[name] < 0)
    return columns


def read_bands(frame: pd.DataFrame, rows: Selection, roles: Roles) -> dict[Any, Any]:
    """The numbers of which bands are made, where they are a file's text."""
    columns = {}
    for band in roles.preparation.bands:
        if not band.is_born and roles.reading is not None and texts.is_text(frame[band.source]):
            codes, written, plain = written_numbers(frame, band.source, rows.keep, roles, False)
            rows.refuse(
                frame[band.source], AMBIGUOUS, np.array([p is None for p in plain], bool)[codes]
            )
            numbers = pd.to_numeric(pd.Series(plain, dtype=object), errors="coerce").to_numpy(float)
            is_read = ~np.isnan(numbers) | (np.array(plain, object) == "")
            rows.account.labels -= {(band, text) for text in np.array(written, object)[is_read]}
            columns[band.read] = numbers[codes]
    return columns


def read_wide(frame: pd.DataFrame, rows: Selection, roles: Roles) -> list[dict[str, Any]]:
    """The count and frequencies of each column of a wide table. Pivot tables leave a zero blank."""
    assert roles.wide is not None
    classes = roles.wide.classes
    counts = np.array([int(count.rstrip("+")) for count in classes.values()])
    given = np.array([_numbers(frame, name, rows, roles)[0] for name in classes])
    frequencies = np.maximum(given, 0)
    for name, count, blank in zip(classes, counts, given < 0, strict=True):
        lost = frame[name].isin(texts.SPREADSHEET_ERRORS).to_numpy()
        if count in (1, 2):
            lost = lost | blank & (frequencies[counts > count].sum(axis=0) >= _TOO_MANY_FOR_A_GAP)
        rows.refuse(frame[name], f"{_EVERY_ROW} (0 for none)", lost)
        rows.notice("blank_frequencies", blank)
    # Of the units seen, of all units where f0 is given, or of identifications.
    sums = np.array([counts > 0, counts >= 0, counts]) @ frequencies
    for name in roles.wide.beyond:
        rows.refuse(frame[name], UNNAMED_CLASS, _like_a_class(frame, name, rows, roles, sums))
    for name in () if roles.wide.is_open else roles.wide.totals:
        total, _ = _numbers(frame, name, rows, roles)
        rows.refuse(
            frame[name],
            "the sum of the frequency columns (units that were seen more often need a column of "
            f"their own, headed f{counts.max() + 1}+)",
            (total >= 0) & (total != sums).all(axis=0),
        )
    return [
        {COUNT: count, CENSORED: text.endswith("+"), FREQUENCY: frequency}
        for count, text, frequency in zip(counts, classes.values(), frequencies, strict=True)
    ]


def _like_a_class(
    frame: pd.DataFrame, name: Any, rows: Selection, roles: Roles, sums: Ints
) -> Mask:
    """The rows with units in a column, unless it holds text, years, sums or populations."""
    codes, _, plain = written_numbers(frame, name, rows.keep, roles, whole=True)
    spelled = pd.Series(["1000" if text is None else text or "0" for text in plain], dtype=object)
    values = pd.to_numeric(spelled, errors="coerce").to_numpy(float)[codes]
    given = values != 0
    are_years = (values >= 1900) & (values <= 2100)
    is_other = are_years | (values == sums).any(axis=0) | (values > 10 * sums[0])
    is_whole = np.isfinite(values) & (values >= 0) & (values == np.round(values))
    return given & bool(is_whole.all() and not is_other[given].all())


def _numbers(
    frame: pd.DataFrame, name: Any, rows: Selection, roles: Roles, is_count: bool = False
) -> tuple[Ints, Mask]:
    """Whole numbers, with −1 for a missing one, and which of them are open classes."""
    column = frame[name]
    if roles.reading is not None and texts.is_text(column):
        codes, written = texts.coded(column)
        is_total = pd.Series(written, dtype=object).str.fullmatch(TOTAL, case=False)
        rows.leave_out(A_TOTAL, is_total.to_numpy(bool)[codes])
    codes, _, plain = written_numbers(frame, name, rows.keep, roles, whole=True)
    rows.refuse(column, AMBIGUOUS, np.array([text is None for text in plain], bool)[codes])

    def read(spelled: pd.Series) -> Any:
        numbers, is_open = whole_numbers(spelled, open_classes=is_count)
        return 2 * numbers + (0 if is_open is None else is_open)

    if column.dtype.kind == "b":
        plain = [{"True": "1", "False": "0"}.get(text, text) for text in plain]
    packed, bad = _each(read, ["0" if text is None else text for text in plain], 0)
    wanted = "whole numbers of 0 or more" + ", or a top class such as '3+'" * is_count
    rows.refuse(column, wanted, bad[codes])
    numbers, is_open = np.divmod(np.array(packed, np.int64), 2)
    return numbers[codes], (is_open == 1)[codes]


def _each(
    read: Callable[[pd.Series], Any], written: list[str], instead: Any
) -> tuple[list[Any], Mask]:
    """Read texts with a function that refuses a whole column, and say which of them it refuses."""
    values, bad = [instead] * len(written), np.zeros(len(written), bool)
    waiting = [(0, len(written))]
    while waiting:
        start, stop = waiting.pop()
        try:
            values[start:stop] = read(pd.Series(written[start:stop], dtype=object))
        except DataError as error:
            if error._refusal.number == stop - start:  # type: ignore[attr-defined]
                bad[start:stop] = True
            else:
                waiting += [(start, (start + stop) // 2), ((start + stop) // 2, stop)]
    return values, bad
