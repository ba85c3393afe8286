"""A column of text as plain numbers. Each file has its own decimal mark."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values.numbers import plain_numbers
from popsize_accessor.values.text import coded, is_text

AMBIGUOUS = "numbers that can be read in one way only"


class WrittenNumbers(NamedTuple):
    """A code for each row, and for each code its text as ``written`` and in `plain_numbers`."""

    codes: Ints
    written: list[str]
    plain: list[str | None]

    @classmethod
    def of(cls, rows: Partition, name: Hashable, are_whole: bool) -> WrittenNumbers:
        """Read a column. Rows that were left out are blank, so that they have no say."""
        column, source = rows.frame[name], rows.source
        codes, written = coded(column)
        codes = np.where(rows.in_use, codes.astype(np.int64) % len(written), len(written) - 1)
        if not (source.parses_written_numbers and is_text(column)):
            return cls(codes, written, [*written])
        codes, tables, texts = source.by_table(codes, written, column.index)
        plain = np.empty(len(texts), object)
        for table in np.unique(tables):
            at = np.flatnonzero(tables == table)
            delimiter = source.tables[table].delimiter
            plain[at] = plain_numbers([texts[k] for k in at], source.decimal, delimiter, are_whole)
        return cls(codes, texts, plain.tolist())

    @property
    def are_ambiguous(self) -> Mask:
        """The rows whose number can be read in two ways."""
        return np.array([text is None for text in self.plain], bool)[self.codes]
