"""Parse a block of delimited text."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from popsize_accessor.files import limits
from popsize_accessor.files.formats import csv_quotes, csv_spaces
from popsize_accessor.files.formats.csv_blocks import CompressedText, FileSpan
from popsize_accessor.files.header import filled_width
from popsize_accessor.files.tables import TEXT, RawRows

if TYPE_CHECKING:
    from _csv import Reader


def split_rows(lines: Iterable[str], delimiter: str) -> Reader:
    """A reader of the csv module, which takes ragged rows and quotes after a space."""
    csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.ROW_BYTES))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


@dataclass(frozen=True)
class TextPiece:
    """Whole rows of text."""

    block: bytes | FileSpan | CompressedText
    rows: int
    delimiter: str
    width: int
    #: The offsets of quotation marks that open no field.
    strays: tuple[int, ...] = ()
    #: Where aligned columns part.
    cuts: tuple[int, ...] = ()

    @property
    def path(self) -> Path | None:
        """The file that `read` opens, if any."""
        return self.block.stream.path if isinstance(self.block, FileSpan) else None

    def data(self) -> bytes:
        """The rows as UTF-8."""
        return self.block if isinstance(self.block, bytes) else self.block.fetch()

    def read(self, repetitive: Collection[int] = ()) -> RawRows:
        """Parse the rows."""
        data = self.data()
        if not self.strays:
            return self._parsed(data, repetitive)
        mended = bytearray(data)
        for at in self.strays:
            mended[at] = ord(csv_quotes.STAND_IN)
        found = self._parsed(bytes(mended), ())
        columns = [
            pc.replace_substring(column, csv_quotes.STAND_IN, '"') for column in found.columns
        ]
        return found._replace(columns=columns)

    def _parsed(self, data: bytes, repetitive: Collection[int]) -> RawRows:
        has_quotes = b'"' in data
        if self.delimiter == " ":
            if self.cuts or not csv_spaces.is_plain(data):
                lines = data.splitlines()
                return self._of_rows(
                    [csv_spaces.fields(line.decode(), self.cuts) for line in lines]
                )
        elif has_quotes and b' "' in data:
            marks = (f'{sign} "'.encode() for sign in (self.delimiter, " ", "\r", "\n"))
            if data.startswith(b' "') or any(sign in data for sign in marks):
                return self._row_by_row(data)
        coded = pa.dictionary(pa.int32(), TEXT)
        types = {str(at): coded if at in repetitive else TEXT for at in range(self.width)}
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(
                    column_names=list(types), use_threads=False, block_size=len(data) + 1
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char=has_quotes and '"',
                    newlines_in_values=has_quotes,
                    ignore_empty_lines=False,
                ),
                arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
            )
        except ValueError:
            return self._row_by_row(data)
        return RawRows([c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table])

    def _row_by_row(self, data: bytes) -> RawRows:
        """Read what Arrow cannot: ragged rows, and quotes after a space."""
        return self._of_rows(
            list(split_rows(io.StringIO(data.decode(), newline=""), self.delimiter))
        )

    def _of_rows(self, rows: list[list[str]]) -> RawRows:
        too_long, too_short = [], []
        for at, row in enumerate(rows):
            if len(row) > self.width:
                if filled_width(row) > self.width:
                    too_long.append(at)
                del row[self.width :]
            elif len(row) < self.width:
                too_short.append(at)
                row += [""] * (self.width - len(row))
        columns = [pa.array([row[at] for row in rows], TEXT) for at in range(self.width)]
        return RawRows(columns, too_long, too_short)
