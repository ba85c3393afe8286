"""What became of the rows of a partition, in a form that adds up over partitions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.table import Ints, Mask

#: A row's place in a Dask frame is its partition times this, plus its position there.
PARTITION = 2**32
#: The example of a value that is not quoted.
TEXT = "\0"
STANDS_FOR_MISSING = "an identifier that stands for missing"
#: Spells the place of a row, as in "row 7 of visits.csv".
Where = Callable[[int], str]


class Cases(NamedTuple):
    """How many there are, the place of the first, and its text where that is no identifier."""

    number: int
    place: int
    example: str = ""


class ByKind(dict[Any, Cases]):
    """The cases of each kind that occurs."""

    def note(self, kind: Hashable, places: Ints | pd.Index, example: str = "") -> None:
        """Count the rows at some places, if there are any."""
        if len(places):
            self.add(kind, Cases(len(places), int(np.min(places)), example))

    def add(self, kind: Hashable, cases: Cases) -> None:
        """Add to the count of a kind."""
        if (old := self.get(kind)) is not None:
            first = cases if cases.place < old.place else old
            cases = first._replace(number=old.number + cases.number)
        self[kind] = cases

    def number(self, kind: Hashable) -> int:
        """How many there are of a kind."""
        return self[kind].number if kind in self else 0


@dataclass
class Account:
    """The rows that were left out, each under one reason, and what was noticed in the rest."""

    rows: int = 0
    left_out: ByKind = field(default_factory=ByKind)
    #: The reasons that the case definition gives.
    by_design: set[str] = field(default_factory=set)
    noticed: ByKind = field(default_factory=ByKind)
    #: Values that stop the run, by the column and what it must hold.
    refused: ByKind = field(default_factory=ByKind)
    #: Missing values that stop the run, by the column.
    gaps: Counter[Hashable] = field(default_factory=Counter)
    #: Rows by their file or sheet and their date as it is written.
    dates: ByKind = field(default_factory=ByKind)
    #: Rows by stratum column and label, where letter case is ignored.
    spellings: Counter[tuple[Hashable, str]] = field(default_factory=Counter)
    #: Pairs of a column and a value: the labels that preparation met, and dates in identifiers.
    labels: set[tuple[Hashable, Any]] = field(default_factory=set)
    births: set[tuple[Hashable, str]] = field(default_factory=set)
    #: Pairs of a part of the identifier and whether some partition has it as text.
    holds: set[tuple[Hashable, bool]] = field(default_factory=set)
    #: The record that `read` left with each partition, if any.
    readings: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def merged(cls, parts: Iterable[Account]) -> Account:
        """Add up accounts."""
        total = cls()
        for part in parts:
            total.rows += part.rows
            for name in (own.name for own in fields(cls) if own.name != "rows"):
                whole, more = getattr(total, name), getattr(part, name)
                if isinstance(whole, ByKind):
                    for kind, cases in more.items():
                        whole.add(kind, cases)
                else:
                    whole.update(more)
        return total


class Selection:
    """The rows of a frame that are still in use. The frame's index holds their places."""

    def __init__(self, frame: pd.DataFrame, account: Account, has_units: bool = False) -> None:
        self.places, self.account, self.has_units = frame.index, account, has_units
        self.keep = np.ones(len(frame), bool)

    def leave_out(self, reason: str, rows: Mask, by_design: bool = False) -> None:
        """Count rows under a reason, unless they were left out before."""
        if rows.any():
            # The cells of one row of a wide table share its place.
            self.account.left_out.note(reason, self.places[rows & self.keep].unique())
            self.account.by_design |= {reason} if by_design else set()
            self.keep &= ~rows

    def notice(self, kind: Hashable, rows: Mask) -> None:
        """Count rows that stay in use, but deserve a remark."""
        if rows.any():
            self.account.noticed.note(kind, self.places[rows & self.keep])

    def refuse(self, column: pd.Series, wanted: str, rows: Mask) -> None:
        """Count values of a column that stop the run. Never call it on identifiers."""
        if len(bad := np.flatnonzero(rows & self.keep)):
            value = column.iloc[bad[0]]
            example = "" if pd.isna(value) else str(value)[:40]
            # In a row that slipped, text may be the identifier.
            if self.has_units and not re.fullmatch(r"[-+\d.,% ]*|#[A-Z/0]+[!?]?", example):
                example = TEXT
            self.account.refused.note((column.name, wanted), self.places[bad], example)

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Keep these rows of a frame."""
        return frame if self.keep.all() else frame[self.keep]
