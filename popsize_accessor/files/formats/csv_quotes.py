"""Find where rows of text end, and tell stray quotation marks from those around a field.

Two ditto marks in a column of notes make valid CSV, in which all rows between them are one field.
Only what those lines look like tells this from a note that runs over several lines.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.csv_bytes import lines_in, quotes_close_in_each_line

#: Takes the place of a stray mark while rows are parsed.
STAND_IN = "\x1e"
_QUOTE = ord('"')
_LINES_JUDGED, _LONGEST_FIELD = 50, 2**19
_INSIDE = re.compile(rb'(?:[^"]++|"")*+')
_REST_OF_LINE = re.compile(rb"[^\r\n]*+")


@dataclass
class QuoteScanner:
    """Goes through the rows of one file. ``line`` is the number of the line that comes next."""

    name: str
    delimiter: str
    width: int
    line: int
    #: The lines with a mark that was taken for plain text.
    stray: list[int] = field(default_factory=list)
    #: The lines that open a field which was kept whole, although it may hold rows.
    doubtful: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        mark = re.escape(self.delimiter)
        # A quote opens a field only at the field's start. Over several lines, it must end it too.
        ending = rf'"(?= *+[{mark}\r\n])'
        quoted = r'"(?:[^"\r\n]++|"")*+"'
        if self.width > 1:
            # With fewer delimiters than one row has, a field cannot hide a row.
            text = rf'(?:[^"{mark}]++|"")*+'
            quoted += rf'|"{text}(?:{mark}{text}){{0,{self.width - 2}}}+{ending}'
        cell = rf' *+(?:{quoted}|(?!"))[^{mark}\r\n]*+'
        self._rows = re.compile(rf"(?:{cell}(?:{mark}{cell})*+(?:\r\n?|\n))*+".encode())
        self._cell = re.compile(cell.encode())
        self._ending = re.compile(ending.encode())
        self._escaped = re.compile(rf'[^{mark}\r\n"]""|""[^{mark}\r\n"]'.encode())
        self._bare = re.compile(rf"[^{mark}\r\n]*+".encode())

    def whole_rows(self, data: bytes, is_last: bool) -> tuple[int, tuple[int, ...]]:
        """Return how many bytes are whole rows, and the offsets of the stray marks in them."""
        # A final \r may be half of a line end.
        data = data + b"\n" if is_last else data.removesuffix(b"\r")
        strays: list[int] = []
        cut = data.rfind(b"\n") + 1
        cut = max(cut, data.rfind(b"\r", cut) + 1)
        if b'"' not in data or quotes_close_in_each_line(data, cut, self.delimiter):
            self.line += lines_in(data, 0, cut)
            return cut - is_last, ()
        cut = 0
        while True:
            start, cut = cut, _end(self._rows, data, cut)
            self.line += lines_in(data, start, cut)
            if cut == len(data) or (row := self._row(data, cut, is_last)) is None:
                return cut - is_last, tuple(strays)
            end, strays_in_row, is_doubtful = row
            strays += strays_in_row
            if strays_in_row:
                self.stray.append(self.line)
            if is_doubtful:
                self.doubtful.append(self.line)
            self.line += lines_in(data, cut, end)
            cut = end

    def _row(self, data: bytes, at: int, is_last: bool) -> tuple[int, list[int], bool] | None:
        """Go through one row, field by field. None means that more data is needed."""
        before: list[bytes] = []
        strays, is_doubtful = [], False
        while True:
            if plain := self._cell.match(data, at):
                end = plain.end()
            else:
                opens = data.index(b'"', at)
                closes = _end(_INSIDE, data, opens + 1)
                stop = _end(_REST_OF_LINE, data, closes)
                if stop == len(data) and not is_last and stop - opens <= _LONGEST_FIELD:
                    return None
                is_closed = bool(self._ending.match(data, closes))
                inside, after = data[opens + 1 : closes], data[closes:stop]
                is_meant = is_closed and self._is_meant(before, inside, data[closes : stop + 2])
                hides_rows = not is_meant and self._hides_rows(before, inside, after, is_closed)
                if hides_rows:
                    strays.append(opens)
                elif not is_closed and stop == len(data) and not is_last:
                    return None
                elif not is_closed:
                    raise self.unclosed()
                is_doubtful |= hides_rows is None
                end = _end(self._bare, data, opens if hides_rows else closes)
            if end == len(data):
                return None
            if data[end] in b"\r\n":
                return end + 1 + data.startswith(b"\r\n", end), strays, is_doubtful
            before.append(data[at:end])
            at = end + len(self.delimiter.encode())

    def _is_meant(self, before: list[bytes], inside: bytes, after: bytes) -> bool:
        """Whether a field was written by a program that knows how to quote."""
        others = [*before, *after.splitlines()[0].split(self.delimiter.encode())[1:]]
        return (
            bool(self._escaped.search(inside))
            or any(len(cell) > 1 and cell[0] == cell[-1] == _QUOTE for cell in others)
            or (after.endswith(b"\r\n") and b"\r" not in inside)
        )

    def _hides_rows(
        self, before: list[bytes], inside: bytes, after: bytes, is_closed: bool
    ) -> bool | None:
        """Whether the lines after an opening mark are rows. None where they may or may not be."""
        mark = self.delimiter.encode()
        opening, *lines = (inside + after).splitlines() or [b""]
        first = [*before, *opening.split(mark)]
        rows = [line.split(mark) for line in lines[:_LINES_JUDGED] if line.strip()]
        is_ditto = not first[len(before)].strip()
        if self.width == 1:
            return not is_closed or len(rows) > 1 or is_ditto
        full = [row for row in rows if len(row) >= self.width]
        if not is_closed:
            # This is no valid CSV. In a file that was cut short, the last line has no end.
            is_whole = len(first) == self.width and (is_ditto or bool(lines))
            return 2 * len(full) > len(rows) if rows else is_whole
        if is_ditto and inside.rstrip(b" ").endswith(mark) and len(full) == len(rows):
            return True
        alike = sum(_is_like(row, first, len(before)) for row in rows)
        # One line like a row may as well have been pasted into a note.
        if alike > 1 and 2 * alike > len(rows):
            return True
        is_prose = inside.count(mark + b" ") == inside.count(mark) and not _is_spaced(before)
        return None if alike or (2 * len(full) > len(rows) and not is_prose) else False

    def unclosed(self) -> DataError:
        """The error for a field that does not end."""
        return DataError(
            f'In line {self.line:,} of {self.name}, a field opens with a quotation mark (") and is '
            "not closed, so the rows after it cannot be told apart. Mend the field, or export the "
            "file again."
        )


def _end(pattern: re.Pattern[bytes], data: bytes, start: int) -> int:
    found = pattern.match(data, start)
    assert found is not None
    return found.end()


def _is_spaced(cells: Sequence[bytes]) -> bool:
    return any(cell.startswith(b" ") for cell in cells[1:])


def _is_like(row: Sequence[bytes], first: Sequence[bytes], note: int) -> bool:
    """Whether a line has numbers and dates where the first has, apart from the column of notes."""
    if len(row) < max(len(first) - 1, 2) or (_is_spaced(row[:2]) and not _is_spaced(first[:2])):
        return False
    same = [
        _shape(cell) == _shape(other)
        for at, (cell, other) in enumerate(zip(row, first, strict=False))
        if at != note and b"9" in _shape(other)
    ]
    return any(same) and 2 * sum(same) >= len(same)


def _shape(cell: bytes) -> bytes:
    return re.sub(rb"\w+", lambda word: b"a" if word[0].isalpha() else b"9", cell[:60].strip(b' "'))
