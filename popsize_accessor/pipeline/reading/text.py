"""Delimited text, packed or not, in any encoding."""

from __future__ import annotations

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv as arrow_csv

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline import limits
from popsize_accessor.pipeline.reading import encodings, tables
from popsize_accessor.pipeline.reading.tables import Cells, Piece, Scratch, Span, Table, Wanted
from popsize_accessor.pipeline.settings import Settings

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_OTHER_FORMATS = {
    # Web applications often export these under the extension .xls.
    r"(?i)<(!doctype|html|table|meta|\?xml)": "a web page or XML",
    r"%PDF-": "a PDF document",
    r"\$FL[23]@": "an SPSS file",
    r'\[\s*\{|\{\s*"': "JSON",
}
# Stands in for the delimiter of a file with one column, whose values may hold commas.
_NO_DELIMITER = "\x1f"


def open_text(path: Path, name: str, wanted: Wanted, settings: Settings, scratch: Scratch) -> Table:
    """Find the header of a text file, and cut the rest into pieces of whole rows."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((way for mark, way in _PACKED.items() if magic.startswith(mark)), open)
    with opener(path, "rb") as file:
        head = file.read(2000)
    marked = encodings.declared(head)
    encoding, errors, guessed = marked or settings.encoding or "utf-8", "strict", None
    _check_is_text(name, head, marked)
    while True:
        in_place = opener is open and encoding == "utf-8" and errors == "strict"
        try:
            with opener(path, "rb") as file:
                chunks = _as_utf8(file, encoding, errors)
                header, first_row, delimiter, start, rest = _header(chunks, name, wanted, settings)
                pieces: list[Piece] = []
                for block in _blocks(chain([rest], chunks), delimiter, name, first_row):
                    kept = Span(path, start, len(block)) if in_place else scratch.keep(block)
                    pieces.append(TextPiece(kept, delimiter, len(header)))
                    start += len(block)
            break
        except UnicodeError as error:
            named = settings.encoding and not marked
            if named or guessed or encoding != "utf-8" or not isinstance(error, UnicodeDecodeError):
                advice = "It is damaged." if marked else "Name another with `--encoding NAME`."
                raise DataError(f"{name} is not valid {encoding} text. {advice}") from None
            sample = error.object[max(0, error.start - 2**19) : error.start + 2**19]
            encoding = guessed = marked or encodings.guess(sample)
            errors = encodings.LENIENT
    separated = _DELIMITERS.get(delimiter, repr(delimiter))
    read_as = f"{'text' if opener is open else 'packed text'}, {encoding.upper()}"
    read_as += "" if delimiter == _NO_DELIMITER else f", separated by {separated}"
    return Table(name, header, pieces, read_as, start, first_row, True, delimiter, guessed)


def _check_is_text(name: str, head: bytes, marked: str | None) -> None:
    start = head.decode(marked or "latin-1", "ignore").lstrip()
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, start):
            raise DataError(f"{name} is {kind}, not a table that can be read. Save it as CSV.")
    if marked is None and b"\0\0" in head.partition(b"\n")[0]:
        raise DataError(f"{name} is not a CSV, Excel, Parquet or Stata file.")


def _as_utf8(file: Any, encoding: str, errors: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    while chunk := file.read(tables.PIECE_BYTES):
        yield decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()


def _header(
    chunks: Iterator[bytes], name: str, wanted: Wanted, settings: Settings
) -> tuple[list[str], int, str, int, bytes]:
    """Return the header, the next row's number, the delimiter, and the offset and bytes after."""
    head = b""
    while len(head) <= limits.ROW_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    lines = head[: limits.ROW_BYTES + 1].splitlines(keepends=True)
    if len(head) > limits.ROW_BYTES:
        lines.pop()
        if not lines:
            raise _endless(name)
    texts = [line.decode().removeprefix("\ufeff") for line in lines[: 3 * tables.HEADER_ROWS]]
    stated = re.fullmatch(r'"?sep=([ -~\t])"?\s*', texts[0]) if texts else None
    given = settings.delimiter or (stated and stated[1])
    found, seen = [], []
    for delimiter in [given] if given else _DELIMITERS:
        reader = _rows(texts, delimiter)
        top = [(row, reader.line_num) for row in islice(reader, tables.HEADER_ROWS)]
        rows = [row for row, _ in top]
        tables.check_width(name, max(map(len, rows[:1]), default=0))
        seen += rows
        if (at := wanted.header_among(rows)) is not None:
            found.append((rows[at], at + 2, delimiter, top[at][1]))
    if not found:
        raise wanted.not_found(name, seen)
    header, first_row, delimiter, used = max(found, key=lambda option: len(option[0]))
    tables.check_width(name, len(header))
    start = sum(map(len, lines[:used]))
    return header, first_row, delimiter if len(header) > 1 else _NO_DELIMITER, start, head[start:]


def _rows(lines: Any, delimiter: str) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * tables.PIECE_BYTES, limits.ROW_BYTES + 1))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _whole_rows(delimiter: str) -> re.Pattern[bytes]:
    """Match as many whole rows as there are. A quote opens a field only at the field's start."""
    mark = re.escape(delimiter)
    # Over several lines, a field must end with its quote. Else two stray quotes would swallow
    # all the rows between them.
    quoted = rf'"(?:[^"\r\n]++|"")*+(?:"|(?:[^"]++|"")*+"(?= *+[{mark}\r\n]))'
    field = rf' *+(?:{quoted}|(?!"))[^{mark}\r\n]*+'
    return re.compile(rf"(?:{field}(?:{mark}{field})*+(?:\r\n?|\n))*+".encode())


def _blocks(chunks: Iterator[bytes], delimiter: str, name: str, line: int) -> Iterator[bytes]:
    whole, data = _whole_rows(delimiter), b""
    for chunk in chunks:
        for start in range(0, len(chunk), tables.PIECE_BYTES):
            data += chunk[start : start + tables.PIECE_BYTES]
            if len(data) < tables.PIECE_BYTES:
                continue
            # A final \r may be half of a line end.
            end = len(data) - data.endswith(b"\r")
            if b'"' in data:
                cut = whole.match(data, 0, end).end()  # type: ignore[union-attr]
            else:
                cut = max(data.rfind(b"\n", 0, end), data.rfind(b"\r", 0, end)) + 1
            if cut:
                yield data[:cut]
                line += _lines(data[:cut])
            data = data[cut:]
            if len(data) > limits.ROW_BYTES:
                raise _unclosed(name, line) if b'"' in data else _endless(name)
    if b'"' in data and not whole.fullmatch(data + b"\n"):
        raise _unclosed(name, line + _lines(whole.match(data)[0]))  # type: ignore[index]
    if data:
        yield data


def _lines(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def _endless(name: str) -> DataError:
    return DataError(f"{name} has a row of more than {limits.ROW_BYTES:,} bytes, the limit.")


def _unclosed(name: str, line: int) -> DataError:
    return DataError(
        f'In line {line:,} of {name}, a field opens with a quotation mark (") and is not closed, '
        "so the rows after it cannot be told apart. Mend the field, or export the file again."
    )


@dataclass(frozen=True)
class TextPiece(tables.BlockPiece):
    """Whole rows of UTF-8 text."""

    delimiter: str
    width: int

    def __call__(self) -> Cells:
        data = tables.fetch(self.block)
        before_quotes = (f'{mark} "'.encode() for mark in (self.delimiter, " ", "\r", "\n"))
        if b' "' in data and (data.startswith(b' "') or any(b in data for b in before_quotes)):
            return self._row_by_row(data)
        names = [str(at) for at in range(self.width)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return self._row_by_row(data)
        return Cells([column.combine_chunks() for column in table.columns])

    def _row_by_row(self, data: bytes) -> Cells:
        """Read what Arrow cannot: ragged rows, and quotes after a space."""
        rows = list(_rows(io.StringIO(data.decode(), newline=""), self.delimiter))
        too_long, too_short = [], []
        for at, row in enumerate(rows):
            if len(row) > self.width:
                if tables.extent(row) > self.width:
                    too_long.append(at)
                del row[self.width :]
            elif len(row) < self.width:
                too_short.append(at)
                row += [""] * (self.width - len(row))
        columns = [pa.array([row[at] for row in rows], pa.string()) for at in range(self.width)]
        return Cells(columns, too_long, too_short)
