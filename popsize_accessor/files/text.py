"""Delimited text, packed or not, in any encoding."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from popsize_accessor.errors import DataError
from popsize_accessor.files import encodings, headers, mark, quotes, spaced, streams, tables
from popsize_accessor.files.delimited import TextPiece, split_rows
from popsize_accessor.files.streams import Packed, Span, Stream
from popsize_accessor.files.tables import Options, Piece, Table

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
# Stands in for the delimiter of a file with one column, whose values may hold commas.
_NO_DELIMITER = "\x1f"
_ONE_COLUMN_OF_R = re.compile(r'"[^"]*"\s+"1"([ \t,;])\S')


class _Start(NamedTuple):
    """The first rows under a delimiter, the lines up to the end of each, and the header's place."""

    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    at: int | None
    cuts: tuple[int, ...] = ()

    def agreement(self) -> int:
        """How many rows have as many fields as the header, if that has several."""
        if self.at is None or (width := headers.filled_width(self.rows[self.at])) < 2:
            return 0
        return sum(
            headers.filled_width(row) <= width + 1 <= len(row) + 1 for row in self.rows[self.at :]
        )


def open_tables(path: Path, name: str, options: Options) -> list[Table]:
    """Find the header of a text file, and cut the rest into pieces of whole rows."""
    with path.open("rb") as file:
        magic = file.read(8)
    opener = next((way for sign, way in _PACKED.items() if re.match(sign, magic)), open)
    with opener(path, "rb") as file:
        head = file.read(2000)
    marked = encodings.declared(head)
    _check_is_text(name, head, marked)
    stream = Stream(path, opener, marked or options.encoding or "utf-8")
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
            stream = Stream(path, opener, marked or encodings.guess(sample), encodings.LENIENT)
    if stream.errors != "strict":
        table.remarks[f"guessed_encoding {stream.encoding}"] = [name]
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


def _opened(stream: Stream, name: str, options: Options) -> Table:
    lines = streams.head(stream, name)
    texts = [line.decode().removeprefix("\ufeff") for line in lines]
    if mark.is_inp(stream.path, texts):
        whole = b"".join(chunk.data for chunk in stream.chunks(tables.PIECE_BYTES))
        return mark.table(whole.decode("utf-8-sig"), name, options)
    start = _start(texts, name, options)
    assert start.at is not None
    first = start.at + options.header
    top, remarks = start.rows[first:], headers.doubts(name, start.rows, start.at, options)
    header = start.rows[start.at]
    if not options.header:
        header = headers.numbered(max(map(headers.filled_width, top)))
        headers.check(name, header, options)
    elif headers.SECR.match(" ".join(header)) or not _has_all(header, options):
        header = [header[0].lstrip("# "), *header[1:]]
        header += [""] * (max(map(len, top), default=0) - len(header))
    elif _has_row_names(header, top, start.delimiter, texts[start.lines[start.at] :]):
        header = ["", *header]
        if not texts[start.lines[start.at]].startswith('"') and start.delimiter != " ":
            remarks["row_names"] = [name]
    tables.check_width(name, len(header))

    delimiter = start.delimiter if len(header) > 1 else _NO_DELIMITER
    above = start.lines[first - 1] if first else 0
    scanner = quotes.Scanner(name, delimiter, len(header), above + 1)
    blank = TextPiece(b"", 0, delimiter, len(header), cuts=start.cuts)
    word = _telling_word(header, texts[above:]) if options.lazy and options.header else None
    skip = sum(map(len, lines[:above])) or 3 * lines[0].startswith(codecs.BOM_UTF8)
    pieces: list[Piece] = []
    repeats = []
    for data, span, rows, strays in streams.blocks(stream, skip, scanner):
        if word and _holds(data, word):
            repeats.append(len(pieces))
        block: bytes | Span | Packed = data
        if stream.is_plain or (options.lazy and stream.opener is open):
            block = span
        elif options.lazy:
            # A packed file can only be read from its start, so its pieces wait in memory.
            block = Packed.of(data)
        pieces.append(replace(blank, block=block, rows=rows, strays=strays))
    for code, own in (("stray_quotes", scanner.stray), ("rows_in_a_field", scanner.doubtful)):
        remarks[code] = [f"line {at:,} of {name}" for at in own]
    read_as = f"{'text' if stream.opener is open else 'packed text'}, {stream.encoding.upper()}"
    if delimiter != _NO_DELIMITER:
        read_as += f", separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    return Table(name, header, pieces, read_as, first + 1, {}, top, delimiter, repeats, remarks)


def _start(texts: list[str], name: str, options: Options) -> _Start:
    """Choose the delimiter under which most rows agree with the header."""
    stated = re.fullmatch(r'"?sep=([ -~\t])"?\s*', texts[0]) if texts else None
    given = options.delimiter or (stated[1] if stated else None)
    given = given or (" " if any(map(headers.SECR.match, texts)) else None)
    given = given or (by_r[1] if (by_r := _ONE_COLUMN_OF_R.match("".join(texts[:2]))) else None)
    texts = ["\n", *texts[1:]] if stated else texts

    def under(delimiter: str) -> _Start:
        if delimiter == " ":
            cuts = spaced.cuts(texts[: headers.TOP_ROWS])
            rows = [spaced.fields(text, cuts, heading=True) for text in texts[: headers.TOP_ROWS]]
            return _Start(" ", rows, [*range(1, len(rows) + 1)], headers.find(rows, options), cuts)
        reader = split_rows(texts, delimiter)
        top = [(row, reader.line_num) for row in islice(reader, headers.TOP_ROWS)]
        rows = [row for row, _ in top]
        tables.check_width(name, max(map(len, rows[:1]), default=0))
        return _Start(delimiter, rows, [line for _, line in top], headers.find(rows, options))

    whole = "".join(texts)
    # Of those that do equally well the first wins, as the later ones are more often in a value.
    tried = [under(d) for d in ([given] if given else "\t;|,") if d in (given, ",") or d in whole]
    found = [start for start in tried if start.at is not None]
    if options.expect and options.header:
        best = max(
            found, key=lambda own: (len(own.rows[own.at or 0]), own.delimiter == ","), default=None
        )
    else:
        best = max(found, key=lambda s: (s.agreement(), len(s.rows[s.at or 0])), default=None)
    is_named = best is not None and bool(options.expect) and options.header
    if not given and not is_named and not (best and 2 * best.agreement() > _filled(best)):
        by_spaces = under(" ")
        is_table = spaced.is_table(by_spaces.rows, by_spaces.at, texts)
        tried += [by_spaces] * is_table
        if by_spaces.at is not None and (is_table or (options.expect and options.header)):
            best = by_spaces
    if best is None:
        raise headers.not_found(name, [row for start in tried for row in start.rows], options)
    return best


def _filled(start: _Start) -> int:
    return sum(headers.filled_width(row) > 0 for row in start.rows[start.at :])


def _has_all(header: list[str], options: Options) -> bool:
    """Whether the expected names are there without taking a comment's mark off the first."""
    return headers.fits(["", *header], options)


def _has_row_names(header: list[str], top: headers.Rows, delimiter: str, texts: list[str]) -> bool:
    """R's write.table starts each row with a name of its own, and leaves that out of the header."""
    rows = [row for row in top if headers.filled_width(row)]
    return (
        {*map(len, rows)} == {len(header) + 1}
        and len({row[0] for row in rows}) == len(rows)
        and any(row[-1].strip() for row in rows)
        # An unquoted comma is more often part of a value.
        and (delimiter != "," or texts[0].startswith('"'))
    )


def _telling_word(header: list[str], texts: list[str]) -> bytes | None:
    """A name by which to spot a further header in bytes whose letter case is wiped out."""
    below = "".join(texts).lower()
    words = [word for cell in header[:50] for word in re.findall("[a-z]+", cell.lower())]
    word = max(words, key=lambda word: (word not in below, len(word)), default=None)
    return word.encode() if word else None


def _holds(data: bytes, word: bytes) -> bool:
    """Whether a word occurs in any case. One absent letter is far quicker to find out."""
    has_letters = all(letter in data or letter - 32 in data for letter in word)
    return has_letters and word in (np.frombuffer(data, np.uint8) | 32).tobytes()
