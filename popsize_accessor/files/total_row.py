"""Tell a last row of totals from a row of data whose label is Total, SUM or All."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.files import spelling
from popsize_accessor.files.header import COLUMNS_JUDGED
from popsize_accessor.table import Floats, Ints
from popsize_accessor.values.numbers import parse_numbers, plain_numbers
from popsize_accessor.values.text import NO_VALUE, mask
from popsize_accessor.values.totals import is_plain_total, is_qualified_total, is_total_or_name

#: A word that may be a name is a total if a row of data would be so less than once in so often.
_BEYOND_CHANCE = 20
#: A column is judged by so many of its distinct values.
_MOST_VALUES = 20_000
# Such as "100%", "n=300" or "300 visits".
_WORDED_NUMBER = re.compile(r"[nN] ?= ?\d+|\d[\d.,]* ?%|\d[\d.,]* [a-z]+")


class _Sign(Enum):
    """What one cell of the row says, beside the cells above it."""

    NONE = auto()
    #: A name, a code or a date, which no total has.
    DATA = auto()
    #: A blank in a column that is otherwise always filled.
    BLANK = auto()
    SUM = auto()
    #: A number below another of its column, which a sum is not.
    SMALLER = auto()
    #: A number above all others, and one of another order of size.
    LARGER = auto()
    FAR_LARGER = auto()


def is_total_row(
    row: Sequence[str], label_at: int, columns: Sequence[pa.Array], above: Ints
) -> bool:
    """Whether a row, whose first filled cell may mean a total, is unlike the rows ``above``."""
    label = row[label_at]
    # A label that has several rows is a stratum of a long table.
    if not len(above) or len(spelling.among(columns[label_at], [label.lower()])) > 1:
        return False
    is_plain = is_plain_total(label)
    labels = spelling.filled_texts(columns[label_at], above[-1000:])
    is_among_numbers = len(labels) > 1 and all(re.match(r"[<>≥]?=? ?\d", text) for text in labels)
    if len(row) == 1:
        return is_plain or (is_total_or_name(label) and all(map(str.isdigit, labels)))
    above = _without_subtotals(columns[label_at], above)
    signs, odds = [], 1.0
    for at, (cell, column) in enumerate(zip(row, columns, strict=True)):
        if at != label_at and at < COLUMNS_JUDGED:
            sign, rarity = _judge_cell(cell, column.take(above))
            signs.append(sign)
            odds *= rarity
    if _Sign.DATA in signs:
        return False
    if is_plain:
        is_alone = not any(row[1:])
        is_unlike = _Sign.BLANK in signs or _Sign.FAR_LARGER in signs
        is_unlike |= _Sign.SUM in signs and (_Sign.SMALLER not in signs or odds >= _BEYOND_CHANCE)
        is_unlike |= signs.count(_Sign.LARGER) > 1
        return is_unlike or is_among_numbers or (is_alone and len(row) > 2)
    odds *= len(labels) + 1 if is_among_numbers else 1
    if _Sign.SUM in signs:
        return odds >= _BEYOND_CHANCE and _Sign.SMALLER not in signs
    # One blank is common in data, and All Saints is a name however blank its row.
    is_bare = is_total_or_name(label) or is_qualified_total(label)
    blanks = signs.count(_Sign.BLANK)
    has_large_number = _Sign.LARGER in signs or _Sign.FAR_LARGER in signs
    is_unlike = (blanks > 1 and odds >= _BEYOND_CHANCE) or (blanks > 0 and has_large_number)
    return is_bare and is_unlike


def may_be_total_row(row: Sequence[str], label_at: int) -> bool:
    """Whether a row has only a plain word for a total, numbers and blanks."""
    cells = [cell for cell in row[label_at + 1 :][:COLUMNS_JUDGED] if cell]
    return is_plain_total(row[label_at]) and bool(np.isfinite(_numbers(cells, ".")).all())


def _without_subtotals(labels: pa.Array, above: Ints) -> Ints:
    """Leave out rows such as "East Total", which a grand total does not add up."""
    text = spelling.to_text(labels.take(above))
    distinct = pc.unique(text).drop_null()[:_MOST_VALUES].to_pylist()
    named = pa.array(filter(is_qualified_total, distinct), text.type)
    is_subtotal = mask(pc.is_in(text, named))
    return above if is_subtotal.all() else above[~is_subtotal]


def _judge_cell(cell: str, above: pa.Array) -> tuple[_Sign, float]:
    """Return what a cell says, and in about one of how many rows of data it would be so."""
    if not cell:
        return (_Sign.NONE, 1) if above.null_count else (_Sign.BLANK, len(above) + 1)
    distinct = pc.value_counts(spelling.to_text(above).drop_null())[:_MOST_VALUES]
    texts, repeats = distinct.field(0).to_pylist(), distinct.field(1).to_numpy()
    if cell.lower() in NO_VALUE or is_plain_total(cell) or is_qualified_total(cell):
        return _Sign.NONE, 1
    if _WORDED_NUMBER.fullmatch(cell):
        is_usual = any(map(_WORDED_NUMBER.fullmatch, texts))
        return (_Sign.NONE if is_usual else _Sign.FAR_LARGER), 1
    # The delimiter is not at hand, so a comma may be either mark.
    readings = [_numbers([cell, *texts], decimal) for decimal in ".,"]
    readings = [numbers for numbers in readings if np.isfinite(numbers[0])]
    if not readings or re.match(r"0\d", cell):
        return _Sign.DATA, 1
    for numbers in readings:
        total = float(np.nansum(numbers[1:] * repeats))
        if repeats[numbers[1:] > 0].sum() > 1 and math.isclose(numbers[0], total):
            return _Sign.SUM, max(total, 1)
    number, others = readings[0][0], readings[0][1:]
    is_count_of_rows_or_units = number in (len(above), len(texts))
    if np.isnan(others).all():
        return (_Sign.FAR_LARGER if is_count_of_rows_or_units and len(above) > 2 else _Sign.NONE), 1
    if is_count_of_rows_or_units and number >= _BEYOND_CHANCE:
        return _Sign.FAR_LARGER, 1
    largest = np.nanmax(others)
    if number < largest:
        return _Sign.SMALLER, 1
    is_longer = len(f"{number:.0f}") > len(f"{largest:.0f}")
    if number > 2 * largest and is_longer and repeats[~np.isnan(others)].sum() > 2:
        return _Sign.FAR_LARGER, 1
    return (_Sign.LARGER if number >= 1.5 * largest > 0 else _Sign.NONE), 1


def _numbers(texts: Sequence[str], decimal: str) -> Floats:
    return parse_numbers(plain_numbers(texts, decimal, None, whole=False))
