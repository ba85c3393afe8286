"""Rows that are not data: further headings, comments, foot notes and a last total."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from popsize_accessor.cleaning.totals import A_TOTAL, TOTAL
from popsize_accessor.files import cells
from popsize_accessor.table import Ints

A_NOTE, HEADINGS = "a note, not data", "further headings, not data"
# A footnote, a source line, or the fence of a table that was pasted from Markdown.
_NOTE = re.compile(r"(?s)\S+ \S+ .*|[^\d:]+:( .*)?|```|[#*] .*|\(\d+ rows.*\)")
_MEASURE = re.compile(r"(?s)|-|\(.*\)|\[.*\]")
# The tags of HXL and QIIME 2, and a line drawn under the header.
_HEADING = re.compile(r"|#[a-z]\w*( *\+ *\w+)*|#q2:types|categorical|numeric|:?[-=+ ]{2,}:?")
_COMMENT = re.compile(r"(#+ +|##+)[^\W\d]+\b")
_LAST_ROWS = 20


def row_at(columns: Sequence[pa.Array], at: int) -> list[str]:
    """One row as text."""
    return ["" if (value := column[at].as_py()) is None else str(value) for column in columns]


def at_head(columns: Sequence[pa.Array], used: Ints) -> Iterator[tuple[str, Sequence[int]]]:
    """Yield the reasons why the first rows below a header are not data, with those rows."""
    rows = [row_at(columns, at) for at in used[:2]]
    for at, row in enumerate(rows):
        # Qualtrics has the questions in a second row, and its own codes in a third.
        if any(cell.startswith('{"ImportId"') for cell in row):
            yield HEADINGS, used[: at + 1].tolist()
    for row in rows[:1]:
        if len(row) > 1 and all(map(_MEASURE.fullmatch, row)):
            yield A_NOTE, used[:1].tolist()
        elif all(map(_HEADING.fullmatch, row)) and re.search("#|--|==", "".join(row)):
            yield HEADINGS, used[:1].tolist()


def comments(columns: Sequence[pa.Array], too_short: Sequence[int]) -> list[int]:
    """The lines that start with # and a word, or fill no row. ``#12`` may be an identifier."""
    if not cells.is_text(columns[0].type):
        return []
    rows, short = cells.starting(columns[0], "#"), set(too_short)
    others = [cells.mask(own.take(rows).is_valid()) for own in columns[1:] if len(rows)]
    short |= {*rows[~np.logical_or.reduce(others)].tolist()} if others else set()
    return [
        at
        for at, text in zip(rows.tolist(), columns[0].take(rows).to_pylist(), strict=True)
        if _COMMENT.match(text) or (at in short and not text[1:2].isdigit())
    ]


def at_foot(
    columns: Sequence[pa.Array], used: Ints, named: Sequence[int]
) -> Iterator[tuple[str, Sequence[int]]]:
    """Yield the reasons why the last rows are not data. ``named`` columns have a heading."""
    for at in used[: -_LAST_ROWS - 1 : -1].tolist():
        row = row_at(columns, at)
        filled = np.flatnonzero(list(map(bool, row)))
        if not len(filled) or not cells.is_text(columns[filled[0]].type):
            return
        text, is_alone = row[filled[0]], filled.tolist() in ([0], list(named[:1]))
        if len(named) == 1 and text != "```":
            # In a single column, an identifier may look like a note. A number cannot.
            is_alone &= row_at(columns, used[0])[filled[0]].isdigit()
        # A label "Total" that has several rows is a stratum of a long table.
        if re.fullmatch(TOTAL, text, re.IGNORECASE):
            if len(used) == 1 or len(cells.among(columns[filled[0]], [text.lower()])) > 1:
                return
            yield A_TOTAL, [at]
        elif is_alone and _NOTE.fullmatch(text):
            yield A_NOTE, [at]
        else:
            return
