"""The record of a reading, which rides in the frame's ``attrs``. It holds no value of any cell."""

from __future__ import annotations

import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.prepared import Accounting, Finding, Source
from popsize_accessor.cleaning.provenance import TableRead
from popsize_accessor.errors import DataError
from popsize_accessor.files import findings, inputs
from popsize_accessor.table import Ints

OVERFULL = "more fields than the header"


class Counts(dict[Any, tuple[int, int]]):
    """For each kind of row, how many there are and the label of the first."""

    def add(self, kind: Any, number: int, first: int) -> None:
        """Count more rows of a kind."""
        before, earliest = self.get(kind, (0, first))
        self[kind] = before + number, int(min(earliest, first))

    @classmethod
    def merged(cls, parts: Iterable[Counts]) -> Counts:
        """Add up the counts of pieces."""
        total = cls()
        for part in parts:
            for kind, own in part.items():
                total.add(kind, *own)
        return total


@dataclass
class Tally:
    """What became of the rows of a piece. Empty rows add to its length, but are not read."""

    length: int
    left_out: Counts = field(default_factory=Counts)
    noticed: Counts = field(default_factory=Counts)

    @property
    def read(self) -> int:
        """The rows that are not empty."""
        return self.length - self.noticed.get("empty_rows", (0, 0))[0]


class File(NamedTuple):
    """One input, and the positions of its tables."""

    path: Path
    name: str
    size: int
    read_as: str
    tables: range


@dataclass(frozen=True, eq=False)
class Opened:
    """What is known before any row is read."""

    files: Sequence[File]
    tables: tuple[TableRead, ...]
    #: For each table, the number of its first row, and the label of that row.
    first_rows: Sequence[int]
    starts: Ints
    remarks: Mapping[str, Sequence[str]]
    decimal: str | None
    date_order: str | None


class Record(str):
    """The record that `cleaning.provenance.Reading` describes.

    It is a string so that pandas can save ``attrs`` as JSON, and only its caption is saved then.
    Inside, rows go by labels that count every row of the files. A lazy frame has those labels, and
    an eager one skips the rows that were ``dropped``.
    """

    _opened: Opened
    _tallies: Mapping[int, Tally] | None
    _dropped: Ints | None
    _token: str

    @classmethod
    def of(
        cls, opened: Opened, tallies: Mapping[int, Tally] | None, dropped: Ints | None = None
    ) -> Self:
        """Make a record from the tallies of pieces, by their first labels, once there are any."""
        record = cls("read by popsize_accessor")
        record._opened, record._tallies, record._dropped = opened, tallies, dropped
        record._token = secrets.token_hex(8)
        return record

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        # pandas keeps ``attrs`` on joining frames only if they are equal.
        return isinstance(other, Record) and self._token == other._token

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._token)

    @property
    def tables(self) -> tuple[TableRead, ...]:
        """The files and sheets."""
        return self._opened.tables

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if it was named."""
        return self._opened.decimal

    @property
    def date_order(self) -> str | None:
        """The order of day and month, if it was named."""
        return self._opened.date_order

    def table_of(self, index: pd.Index) -> Ints:
        """For each label of the index, the position of its table in ``tables``."""
        starts = self._opened.starts
        if self._dropped is not None:
            starts = starts - self._dropped.searchsorted(starts)
        return starts[1:].searchsorted(np.asarray(index), side="right")

    def may_have(self, index: pd.Index) -> bool:
        """False if the index has plainly been numbered anew."""
        if not (isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)):
            return True
        # Only an eager frame is numbered from 0, and then it has all the rows.
        return not len(index) or (
            self._dropped is not None and len(index) == self.accounting().used
        )

    def joined(self, partitions: Sequence[Any]) -> Record:
        """The record of a whole Dask frame, from those of its partitions."""
        own = [part._tallies or {} for part in partitions if isinstance(part, Record)]
        return Record.of(self._opened, {k: v for part in own for k, v in part.items()}).checked()

    def checked(self) -> Self:
        """Stop if most rows have too many fields, since the rest cannot be trusted either."""
        account = self.accounting()
        if 2 * (number := account.left_out.get(OVERFULL, 0)) > account.read:
            raise DataError(
                f"Most rows have {OVERFULL}: {number:,} of {account.read:,}, first "
                f"{account.first[OVERFULL]}. Check that each column has a name, and that text "
                "holding the delimiter is quoted."
            )
        return self

    def place(self, label: int) -> str:
        """Spell where a row is, as in "row 7 of visits.csv"."""
        if self._dropped is not None:
            gaps = self._dropped - np.arange(len(self._dropped))
            label += int(gaps.searchsorted(label, side="right"))
        return self._place(label)

    def _place(self, label: int) -> str:
        opened = self._opened
        table = int(opened.starts[1:].searchsorted(label, side="right"))
        row = label - opened.starts[table]
        # Labels leave room for every line, and a row may take several.
        own = sorted(k for k in self._tallies or () if opened.starts[table] <= k <= label)
        if self._tallies and own and own[0] == opened.starts[table]:
            row = sum(self._tallies[start].length for start in own[:-1]) + label - own[-1]
        return f"row {opened.first_rows[table] + row:,} of {opened.tables[table].name}"

    def _counts(self, which: str) -> Counts:
        return Counts.merged(getattr(tally, which) for tally in (self._tallies or {}).values())

    def _rows(self) -> list[int]:
        """The rows that were read of each file."""
        read = np.zeros(len(self.tables), int)
        for start, tally in (self._tallies or {}).items():
            read[self._opened.starts[1:].searchsorted(start, side="right")] += tally.read
        return [int(read[list(file.tables)].sum()) for file in self._opened.files]

    def accounting(self) -> Accounting:
        """The rows that were read, and those that were left out as no data."""
        counts = sorted(self._counts("left_out").items(), key=lambda own: (-own[1][0], own[0]))
        return Accounting(
            sum(self._rows()),
            {reason: number for reason, (number, _) in counts},
            {reason: self._place(first) for reason, (_, first) in counts},
        )

    def findings(self) -> list[Finding]:
        """What was assumed, mended or passed over. Padding is told by `padded`."""
        remarks, files = dict(self._opened.remarks), self._opened.files
        if self._tallies is not None:
            remarks["empty_files"] = [
                f.name for f, n in zip(files, self._rows(), strict=True) if not n
            ]
        noticed = self._counts("noticed").items()
        rows = {kind: (number, self._place(first)) for kind, (number, first) in noticed}
        return [*findings.of_files(remarks), *findings.of_rows(rows)]

    def padded(self, column: str) -> tuple[int, str]:
        """How many values of a column were trimmed, and the place of the first."""
        noticed = self._counts("noticed")
        alike = (
            kind for kind in noticed if kind[0] == "padded" and kind[1].lower() == column.lower()
        )
        number, first = noticed.get(next(alike, None), (0, 0))
        return number, self._place(first) if number else ""

    def sources(self) -> tuple[Source, ...]:
        """The files with their hashes, which takes another pass over them."""
        pairs = zip(self._opened.files, self._rows(), strict=True)
        return tuple(inputs.describe(f.path, f.name, f.read_as, rows) for f, rows in pairs)


def copies(files: Iterable[File]) -> list[list[str]]:
    """The names of files that are identical. Only those of equal size are hashed."""
    by_size, by_hash = defaultdict(list), defaultdict(list)
    for file in files:
        # The parts of a Parquet folder may be alike, and differ in what their folders stand for.
        if "=" not in file.path.parent.name:
            by_size[file.size].append(file)
    for file in (file for alike in by_size.values() if len(alike) > 1 for file in alike):
        by_hash[inputs.describe(file.path, file.name, "").sha256].append(file.name)
    return [names for names in by_hash.values() if len(names) > 1]
