"""Look for identifiers that are damaged, that are placeholders, or that are one unit twice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.counting.marks import Marks
from popsize_accessor.table import Floats, Ints

#: The most frequent identifiers of each bucket that are looked at.
MOST_FREQUENT = 30

_WORD = r"na|n/a|n\.a\.?|nan|null|<na>|none|unknown|unk|missing|anonymous|x{3,}|\?+|\.+|-+"
_NUMBER = r"0+(\.0)?|-1(\.0)?|-9+|9{2,}"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DAMAGE = {
    "scientific": r"-?\d([.,]\d+)?e\+\d+|-?\d[.,]\d+e-?\d+|inf",
    "date": rf"\d\d?-({_MONTH})(-\d\d)?|({_MONTH})-\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?",
}
_LONG, _ROUNDED = r"[1-9]\d{15,}", r"[1-9]\d{14}0+"


class Frequent(NamedTuple):
    """An identifier with many rows. ``stock`` spells it only if it is a stock placeholder."""

    times: int
    place: int
    stock: str
    is_word: bool


def _without_case(names: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(pc.utf8_lower(names), r"\s+", "")


def _as_number(names: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(names, r"(^|\x1f)0+|\.0+$", r"\1")


def loosest(names: pa.Array) -> pa.Array:
    """Spell identifiers so that all that `inspect` would compare are equal."""
    return _as_number(_without_case(names))


def inspect(names: pa.Array, places: Ints, noticed: Marks) -> None:
    """Note what is amiss among distinct identifiers, given the first place of each."""
    caseless = _without_case(names)
    same_letters = _again(caseless)
    noticed.note("identifier_variants", places[same_letters])
    noticed.note(("mangled", "zeros"), places[_again(_as_number(caseless)) & ~same_letters])
    for kind, pattern in _DAMAGE.items():
        noticed.note(
            ("mangled", kind), places[cells.matches(names, rf"(.*\x1f)?({pattern})(\x1f.*)?")]
        )
    if (long := cells.matches(names, _LONG)).any():
        noticed.note("long_numbers", places[long])
        noticed.note(("mangled", "rounded"), places[cells.matches(names, _ROUNDED)])


def _again(names: pa.Array) -> np.ndarray:
    codes, _ = cells.encode(names)
    # Codes are given out in order, so a new one is higher than all before it.
    return codes <= np.maximum.accumulate(np.concatenate([[-1], codes]))[:-1]


def most_frequent(names: pa.Array, times: Floats, places: Ints) -> list[Frequent]:
    """The identifiers with the highest counts, and all words that stand for no identifier."""
    is_word = cells.matches(names, _WORD)
    highest = np.argsort(-times, kind="stable")[:MOST_FREQUENT]
    chosen = np.union1d(highest, np.flatnonzero(is_word))
    texts = names.take(chosen)
    is_stock = is_word[chosen] | cells.matches(texts, _NUMBER)
    return [
        Frequent(int(times[at]), int(places[at]), text if stock else "", bool(is_word[at]))
        for at, text, stock in zip(chosen, texts.to_pylist(), is_stock, strict=True)
    ]
