"""From columns of dates to days, by way of the few distinct dates that they hold."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning.partition import DATE, TIME, Partition
from popsize_accessor.kernels.codes import Codes, dense, first_rows, pack
from popsize_accessor.kernels.text import has_byte
from popsize_accessor.table import Ints
from popsize_accessor.values import dates
from popsize_accessor.values.ledger import Cases
from popsize_accessor.values.text import as_text, coded, mask, matches

_EPOCH = np.datetime64("1970-01-01")


def split_dates(
    rows: Partition, names: Sequence[Hashable], needs_times: bool, is_lazy: bool
) -> None:
    """Add the date as it is written, and the time of day. What a date means is decided later."""
    if not names:
        return
    written, times = written_days([rows.frame[name] for name in names])
    rows.put(DATE, written)
    # All partitions must have the same columns.
    if needs_times and (times is not None or is_lazy):
        rows.put(TIME, np.int8(0) if times is None else times)


def count_dates(rows: Partition, is_stacked: bool) -> None:
    """Count the rows of each table that have each written date."""
    if DATE not in rows.frame:
        return
    written, numbers = rows.frame[DATE].array, rows.frame.index
    known, codes = written.categories.tolist(), written.codes
    if is_stacked:  # The cells of a wide table share their row.
        codes, numbers = codes[~numbers.duplicated()], numbers.unique()
    if len(rows.source.tables) > 1:
        codes = codes + np.int64(len(known)) * rows.source.table_of(numbers)
    sizes = np.bincount(codes)
    used = np.flatnonzero(sizes)
    first = numbers[first_rows(codes, len(sizes))[used]]
    for code, size, row in zip(used.tolist(), sizes[used].tolist(), first.tolist(), strict=True):
        rows.evidence.dates[code // len(known), known[code % len(known)]] = Cases(size, row)


def written_days(columns: Sequence[pd.Series]) -> tuple[pd.Categorical, Ints | None]:
    """Return each row's date as text, and its time of day unless no row has one.

    Several columns are year, month and day. A missing date is the empty text.
    """
    times = None
    if len(columns) > 1:
        parts = [coded(column) for column in columns]
        each = [Codes(codes.astype(np.int64) % len(text), len(text)) for codes, text in parts]
        (codes, _), rows = dense(pack(each, len(columns[0])))
        picked = [[text[code].removesuffix(".0") for code in at[rows]] for at, text in parts]
        written = ["-".join(row) for row in zip(*picked, strict=True)]
    elif (column := columns[0]).dtype.kind == "M":
        codes, written, times = _of_timestamps(column)
    else:
        codes, written, times = _of_text(column)
    merged, distinct = pd.factorize(np.array(written, object))
    if len(distinct) < len(merged) or codes.min(initial=0) < 0:
        codes = merged.astype(np.int16 if len(distinct) < 2**15 else np.int32).take(codes)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, object), validate=False), times


def _of_timestamps(column: pd.Series) -> tuple[Ints, list[str], Ints | None]:
    if isinstance(column.dtype, pd.ArrowDtype):
        column = pa.array(column).to_pandas(date_as_object=False)
    stamps = column.dt.tz_localize(None).to_numpy() if column.dt.tz else column.to_numpy()
    per_day = int((_EPOCH + 1).astype(stamps.dtype).astype(np.int64))
    ticks = stamps.view(np.int64)
    if (is_blank := np.isnat(stamps)).any():
        ticks = np.where(is_blank, 0, ticks)
    days = ticks // per_day
    times: Any = ticks - days * per_day
    times = (times * (86_400e6 / per_day)).astype(np.int64) if times.any() else None
    days -= (first := days.min(initial=0))
    is_used = np.bincount(days) > 0
    written = np.full(len(is_used) + 1, "", object)
    written[:-1][is_used] = np.datetime_as_string(_EPOCH + first + np.flatnonzero(is_used))
    days[is_blank] = -1
    return days, written.tolist(), times


def _of_text(column: pd.Series) -> tuple[Ints, list[str], Ints | None]:
    codes = None
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, column = column.array.codes, pd.Series(column.cat.categories)
        # The code of a missing date is -1, which points at the last value.
        column = column.reindex(range(len(column) + 1))
        if column.dtype.kind == "M":
            found, written, times = _of_timestamps(column)
            return found[codes], written, None if times is None else times[codes]
    stamps, times = as_text(column), None
    if has_byte(stamps, ":") or pc.any(pc.greater(pc.binary_length(stamps), 16)).as_py():
        stamps, clock = dates.split_time(stamps)
        times = _microseconds(clock)
    if not len(stamps):
        return np.zeros(0, np.int32), [], times
    days = stamps.dictionary_encode().combine_chunks()
    found = days.indices.to_numpy()
    if codes is None:
        return found, days.dictionary.to_pylist(), times
    is_same = len(days.dictionary) == len(found)
    times = None if times is None else times[codes]
    return codes if is_same else found[codes], days.dictionary.to_pylist(), times


def _microseconds(clock: pa.ChunkedArray) -> Ints | None:
    """Times of day as numbers, so that 9:30 is known again as 09:30:00. None if all are 0."""
    encoded = clock.dictionary_encode().combine_chunks()
    pattern = r"(?i)^(?P<h>\d+)[:.](?P<m>\d+)(?:[:.](?P<s>\d+(?:\.\d+)?))?[^p]*(?P<pm>p\.?m)?"
    parts = pc.extract_regex(encoded.dictionary, pattern)
    *numbers, pm = (pc.struct_field(parts, at).fill_null("") for at in range(4))
    h, m, s = (pc.utf8_lpad(part, 1, "0").cast(pa.float64()).to_numpy() for part in numbers)
    is_of_twelve = matches(encoded.dictionary, r".*\d ?[ap]\.?m.*")
    h = np.where(is_of_twelve, h % 12 + 12 * mask(pc.not_equal(pm, "")), h)
    times = np.round(((60 * h + m) * 60 + s) * 1e6).astype(np.int64)
    return times[encoded.indices.to_numpy()] if times.any() else None


def day_number(text: str, days: dates.Days | None) -> int:
    """The ordinal of a day. Any other text gets a negative number of its own, and a blank 0."""
    if days and days.first == days.last:
        return days.first
    return -1 - zlib.crc32(text.encode()) % 2**30 if text else 0
