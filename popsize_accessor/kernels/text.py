"""Text columns as machine words, so that millions of identifiers need no Python strings."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask

Words = NDArray[np.uint64]

#: Rows that are worked on at a time, so that the temporary arrays stay in the processor's cache.
STRIDE = 2**16

#: Multiplying words by an odd number scrambles them one to one.
ODD = np.uint64(0x9E3779B97F4A7C15)

_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
_WORD = 8
_FIRST_BYTES = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], dtype=np.uint64)


def arrow_text(values: pd.Series) -> pa.ChunkedArray | None:
    """Return a Series as Arrow text, or None if it holds anything else."""
    values = decoded(values)
    dtype = values.dtype
    if isinstance(dtype, pd.ArrowDtype):
        if dtype.pyarrow_dtype not in (pa.string(), pa.large_string()):
            return None
    elif not isinstance(dtype, pd.StringDtype) and not _holds_text(values):
        return None
    if getattr(dtype, "pyarrow_dtype", None) == pa.string():
        # Some of Arrow's functions of text go wrong on a slice that was cast without a copy.
        chunks = [pa.concat_arrays([chunk]) for chunk in values.array.__arrow_array__().chunks]
        return pa.chunked_array(chunks, pa.string()).cast(pa.large_string())
    try:
        text = pa.array(values, type=pa.large_string(), from_pandas=True)
    except (pa.ArrowException, UnicodeError):
        return None
    # Older versions of Arrow ignore the type that is asked for.
    text = text.cast(pa.large_string())
    return text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])


def unviewed(values: pd.Series) -> pd.Series:
    """Spell out Arrow's views and runs, from which pandas cannot pick rows."""
    kind = getattr(values.dtype, "pyarrow_dtype", None)
    if isinstance(kind, pa.RunEndEncodedType):
        return _holding(pc.run_end_decode(pa.array(values.array)), values)
    return _holding(pa.array(values.array).cast(_VIEWS[kind]), values) if kind in _VIEWS else values


def decoded(values: pd.Series) -> pd.Series:
    """Spell out Arrow's dictionaries and its types such as UUID too, which pandas cannot sort."""
    kind = getattr(values.dtype, "pyarrow_dtype", None)
    if isinstance(kind, pa.DictionaryType):
        return _holding(pa.array(values.array).cast(kind.value_type), values)
    if isinstance(kind, pa.BaseExtensionType):
        chunks = [chunk.storage for chunk in values.array.__arrow_array__().chunks]
        return _holding(pa.chunked_array(chunks, kind.storage_type), values)
    return unviewed(values)


def _holding(array: Any, like: pd.Series) -> pd.Series:
    return pd.Series(pd.arrays.ArrowExtensionArray(array), like.index, name=like.name)


def factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    """Like ``pd.factorize``, which takes Python strings to end at a NUL character."""
    try:
        return _factorize(decoded(column))
    except (TypeError, pa.ArrowNotImplementedError) as error:
        raise DataError(
            f"Column {column.name!r} must hold one value in each row, not lists or other "
            f"collections ({error}). DataFrame.explode gives each item a row of its own."
        ) from error


def _factorize(column: pd.Series) -> tuple[Ints, pd.Index]:
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return pd.factorize(column)
    if (text := arrow_text(column)) is not None:
        return pd.factorize(pd.Series(pd.arrays.ArrowExtensionArray(text)))
    # With one item that is not text, pandas compares whole objects.
    codes, distinct = pd.factorize(np.append(column.to_numpy(dtype=object), np.array([None])))
    return codes[:-1], pd.Index(distinct, dtype=object, tupleize_cols=False)


def bytes_of(text: pa.Array) -> tuple[Ints, NDArray[np.uint8]]:
    """Return where each text starts and the last one ends, and the bytes of all."""
    if not len(text):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64, len(text) + 1, text.offset * 8)
    held = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
    return ends - ends[0] if ends[0] else ends, held


def text_hashes(text: pa.ChunkedArray) -> Words:
    """Hash each text, the same on every machine. Different texts may share a hash."""
    hashes, done = np.empty(len(text), dtype=np.uint64), 0
    for chunk in text.chunks:
        for start in range(0, len(chunk), STRIDE):
            part = chunk.slice(start, STRIDE)
            hashes[done : done + len(part)] = _hashes(part)
            done += len(part)
    return hashes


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


def may_be_blank_or_among(text: pa.ChunkedArray, wanted: Collection[str]) -> Ints:
    """Return the rows that are empty, or begin and end like white space or like a wanted text."""
    encoded = [word.encode(errors="replace") for word in wanted if word]
    may_start, may_end = np.zeros((2, 256), bool)
    may_start[[*range(33), 0xC2, 0xE1, 0xE2, 0xE3, *(word[0] for word in encoded)]] = True
    may_end[[*range(33), *range(128, 256), *(word[-1] for word in encoded)]] = True
    found, done = [np.zeros(0, np.intp)], 0
    for chunk in text.chunks:
        for start in range(0, len(chunk), STRIDE):
            ends, held = bytes_of(chunk.slice(start, STRIDE))
            held = held if len(held) else np.zeros(1, np.uint8)
            is_empty = ends[1:] == ends[:-1]
            rows = np.flatnonzero(is_empty | may_start.take(held.take(ends[:-1], mode="clip")))
            is_possible = is_empty[rows] | may_end.take(held.take(ends[rows + 1] - 1))
            found.append(done + start + rows[is_possible])
        done += len(chunk)
    return np.concatenate(found)


def may_be_word(text: pa.ChunkedArray, initials: str) -> Mask:
    """Which texts are short, start with one of some characters and do not end in a digit."""
    starts_a_word = np.isin(np.arange(256), list(initials.encode()))
    found = [np.zeros(0, bool)]
    for first, last, lengths in _outlines(text):
        found.append((last - np.uint8(ord("0")) > 9) & (lengths < 20) & starts_a_word.take(first))
    return np.concatenate(found)


def may_be_damaged_number(text: pa.ChunkedArray) -> Mask:
    """Which texts have the length and the start of what a spreadsheet makes of an identifier."""
    has_marks, found = has_byte(text, "+", "."), [np.zeros(0, bool)]
    for first, _, lengths in _outlines(text):
        is_numeric = (first >= ord("+")) & (first <= ord("9"))
        is_mangled = (is_numeric & (lengths < 26)) | (lengths == 6) if has_marks else False
        is_infinite = (lengths == len("inf")) & (first | 32 == ord("i"))
        found.append(is_mangled | is_infinite | (is_numeric & (lengths > 15)))
    return np.concatenate(found)


def _outlines(text: pa.ChunkedArray) -> Iterator[tuple[NDArray[Any], ...]]:
    """Yield the first byte, the last byte and the length of each text, a stretch at a time."""
    for chunk in text.chunks:
        for start in range(0, len(chunk), STRIDE):
            ends, held = bytes_of(chunk.slice(start, STRIDE))
            held = held if len(held) else np.zeros(1, np.uint8)
            first, last = (held.take(at, mode="clip") for at in (ends[:-1], ends[1:] - 1))
            yield first, last, np.diff(ends)


def mix(words: Words) -> Words:
    """Scramble words one to one, so that the high bits depend on all bits."""
    words = words * ODD
    words ^= words >> np.uint64(32)
    words *= ODD
    return words


def _holds_text(values: Any) -> bool:
    return values.dtype == object and pd.api.types.infer_dtype(values, skipna=True) == "string"


def _hashes(text: pa.Array) -> Words:
    ends, held = bytes_of(text)
    size, starts, lengths = len(held), ends[:-1], np.diff(ends)
    padded = np.zeros(size + _WORD, dtype=np.uint8)
    padded[:size] = held
    word_at: Words = np.ndarray(size + 1, "<u8", padded, strides=(1,))
    shortest, longest = int(lengths.min()), int(lengths.max())
    hashes = lengths.astype(np.uint64) * ODD
    rows: Any = slice(None)
    for done in range(0, longest, _WORD):
        if shortest == longest:
            word = word_at[done:size:longest] & _FIRST_BYTES[min(longest - done, _WORD)]
        else:
            if shortest <= done:
                rows = np.arange(len(text))[rows][lengths[rows] > done]
            word = word_at[starts[rows] + done]
            word &= _FIRST_BYTES[np.minimum(lengths[rows] - done, _WORD)]
        word += hashes[rows]
        hashes[rows] = mix(word)
    return hashes
