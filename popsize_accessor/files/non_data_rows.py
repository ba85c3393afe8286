"""Rows that are not data: empty rows, further headings, comments, foot notes and a last total.

A row whose cells could all be data stays, wherever it stands. It is left out only if it has the
form of one of these and is unlike the other rows.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popsize_accessor.files import spelling
from popsize_accessor.files.header import are_coded, starts_with_headings
from popsize_accessor.files.total_row import is_total_row, may_be_total_row
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values.text import mask
from popsize_accessor.values.totals import A_TOTAL, is_plain_total, may_be_total

A_NOTE, HEADINGS = "a note, not data", "further headings, not data"
# A source line, a footnote, a count of rows, or the fence of a table pasted from Markdown.
_MARKED_NOTE = re.compile(r"(?s)[^\d:]+:( .*)?|```|\* .*|# \D.*|\(\d+ rows.*\)")
_PROSE = re.compile(r"(?s)\S+ \S+ .*")
# Words of a sentence, which the name of a person does not have.
_SENTENCE_WORD = re.compile(
    r"^\(c\)|©|\b(by|are|is|was|were|of|on|at|for|from|to|the)\b|^\d+\. "
    r"|\d{4}-\d\d-\d\d|\d:\d\d"
)
_DASH = re.compile("-")
_BRACKETED = re.compile(r"(?s)\(.*\)|\[.*\]")
# The tags of HXL and QIIME 2.
_TAG = re.compile(r"#[a-z]\w*( *\+ *\w+)*|#q2:types|categorical|numeric")
_DRAWN_LINE = re.compile(r":?[-=+ ]{2,}:?")
_COMMENT = re.compile(r"(#+ +|##+)(?!of )[^\W\d]+\b")
_MOST_FOOT_ROWS, _MOST_WORDS_IN_A_NAME = 20, 6
#: So many rows show what a column holds.
_ROWS_JUDGED = 1000


class Verdict(NamedTuple):
    """Why a row is left out or, without proof, the code of the finding that points to it."""

    row: int
    reason: str
    is_proven: bool = True


def _row_at(columns: Sequence[pa.Array], at: int) -> list[str]:
    return ["" if (value := column[at].as_py()) is None else str(value) for column in columns]


def _are_numbers(texts: Sequence[str]) -> bool:
    """Whether there are texts, and each starts as a number or a date does."""
    return bool(texts) and all(re.match(r"[-<>≥]?=?\d", text) for text in texts)


def empty(columns: Sequence[pa.Array], too_long: Sequence[int], is_last: bool) -> Ints:
    """The rows without any value."""
    if not all(column.null_count for column in columns):
        return np.zeros(0, np.int64)
    filled = np.logical_or.reduce([mask(column.is_valid()) for column in columns])
    filled[list(too_long)] = True
    if len(columns) == 1:
        # Here an empty row is a missing value, unless no value follows.
        filled[: np.flatnonzero(filled).max(initial=0) if is_last else None] = True
    return np.flatnonzero(~filled)


def below_header(columns: Sequence[pa.Array], used: Ints) -> list[Verdict]:
    """Judge the first of the ``used`` rows, which may belong to the header."""
    rows, verdicts = [_row_at(columns, at) for at in used[:2]], []
    for number, row in enumerate(rows, start=1):
        # Qualtrics has the questions in a second row, and its codes in a third.
        if any(cell.startswith('{"ImportId"') for cell in row):
            verdicts = [Verdict(at, HEADINGS) for at in used[:number]]
    if rows and not verdicts and (reason := _heading_reason(rows[0], columns, used[1:])):
        verdicts = [Verdict(used[0], reason)]
    top = used[len(verdicts) :][:20]
    if starts_with_headings([_row_at(columns[:50], at) for at in top]):
        verdicts.append(Verdict(top[0], "second_header", is_proven=False))
    return verdicts


def _heading_reason(row: Sequence[str], columns: Sequence[pa.Array], below: Ints) -> str | None:
    """Why a first row is no data, if it holds units of measure, tags or a drawn line."""
    cells = {at: cell for at, cell in enumerate(row) if cell}

    def values_below(form: re.Pattern[str]) -> list[list[str]]:
        """The values below the cells of a form, or none if some of them have that form too."""
        places = [at for at, cell in cells.items() if form.fullmatch(cell)]
        found = [spelling.filled_texts(columns[at], below[:_ROWS_JUDGED]) for at in places]
        return [] if any(form.fullmatch(text) for texts in found for text in texts) else found

    if len(row) > 1 and all(cell == "-" or _BRACKETED.fullmatch(cell) for cell in cells.values()):
        is_unlike = any(len(texts) > 1 and are_coded(texts) for texts in values_below(_BRACKETED))
        # Dashes alone may be an identifier or a label, but not where all else is numbers.
        below_dashes = values_below(_DASH)
        is_unlike |= len(below_dashes) == len(cells) and all(map(_are_numbers, below_dashes))
        return A_NOTE if is_unlike else None
    if all(map(_DRAWN_LINE.fullmatch, cells.values())):
        is_line = re.search("---|===|:-|-:", " ".join(row))
        return HEADINGS if is_line and values_below(_DRAWN_LINE) else None
    tags = [cell for cell in cells.values() if cell.startswith("#")]
    if tags and all(map(_TAG.fullmatch, cells.values())) and (found := values_below(_TAG)):
        # One bare tag may be an identifier.
        is_sure = len(cells) > 1 or re.search("[+:]", tags[0]) or _are_numbers(found[0])
        return HEADINGS if is_sure else None
    return None


def comments(
    columns: Sequence[pa.Array], padded: Sequence[Ints], ragged: Collection[int]
) -> list[int]:
    """The lines that start with # and fill no row. ``#12`` and ``#abc`` may be identifiers."""
    if not spelling.is_text_type(columns[0].type):
        return []
    rows = spelling.starting(columns[0], "#")
    if not len(rows):
        return []
    found, worded = [], []
    for at, text in zip(rows.tolist(), spelling.filled_texts(columns[0], rows), strict=True):
        if at in ragged and not text[1:2].isdigit():
            found.append(at)
        elif _COMMENT.match(text) or text == "#":
            worded.append(at)
    if not worded:
        return found
    # A comment that has commas spills into the next columns, as words that follow a space or
    # stand among numbers.
    data = np.setdiff1d(np.arange(min(len(columns[0]), _ROWS_JUDGED)), [*found, *worded])
    is_alone, is_spilt = np.ones(len(worded), bool), np.zeros(len(worded), bool)
    for column, trimmed in zip(columns[1:], padded[1:], strict=True):
        texts = spelling.to_text(column.take(worded)).fill_null("").to_pylist()
        is_alone &= [not text for text in texts]
        if not np.isin(data, trimmed).any():
            is_spilt |= np.isin(worded, trimmed)
        if _are_numbers(spelling.filled_texts(column, data)):
            is_spilt |= [bool(re.match(r"[^\W\d]+ \w", text)) for text in texts]
    return found + np.array(worded)[is_alone | is_spilt].tolist()


def at_foot(
    columns: Sequence[pa.Array], keep: Mask, named: Sequence[int], ragged: Collection[int]
) -> list[Verdict]:
    """Judge the last of the rows to ``keep``, from the end. ``named`` columns have a heading."""
    used = np.flatnonzero(keep & mask(columns[0].is_valid()) if len(columns) == 1 else keep)
    foot: list[tuple[int, int, list[str]]] = []
    for at in used[: -_MOST_FOOT_ROWS - 1 : -1].tolist():
        row = _row_at(columns, at)
        filled = [k for k, cell in enumerate(row) if cell]
        if not filled or not spelling.is_text_type(columns[filled[0]].type):
            break
        text, is_alone = row[filled[0]], filled in ([0], list(named[:1]))
        is_like_note = is_alone and (_MARKED_NOTE.fullmatch(text) or _PROSE.fullmatch(text))
        if not (is_like_note or may_be_total(text)):
            break
        foot.append((at, filled[0], row))
        if not is_like_note and not is_plain_total(text):
            break

    verdicts, body = [], used[: len(used) - len(foot)]
    for number, (at, first, row) in enumerate(foot):
        text = row[first]
        # A row above that only may be a total is most likely data, and so part of the sum.
        names = [k for k, j, cells in foot[number + 1 :] if not is_plain_total(cells[j])]
        parts = np.append(body, [k for k in names if _is_full(columns, k)]).astype(np.int64)
        if may_be_total(text):
            if is_total_row(row, first, columns, parts):
                verdicts.append(Verdict(at, A_TOTAL))
                continue
            if is_plain_total(text):
                is_lone = len(spelling.among(columns[first], [text.lower()])) == 1
                if is_lone and len(body) and may_be_total_row(row, first):
                    verdicts.append(Verdict(at, "row_like_total", is_proven=False))
                break
        if sum(map(bool, row)) > 1:
            break
        values = spelling.filled_texts(columns[first], body[-_ROWS_JUDGED:])
        is_apart = at in ragged or not keep[max(foot[-1][0] - 1, 0)]
        if _is_note(text, values, is_apart, is_only_column=len(named) == 1):
            verdicts.append(Verdict(at, A_NOTE))
            continue
        if len(named) > 1 and _PROSE.fullmatch(text) and not _is_like(text, values):
            verdicts.append(Verdict(at, "row_like_note", is_proven=False))
        break
    return verdicts


def _is_full(columns: Sequence[pa.Array], at: int) -> bool:
    return sum(map(bool, _row_at(columns, at))) > 1


def _is_note(text: str, values: Sequence[str], is_apart: bool, is_only_column: bool) -> bool:
    """Whether text that stands alone is unlike the ``values`` above it.

    It ``is_apart`` if it follows an empty row, or lacks the delimiters of a row.
    """
    if text == "```":
        return True
    if is_only_column and not (values and all(map(str.isdigit, values))):
        # In a single column, an identifier may look like a note. A number cannot.
        return False
    if _MARKED_NOTE.fullmatch(text):
        return not any(map(_MARKED_NOTE.fullmatch, values))
    words, most_words = len(text.split()), max((len(v.split()) for v in values), default=0)
    if not _PROSE.fullmatch(text) or not values:
        return False
    if _SENTENCE_WORD.search(text) and not any(map(_SENTENCE_WORD.search, values)):
        return words > most_words or is_apart
    if words <= most_words:
        return False
    if are_coded(values) and (is_apart or len(values) > 2 or not _is_like(text, values)):
        return True
    is_sentence = text.endswith(".") or words > 2 * most_words + 3
    return (is_apart or is_sentence) and not _is_like(text, values)


def _is_like(text: str, values: Sequence[str]) -> bool:
    """Whether some words may be a name, or are no more than a value above has."""
    words = text.split()
    is_name = len(words) <= _MOST_WORDS_IN_A_NAME and words[-1][0].isupper() and text[-1] != "."
    return is_name or any(len(value.split()) >= len(words) for value in values)
