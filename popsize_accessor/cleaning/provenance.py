"""What the checks need to know of the files behind a frame. `read` leaves it in ``attrs``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from popsize_accessor.cleaning.prepared import Accounting, Finding, Source
from popsize_accessor.table import Ints

#: The key in ``attrs``.
READING = "popsize"


@dataclass(frozen=True)
class TableRead:
    """One file, or one sheet of a workbook."""

    name: str
    #: The frame's columns that this table has, and those of them that its header left blank.
    columns: tuple[str, ...]
    unnamed: tuple[str, ...] = ()
    delimiter: str | None = None
    #: Whether the header may be a row of data, so that no message may quote it.
    header_like_data: bool = False


class Reading(Protocol):
    """The record of a reading. The frame's index tells it where each row came from.

    A Dask frame's own record knows the tables alone, and that of a partition knows its rows too.
    """

    tables: tuple[TableRead, ...]
    decimal: str | None
    date_order: str | None

    def table_of(self, index: pd.Index) -> Ints:
        """For each label of the index, the position of its table in ``tables``."""

    def may_have(self, index: pd.Index) -> bool:
        """False if the index has plainly been numbered anew."""

    def joined(self, partitions: Sequence[Any]) -> Reading:
        """The record of a whole Dask frame, from those of its partitions."""

    def place(self, label: int) -> str:
        """Spell where a row is, as in "row 7 of visits.csv"."""

    def accounting(self) -> Accounting:
        """The rows that were read, and those that were left out as no data."""

    def findings(self) -> list[Finding]:
        """What was assumed, mended or passed over. Padding is told by `padded`."""

    def padded(self, column: str) -> tuple[int, str]:
        """How many values of a column were trimmed, and the place of the first."""

    def sources(self) -> tuple[Source, ...]:
        """The files with their hashes, which takes another pass over them."""


def reading_of(frame: Any) -> Reading | None:
    """The record of a pandas or Dask frame, if it came from `read`."""
    record = (frame if isinstance(frame, pd.DataFrame) else frame._meta).attrs.get(READING)
    # A frame that was saved and loaded again has only the record's caption.
    return record if hasattr(record, "tables") else None
