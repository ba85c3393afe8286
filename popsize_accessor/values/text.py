"""Look at columns of any dtype as text, without making a Python string of each row."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popsize_accessor.kernels.text import arrow_text, decoded, factorize, may_be_blank_or_among
from popsize_accessor.table import Mask

SPREADSHEET_ERRORS = (
    *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#PYTHON!"),
    *("#EXTERNAL!", "#TIMEOUT!"),
)
#: What stands for a missing number or date. As a label or an identifier, each is plain text.
NO_VALUE = {"", "na", "n/a", "nan", "nat", "null", "none", ".", "-", "–", "—", "?", "\\n"} | {
    error.lower() for error in SPREADSHEET_ERRORS
}


def fold(name: str) -> str:
    """Spell a name without regard to letter case and stray spaces."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(name.casefold().split())


def in_usual_cases(words: Collection[str]) -> frozenset[str]:
    """Spell lower-case words in the cases in which people type them."""
    cases = (str, str.title, str.capitalize, str.upper)
    return frozenset(in_case(word) for word in words for in_case in cases)


def spelled(value: Any) -> str:
    """Spell one value as a file would. A missing one is empty.

    Examples
    --------
    >>> [spelled(value) for value in (7.0, 7.5, None, "007")]
    ['7', '7.5', '', '007']
    """
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if is_whole else str(value)


def coded(column: pd.Series) -> tuple[NDArray[Any], list[str]]:
    """Return a code for each row, and the text of each code. The last text is the empty one."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = column.array.codes, column.cat.categories
    else:
        codes, distinct = factorize(column)
    # A missing value has the code -1, which points at the last text.
    return codes, [*map(spelled, distinct.tolist()), ""]


def as_text(column: pd.Series) -> pa.ChunkedArray:
    """Spell each value as `spelled` does.

    Examples
    --------
    >>> times = pd.Series(np.array(["0001-01-01", "NaT", "2024-03-01T09:30"], "datetime64[s]"))
    >>> as_text(times).to_pylist()
    ['0001-01-01', '', '2024-03-01 09:30:00']
    >>> as_text(times[:2]).to_pylist()
    ['0001-01-01', '']
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.array.codes
        text = as_text(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    elif (text := arrow_text(column)) is None:
        text = pa.chunked_array([_spelled_anew(column)])
    return text.fill_null("") if text.null_count else text


def _spelled_anew(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iuf":
        try:
            numbers = pa.chunked_array(pa.table({"": column})[0]).combine_chunks()
            return numbers.cast(pa.int64()).cast(pa.large_string())
        except pa.ArrowException:
            pass
    elif pd.api.types.is_datetime64_dtype(column.dtype):
        times = column.to_numpy()
        days = times.astype("datetime64[D]")
        if ((days == times) | np.isnat(times)).all():
            return pa.array(days).cast(pa.large_string())
    codes, texts = coded(column)
    safe = [text.encode(errors="backslashreplace") for text in texts]
    return pa.array(safe, pa.large_string()).take(codes % len(texts))


def as_series(text: pa.ChunkedArray | pa.Array, like: pd.Series) -> pd.Series:
    """Put text in the place of a column."""
    return pd.Series(pd.arrays.ArrowExtensionArray(text), like.index, name=like.name)


def is_text(column: pd.Series) -> bool:
    """Whether the dtype of a column is one for text."""
    dtype = column.dtype
    dtype = dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    if isinstance(dtype, pd.ArrowDtype):
        kind = getattr(dtype.pyarrow_dtype, "value_type", dtype.pyarrow_dtype)
        return kind in (pa.string(), pa.large_string(), pa.string_view())
    return dtype.kind in "OU"


def mask(flags: pa.Array | pa.ChunkedArray) -> Mask:
    """Bring true-or-false values into NumPy."""
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    """Whether each text matches a pattern as a whole, in any letter case."""
    return mask(pc.match_substring_regex(text, f"(?is)^(?:{pattern})$"))


def at_rows(column: pd.Series, rows: NDArray[Any]) -> pa.ChunkedArray:
    """Spell a few rows. To pick from text in several chunks, Arrow would first join them all."""
    is_arrow = getattr(column.dtype, "storage", None) == "pyarrow"
    if not (is_arrow and len(rows)) or (text := arrow_text(column)) is None:
        return as_text(decoded(column).iloc[rows])
    chunks, order = text.chunks, np.argsort(rows)
    starts = np.cumsum([0, *map(len, chunks)])
    picked = np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))
    parts = [
        chunk.take(at - start) for chunk, at, start in zip(chunks, picked, starts, strict=False)
    ]
    return pa.chunked_array(parts).take(np.argsort(order)).fill_null("")


def find_values(column: pd.Series, wanted: Collection[str]) -> tuple[NDArray[np.intp], pa.Array]:
    """Find the rows that are blank or are spelled as one of a few texts. Return their texts too."""
    column = decoded(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        found = np.zeros(len(column.cat.categories) + 1, bool)
        found[[*find_values(pd.Series(column.cat.categories), wanted)[0], -1]] = True
        rows = np.flatnonzero(found[column.array.codes])
    elif (text := arrow_text(column)) is not None:
        rows = may_be_blank_or_among(text.fill_null("") if text.null_count else text, wanted)
    elif column.dtype.kind in "iuf":
        rows = _missing_or_among(column, wanted)
    elif not wanted and column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        rows = np.flatnonzero(column.isna())
    else:
        rows = may_be_blank_or_among(as_text(column), wanted)
    if not len(rows):
        return rows, pa.array([], pa.large_string())
    texts = at_rows(column, rows).combine_chunks()
    texts = pc.if_else(pc.utf8_is_space(texts), "", texts)
    among = mask(pc.is_in(texts, pa.array(["", *wanted], texts.type)))
    return rows[among], texts.filter(among)


def _missing_or_among(column: pd.Series, wanted: Collection[str]) -> NDArray[np.intp]:
    if not wanted and column.dtype.kind != "f" and not column.hasnans:
        return np.zeros(0, np.intp)
    numbers = pd.to_numeric(pd.Series([*wanted], dtype=object), errors="coerce").dropna()
    values = column.to_numpy(float, na_value=np.nan)
    return np.flatnonzero(np.isnan(values) | np.isin(values, numbers.to_numpy(float)))
