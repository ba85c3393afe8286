"""The first step: clean one piece, and say why each row that is left out is left out."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.pipeline.counting import cells, counts, dates
from popsize_accessor.pipeline.counting.marks import PIECE
from popsize_accessor.pipeline.counting.periods import Periods
from popsize_accessor.pipeline.counting.sieve import UNREADABLE, Job, Sieve, Tally
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY

#: Columns of cleaned rows. Labels and covariates go by position, so that no name can clash.
PLACE, DIGEST, UNIT, OCCASION, DAY = "place", "digest", "unit", "occasion", "day"
KEY, COVARIATE, ASIDE = "key{}", "covariate{}", "aside "


def clean(job: Job) -> tuple[pa.Table, Tally]:
    """Return the usable rows of a piece, and its tally."""
    piece = _Cleaning(job)
    piece.read_units()
    piece.read_dates()
    piece.read_occasions()
    piece.read_counts()
    piece.read_labels()
    return piece.usable(), piece.tally


class _Cleaning(Sieve):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.out: dict[str, Any] = {PLACE: self.places}
        #: Columns as they are compared in the search for duplicates, where that is not as written.
        self.compared: dict[int, pa.Array] = {}
        self.wide: list[Ints] = []
        self.days: tuple[Ints, list[dates.Days | None]] | None = None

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
            ("a ditto mark for an identifier", ['"', "''", "〃", "”", "„"]),
        ):
            for part in parts:
                self.leave_out(reason, cells.among(part, texts))
        self.compared |= zip(self.roles.unit, parts, strict=True)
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
            stamped = cells.join([same.take(day_codes), times]).take(stamp_codes)
            self.compared[self.roles.date[0]] = stamped
        if self.settings.period:
            self._place_in_periods(codes, texts, read)

    def _place_in_periods(self, codes: Ints, texts: list[str], read: list[Any]) -> None:
        assert self.settings.period
        periods = Periods(self.settings.period, self.settings.year_start)
        labels = [days and periods.holding(days) for days in read]
        for reason, flags in (
            ("no date", [text.strip("-").lower() in cells.NO_VALUE for text in texts]),
            ("a date that stands for missing", [days in self.job.placeholders for days in read]),
            (UNREADABLE, [days is None for days in read]),
            ("a date too coarse for the period", [label is None for label in labels]),
        ):
            self.leave_out(reason, np.array(flags, bool)[codes])
        for kind, pattern in dates.ASSUMED.items():
            flags = [bool(pattern.fullmatch(text)) for text in texts]
            self.notice(kind, np.array(flags, bool)[codes])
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
        self.out[OCCASION] = cells.join(
            [*parts, *(cells.usual_labels(self.text(at)) for at in others)]
        )

    def read_counts(self) -> None:
        if self.roles.classes:
            self.wide = counts.read_wide(self)
        if self.roles.count is not None:
            self.out |= counts.read_long(self, self.roles.count)

    def read_labels(self) -> None:
        for key, at in enumerate(self.roles.by, start=bool(self.settings.period)):
            labels = self.text(at, ("padded_labels", key))
            self.notice(("blank_labels", key), ~self.filled[at])
            labels = cells.usual_labels(labels)
            if self.settings.ignore_case:
                for found in pc.value_counts(labels.filter(self.keep)).to_pylist():
                    self.tally.spellings[key, found["values"]] = found["counts"]
                labels = cells.respell(labels, str.casefold)
            self.out[KEY.format(key)] = labels
            self.compared.setdefault(at, labels)
        for number, at in enumerate(self.roles.covariates):
            self.out[COVARIATE.format(number)] = cells.usual_labels(self.text(at))

    def usable(self) -> pa.Table:
        if self.days:
            codes, read = self.days
            for days, rows in zip(read, np.bincount(codes[self.keep]).tolist(), strict=False):
                if days and rows:
                    self.tally.days[days] += rows
        names = list(map(fold, self.job.header))
        in_order = sorted((at for at, name in enumerate(names) if name), key=names.__getitem__)
        if self.roles.unit or self.roles.is_table:
            columns = [self.compared.get(at, self.columns[at]) for at in in_order]
            self.out[DIGEST] = cells.digest(cells.join(columns))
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
            self.tally.cells = usable.select([PLACE, COUNT, FREQUENCY]), self._labels(usable)
        return usable

    def _labels(self, usable: pa.Table) -> pa.Table:
        """The labels of each cell. A column that is left aside may mark a total too."""
        own = [name for name in usable.column_names if name.startswith(("key", "covariate"))]
        labels = {name: usable[name] for name in own}
        rows = usable[PLACE].to_numpy() % PIECE
        for at, name in enumerate(self.job.header):
            is_aside = at not in (*self.roles.used, *self.roles.totals)
            if is_aside and cells.matches(self.columns[at], r".*\pL.*").any():
                labels[ASIDE + fold(name)] = self.columns[at].take(rows)
        return pa.table(labels)
