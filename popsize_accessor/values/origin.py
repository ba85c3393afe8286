"""The files behind a frame. `read` leaves a record of them in the frame's ``attrs``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import pandas as pd

from popsize_accessor.table import Ints
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import Accounting

if TYPE_CHECKING:
    import dask.dataframe as dd

#: The key of the record in ``attrs``.
RECORD = "popsize"


@dataclass(frozen=True)
class InputFile:
    """One input. ``name`` may be published; ``path`` is for keeping outputs off the inputs."""

    name: str
    sha256: str
    size: int
    rows: int
    #: How it was read, such as "text, UTF-8, separated by semicolons".
    read_as: str
    path: Path | None = None
    #: "data", "denominators" or "pipeline".
    role: str = "data"


@dataclass(frozen=True)
class InputTable:
    """One file, or one sheet of a workbook."""

    name: str
    #: The frame's columns that this table has, and those of them that its header left blank.
    columns: tuple[str, ...]
    unnamed: tuple[str, ...] = ()
    delimiter: str | None = None
    #: Whether the header may be a row of data, so that no message may quote it.
    header_like_data: bool = False


class ReadRecord(Protocol):
    """What `read` did. While the frame's index is intact, it tells where each row came from.

    A Dask frame's own record knows the tables alone, and that of a partition knows its rows too.
    """

    tables: tuple[InputTable, ...]
    decimal: str | None
    date_order: str | None

    def index_is_intact(self, frame: pd.DataFrame) -> bool:
        """Whether the rows of a frame, or of a partition, still have the labels of `read`."""

    def table_of(self, index: pd.Index) -> Ints:
        """For each label of an intact index, the position of its table in ``tables``."""

    def locate(self, label: int) -> str:
        """Spell where a row is, as in "row 7 of visits.csv"."""

    def joined(self, partitions: Sequence[ReadRecord]) -> ReadRecord:
        """The record of a whole Dask frame, from those of its partitions."""

    def accounting(self) -> Accounting:
        """The rows that were read, and those that were left out as no data."""

    def findings(self) -> list[Finding]:
        """What was assumed, mended or passed over. Padding is told by `padded`."""

    def padded(self, column: str) -> tuple[int, str]:
        """How many values of a column were trimmed, and where the first is."""

    def input_files(self) -> tuple[InputFile, ...]:
        """The files with their hashes, which takes another pass over them."""


def record_of(frame: pd.DataFrame | dd.DataFrame) -> ReadRecord | None:
    """The record of a pandas or Dask frame, if it came from `read`."""
    record = (frame if isinstance(frame, pd.DataFrame) else frame._meta).attrs.get(RECORD)
    # A frame that was saved and loaded again has only the record's caption.
    return record if hasattr(record, "tables") else None
