"""Look at columns of any dtype as text, without making a Python string of each row."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popsize_accessor.table import Mask
from popsize_accessor.tabulate.text import arrow_text, bytes_of, factorize

SPREADSHEET_ERRORS = (
    *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"),
    *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#PYTHON!"),
    *("#EXTERNAL!", "#TIMEOUT!"),
)
#: What stands for a missing number or date. As a label or an identifier, each is plain text.
NO_VALUE = {"", "na", "n/a", "nan", "nat", "null", "none", ".", "-", "–", "—", "?", "\\n"} | {
    error.lower() for error in SPREADSHEET_ERRORS
}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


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
        return value.strftime("%Y-%m-%d")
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
    """Spell each value. A missing one is empty."""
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
    codes, texts = coded(column)
    safe = [text.encode(errors="backslashreplace") for text in texts]
    return pa.array(safe, pa.large_string()).take(codes % len(texts))


def as_series(text: pa.ChunkedArray | pa.Array, like: pd.Series) -> pd.Series:
    """Put text in the place of a column."""
    return pd.Series(pd.arrays.ArrowExtensionArray(text), like.index, name=like.name)


def is_text(column: pd.Series) -> bool:
    """Whether the dtype of a column is one for text."""
    dtype = column.dtype
    return (
        dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    ).kind in "OU"


def mask(flags: pa.Array | pa.ChunkedArray) -> Mask:
    """Bring true-or-false values into NumPy."""
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array | pa.ChunkedArray, pattern: str) -> Mask:
    """Whether each text matches a pattern as a whole, in any letter case."""
    return mask(pc.match_substring_regex(text, f"(?is)^(?:{pattern})$"))


def has_byte(text: pa.ChunkedArray, low: str, high: str = "") -> bool:
    """Whether any text holds a byte in a range. It is far quicker than any pattern."""
    first, span = np.uint8(ord(low)), ord(high or low) - ord(low)
    for chunk in filter(len, text.chunks):
        held = bytes_of(chunk)[1]
        for start in range(0, len(held), 2**18):
            if (held[start : start + 2**18] - first).min() <= span:
                return True
    return False


def any_starts_with(text: pa.ChunkedArray, letter: str) -> bool:
    """Whether some text may start with an ASCII character. An empty one looks at the next."""
    parts = (bytes_of(chunk) for chunk in text.chunks if len(chunk))
    return any(
        len(held) and (held.take(at[:-1], mode="clip") == ord(letter)).any() for at, held in parts
    )


def at_rows(column: pd.Series, rows: NDArray[Any]) -> pa.ChunkedArray:
    """Spell a few rows. To pick from text in several chunks, Arrow would first join them all."""
    if getattr(column.dtype, "storage", None) != "pyarrow" or not len(rows):
        return as_text(column.iloc[rows])
    chunks, order = arrow_text(column).chunks, np.argsort(rows)  # type: ignore[union-attr]
    starts = np.cumsum([0, *map(len, chunks)])
    own = np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))
    parts = [chunk.take(at - start) for chunk, at, start in zip(chunks, own, starts, strict=False)]
    return pa.chunked_array(parts).take(np.argsort(order)).fill_null("")


def positions_of(column: pd.Series, wanted: Collection[str]) -> tuple[NDArray[np.intp], pa.Array]:
    """Find the rows that are blank or hold one of a few texts, and return their texts too."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        found = np.zeros(len(column.cat.categories) + 1, bool)
        found[[*positions_of(pd.Series(column.cat.categories), wanted)[0], -1]] = True
        rows = np.flatnonzero(found[column.array.codes])
    elif column.dtype.kind in "iuf":
        numbers = pd.to_numeric(pd.Series([*wanted], dtype=object), errors="coerce").dropna()
        values = column.to_numpy(float, na_value=np.nan)
        rows = np.flatnonzero(np.isnan(values) | np.isin(values, numbers.to_numpy(float)))
    else:
        # Only a text that starts like a wanted one, or with a space of some kind, is compared.
        starts = np.zeros(256, bool)
        starts[[*range(33), 0xC2, 0xE1, 0xE2, 0xE3, *(t.encode()[0] for t in wanted if t)]] = True
        chunks = [_starting(chunk, starts) for chunk in as_text(column).chunks if len(chunk)]
        rows = np.flatnonzero(np.concatenate(chunks)) if chunks else np.zeros(0, np.intp)
    texts = (at_rows(column, rows) if len(rows) else as_text(column.iloc[:0])).combine_chunks()
    texts = pc.if_else(pc.utf8_is_space(texts), "", texts)
    among = mask(pc.is_in(texts, pa.array(["", *wanted], texts.type)))
    return rows[among], texts.filter(among)


def _starting(chunk: pa.Array, starts: Mask) -> Mask:
    ends, held = bytes_of(chunk)
    is_empty = ends[1:] == ends[:-1]
    return is_empty | starts.take(held.take(ends[:-1], mode="clip")) if len(held) else is_empty


def as_labels(column: pd.Series) -> pd.Series:
    """Make whole numbers of text labels if that loses nothing, so that 9 sorts before 10.

    Examples
    --------
    >>> [as_labels(pd.Series(labels)).tolist() for labels in (["10", "9"], ["07", "9"])]
    [[10, 9], ['07', '9']]
    """
    codes, written = coded(column.astype(object))
    labels = np.array([text or None for text in written], object)[codes].tolist()
    if any(written) and all(_INTEGER.fullmatch(text) for text in written if text):
        numbers = [label and int(label) for label in labels]
        return pd.Series(numbers, column.index, "Int64" if None in labels else "int64")
    return pd.Series(labels, column.index)
