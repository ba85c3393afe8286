"""Some rows while they are being cleaned, and the evidence that they leave."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.source import SourceRules
from popsize_accessor.kernels.codes import Codes, narrow_label_codes, pack, renumbered
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.dtypes import united
from popsize_accessor.tabulate.frames import column, with_column
from popsize_accessor.values.ledger import CaseCounts, Ledger
from popsize_accessor.values.origin import ReadRecord, record_of

#: Columns that cleaning adds: the code of the unit; the parsed count, its open class and its
#: frequency; the date as written, its ordinal and the time of day; and the frame's own index.
UNIT, TIMES_SEEN, OPEN, UNITS_SEEN = "popsize unit", "popsize seen", "popsize open", "popsize units"
DATE, DAY, TIME, INDEX = "popsize date", "popsize day", "popsize time", "popsize index"
#: The parsed number of occasions that a table states.
OCCASIONS = "popsize occasions"

#: A row's number is its label from `read`. Failing that it is negative: this, plus
#: `PARTITION_STEP` for each partition before its own, plus its position there.
BY_POSITION, PARTITION_STEP = -(2**62), 2**32
#: The example of a value that must not be quoted.
UNQUOTED = "\0"


@dataclass
class Evidence:
    """What some rows have shown. That of several partitions adds up."""

    ledger: Ledger = field(default_factory=Ledger)
    #: Values that stop the run: invalid ones by column and what it must hold, missing by column.
    invalid: CaseCounts = field(default_factory=CaseCounts)
    missing: CaseCounts = field(default_factory=CaseCounts)
    #: Rows by their table and their date as it is written.
    dates: CaseCounts = field(default_factory=CaseCounts)
    #: Rows by their day, where `keep` has chosen among them.
    days_kept: Counter[int] = field(default_factory=Counter)
    #: Rows by stratum column and label, where letter case is ignored.
    spellings: Counter[tuple[Hashable, str]] = field(default_factory=Counter)
    #: The distinct values that a step has met, under a key of that step's own.
    values: dict[Hashable, set] = field(default_factory=dict)
    #: The dtypes of categorical labels. Each partition may have other categories.
    categories: dict[Hashable, pd.CategoricalDtype] = field(default_factory=dict)
    #: The length of each partition by its number, and the record that `read` left with it.
    partitions: dict[int, tuple[int, ReadRecord | None]] = field(default_factory=dict)

    @classmethod
    def merged(cls, parts: Sequence[Evidence]) -> Evidence:
        """Add up evidence."""
        total = cls(Ledger.merged(part.ledger for part in parts))
        for part in parts:
            total.invalid.add_all(part.invalid)
            total.missing.add_all(part.missing)
            total.dates.add_all(part.dates)
            total.days_kept.update(part.days_kept)
            total.spellings.update(part.spellings)
            total.partitions.update(part.partitions)
            for key, values in part.values.items():
                total.note_values(key, values)
            for name, dtype in part.categories.items():
                total.categories[name] = united([total.categories.get(name, dtype), dtype])
        return total

    def note_values(self, key: Hashable, values: Iterable[object]) -> None:
        """Add to the distinct values under a key."""
        self.values.setdefault(key, set()).update(values)

    @property
    def stops_the_run(self) -> bool:
        """Whether some value is an error. It is raised once all partitions have counted theirs."""
        return bool(self.invalid or self.missing)


class Partition:
    """Rows that the steps work on. The index of ``frame`` holds the numbers of the rows."""

    def __init__(self, frame: pd.DataFrame, source: SourceRules) -> None:
        self.frame, self.source, self.evidence = frame.copy(deep=False), source, Evidence()
        #: Rows that are left out stay in ``frame`` until `select`.
        self.in_use: Mask = np.ones(len(frame), bool)
        self._units: Codes | None = None

    @classmethod
    def numbered(
        cls,
        frame: pd.DataFrame,
        number: int,
        source: SourceRules,
        columns: Sequence[Hashable],
        index_column: str | None,
    ) -> Partition:
        """Number the rows of a partition, and make columns of the index levels in use."""
        rows, record = cls(frame, source), source.record and record_of(frame)
        rows.evidence.ledger.read = len(frame)
        rows.evidence.partitions[number] = len(frame), record
        rows.frame.attrs = {}
        if record and record.index_is_intact(frame):
            rows.frame.index = frame.index.rename(None)
        else:
            start = BY_POSITION + number * PARTITION_STEP
            rows.frame.index = pd.RangeIndex(start, start + len(frame))
            rows.evidence.ledger.noticed.note("by_position", rows.frame.index)
        # pandas cannot pick rows from some of Arrow's types, which `column` spells out.
        dtypes = dict(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
        for name in columns:
            if name not in dtypes or isinstance(dtypes[name], pd.ArrowDtype):
                rows.put(name, column(frame, name).set_axis(rows.frame.index))
        if index_column is not None:
            rows.put(index_column, frame.index.to_flat_index())
        return rows

    def put(self, name: Hashable, values: object) -> None:
        """Add a column, or replace one."""
        self.frame = with_column(self.frame, name, values)

    def flags(self, positions: Ints | Sequence[int]) -> Mask:
        """Mark the rows at some positions."""
        flags = np.zeros(len(self.frame), bool)
        flags[positions] = True
        return flags

    def leave_out(self, reason: str, rows: Mask, is_requested: bool = False) -> None:
        """Count rows under a reason, unless they were left out before."""
        if rows.any():
            ledger = self.evidence.ledger
            # The cells of one row of a wide table share its number.
            ledger.left_out.note(reason, self.frame.index[rows & self.in_use].unique())
            ledger.requested |= {reason} if is_requested else set()
            self.in_use &= ~rows

    def notice(self, kind: Hashable, rows: Mask, example: str = "") -> None:
        """Count rows that stay in use, but deserve a remark."""
        if rows.any():
            self.evidence.ledger.noticed.note(kind, self.frame.index[rows & self.in_use], example)

    def refuse_missing(self, name: Hashable, rows: Mask, may_quote: bool = False) -> None:
        """Count missing values that stop the run."""
        self._refuse(self.evidence.missing, name, name, rows, may_quote)

    def refuse_invalid(self, name: Hashable, wanted: str, rows: Mask, may_quote: bool) -> None:
        """Count values that stop the run, because their column must hold what is ``wanted``."""
        self._refuse(self.evidence.invalid, (name, wanted), name, rows, may_quote)

    def _refuse(
        self, counts: CaseCounts, kind: Hashable, name: Hashable, rows: Mask, may_quote: bool
    ) -> None:
        if rows.any() and len(positions := np.flatnonzero(rows & self.in_use)):
            value = self.frame[name].iloc[positions[0]]
            example = "" if pd.isna(value) else str(value)[:40]
            # Where rows have identifiers, text may be one that has slipped.
            if not may_quote and not re.fullmatch(r"[-+\d.,%\s]*|#[A-Z/0]+[!?]?", example):
                example = UNQUOTED
            counts.note(kind, self.frame.index[positions], example)

    def select(self, columns: Sequence[Hashable] | None = None) -> None:
        """Take out the rows that were left out, and all but some columns."""
        frame, in_use = self.frame, self.in_use
        if self.evidence.stops_the_run:
            in_use = np.zeros_like(in_use)
        if columns is not None:
            # A matrix has many thousand names, which pandas looks up slowly as Arrow text.
            is_kept = frame.columns.astype(object).isin(columns)
            frame = frame if is_kept.all() else frame.loc[:, is_kept]
        if not in_use.all():
            frame = frame[in_use]
            if self._units is not None:
                self._units = Codes(self._units.values[in_use], self._units.size)
        self.frame, self.in_use = frame.copy(deep=False), np.ones(len(frame), bool)

    def note_categories(self, names: Sequence[Hashable]) -> None:
        """Remember the categories of labels, of which the shuffle moves only those in use."""
        for name in names:
            if name in self.frame and isinstance(self.frame[name].dtype, pd.CategoricalDtype):
                self.evidence.categories[name] = self.frame[name].dtype

    def units(self, parts: Sequence[Hashable]) -> Codes:
        """The `unit_codes` of the rows, which several steps share."""
        if self._units is None:
            self._units = unit_codes(self.frame, parts)
        return self._units

    def units_by_period(self, parts: Sequence[Hashable], period: Hashable | None) -> Ints:
        """Number each unit anew in each period."""
        periods = [] if period is None else [narrow_label_codes(self.frame[period])]
        return pack([self.units(parts), *periods], len(self.frame)).values


def unit_codes(frame: pd.DataFrame, parts: Sequence[Hashable]) -> Codes:
    """Number the units, with at most some hundred times as many codes as rows."""
    if not len(frame):
        return Codes(np.zeros(0, np.int64), 1)
    each = [identifier_codes(frame[name]) for name in parts]
    codes = each[0] if len(each) == 1 else pack(each, len(frame), ordered=False)
    return codes if codes.size <= 256 * len(frame) else renumbered(codes)
