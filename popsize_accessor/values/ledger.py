"""The ledger: how many rows were read, and how many were left out for each reason."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.table import Ints
from popsize_accessor.values.wording import some

#: Spells the number of a row for a message, as in "row 7 of visits.csv".
Locate = Callable[[int], str]


class Cases(NamedTuple):
    """How many cases there are, the row of the first, and its text if that is no identifier."""

    number: int
    first_row: int
    example: str = ""


class CaseCounts(dict[Any, Cases]):
    """The `Cases` of each kind that occurs. Those of several partitions add up."""

    @classmethod
    def merged(cls, parts: Iterable[CaseCounts]) -> CaseCounts:
        """Add up the counts of several partitions."""
        total = cls()
        for part in parts:
            total.add_all(part)
        return total

    def note(
        self, kind: Hashable, rows: Ints | pd.Index | Sequence[int], example: str = ""
    ) -> None:
        """Count the rows with these numbers, if there are any."""
        if len(rows):
            self.add(kind, Cases(len(rows), int(np.min(rows)), example))

    def add(self, kind: Hashable, cases: Cases) -> None:
        """Add to the count of one kind."""
        if (before := self.get(kind)) is not None:
            earliest = cases if cases.first_row < before.first_row else before
            cases = earliest._replace(number=before.number + cases.number)
        self[kind] = cases

    def add_all(self, other: CaseCounts) -> None:
        """Add the counts of other rows."""
        for kind, cases in other.items():
            self.add(kind, cases)

    def number(self, kind: Hashable) -> int:
        """How many cases there are of one kind."""
        return self[kind].number if kind in self else 0


@dataclass
class Ledger:
    """What became of some rows. Each row that is left out is counted once, under one reason."""

    read: int = 0
    left_out: CaseCounts = field(default_factory=CaseCounts)
    #: The reasons that the user's own keywords give, as against rows that cannot be used.
    requested: set[str] = field(default_factory=set)
    #: Rows that stay in use but deserve a remark, by the kind of remark.
    noticed: CaseCounts = field(default_factory=CaseCounts)

    @classmethod
    def merged(cls, parts: Iterable[Ledger]) -> Ledger:
        """Add up the ledgers of partitions, or of pieces of a file."""
        total = cls()
        for part in parts:
            total.read += part.read
            total.left_out.add_all(part.left_out)
            total.requested |= part.requested
            total.noticed.add_all(part.noticed)
        return total

    def accounting(self, locate: Locate, earlier: Accounting | None = None) -> Accounting:
        """Put the ledger into words, going on from an ``earlier`` stage if there was one."""
        earlier = earlier or Accounting(self.read)
        numbers, first = dict(earlier.left_out), dict(earlier.first)
        for reason, cases in self.left_out.items():
            numbers[reason] = numbers.get(reason, 0) + cases.number
            first.setdefault(reason, locate(cases.first_row))
        largest_first = dict(sorted(numbers.items(), key=lambda item: (-item[1], item[0])))
        return Accounting(earlier.read, largest_first, first, earlier.requested | self.requested)


@dataclass(frozen=True)
class Accounting:
    """A finished `Ledger`, as messages and reports state it."""

    read: int
    left_out: dict[str, int] = field(default_factory=dict)
    #: Where to find the first row of each reason. It is not for publication.
    first: dict[str, str] = field(default_factory=dict)
    requested: frozenset[str] = frozenset()

    @property
    def used(self) -> int:
        """The rows that were counted."""
        return self.read - sum(self.left_out.values())

    def describe(self, reason: str) -> str:
        """Say how many rows were left out for a reason, and where the first is."""
        return f"{some(self.left_out[reason], 'row')} with {reason} (first: {self.first[reason]})"
