"""Spell alike the values that each format writes in its own way. All work on Arrow arrays."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.files.tables import TEXT
from popsize_accessor.kernels import cell_bytes
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values.text import mask

# Spaces of every kind, the padding of fixed-width exports, and the old end-of-file mark.
PADDING = " \t\r\n\x0b\x0c\0\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_TRUTHS = {spell(text): text for text in ("True", "False") for spell in (str.lower, str.upper)}
# From software that has no date without a time, or no whole number with gaps.
_MIDNIGHT = r"^(\d{4}-\d\d-\d\d)[ T]00:00(?::00(?:\.0+)?)?$"
YEAR = r"((?:19|20)\d\d)(?:[.,]0+)?"
_NO_ROWS = np.zeros(0, np.int64)


def is_text_type(kind: pa.DataType) -> bool:
    """Whether a type is one for text, or a dictionary of text."""
    return (kind.value_type if pa.types.is_dictionary(kind) else kind) in (TEXT, pa.string())


def respell(values: pa.Array, spell: Callable[[Any], str | None]) -> pa.Array:
    """Apply a function once to each distinct value."""
    coded = values.dictionary_encode()
    return pa.array(map(spell, coded.dictionary.to_pylist()), TEXT).take(coded.indices)


def to_text(values: pa.Array) -> pa.Array:
    """Spell values as a text file would hold them.

    Examples
    --------
    >>> to_text(pa.array([7.0, 7.5, None, 2.0**60])).to_pylist()
    ['7', '7.5', None, '1.1529215046068470E+18']
    """
    kind = values.type
    if pa.types.is_dictionary(kind):
        return to_text(values.dictionary).take(values.indices)
    if pa.types.is_boolean(kind):
        return pc.if_else(values, "True", "False").cast(TEXT)
    if pa.types.is_timestamp(kind):
        # Older versions of Arrow know no zone such as +09:00.
        local = pa.array(values.to_pandas().dt.tz_localize(None)) if kind.tz else values
        return pc.replace_substring_regex(local.cast(TEXT), r"( 00:00:00)?(\.0+)?$", "")
    if not pa.types.is_floating(kind):
        return values.cast(TEXT)
    numbers = values.to_numpy(zero_copy_only=False)
    whole = is_whole(numbers)
    digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(TEXT)
    text = pc.if_else(whole, digits, pa.array(numbers, from_pandas=True).cast(TEXT))
    # A number that has lost digits should look as if it has.
    lossy = ~whole & np.isfinite(numbers) & (numbers == np.floor(numbers))
    return _mended(text, lossy, lambda _: pa.array([f"{n:.16E}" for n in numbers[lossy]], TEXT))


def is_whole(numbers: np.ndarray) -> Mask:
    """Whether each floating-point number is a whole one that has all its digits."""
    return (numbers == np.floor(numbers)) & (abs(numbers) < 2 / np.finfo(numbers.dtype).eps)


def cleaned(values: pa.Array) -> tuple[pa.Array, Ints]:
    """Return text in its usual spelling, with blanks missing, and the rows that were padded.

    What becomes of a value depends on that value alone.

    Examples
    --------
    >>> text, padded = cleaned(pa.array(["TRUE", " a", " ", "2024-03-01 00:00:00", "2.0"]))
    >>> text.to_pylist(), padded.tolist()
    (['True', 'a', None, '2024-03-01', '2.0'], [1])
    """
    if pa.types.is_dictionary(values.type):
        written = values.dictionary.cast(TEXT)
        distinct, padded = cleaned(written)
        padded = _rows_of(values, padded)
        if distinct.equals(written):
            return pa.DictionaryArray.from_arrays(values.indices, written, safe=False), padded
        return distinct.dictionary_encode().take(values.indices), padded

    values, padded = values.cast(TEXT), _NO_ROWS
    # Looking at the bytes is far quicker than any function of text, and most columns need none.
    if not cell_bytes.is_visible_ascii(values):
        if cell_bytes.may_be_padded(values):
            trimmed = pc.utf8_trim(values, PADDING)
            before, after = cell_bytes.byte_lengths(values), cell_bytes.byte_lengths(trimmed)
            values, padded = trimmed, np.flatnonzero((after < before) & (after > 0))
        if not cell_bytes.is_ascii(values):
            foreign = _is_true(pc.invert(pc.string_is_ascii(values)))
            values = _mended(values, foreign, lambda text: respell(text, _composed))
    sizes = cell_bytes.byte_lengths(values)
    shortest, longest = sizes.min(initial=99), sizes.max(initial=0)
    if longest >= len("2024-03-01 00:00") and cell_bytes.has_character(values, ":"):
        stamps = _is_true(pc.match_substring(values, "00:00"))
        values = _mended(values, stamps, lambda v: pc.replace_substring_regex(v, _MIDNIGHT, r"\1"))
    if shortest <= len("false"):
        truths = np.zeros(len(values), bool)
        truths[among(values, ["true", "false"])] = True
        values = _mended(values, truths, lambda text: respell(text, lambda t: _TRUTHS.get(t, t)))
    if shortest == 0 and np.count_nonzero(sizes == 0) > values.null_count:
        values = pc.if_else(sizes == 0, None, values)
    return values, padded


def plain_years(values: pa.Array) -> pa.Array:
    """Spell ``2024.0`` as ``2024`` in cleaned text."""
    if pa.types.is_dictionary(values.type):
        distinct = plain_years(values.dictionary)
        is_same = distinct.equals(values.dictionary)
        return values if is_same else distinct.dictionary_encode().take(values.indices)
    if cell_bytes.byte_lengths(values).max(initial=0) <= len("2024"):
        return values
    return pc.replace_substring_regex(values, f"^{YEAR}$", r"\1")


def among(values: pa.Array, words: Collection[str]) -> Ints:
    """The rows of cleaned text that hold one of some lower-case words, in any letter case."""
    if pa.types.is_dictionary(values.type):
        return _rows_of(values, among(values.dictionary, words))
    if len(rows := cell_bytes.may_be_among(values, words)):
        rows = rows[mask(pc.is_in(pc.utf8_lower(values.take(rows)), pa.array(words, TEXT)))]
    return rows


def starting(values: pa.Array, sign: str) -> Ints:
    """The rows of cleaned text that start with an ASCII sign."""
    if pa.types.is_dictionary(values.type):
        return _rows_of(values, starting(values.dictionary, sign))
    if not cell_bytes.has_character(values, sign):
        return _NO_ROWS
    return np.flatnonzero(_is_true(pc.starts_with(values, sign)))


def filled_texts(values: pa.Array, rows: Ints) -> list[str]:
    """The values of some rows as text, without the missing ones."""
    return to_text(values.take(rows)).drop_null().to_pylist()


def _is_true(flags: pa.Array) -> Mask:
    return mask(flags.fill_null(False))


def _rows_of(values: pa.DictionaryArray, codes: Ints) -> Ints:
    return np.flatnonzero(mask(pc.is_in(values.indices, pa.array(codes)))) if len(codes) else codes


def _mended(values: pa.Array, rows: Mask, mend: Callable[[pa.Array], pa.Array]) -> pa.Array:
    return pc.replace_with_mask(values, rows, mend(values.filter(rows))) if rows.any() else values


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")
