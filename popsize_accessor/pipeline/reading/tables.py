"""A table found in a file, and the pieces in which its rows are read."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple, Protocol, Self

import pyarrow as pa

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.pipeline import limits
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.wide import could_be_data, wide_classes

#: The header is looked for among this many rows.
HEADER_ROWS = 100
#: The size of a piece, in a text file and in any other.
PIECE_BYTES = 16 * 2**20
PIECE_ROWS = 500_000
#: Converted pieces beyond this many bytes wait on disk.
HELD_BYTES = 256 * 2**20


class Cells(NamedTuple):
    """Rows as one array of text per column, and the rows that had too many or too few fields."""

    columns: list[pa.Array]
    too_long: Sequence[int] = ()
    too_short: Sequence[int] = ()


class Piece(Protocol):
    """Some rows of a table, which are read when the piece is called."""

    def __call__(self) -> Cells: ...

    @property
    def path(self) -> Path | None:
        """The file that a call reads, if any."""

    def loaded(self) -> Piece:
        """The same rows, in need of no file."""


@dataclass(frozen=True, eq=False)
class Table:
    """A header, and pieces that any worker can read. ``first_row`` numbers the row below it."""

    name: str
    header: list[str]
    pieces: list[Piece]
    read_as: str
    #: Roughly the bytes that its rows take as text.
    size: int
    first_row: int = 2
    #: Whether people type into this format, so that it may hold notes and totals.
    typed_by_hand: bool = True
    delimiter: str | None = None
    guessed_encoding: str | None = None
    #: What was noticed in opening it: for each kind, the lines or sheets concerned.
    remarks: dict[str, list[str]] = field(default_factory=dict)


class Span(NamedTuple):
    """A stretch of a file."""

    path: Path
    start: int
    length: int


def fetch(block: bytes | Span) -> bytes:
    """Return the bytes of a block, wherever they wait."""
    if isinstance(block, bytes):
        return block
    with block.path.open("rb") as file:
        file.seek(block.start)
        data = file.read(block.length)
    if len(data) != block.length:
        raise DataError(f"{block.path.name} changed while it was being read.")
    return data


@dataclass(frozen=True)
class BlockPiece:
    """The base of pieces whose rows are a block of bytes."""

    block: bytes | Span

    @property
    def path(self) -> Path | None:
        """The file in which the block waits, if any."""
        return self.block.path if isinstance(self.block, Span) else None

    def loaded(self) -> Self:
        """The same piece, with its block in memory."""
        return replace(self, block=fetch(self.block))


@dataclass
class Scratch:
    """Keeps converted blocks in memory, and in a private folder once they are many."""

    folder: Path
    held: int = field(default=0, init=False)

    def keep(self, data: bytes) -> bytes | Span:
        """Return what `fetch` needs to get the data back."""
        self.held += len(data)
        return data if self.held <= HELD_BYTES else spill(self.folder, [data])[0]


def spill(folder: Path, blocks: Iterable[bytes]) -> list[Span]:
    """Write blocks to one new file in a folder."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        return [Span(Path(file.name), file.tell(), file.write(block)) for block in blocks]


def to_bytes(table: pa.Table) -> bytes:
    """Pack an Arrow table."""
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def from_bytes(block: bytes | Span) -> pa.Table:
    """Unpack an Arrow table."""
    return pa.ipc.open_stream(fetch(block)).read_all()


@dataclass(frozen=True)
class Wanted:
    """The columns by which a header is known.

    With ``any_table``, it must also be that of a frequency table, long or wide. ``coded`` columns
    are read as their codes, not their labels, where a format has both.
    """

    names: tuple[str, ...]
    any_table: bool = False
    coded: tuple[str, ...] = ()

    def fits(self, row: Sequence[str]) -> bool:
        """Whether a row can be the header."""
        cells = set(map(fold, row))
        if not cells.issuperset(map(fold, self.names)):
            return False
        return not self.any_table or {"count", "frequency"} <= cells or bool(wide_classes(row))

    def header_among(self, rows: Sequence[Sequence[str]]) -> int | None:
        """Find the header: the widest row that fits, since a title may name a column too."""
        fitting = [at for at, row in enumerate(rows) if self.fits(row)]
        found = max(fitting, key=lambda at: extent(rows[at]), default=None)
        if found is not None and self.any_table and wide_classes(row := rows[found]):
            filled = [sum(bool(cell.strip()) for cell in each) for each in rows[: found + 1]]
            if could_be_data(row) and max(filled[:-1], default=0) >= filled[-1]:
                return None
        return found

    def not_found(
        self, name: str, rows: Sequence[Sequence[str]], is_header: bool = False
    ) -> OptionError | DataError:
        """Build the error for rows among which there is no header."""
        rows = [[cell.strip() for cell in row if cell.strip()] for row in rows if extent(row)]
        if not rows:
            return DataError(f"{name} is empty.")
        row = max(rows, key=lambda row: (self._likeness(row), len(row)))
        # Below a row that is nearly as full, a row of names or codes is data.
        is_top = all(2 * len(above) <= len(row) for above in rows[: rows.index(row)])
        # A row of data, taken for the header, would put an identifier in the message.
        may_show = is_header or self._likeness(row) or (is_top and _wordy(row))
        cells = set(map(fold, row))
        absent = [wanted for wanted in self.names if fold(wanted) not in cells]
        if not absent:
            return OptionError(
                f"Say what the rows of {name} are.\n"
                "  One row each time someone is seen: name the identifier with `--unit COLUMN`.\n"
                "  One row for each person: name the number of times seen with `--count COLUMN`.\n"
                "  A frequency table: give `--count COLUMN` and `--frequency COLUMN`, or head its "
                "columns f1, f2, f3+."
                + (f"\nIts columns are: {', '.join(row[:40])}." if may_show else "")
            )
        if not may_show:
            return OptionError(
                f"{name} has no header that names the column {absent[0]!r} in its first "
                f"{HEADER_ROWS} rows."
            )
        return OptionError("\n".join(f"{name}: {unknown('column', a, row)}" for a in absent))

    def _likeness(self, row: Sequence[str]) -> float:
        cells = [fold(cell)[:100] for cell in row[: limits.COLUMNS]]
        return sum(
            1.0 if name in cells else 0.5 * len(get_close_matches(name, cells, 1, 0.75))
            for name in map(fold, self.names)
        )


def _wordy(row: Sequence[str]) -> bool:
    return not any(re.search(r"^[\W\d]|\d\d", cell) for cell in row)


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def check_width(name: str, columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > limits.COLUMNS:
        raise DataError(f"{name} has {columns:,} columns, and the limit is {limits.COLUMNS:,}.")


def position(table: Table, name: str) -> int:
    """Find a column, by its exact name if several differ only in case."""
    found = [at for at, cell in enumerate(table.header) if fold(cell) == fold(name)]
    if len(found) > 1:
        found = [at for at in found if table.header[at].strip() == name] or found
    if len(found) > 1:
        raise DataError(f"{table.name} has more than one column named {name!r}.")
    if not found:
        raise OptionError(f"{table.name}: {unknown('column', name, table.header)}")
    return found[0]
