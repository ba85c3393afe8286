"""A table found in a file, and the pieces in which its rows are read."""

from __future__ import annotations

import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.pipeline import limits

#: The header is looked for among this many rows.
HEADER_ROWS = 100
#: The size of a piece, in a text file and in any other.
PIECE_BYTES = 16 * 2**20
PIECE_ROWS = 500_000
#: Converted pieces beyond this many bytes wait on disk.
HELD_BYTES = 256 * 2**20

_WIDE = re.compile(r"f?[ _]?(?P<before>>=|≥|>)? ?(?P<count>\d{1,9}) ?(?P<after>\+|_?plus|or more)?")


class Cells(NamedTuple):
    """Rows as one array of text per column, and the rows that had too many or too few fields."""

    columns: list[pa.Array]
    too_long: Sequence[int] = ()
    too_short: Sequence[int] = ()


Piece = Callable[[], Cells]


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


def fold(name: str) -> str:
    """Spell a name without regard to letter case and stray spaces."""
    plain = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(plain.casefold().split())


def wide_classes(header: Sequence[str]) -> dict[int, str]:
    """The columns of a wide frequency table, as position and count; empty if it is not one.

    Examples
    --------
    >>> wide_classes(["year", "F1", "f_2", "f3+"])
    {1: '1', 2: '2', 3: '3+'}
    """
    matches = {
        at: found for at, name in enumerate(header) if (found := _WIDE.fullmatch(fold(name)))
    }
    # Beside f1 and f2, a column headed 2023 is something else.
    lettered = {at: found for at, found in matches.items() if found[0].startswith("f")}
    classes = {
        at: f"{int(found['count']) + (found['before'] == '>')}"
        + ("+" if found["before"] or found["after"] else "")
        for at, found in (lettered or matches).items()
    }
    counts = set(classes.values())
    return classes if "1" in counts and counts & {"2", "2+"} else {}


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
        return max(fitting, key=lambda at: extent(rows[at]), default=None)

    def not_found(
        self, name: str, rows: Sequence[Sequence[str]], is_header: bool = False
    ) -> OptionError | DataError:
        """Build the error for rows among which there is no header."""
        rows = [[cell.strip() for cell in row if cell.strip()] for row in rows if extent(row)]
        if not rows:
            return DataError(f"{name} is empty.")
        row = max(rows, key=lambda row: (self._likeness(row), len(row)))
        # A row of data, taken for the header, would put an identifier in the message.
        may_show = is_header or self._likeness(row) or _wordy(row)
        cells = set(map(fold, row))
        absent = [wanted for wanted in self.names if fold(wanted) not in cells]
        if not absent:
            return OptionError(
                f"Say what the rows of {name} are: `--unit COLUMN` for one row per "
                "identification, `--count COLUMN` for one row per unit, or that and "
                "`--frequency COLUMN` for a frequency table."
                + (f" Its columns are: {', '.join(row[:20])}." if may_show else "")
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
