"""The first step: clean one piece, and say why each row that is left out is left out."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting import cells, dates
from popsize_accessor.pipeline.counting.margins import margins
from popsize_accessor.pipeline.counting.marks import PIECE, Marks
from popsize_accessor.pipeline.counting.periods import Periods
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.reading.tables import Piece, fold
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.values import truth_values, whole_numbers

#: Columns of cleaned rows. Labels and covariates go by position, so that no name can clash.
PLACE, DIGEST, UNIT, OCCASION, DAY = "place", "digest", "unit", "occasion", "day"
KEY, COVARIATE = "key{}", "covariate{}"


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


def clean(job: Job) -> tuple[pa.Table, Tally]:
    """Return the usable rows of a piece, and its tally."""
    piece = _Cleaning(job)
    piece.read_units()
    piece.read_dates()
    piece.read_occasions()
    piece.read_counts()
    piece.read_labels()
    return piece.usable(), piece.tally


class _Cleaning:
    def __init__(self, job: Job) -> None:
        self.job, self.roles, self.settings = job, job.roles, job.settings
        self.raw, too_long, too_short = job.piece()
        self.columns = list(map(cells.trim, self.raw))
        self.filled = [cells.mask(pc.not_equal(column, "")) for column in self.columns]
        self.tally = Tally(len(self.columns[0]))
        positions = np.arange(self.tally.length)
        self.places = job.number * PIECE + positions
        self.out: dict[str, Any] = {PLACE: self.places}
        self.wide: list[Ints] = []
        self.days: tuple[Ints, list[dates.Days | None]] | None = None

        overfull = np.isin(positions, too_long)
        self.keep = np.logical_or.reduce([*self.filled, overfull])
        if len(self.columns) == 1 or not job.typed_by_hand:
            # Here an empty row is a row whose values are missing.
            last = np.flatnonzero(self.keep).max(initial=-1)
            self.keep = positions <= (last if job.is_last and job.typed_by_hand else len(positions))
        self.tally.read = int(self.keep.sum())
        self.tally.noticed.note("empty_rows", self.places[~self.keep])
        if job.typed_by_hand:
            ends = job.is_first, job.is_last
            for reason, rows in margins(self.columns, self.filled, job.header, job.roles, *ends):
                self.leave_out(reason, rows)
        self.leave_out("more fields than the header", overfull)
        self.notice("short_rows", np.isin(positions, too_short))

    def leave_out(self, reason: str, rows: Mask) -> None:
        self.tally.left_out.note(reason, self.places[rows & self.keep])
        self.keep &= ~rows

    def notice(self, kind: Any, rows: Mask) -> None:
        self.tally.noticed.note(kind, self.places[rows & self.keep])

    def refuse(self, at: int, problem: str, rows: Mask) -> None:
        if len(bad := np.flatnonzero(rows & self.keep)):
            kind = self.job.header[at].strip(), problem
            self.tally.refused.note(kind, self.places[bad], self.columns[at][bad[0]].as_py()[:40])

    def text(self, at: int, kind: Any = None) -> pa.Array:
        if kind is not None:
            padded = cells.mask(pc.not_equal(self.raw[at], self.columns[at])) & self.filled[at]
            self.notice(kind, padded)
        self.columns[at] = cells.compose(self.columns[at])
        return self.columns[at]

    def read_units(self) -> None:
        if not self.roles.unit:
            return
        parts = [self.text(at, "padded_identifiers") for at in self.roles.unit]
        missing = cells.compose(cells.trim(pa.array(self.settings.missing_unit, pa.string())))
        if self.settings.ignore_case:
            parts, missing = list(map(pc.utf8_lower, parts)), pc.utf8_lower(missing)
        errors = [*cells.SPREADSHEET_ERRORS, *map(str.lower, cells.SPREADSHEET_ERRORS)]
        for reason, texts in (
            ("a blank identifier", [""]),
            ("an identifier that stands for missing", missing.to_pylist()),
            ("a spreadsheet error for an identifier", errors),
        ):
            for part in parts:
                self.leave_out(reason, cells.among(part, texts))
        for at, part in zip(self.roles.unit, parts, strict=True):
            self.columns[at] = part
        self.out[UNIT] = cells.join(parts)

    def read_dates(self) -> None:
        if not self.roles.date:
            self.out[DAY] = np.zeros(self.tally.length, np.int32)
            return
        parts = [self.columns[at] for at in self.roles.date]
        if len(parts) > 1:
            parts = [cells.respell(part, lambda text: re.sub(r"\.0+$", "", text)) for part in parts]
        stamp_codes, stamps = cells.encode(cells.join(parts, "-"))
        written, times = dates.split_time(stamps)
        day_codes, distinct = cells.encode(written)
        codes, texts = day_codes[stamp_codes], distinct.to_pylist()

        present, first = np.unique(codes[self.keep], return_index=True)
        self.tally.doubtful = {
            texts[code]: place
            for code, place in zip(present, self.places[self.keep][first].tolist(), strict=True)
            if dates.depends_on_order(texts[code])
        }
        order = self.job.order or (dates.fitting_orders(self.tally.doubtful) or ["dmy"])[0]
        self.tally.order = order
        read = [dates.read(text, order, self.settings.date_order is not None) for text in texts]
        self.days = codes, read
        exact = [days.first if days and days.first == days.last else 0 for days in read]
        self.out[DAY] = np.array(exact, np.int32)[codes]
        if len(parts) == 1:
            # So that a row is known again in a file that writes its dates differently.
            same = pa.array([str(d or t) for d, t in zip(exact, texts, strict=True)], pa.string())
            self.columns[self.roles.date[0]] = cells.join([same.take(day_codes), times]).take(
                stamp_codes
            )
        if self.settings.period:
            self._place_in_periods(codes, texts, read)

    def _place_in_periods(self, codes: Ints, texts: list[str], read: list[Any]) -> None:
        assert self.settings.period
        periods = Periods(self.settings.period, self.settings.year_start)
        labels = [days and periods.holding(days) for days in read]
        for reason, flags in (
            ("no date", [text.strip("-").lower() in cells.NO_VALUE for text in texts]),
            ("a date that cannot be read", [days is None for days in read]),
            ("a date too coarse for the period", [label is None for label in labels]),
        ):
            self.leave_out(reason, np.array(flags, bool)[codes])
        self.out[KEY.format(0)] = pa.array(labels, pa.string()).take(codes)

    def read_occasions(self) -> None:
        if not self.roles.occasion:
            return
        parts, others = [], self.roles.occasion
        if self.days and set(self.roles.date) <= set(others):
            others = tuple(at for at in others if at not in self.roles.date)
            written = cells.join([self.columns[at] for at in self.roles.date])
            day = pa.array(self.out[DAY]).cast(pa.string())
            parts.append(pc.if_else(self.out[DAY] > 0, day, written))
        for at in self.roles.occasion:
            self.leave_out("no occasion", ~self.filled[at])
        self.out[OCCASION] = cells.join([*parts, *map(self.text, others)])

    def read_counts(self) -> None:
        roles = self.roles
        for at in roles.classes:
            numbers, _ = self._numbers(at)
            self.notice("blank_frequencies", numbers < 0)
            self.wide.append(np.maximum(numbers, 0))
        if roles.count is None:
            return
        self.out[COUNT], is_open = self._numbers(roles.count, open_classes=True)
        if roles.censored is not None:
            codes, distinct = cells.encode(self.columns[roles.censored])
            marked, bad = _each(truth_values, distinct.to_pylist(), False)
            self.refuse(roles.censored, "true or false", bad[codes])
            is_open |= np.array(marked, bool)[codes]
        self.out[CENSORED] = is_open
        self.refuse(roles.count, "open classes of 1 or more", is_open & (self.out[COUNT] == 0))
        if roles.frequency is None:
            self.out[FREQUENCY] = np.ones(self.tally.length, np.int64)
            self.leave_out("no count", self.out[COUNT] < 0)
        else:
            self.out[FREQUENCY], _ = self._numbers(roles.frequency)
            # One such row may stand for most of the units, so it is not simply left out.
            for at, name in ((roles.count, COUNT), (roles.frequency, FREQUENCY)):
                self.refuse(at, "a number in every row", self.out[name] < 0)

    def _numbers(self, at: int, open_classes: bool = False) -> tuple[Ints, Mask]:
        codes, distinct = cells.encode(pc.if_else(self.keep, self.columns[at], ""))
        plain = cells.plain_numbers(
            distinct.to_pylist(), self.settings.decimal, self.job.delimiter, whole=True
        )
        unclear = np.array([text is None for text in plain], bool)
        self.refuse(at, AMBIGUOUS, unclear[codes])

        def read(texts: pd.Series) -> Any:
            numbers, is_open = whole_numbers(texts, open_classes)
            return 2 * numbers + (0 if is_open is None else is_open)

        packed, bad = _each(read, ["0" if text is None else text for text in plain], 0)
        wanted = "whole numbers of 0 or more" + ", or a top class such as '3+'" * open_classes
        self.refuse(at, wanted, bad[codes])
        numbers, is_open = np.divmod(np.array(packed, np.int64)[codes], 2)
        return numbers, is_open == 1

    def read_labels(self) -> None:
        for key, at in enumerate(self.roles.by, start=bool(self.settings.period)):
            labels = self.text(at, ("padded_labels", key))
            self.notice(("blank_labels", key), ~self.filled[at])
            # Years come like this from software that has no whole number with gaps.
            labels = cells.respell(labels, lambda text: re.sub(r"^((19|20)\d\d)\.0+$", r"\1", text))
            if self.settings.ignore_case:
                for found in pc.value_counts(labels.filter(self.keep)).to_pylist():
                    self.tally.spellings[key, found["values"]] = found["counts"]
                labels = cells.respell(labels, str.casefold)
            self.out[KEY.format(key)] = self.columns[at] = labels
        for number, at in enumerate(self.roles.covariates):
            self.out[COVARIATE.format(number)] = self.text(at)

    def usable(self) -> pa.Table:
        if self.days:
            codes, read = self.days
            for days, rows in zip(read, np.bincount(codes[self.keep]).tolist(), strict=False):
                if days and rows:
                    self.tally.days[days] += rows
        names = list(map(fold, self.job.header))
        in_order = sorted((at for at, name in enumerate(names) if name), key=names.__getitem__)
        if self.roles.unit or self.roles.is_table:
            self.out[DIGEST] = cells.digest(cells.join([self.columns[at] for at in in_order]))
        parts = [self.out]
        if self.wide:
            parts = [
                self.out
                | {
                    COUNT: np.full(len(frequency), int(count.rstrip("+")), np.int64),
                    CENSORED: np.full(len(frequency), count.endswith("+")),
                    FREQUENCY: frequency,
                }
                for count, frequency in zip(self.roles.classes.values(), self.wide, strict=True)
            ]
        tables = [pa.table(dict(sorted(part.items()))).filter(self.keep) for part in parts]
        usable = pa.concat_tables(tables)
        if self.roles.is_table:
            occupied = (usable[COUNT].to_numpy() > 0) & (usable[FREQUENCY].to_numpy() > 0)
            self.tally.noticed.note("cells", usable[PLACE].to_numpy()[occupied])
        return usable


AMBIGUOUS = "numbers that can be read in one way only"


def _each(read: Any, texts: list[str], instead: Any) -> tuple[list[Any], Mask]:
    """Read texts with a function that refuses a whole column, and say which of them it refuses."""
    try:
        return list(read(pd.Series(texts, dtype=object))), np.zeros(len(texts), bool)
    except DataError:
        if len(texts) == 1:
            return [instead], np.ones(1, bool)
    halves = [
        _each(read, half, instead) for half in (texts[: len(texts) // 2], texts[len(texts) // 2 :])
    ]
    return halves[0][0] + halves[1][0], np.concatenate([halves[0][1], halves[1][1]])
