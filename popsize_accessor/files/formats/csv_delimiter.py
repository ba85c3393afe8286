"""Choose the delimiter of a text file from its first lines."""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

from popsize_accessor.files import tables
from popsize_accessor.files.formats import csv_spaces
from popsize_accessor.files.formats.csv_rows import split_rows
from popsize_accessor.files.header import (
    SECR,
    TOP_ROWS,
    filled_width,
    find_header,
    header_not_found,
    is_like_data,
    stands_out,
)
from popsize_accessor.files.tables import ReadOptions

#: Stands in for the delimiter of a file with one column, whose values may hold commas.
NO_DELIMITER = "\x1f"
_ONE_COLUMN_OF_R = re.compile(r'"[^"]*"\s+"1"([ \t,;])\S')


class FirstRows(NamedTuple):
    """The first rows of a file, as one delimiter splits them."""

    delimiter: str
    rows: list[list[str]]
    #: The number of lines up to the end of each row.
    lines: list[int]
    header_at: int | None
    #: Where aligned columns part.
    cuts: tuple[int, ...] = ()

    @property
    def header(self) -> list[str]:
        """The cells of the header."""
        return [] if self.header_at is None else self.rows[self.header_at]

    def agreement(self) -> int:
        """How many rows have as many fields as the header, if that has several."""
        if (width := filled_width(self.header)) < 2:
            return 0
        rows = self.rows[self.header_at :]
        return sum(filled_width(row) <= width + 1 <= len(row) + 1 for row in rows)

    def mostly_agree(self) -> bool:
        """Whether most rows have as many fields as the header, and that has several."""
        return 2 * self.agreement() > sum(filled_width(r) > 0 for r in self.rows[self.header_at :])


def choose_delimiter(lines: list[str], name: str, options: ReadOptions) -> FirstRows:
    """Split the first lines by the delimiter under which most rows agree with the header."""
    stated = re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0]) if lines else None
    given = options.delimiter or (stated[1] if stated else None)
    given = given or (" " if any(map(SECR.match, lines)) else None)
    given = given or (by_r[1] if (by_r := _ONE_COLUMN_OF_R.match("".join(lines[:2]))) else None)
    lines = ["\n", *lines[1:]] if stated else lines
    text = "".join(lines)
    # Of those that do equally well the first wins, as the later ones are more often in a value.
    delimiters = [given] if given else [sign for sign in "\t;|," if sign == "," or sign in text]
    tried = [_split(lines, delimiter, name, options) for delimiter in delimiters]
    found = [split for split in tried if split.header_at is not None]
    has_names = bool(options.expect) and options.header
    if has_names:
        best = max(found, key=lambda it: (len(it.header), it.delimiter == ","), default=None)
    else:
        best = max(found, key=lambda it: (it.agreement(), len(it.header)), default=None)
        if best and not given and options.header and _splits_values(best, lines):
            best = _split(lines, NO_DELIMITER, name, options)
    if not given and not (best and (has_names or best.mostly_agree())):
        by_spaces = _split(lines, " ", name, options)
        rows, at = by_spaces.rows, by_spaces.header_at
        is_named = has_names and at is not None
        if csv_spaces.is_table(rows, at, lines) or (is_named and by_spaces.mostly_agree()):
            best = by_spaces
    if best is None:
        raise header_not_found(name, [row for split in tried for row in split.rows], options)
    return best


def _split(lines: list[str], delimiter: str, name: str, options: ReadOptions) -> FirstRows:
    if delimiter == " ":
        cuts = csv_spaces.cuts(lines[:TOP_ROWS])
        rows = [csv_spaces.fields(line, cuts, heading=True) for line in lines[:TOP_ROWS]]
        at = find_header(rows, options, by_spaces=True)
        return FirstRows(" ", rows, [*range(1, len(rows) + 1)], at, cuts)
    reader = split_rows(lines, delimiter)
    top = [(row, reader.line_num) for row in islice(reader, TOP_ROWS)]
    rows = [row for row, _ in top]
    tables.check_width(name, max(map(len, rows[:1]), default=0))
    return FirstRows(delimiter, rows, [line for _, line in top], find_header(rows, options))


def _splits_values(split: FirstRows, lines: list[str]) -> bool:
    """Whether the first line is no title, but heads one column whose values hold the delimiter."""
    at, rows = split.header_at, split.rows
    if not at or len(split.header) < 2 or any(len(row) != 1 for row in rows[:at]):
        return False
    if rows[0][0].startswith("#") or split.delimiter == "\t":
        return False
    # Notes may stand alone at the foot of a table, but not among its rows.
    last = max(k for k, row in enumerate(rows) if len(row) > 1)
    is_ragged = any(len(row) != len(split.header) for row in rows[at : last + 1] if row)
    if not split.mostly_agree():
        return True
    if stands_out(rows, at):
        return False
    is_prose = f"{split.delimiter} " in lines[split.lines[at] - 1]
    if split.delimiter == ",":
        return is_prose
    return is_prose or is_ragged or last == at or is_like_data(split.header, rows[at + 1 :])
