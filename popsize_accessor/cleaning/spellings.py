"""The forms that identifiers take, and the ways in which one can be spelled twice.

A pattern takes longer than all the counting, so each is tried only on identifiers whose bytes
leave room for a match.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.kernels.text import any_starts_with, has_byte
from popsize_accessor.table import Mask
from popsize_accessor.values import dates
from popsize_accessor.values.text import as_series, as_text

#: A form is usual from this share of the values on.
_USUAL = 0.05
#: The forms of one or two digits, which may number anything.
SHORT_NUMBERS = frozenset(["9", "99"])
_HEX = re.compile(r"[\da-fA-F]{6,}")
_MIDNIGHT = re.compile(r"[ T:]0?0:00(:00)?(\.0+)?$")
_NOT_ASCII = "\x80", "\xff"


def forms(text: str) -> set[str]:
    """Spell text by the kinds of its characters and, if it may be a hash, by their number.

    Examples
    --------
    >>> [sorted(forms(text)) for text in ("North", "K123", "4711", "")]
    [['Aa'], ['####', 'A999'], ['9999'], []]
    """
    return {*_forms("".join(map(_kind_of, text)), bool(_HEX.fullmatch(text)))}


@cache
def _kind_of(character: str) -> str:
    if character.isalpha():
        return "A" if character.isupper() else "a"
    return "9" if character.isdigit() else character


@lru_cache(maxsize=2**12)
def _forms(kinds: str, is_hex: bool) -> tuple[str, ...]:
    by_kind = re.sub(r"([Aa])\1+", r"\1", kinds)
    # A long hash may happen to have digits only, and a short number is no hash.
    may_be_hash = is_hex or ("9" in kinds and "a" in kinds.lower())
    return tuple(filter(None, (by_kind, re.sub("[Aa9]", "#", kinds) if may_be_hash else "")))


def usual_forms(texts: Collection[str]) -> set[str]:
    """The `forms` that many of some texts have."""
    counts = Counter(form for text in texts for form in forms(text))
    return {form for form, rows in counts.items() if rows >= _USUAL * len(texts)}


def has_form(texts: Iterable[str], known: Collection[str]) -> Mask:
    """Which texts have one of some `forms`."""
    return np.array([not forms(text).isdisjoint(known) for text in texts], bool)


def without_case(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell texts in lower case, and without white space."""
    if has_byte(text, *_NOT_ASCII):
        text = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
    elif has_byte(text, "A", "Z"):
        text = pc.ascii_lower(text)
    if has_byte(text, "\t", "\r"):
        text = pc.replace_substring_regex(text, r"[\t-\r]", "")
    return pc.replace_substring(text, " ", "") if has_byte(text, " ") else text


def without_zeros(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell texts as a spreadsheet spells numbers: 007 and 7.0 are 7."""
    text = pc.replace_substring_regex(text, r"\.0+$", "") if has_byte(text, ".") else text
    return pc.ascii_ltrim(text, "0") if any_starts_with(text, "0") else text


def loosest(part: pd.Series) -> pd.Series:
    """Spell identifiers so that all that the checks would compare are equal."""
    return as_series(without_zeros(without_case(as_text(part))), part)


def may_vary_in_case(text: pa.ChunkedArray) -> bool:
    """Whether two texts can differ only in case or spaces."""
    if has_byte(text, "\t", " ") or has_byte(text, *_NOT_ASCII):
        return True
    return has_byte(text, "a", "z") and has_byte(text, "A", "Z")


def may_vary_in_zeros(text: pa.ChunkedArray) -> bool:
    """Whether two texts can differ only in leading zeros or a decimal point."""
    if has_byte(text, "."):
        return True
    return any_starts_with(text, "0") and len(pc.binary_length(text).unique()) > 1


def is_date(text: str) -> bool:
    """Whether text is a day, perhaps at midnight, and no mere number."""
    return not text.isdigit() and bool(dates.readings(_MIDNIGHT.sub("", text)))


def spelled_twice(written: Collection[str]) -> int:
    """How many days are written in more than one way.

    Examples
    --------
    >>> spelled_twice(["1982-06-01", "01/06/1982", "06/01/1982", "25/02/1988"])
    1
    """
    bare = {text: _MIDNIGHT.sub("", text) for text in written}
    fitting = dates.fitting_orders([*filter(dates.depends_on_order, bare.values())])
    found = [0]
    for order in fitting or dates.ORDERS:
        spellings = defaultdict(set)
        for text in written:
            if (days := dates.read(bare[text], order, strict=False)) and days.first == days.last:
                # A year of two digits does not tell its century.
                spellings[f"{pd.Timestamp.fromordinal(days.first):%y%m%d}"].add((text, days))
        found.append(sum(map(_is_one_day, spellings.values())))
    return max(found)


def _is_one_day(spellings: set[tuple[str, dates.Days]]) -> bool:
    days = {days for _, days in spellings}
    return len(spellings) > len(days) or len({len(text) for text, _ in spellings}) > 1
