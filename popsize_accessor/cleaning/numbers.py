"""Read numbers as people write them: with a decimal comma, thousands marks or a word for none."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from popsize_accessor.cleaning.texts import NO_VALUE

_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"-?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")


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
