"""The record of a reading, which rides in the frame's ``attrs``. It holds no value of any cell."""

from __future__ import annotations

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.files import findings
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.fingerprint import Fingerprint
from popsize_accessor.files.formats.detect import naming_faults
from popsize_accessor.files.paths import OpenedFile, describe
from popsize_accessor.files.pieces import OVERFULL, PADDED, rows_spanned
from popsize_accessor.table import Ints
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import Accounting, Ledger
from popsize_accessor.values.origin import InputFile, InputTable, ReadRecord


@dataclass(frozen=True, eq=False)
class OpenedFiles:
    """What is known before any row is read."""

    files: Sequence[OpenedFile]
    tables: tuple[InputTable, ...]
    #: For each table, the number of its first row, and the label of that row.
    first_rows: Sequence[int]
    starts: Ints
    remarks: Sequence[Remark]
    decimal: str | None
    date_order: str | None
    #: The columns that the caller named, and so is likely to keep.
    expected: Sequence[str]


class FileRecord(str):
    """The record that `values.origin.ReadRecord` describes.

    It is a string so that pandas can save ``attrs`` as JSON, and only its caption is saved then.
    Inside, rows go by labels that count every row of the files. A lazy frame has those labels, and
    an eager one skips the rows that were ``dropped``.
    """

    _opened: OpenedFiles
    #: The ledger of each piece, by its first label. None until rows are read.
    _ledgers: Mapping[int, Ledger] | None
    _dropped: Ints | None
    _fingerprint: Fingerprint | None
    _token: str

    @classmethod
    def of(
        cls,
        opened: OpenedFiles,
        ledgers: Mapping[int, Ledger] | None = None,
        fingerprint: Fingerprint | None = None,
    ) -> Self:
        """Make a record. Without ledgers it is that of a lazy frame, which knows no rows."""
        record = cls("read by popsize_accessor")
        record._opened, record._ledgers, record._fingerprint = opened, ledgers, fingerprint
        record._dropped, record._token = None, secrets.token_hex(8)
        return record

    @classmethod
    def of_frame(
        cls,
        frame: pd.DataFrame,
        opened: OpenedFiles,
        ledgers: Mapping[int, Ledger],
        dropped: Ints | None = None,
    ) -> Self:
        """Make the record of an eager frame, or without ``dropped`` that of a lazy partition."""
        record = cls.of(opened, ledgers)
        record._dropped = dropped
        record._fingerprint = Fingerprint.of(frame, record._table_starts(), opened.expected)
        return record

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        # pandas keeps ``attrs`` on joining frames only if they are equal.
        return isinstance(other, FileRecord) and self._token == other._token

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._token)

    @property
    def tables(self) -> tuple[InputTable, ...]:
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

    def _table_starts(self) -> Ints:
        """The label in the frame's index at which each table starts."""
        starts = self._opened.starts
        return starts if self._dropped is None else starts - self._dropped.searchsorted(starts)

    def table_of(self, index: pd.Index) -> Ints:
        """For each label of the index, the position of its table in ``tables``."""
        return self._table_starts()[1:].searchsorted(np.asarray(index), side="right")

    def index_is_intact(self, frame: pd.DataFrame) -> bool:
        """Whether the rows still have the labels of `read`."""
        if frame.index.name is not None or frame.index.dtype.kind != "i":
            return False
        if not len(frame):
            return True
        return self._fingerprint is not None and self._fingerprint.matches(frame)

    def joined(self, partitions: Sequence[ReadRecord]) -> FileRecord:
        """The record of a whole Dask frame, from those of its partitions."""
        ledgers: dict[int, Ledger] = {}
        fingerprints: list[Fingerprint | None] = []
        for part in partitions:
            if isinstance(part, FileRecord):
                ledgers |= part._ledgers or {}
                fingerprints.append(part._fingerprint)
        fingerprint = Fingerprint.joined(fingerprints)
        return FileRecord.of(self._opened, ledgers, fingerprint).checked()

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

    def locate(self, label: int) -> str:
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
        ledgers = self._ledgers or {}
        starts = sorted(start for start in ledgers if opened.starts[table] <= start <= label)
        if starts and starts[0] == opened.starts[table]:
            row = sum(rows_spanned(ledgers[start]) for start in starts[:-1]) + label - starts[-1]
        return f"row {opened.first_rows[table] + row:,} of {opened.tables[table].name}"

    def _ledger(self) -> Ledger:
        return Ledger.merged((self._ledgers or {}).values())

    def _files_with_rows(self) -> list[tuple[OpenedFile, int]]:
        """Each file, and how many rows were read of it."""
        read = np.zeros(len(self.tables), int)
        for start, ledger in (self._ledgers or {}).items():
            read[self._opened.starts[1:].searchsorted(start, side="right")] += ledger.read
        return [(file, int(read[list(file.tables)].sum())) for file in self._opened.files]

    def accounting(self) -> Accounting:
        """The rows that were read, and those that were left out as no data."""
        return self._ledger().accounting(self._place)

    def findings(self) -> list[Finding]:
        """What was assumed, mended or passed over. Padding is told by `padded`."""
        remarks = list(self._opened.remarks)
        if self._ledgers is not None:
            remarks = [remark for remark in remarks if remark.code != "empty_files"]
            empty = [file.name for file, rows in self._files_with_rows() if not rows]
            remarks += [Remark("empty_files", name) for name in empty]
        return [*findings.of_files(remarks), *findings.of_rows(self._ledger().noticed, self._place)]

    def padded(self, column: str) -> tuple[int, str]:
        """How many values of a column were trimmed, and the place of the first."""
        for kind, cases in self._ledger().noticed.items():
            if kind[0] == PADDED and kind[1].lower() == column.lower():
                return cases.number, self._place(cases.first_row)
        return 0, ""

    def input_files(self) -> tuple[InputFile, ...]:
        """The files with their hashes. Raises if one is no longer what was read."""
        described = []
        for file, rows in self._files_with_rows():
            file.require_unchanged()
            with naming_faults(file.name):
                described.append(describe(file.path, file.name, file.read_as, rows))
            file.require_unchanged()
        return tuple(described)
