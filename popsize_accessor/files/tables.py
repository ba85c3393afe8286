"""What every format makes of a file: a header, and pieces in which its rows are read."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files import limits
from popsize_accessor.files.findings import Remark
from popsize_accessor.values.text import fold

#: The size of a piece, in a text file and in any other.
PIECE_BYTES = 4 * 2**20
PIECE_ROWS = 2**19
#: The size of a partition of a lazy frame.
PARTITION_ROWS, PARTITION_CELLS = 2_000_000, 20_000_000

TEXT = pa.large_string()


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read` that a format may need."""

    lazy: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    sheet: tuple[str, ...] = ()
    header: bool = True
    #: The name of a column, by each folded name that it has had.
    renamed: Mapping[str, str] = field(default_factory=dict)
    expect: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()

    def key(self, cell: str) -> str:
        """What a cell of a header is compared by."""
        folded = fold(cell)
        return fold(self.renamed[folded]) if folded in self.renamed else folded


class RawRows(NamedTuple):
    """Rows as one array per column, and the rows that had too many or too few fields."""

    columns: list[pa.Array]
    too_long: Sequence[int] = ()
    too_short: Sequence[int] = ()

    @property
    def ragged(self) -> set[int]:
        """The rows that did not have the fields of the header."""
        return {*self.too_long, *self.too_short}


class Piece(Protocol):
    """Some rows of a table, which any worker can read."""

    @property
    def rows(self) -> int:
        """How many there are at most."""

    @property
    def path(self) -> Path | None:
        """The file that `read` opens, if any."""

    def read(self, repetitive: Collection[int] = ()) -> RawRows:
        """Read the rows. Text in the ``repetitive`` columns may come as a dictionary."""


@dataclass(frozen=True)
class PieceInMemory:
    """A piece that is in memory."""

    cells: RawRows
    path = None

    @property
    def rows(self) -> int:
        """How many rows there are."""
        return len(self.cells.columns[0])

    def read(self, repetitive: Collection[int] = ()) -> RawRows:
        """Return the rows."""
        return self.cells


@dataclass(frozen=True, eq=False)
class RawTable:
    """A file, or a sheet of a workbook. ``first_row`` numbers the row below its header."""

    name: str
    header: list[str]
    pieces: list[Piece]
    read_as: str
    first_row: int = 1
    #: The columns whose type the file states, by position. All others hold values as written.
    types: Mapping[int, pa.Field] = field(default_factory=dict)
    #: The first rows as text, if people type into this format and may add notes and totals.
    top: list[list[str]] | None = None
    delimiter: str | None = None
    #: The pieces in which a further header may lie, where they are not all read in their order.
    may_repeat_header: Collection[int] = ()
    #: What was noticed in opening it.
    remarks: list[Remark] = field(default_factory=list)


def check_width(name: str, columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > limits.COLUMNS:
        raise DataError(f"{name} has {columns:,} columns, and the limit is {limits.COLUMNS:,}.")
