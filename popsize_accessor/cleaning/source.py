"""What follows from where the rows came from. It is resolved here, once, into named settings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from popsize_accessor.table import Ints
from popsize_accessor.tabulate.frames import AnyFrame
from popsize_accessor.values.origin import InputTable, ReadRecord, record_of


@dataclass(frozen=True)
class SourceRules:
    """The defaults are those of a frame that the user made, whose values are taken as they are.

    Where a rule for files would give another number, such a frame gets a warning or an error.
    """

    #: Finds each row in its file, and describes the files for a manifest.
    record: ReadRecord | None = None
    #: The files and sheets. Each has its own columns, decimal mark and order of day and month.
    tables: tuple[InputTable, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    #: Keywords name columns in any letter case.
    matches_any_case: bool = False
    #: Rows without a unit or a count are left out, and do not stop the run.
    drops_missing: bool = False
    #: Totals, spreadsheet errors and ditto marks are left out, and not only pointed out.
    drops_non_data: bool = False
    #: Every verb looks for rows whose cells have slipped, and not only `check` and reports.
    drops_slipped_rows: bool = False
    #: Text may be numbers as people write them: 1.162, 3,5 or NA.
    parses_written_numbers: bool = False
    #: An occasion that is plainly the date is parsed, so that its time of day does not count.
    parses_occasion_dates: bool = False
    #: A report refuses inferred strata that cut a table into fragments, and does not only warn.
    refuses_fragments: bool = False

    @classmethod
    def of(cls, frame: AnyFrame) -> SourceRules:
        """The rules for a pandas or Dask frame."""
        if (record := record_of(frame)) is None:
            return cls()
        return cls(
            record,
            record.tables,
            record.decimal,
            record.date_order,
            matches_any_case=True,
            drops_missing=True,
            drops_non_data=True,
            drops_slipped_rows=True,
            parses_written_numbers=True,
            parses_occasion_dates=True,
            refuses_fragments=True,
        )

    def table_of(self, row_numbers: pd.Index) -> Ints:
        """The position in ``tables`` of each row's table. Rows that have lost theirs get 0."""
        if self.record is None or len(self.tables) < 2:
            return np.broadcast_to(np.int64(0), len(row_numbers))
        return self.record.table_of(row_numbers)

    def by_table(
        self, codes: Ints, texts: Sequence[str], row_numbers: pd.Index
    ) -> tuple[Ints, Ints, list[str]]:
        """Code texts anew in each table. Return a code for each row, and its table and text."""
        codes, pairs = pd.factorize(codes + len(texts) * self.table_of(row_numbers))
        return codes, pairs // len(texts), [texts[code] for code in pairs % len(texts)]

    def name_of(self, table: int) -> str:
        """What a message calls a table."""
        return self.tables[table].name if self.tables else "the table"

    @property
    def unnamed_columns(self) -> set[str]:
        """The columns that a header left blank, such as R's row names."""
        return {name for table in self.tables for name in table.unnamed}
