"""One piece on its way through cleaning, and the tally of what becomes of its rows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.pipeline.counting import cells, dates, headers
from popsize_accessor.pipeline.counting.margins import A_TOTAL, margins
from popsize_accessor.pipeline.counting.marks import PIECE, Marks
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.reading.tables import Piece
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.table import Mask

OVERFULL, UNREADABLE = "more fields than the header", "a date that cannot be read"
LOST_COLUMN = "a place in every header"


@dataclass(frozen=True)
class Job:
    """All that a worker needs to clean one piece."""

    number: int
    piece: Piece
    table: int
    header: list[str]
    roles: Roles
    settings: Settings
    delimiter: str | None
    typed_by_hand: bool
    is_first: bool
    is_last: bool
    #: The order of day and month, if it is known. Else the piece goes by its own dates.
    order: str | None = None
    #: What only the whole input tells: how a header in an earlier piece arranged the columns, the
    #: places of totals, and the dates that stand for "unknown".
    arrangement: headers.Arrangement | None = None
    totals: tuple[int, ...] = ()
    placeholders: frozenset[dates.Days] = frozenset()


@dataclass
class Tally:
    """What became of the rows of a piece."""

    length: int
    read: int = 0
    left_out: Marks = field(default_factory=Marks)
    noticed: Marks = field(default_factory=Marks)
    #: Values that stop the run, by the column and what is wrong with them.
    refused: Marks = field(default_factory=Marks)
    #: Dates that depend on the order, with their first places, and the order that was used.
    doubtful: dict[str, int] = field(default_factory=dict)
    order: str | None = None
    days: Counter[dates.Days] = field(default_factory=Counter)
    #: Rows by stratum column and label, where letter case is ignored.
    spellings: Counter[tuple[int, str]] = field(default_factory=Counter)
    #: How the last header among the rows arranged the columns.
    arrangement: headers.Arrangement | None = None
    #: Of a frequency table: its cells, and the labels of each in used and unused columns.
    cells: tuple[pa.Table, pa.Table] | None = None


class Sieve:
    """The trimmed columns of a piece, and in ``keep`` the rows that are still in use."""

    def __init__(self, job: Job) -> None:
        self.job, self.roles, self.settings = job, job.roles, job.settings
        self.raw, too_long, too_short = job.piece()
        self.columns = list(map(cells.trim, self.raw))
        again = headers.Repeats({}, {})
        if job.typed_by_hand:
            again = headers.repeats(self.columns, job.header, job.roles)
            starts = ({0: job.arrangement} if job.arrangement else {}) | again.found
            self.raw, self.columns = (
                headers.realigned(own, starts) for own in (self.raw, self.columns)
            )
        self.filled = [cells.mask(pc.not_equal(column, "")) for column in self.columns]
        self.tally = Tally(len(self.columns[0]))
        positions = np.arange(self.tally.length)
        self.places = job.number * PIECE + positions

        overfull = np.isin(positions, too_long)
        self.keep = np.logical_or.reduce([*self.filled, overfull])
        if len(self.columns) == 1 or not job.typed_by_hand:
            # Here an empty row is a row whose values are missing.
            last = np.flatnonzero(self.keep).max(initial=-1)
            self.keep = positions <= (last if job.is_last and job.typed_by_hand else len(positions))
        self.tally.read = int(self.keep.sum())
        self.tally.noticed.note("empty_rows", self.places[~self.keep])
        self.tally.arrangement = next(reversed(again.found.values()), None)
        self.leave_out("a repeat of the header", np.isin(positions, list(again.found)))
        for row, at in again.lacking.items():
            self.tally.refused.note((job.header[at].strip(), LOST_COLUMN), self.places[[row]])
        if job.typed_by_hand:
            ends = job.is_first, job.is_last
            for reason, rows in margins(self.columns, self.filled, job.header, job.roles, *ends):
                self.leave_out(reason, rows)
        self.leave_out(A_TOTAL, np.isin(self.places, job.totals))
        self.leave_out(OVERFULL, overfull)
        self.notice("short_rows", np.isin(positions, too_short))

    def leave_out(self, reason: str, rows: Mask) -> None:
        """Count rows under a reason, unless they were left out before."""
        self.tally.left_out.note(reason, self.places[rows & self.keep])
        self.keep &= ~rows

    def notice(self, kind: Any, rows: Mask) -> None:
        """Count rows that stay in use, but deserve a remark."""
        self.tally.noticed.note(kind, self.places[rows & self.keep])

    def refuse(self, at: int, problem: str, rows: Mask) -> None:
        """Count values of a column that stop the run. Never call it on identifiers."""
        if len(bad := np.flatnonzero(rows & self.keep)):
            kind = self.job.header[at].strip(), problem
            self.tally.refused.note(kind, self.places[bad], self.columns[at][bad[0]].as_py()[:40])

    def text(self, at: int, kind: Any = None) -> pa.Array:
        """A column with accents composed. Rows that were padded are noticed as ``kind``."""
        if kind is not None:
            padded = cells.mask(pc.not_equal(self.raw[at], self.columns[at])) & self.filled[at]
            self.notice(kind, padded)
        self.columns[at] = cells.compose(self.columns[at])
        return self.columns[at]
