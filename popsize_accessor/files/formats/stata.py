"""Stata files. pandas reads them, but has no public way to their formats or to a late row."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.io.stata import StataMissingValue

from popsize_accessor.files import spelling
from popsize_accessor.files.formats import value_labels
from popsize_accessor.files.formats.value_labels import ValuesAndCodes, Variable
from popsize_accessor.files.tables import TEXT, RawTable, ReadOptions

_ZERO = "1960-01-01"
# In a table of value labels, this is the code of "." and those of .a to .z follow it.
_MISSING = 2_147_483_621
# The months that began after a leap second, which %tC counts and %tc does not.
_LEAPS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
# How many make a year, and how each is spelled.
_PERIODS = {"m": (12, "{}-{:02}"), "q": (4, "{}-Q{}"), "h": (2, "{}-H{}")}


def open_tables(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Open a Stata file."""
    with _reader(path) as reader:
        names, sets = list(reader.variable_labels()), reader.value_labels()
        variables = []
        for column, labels, shown in zip(names, reader._lbllist, reader._fmtlist, strict=True):
            by_code = {_code(int(code)): text for code, text in sets.get(labels, {}).items()}
            unit = re.match(r"%-?(?:t([cCdwmqhb])|d)", shown)
            variables.append(Variable(column, by_code, unit and partial(_dates, unit[1] or "d")))
    return [value_labels.table(path, name, "Stata", variables, _rows, options)]


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    with warnings.catch_warnings(), path.open("rb") as file:
        # pandas warns when it falls back on Latin-1, which is what older files are in.
        warnings.simplefilter("ignore", UnicodeWarning)
        plain = {"convert_dates": False, "convert_categoricals": False, "convert_missing": True}
        with pd.read_stata(file, iterator=True, **plain) as reader:
            yield reader


def _code(code: int) -> int | str:
    return code if code <= _MISSING else f".{chr(ord('a') + code - _MISSING - 1)}"


def _rows(path: Path, start: int, rows: int) -> list[ValuesAndCodes]:
    with _reader(path) as reader:
        reader.variable_labels()
        reader._lines_read = start
        try:
            frame = reader.read(rows)
        except StopIteration:
            return []
        return [_values(frame.iloc[:, at], kind) for at, kind in enumerate(reader._typlist)]


def _values(column: pd.Series, kind: int | str) -> ValuesAndCodes:
    if kind not in ("b", "h", "l", "f", "d"):
        return value_labels.texts(column), None
    dtype = np.float32 if kind == "f" else np.float64
    if column.dtype != object:
        return pa.array(column.to_numpy(dtype)), None
    codes = [cell.string if isinstance(cell, StataMissingValue) else None for cell in column]
    is_missing = np.array([code is not None for code in codes])
    values = pa.array(np.where(is_missing, 0, column).astype(dtype), mask=is_missing)
    return values, pa.array([None if code == "." else code for code in codes], TEXT)


def _dates(unit: str, values: pa.Array) -> pa.Array:
    if unit == "d":
        return value_labels.moments(values, _ZERO, 1 / 86_400, as_days=True)
    if unit in _PERIODS:
        parts, text = _PERIODS[unit]
        return spelling.respell(
            values, lambda n: text.format(1960 + int(n // parts), int(n % parts) + 1)
        )
    if unit == "b":
        # The calendar is in another file, and a bare number would pass for Excel's day number.
        return spelling.respell(values, "business day {:.0f}".format)
    numbers = values.to_numpy(zero_copy_only=False).astype(float)
    if unit == "w":
        # Every year has 52 weeks, the first of which starts on 1 January.
        years, weeks = np.divmod(np.nan_to_num(numbers).astype(np.int64), 52)
        days = (np.datetime64("1960") + years).astype("M8[D]") + 7 * weeks
        return pa.array(days, mask=np.isnan(numbers))
    if unit == "C":
        leaps = (np.array(_LEAPS.split(), "M8[ms]") - np.datetime64(_ZERO, "ms")).astype(np.int64)
        numbers -= 1000 * (leaps + 1000 * np.arange(len(leaps))).searchsorted(numbers, "right")
    return value_labels.moments(pa.array(numbers), _ZERO, 1000)
