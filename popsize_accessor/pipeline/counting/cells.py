"""Clean columns of text, and read numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popsize_accessor.table import Ints, Mask

#: Joins the parts of an identifier that takes several columns.
JOINT = "\x1f"
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")
#: What stands for a missing number or date. As a label or an identifier, each is plain text.
NO_VALUE = {"", "na", "n/a", "nan", "nat", "null", "none", ".", "-", "–", "—", "?", "\\n"} | {
    error.lower() for error in SPREADSHEET_ERRORS
}

# Spaces of every kind, the padding of fixed-width exports, and the old end-of-file mark.
_PADDING = " \t\r\n\x0b\x0c\0\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_TRUTHS = {spell(text): text for text in ("True", "False") for spell in (str.lower, str.upper)}
# From software that has no whole number with gaps, or no date without a time.
_NEEDLESS = re.compile(r"^(?:((?:19|20)\d\d)\.0+|(\d{4}-\d\d-\d\d)[ T]00:00:00(?:\.0+)?)$")
_SPACED = re.compile(r"-?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")


def trim(values: pa.Array) -> pa.Array:
    """Remove what surrounds the text."""
    return pc.utf8_trim(values, _PADDING)


def compose(values: pa.Array) -> pa.Array:
    """Spell alike what looks alike: accents as one character, and no-break spaces as spaces."""
    foreign = pc.invert(pc.string_is_ascii(values))
    if not pc.any(foreign).as_py():
        return values
    spelled = respell(
        values.filter(foreign),
        lambda text: unicodedata.normalize("NFC", text).replace("\xa0", " "),
    )
    return pc.replace_with_mask(values, foreign, spelled)


def encode(values: pa.Array | pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Return a code for each value, and the distinct values in order of first appearance."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    coded = values.dictionary_encode()
    return coded.indices.to_numpy().astype(np.int64), coded.dictionary


def respell(values: pa.Array, spell: Callable[[str], str]) -> pa.Array:
    """Apply a function once to each distinct text."""
    codes, distinct = encode(values)
    return pa.array(map(spell, distinct.to_pylist()), pa.string()).take(codes)


def usual_labels(labels: pa.Array) -> pa.Array:
    """Spell alike the values that each format writes in its own way.

    Examples
    --------
    >>> usual_labels(pa.array(["2024.0", "TRUE", "2024-03-01 00:00:00.000", "2.0"])).to_pylist()
    ['2024', 'True', '2024-03-01', '2.0']
    """
    return respell(labels, lambda text: _TRUTHS.get(text) or _NEEDLESS.sub(r"\1\2", text))


def join(columns: Sequence[pa.Array], joint: str = JOINT) -> pa.Array:
    """Join columns row by row."""
    return columns[0] if len(columns) == 1 else pc.binary_join_element_wise(*columns, joint)


def mask(flags: pa.Array) -> Mask:
    """Bring true-or-false values into NumPy."""
    return flags.to_numpy(zero_copy_only=False)


def among(values: pa.Array, texts: Sequence[str]) -> Mask:
    """Whether each value is one of some texts."""
    return mask(pc.is_in(values, pa.array(texts, pa.string())))


def matches(values: pa.Array, pattern: str) -> Mask:
    """Whether each value matches a pattern as a whole, in any letter case."""
    return mask(pc.match_substring_regex(values, f"(?is)^(?:{pattern})$"))


def digest(values: pa.Array) -> NDArray[np.uint64]:
    """Hash text, in the same way on every machine."""
    return pd.util.hash_array(values.to_numpy(zero_copy_only=False), categorize=False)


def plain_numbers(
    texts: Sequence[str], decimal: str | None, delimiter: str | None, whole: bool
) -> list[Any]:
    """Spell the values of one column with a decimal point and without thousands marks.

    A missing value becomes ``""``, and a value that can be read in two ways becomes None.

    Examples
    --------
    >>> plain_numbers(["1.162", "2.000", "3,0", "NA"], None, ";", whole=True)
    ['1162', '2000', '3.0', '']
    >>> plain_numbers(["2.000", "3"], None, ";", whole=True)
    [None, '3']
    """
    texts = [unicodedata.normalize("NFKC", text).strip() for text in texts]
    texts = [re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text for text in texts]
    decimal = decimal or _decimal_mark(texts, delimiter, whole)
    return [_plain(text, decimal) for text in texts]


def _decimal_mark(texts: Sequence[str], delimiter: str | None, whole: bool) -> str | None:
    """Tell the decimal mark from the values that allow only one reading, or else the format."""
    other = {".": ",", ",": "."}
    shown, needed = set(), set()
    for text in texts:
        marks = re.findall("[.,]", text) if re.fullmatch(r"[-+\d.,eE]*\d[-+\d.,eE]*", text) else []
        if _GROUPED.fullmatch(text):
            needed |= {other[marks[0]]} if whole and not text.endswith("000") else set()
        elif marks:
            shown.add(other[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1])
    if shown:
        return shown.pop() if len(shown) == 1 else None
    if delimiter in (",", None):
        return "."
    # Files with a decimal comma have semicolons. Elsewhere, 1.162 may be a weighted frequency.
    return needed.pop() if len(needed) == 1 and (delimiter == ";" or "." in needed) else None


def _plain(text: str, decimal: str | None) -> str | None:
    if text.lower() in NO_VALUE:
        return ""
    if decimal is None and _GROUPED.fullmatch(text):
        return None
    for thousands, point in (",.", ".,"):
        grouped = rf"-?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{point}\d+)?"
        if decimal != thousands and re.fullmatch(grouped, text):
            return text.replace(thousands, "").replace(",", ".")
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text) else text
