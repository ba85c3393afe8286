"""Count rows of a kind, and remember where the first of them is."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popsize_accessor.pipeline.reading.tables import Table
from popsize_accessor.table import Ints

#: A row's place is its piece times this, plus its position in the piece.
PIECE = 2**32


class Mark(NamedTuple):
    """How many there are, the place of the first, and its text where that is no identifier."""

    number: int
    place: int
    example: str = ""


class Marks(dict[Hashable, Mark]):
    """A mark for each kind that occurs."""

    def note(self, kind: Hashable, places: Ints, example: str = "") -> None:
        """Count the rows at some places, if there are any."""
        if len(places):
            self.add(kind, Mark(len(places), int(places.min()), example))

    def add(self, kind: Hashable, mark: Mark) -> None:
        """Add to the count of a kind."""
        if (old := self.get(kind)) is not None:
            first = min(old, mark, key=lambda each: each.place)
            mark = first._replace(number=old.number + mark.number)
        self[kind] = mark

    def number(self, kind: Hashable) -> int:
        """How many there are of a kind."""
        return self[kind].number if kind in self else 0

    @classmethod
    def merged(cls, parts: Iterable[Marks]) -> Marks:
        """Add up the marks of pieces or buckets."""
        total = cls()
        for part in parts:
            for kind, mark in part.items():
                total.add(kind, mark)
        return total


@dataclass(frozen=True)
class Places:
    """Turns places back into rows of files, numbered as a spreadsheet would show them."""

    tables: Sequence[Table]
    #: The number of rows in each piece, empty ones included.
    lengths: Sequence[int]

    def __call__(self, place: int) -> str:
        piece, row = divmod(place, PIECE)
        starts = np.cumsum([0, *(len(table.pieces) for table in self.tables)])
        owner = int(np.searchsorted(starts, piece, side="right")) - 1
        table = self.tables[owner]
        number = table.first_row + sum(self.lengths[starts[owner] : piece]) + row
        return f"row {number:,} of {table.name}"
