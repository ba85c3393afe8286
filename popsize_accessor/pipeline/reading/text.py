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
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline import limits
from popsize_accessor.pipeline.reading import encodings, quotes, tables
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
                scanner = quotes.Scanner(name, delimiter, len(header), first_row)
                for block, strays in _blocks(chain([rest], chunks), scanner):
                    kept = Span(path, start, len(block)) if in_place else scratch.keep(block)
                    pieces.append(TextPiece(kept, delimiter, len(header), strays))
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
    lines = {"stray_quotes": scanner.stray, "rows_in_a_field": scanner.doubtful}
    remarks = {code: [f"line {at:,} of {name}" for at in own] for code, own in lines.items()}
    return Table(name, header, pieces, read_as, start, first_row, True, delimiter, guessed, remarks)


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


def _blocks(
    chunks: Iterator[bytes], scanner: quotes.Scanner
) -> Iterator[tuple[bytes, tuple[int, ...]]]:
    """Yield blocks of whole rows, each with the offsets of its stray quotation marks."""
    data = b""
    for chunk in chunks:
        for start in range(0, len(chunk), tables.PIECE_BYTES):
            data += chunk[start : start + tables.PIECE_BYTES]
            if len(data) < tables.PIECE_BYTES:
                continue
            cut, strays = scanner.whole_rows(data, is_last=False)
            if cut:
                yield data[:cut], strays
            data = data[cut:]
            if len(data) > limits.ROW_BYTES:
                raise scanner.unclosed() if b'"' in data else _endless(scanner.name)
    if data:
        yield data, scanner.whole_rows(data, is_last=True)[1]


def _endless(name: str) -> DataError:
    return DataError(f"{name} has a row of more than {limits.ROW_BYTES:,} bytes, the limit.")


@dataclass(frozen=True)
class TextPiece(tables.BlockPiece):
    """Whole rows of UTF-8 text."""

    delimiter: str
    width: int
    #: The offsets of quotation marks that open no field.
    strays: tuple[int, ...] = ()

    def __call__(self) -> Cells:
        data = tables.fetch(self.block)
        if not self.strays:
            return self._parsed(data)
        mended = bytearray(data)
        for at in self.strays:
            mended[at] = ord(quotes.STAND_IN)
        found = self._parsed(bytes(mended))
        columns = [pc.replace_substring(own, quotes.STAND_IN, '"') for own in found.columns]
        return found._replace(columns=columns)

    def _parsed(self, data: bytes) -> Cells:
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
