"""Look for identifiers that are damaged, that are placeholders, or that are one unit twice.

A pattern takes longer than all the counting, so each is tried only on identifiers whose bytes
leave room for a match.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning import dates, texts
from popsize_accessor.cleaning.account import ByKind
from popsize_accessor.cleaning.texts import has_byte
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.codes import Codes, among, repeats
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.text import bytes_of
from popsize_accessor.tabulate.values import LARGEST

#: The most frequent identifiers of each group of units that are looked at.
MOST_FREQUENT = 30

_WORD = (
    r"na|n/a|n\.a\.?|nan|null|<na>|none|unknown|unk|missing|anonymous|x{3,}|\?+|\.+|-+"
    r"|#n/a|#[a-z/0]+[!?]"
)
_NUMBER = r"0+(\.0)?|-1(\.0)?|-9+|9{2,}"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SCIENTIFIC = r"-?\d([.,]\d+)?e\+\d+|-?\d[.,]\d+e-?\d+|inf"
_DATE = rf"\d\d?-({_MONTH})(-\d\d)?|({_MONTH})-\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
_PATTERNS: dict[Any, str] = {
    ("mangled", "scientific"): _SCIENTIFIC,
    ("mangled", "rounded"): r"[1-9]\d{14}0+",
    "long_numbers": r"[1-9]\d{15,}",
}
_STARTS_A_WORD = np.isin(np.arange(256), list(b"nNuUmMaAxXiI<?.-#"))
_MIDNIGHT = re.compile(r"[ T:]0?0:00(:00)?(\.0+)?$")
_FOREIGN = "\x80", "\xff"


class Frequent(NamedTuple):
    """An identifier with many rows. ``stock`` spells it only if it is a stock placeholder."""

    times: int
    place: int
    stock: str
    is_word: bool


def _without_case(text: pa.ChunkedArray) -> pa.ChunkedArray:
    if has_byte(text, *_FOREIGN):
        text = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
    elif has_byte(text, "A", "Z"):
        text = pc.ascii_lower(text)
    if has_byte(text, "\t", "\r"):
        text = pc.replace_substring_regex(text, r"[\t-\r]", "")
    return pc.replace_substring(text, " ", "") if has_byte(text, " ") else text


def _as_number(text: pa.ChunkedArray) -> pa.ChunkedArray:
    text = pc.replace_substring_regex(text, r"\.0+$", "") if has_byte(text, ".") else text
    return pc.ascii_ltrim(text, "0") if texts.any_starts_with(text, "0") else text


def loosest(part: pd.Series) -> pd.Series:
    """Spell identifiers so that all that `inspect` would compare are equal."""
    return texts.as_series(_as_number(_without_case(texts.as_text(part))), part)


def _may_vary(text: pa.ChunkedArray) -> bool:
    """Whether two texts can differ only in case or spaces."""
    if has_byte(text, "\t", " ") or has_byte(text, *_FOREIGN):
        return True
    return has_byte(text, "a", "z") and has_byte(text, "A", "Z")


def _may_lack_zeros(text: pa.ChunkedArray) -> bool:
    """Whether two texts can differ only in leading zeros or a decimal point."""
    if has_byte(text, "."):
        return True
    return texts.any_starts_with(text, "0") and len(pc.binary_length(text).unique()) > 1


def _suspect(text: pa.ChunkedArray) -> Mask:
    """Which texts have the length and the ends to be a word, a date or a damaged number."""
    has_marks, found = has_byte(text, "+", "."), [np.zeros(0, bool)]
    for chunk in filter(len, text.chunks):
        ends, held = bytes_of(chunk)
        lengths = np.diff(ends)
        first, last = (held.take(at, mode="clip") for at in (ends[:-1], ends[1:] - 1))
        is_numeric = (first >= ord("+")) & (first <= ord("9"))
        is_word = (last - np.uint8(ord("0")) > 9) & (lengths < 20) & _STARTS_A_WORD.take(first)
        is_mangled = (is_numeric & (lengths < 26)) | (lengths == 6) if has_marks else False
        found.append(is_word | is_mangled | (is_numeric & (lengths > 15)))
    return np.concatenate(found)


def _again(parts: Sequence[pa.ChunkedArray]) -> Mask:
    """Whether an identifier equals one that occurs earlier."""
    return repeats(
        [identifier_codes(pd.Series(pd.arrays.ArrowExtensionArray(t)))[0] for t in parts]
    )


def inspect(frame: pd.DataFrame, unit: Codes, noticed: ByKind) -> Ints:
    """Note what is amiss among the identifiers, whose parts are the columns of ``frame``.

    Return the codes of the words that stand for no identifier.
    """
    parts = [texts.as_text(values) for _, values in frame.items()]
    varies, lacks_zeros = any(map(_may_vary, parts)), any(map(_may_lack_zeros, parts))
    rows = np.arange(len(frame))
    if not (varies or lacks_zeros):
        rows = np.flatnonzero(np.logical_or.reduce(list(map(_suspect, parts))))
    if not len(rows):
        return rows
    # Reading text in the order of its rows is several times quicker than at random.
    rows = rows[~repeats([Codes(unit.values[rows], unit.size)])]
    parts, places = [part.take(rows) for part in parts], frame.index[rows].to_numpy()

    same_letters, spelled = np.zeros(len(rows), bool), parts
    if varies:
        spelled = list(map(_without_case, parts))
        noticed.note("identifier_variants", places[same_letters := _again(spelled)])
    if lacks_zeros:
        noticed.note(
            ("mangled", "zeros"), places[_again([*map(_as_number, spelled)]) & ~same_letters]
        )
    for number, part in enumerate(parts):
        at = np.flatnonzero(_suspect(part))
        for kind, pattern in (_PATTERNS | {("dated", number): _DATE}).items():
            noticed.note(kind, places[at[texts.matches(part.take(at), pattern)]])
        if frame.dtypes.iloc[number].kind == "f":
            is_inexact = frame.iloc[rows, number].abs().to_numpy(float) > LARGEST
            noticed.note(("mangled", "float"), places[is_inexact])
    words = at[texts.matches(parts[0].take(at), _WORD)] if len(parts) == 1 else at[:0]
    return unit.values[rows[words]]


def most_frequent(
    frame: pd.DataFrame, unit: Codes, codes: Ints, times: Any, words: Ints
) -> list[Frequent]:
    """Of the units with these sorted codes and counts: the highest, and some ``words``."""
    # A sample gives a bound that few exceed, without a sort of them all.
    chosen = np.flatnonzero(times >= np.sort(times[: 2**16])[-MOST_FREQUENT:][0])
    chosen = chosen[np.argsort(-times[chosen], kind="stable")[:MOST_FREQUENT]]
    chosen = np.union1d(chosen, np.searchsorted(codes, words))
    rows = among(unit.values, codes[chosen])
    rows = rows[np.unique(unit.values[rows], return_index=True)[1]]
    names = texts.at_rows(frame.iloc[:, 0], rows)
    is_word = np.isin(codes[chosen], words)
    is_stock = (is_word | texts.matches(names, _NUMBER)) & (frame.shape[1] == 1)
    found = zip(times[chosen], frame.index[rows], names.to_pylist(), is_stock, is_word, strict=True)
    return [
        Frequent(int(number), int(place), text if stock else "", bool(word))
        for number, place, text, stock, word in found
    ]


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
        found.append(sum(_is_one_day(own) for own in spellings.values()))
    return max(found)


def _is_one_day(spellings: set[tuple[str, dates.Days]]) -> bool:
    days = {days for _, days in spellings}
    return len(spellings) > len(days) or len({len(text) for text, _ in spellings}) > 1
