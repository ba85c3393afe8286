"""Delimited text, packed or not, in any encoding."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from popsize_accessor.errors import DataError
from popsize_accessor.files import tables
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.formats import csv_blocks, csv_quotes, encoding, mark
from popsize_accessor.files.formats.csv_blocks import CompressedText, FileSpan, TextFile
from popsize_accessor.files.formats.csv_delimiter import NO_DELIMITER, choose_delimiter
from popsize_accessor.files.formats.csv_rows import TextPiece
from popsize_accessor.files.header import (
    SECR,
    Rows,
    filled_width,
    has_expected_names,
    header_remarks,
    numbered_names,
    require_expected_names,
)
from popsize_accessor.files.tables import Piece, RawTable, ReadOptions
from popsize_accessor.kernels.csv_bytes import has_word

_PACKED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_OTHER_FORMATS = {
    # Web applications often export these under the extension .xls.
    r"(?i)<(!doctype|html|table|meta|\?xml)": "a web page or XML",
    r"%PDF-": "a PDF document",
    r'\[\s*\{|\{\s*"': "JSON",
    "\x89HDF": "an HDF5 file",
}


def open_tables(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Find the header of a text file, and cut the rest into pieces of whole rows."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((way for sign, way in _PACKED.items() if re.match(sign, magic)), open)
    with opener(path, "rb") as file:
        head = file.read(2000)
    marked = encoding.declared(head)
    _check_is_text(name, head, marked)
    stream = TextFile(path, opener, marked or options.encoding or "utf-8")
    while True:
        try:
            table = _opened(stream, name, options)
            break
        except UnicodeError as error:
            is_settled = (options.encoding and not marked) or stream.errors != "strict"
            if (
                is_settled
                or stream.encoding != "utf-8"
                or not isinstance(error, UnicodeDecodeError)
            ):
                advice = "It is damaged." if marked else "Name another with `encoding=NAME`."
                raise DataError(f"{name} is not valid {stream.encoding} text. {advice}") from None
            sample = error.object[max(0, error.start - 2**19) : error.start + 2**19]
            stream = TextFile(path, opener, marked or encoding.guess(sample), encoding.LENIENT)
    if stream.errors != "strict":
        is_mixed = stream.encoding == "utf-8"
        read_as = "UTF-8 with some letters in cp1252" if is_mixed else stream.encoding
        table.remarks.append(Remark("guessed_encoding", name, read_as))
    return [table]


def _check_is_text(name: str, head: bytes, marked: str | None) -> None:
    start = head.decode(marked or "latin-1", "ignore").lstrip()
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, start):
            advice = "Convert it with `biom convert --to-tsv`." if ".biom" in name else ""
            raise DataError(
                f"{name} is {kind}, not a table that can be read. {advice or 'Save it as CSV.'}"
            )
    if marked is None and b"\0\0" in head.partition(b"\n")[0]:
        raise DataError(f"{name} is not a CSV, Excel, Parquet, Stata, SPSS or SAS file.")


def _opened(stream: TextFile, name: str, options: ReadOptions) -> RawTable:
    lines = csv_blocks.head(stream, name)
    texts = [line.decode().removeprefix("\ufeff") for line in lines]
    if mark.is_inp(stream.path, texts):
        whole = b"".join(chunk.data for chunk in stream.chunks(tables.PIECE_BYTES))
        return mark.table(whole.decode("utf-8-sig"), name, options)
    start = choose_delimiter(texts, name, options)
    assert start.header_at is not None
    first = start.header_at + options.header
    top, remarks = start.rows[first:], header_remarks(name, start.rows, start.header_at, options)
    header = start.rows[start.header_at]
    if not options.header:
        header = numbered_names(max(map(filled_width, top)))
        require_expected_names(name, header, options)
        # Fields that are blank in all of the first rows may be filled further down.
        if len(header) > 1:
            header += [""] * (min(len(row) for row in top if filled_width(row)) - len(header))
    elif SECR.match(" ".join(header)) or not _has_all(header, options):
        header = [header[0].lstrip("# "), *header[1:]]
        header += [""] * (max(map(len, top), default=0) - len(header))
    elif _has_row_names(header, top, start.delimiter, texts[start.lines[start.header_at] :]):
        header = ["", *header]
        if not texts[start.lines[start.header_at]].startswith('"') and start.delimiter != " ":
            remarks.append(Remark("row_names", name))
    tables.check_width(name, len(header))

    delimiter = start.delimiter if len(header) > 1 else NO_DELIMITER
    above = start.lines[first - 1] if first else 0
    scanner = csv_quotes.QuoteScanner(name, delimiter, len(header), above + 1)
    blank = TextPiece(b"", 0, delimiter, len(header), cuts=start.cuts)
    word = _rare_header_word(header, texts[above:]) if options.lazy and options.header else None
    skip = sum(map(len, lines[:above]))
    if not skip and lines[0].startswith(codecs.BOM_UTF8):
        skip = len(codecs.BOM_UTF8)
    pieces: list[Piece] = []
    repeats = []
    for data, span, rows, strays in csv_blocks.blocks(stream, skip, scanner):
        if word and has_word(data, word):
            repeats.append(len(pieces))
        block: bytes | FileSpan | CompressedText = data
        if stream.is_plain or (options.lazy and stream.opener is open):
            block = span
        elif options.lazy:
            # A packed file can only be read from its start, so its pieces wait in memory.
            block = CompressedText.of(data)
        pieces.append(replace(blank, block=block, rows=rows, strays=strays))
    for code, line_numbers in (
        ("stray_quotes", scanner.stray),
        ("rows_in_a_field", scanner.doubtful),
    ):
        remarks += [Remark(code, f"line {at:,} of {name}") for at in line_numbers]
    read_as = f"{'text' if stream.opener is open else 'packed text'}, {stream.encoding.upper()}"
    if delimiter != NO_DELIMITER:
        read_as += f", separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    return RawTable(name, header, pieces, read_as, first + 1, {}, top, delimiter, repeats, remarks)


def _has_all(header: list[str], options: ReadOptions) -> bool:
    """Whether the expected names are there without taking a comment's mark off the first."""
    return has_expected_names(["", *header], options)


def _has_row_names(header: list[str], top: Rows, delimiter: str, texts: list[str]) -> bool:
    """R's write.table starts each row with a name of its own, and leaves that out of the header."""
    rows = [row for row in top if filled_width(row)]
    return (
        {*map(len, rows)} == {len(header) + 1}
        and len({row[0] for row in rows}) == len(rows)
        and any(row[-1].strip() for row in rows)
        # An unquoted comma is more often part of a value.
        and (delimiter != "," or texts[0].startswith('"'))
    )


def _rare_header_word(header: list[str], texts: list[str]) -> bytes | None:
    """A name by which to spot a further header in bytes whose letter case is wiped out."""
    below = "".join(texts).lower()
    words = [word for cell in header[:50] for word in re.findall("[a-z]+", cell.lower())]
    word = max(words, key=lambda word: (word not in below, len(word)), default=None)
    return word.encode() if word else None
