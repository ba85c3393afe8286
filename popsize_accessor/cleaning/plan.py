"""What a pass over the rows has to do, and so which columns it reads and carries."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from popsize_accessor.cleaning import identifiers, lookalikes, naming, texts
from popsize_accessor.cleaning.groupers import with_label_columns
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.roles import Roles, assign
from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.layout import Layout

#: Columns that cleaning adds: the date as written, its ordinal, the time of day, the open classes.
DATE, DAY, TIME, OPEN = "popsize date", "popsize day", "popsize time", "popsize open"

_BIRTH = re.compile(r"dob|birth|born|date|geb|naissance|nacimiento|bday")
#: The rows by which the kind of a column is judged.
SAMPLE = 5_000


@dataclass(frozen=True, eq=False)
class Plan:
    """One pass. With ``checks`` it looks for every finding, and else only for the cheap ones."""

    roles: Roles
    checks: bool = False
    is_lazy: bool = False
    #: The stratum columns within which a unit should occur once. None if nobody asks.
    within: tuple[Hashable, ...] | None = None
    #: Whether the tables by ``within`` are wanted too.
    undivided: bool = False
    #: Columns that stand in for Series and Groupers, with the names that their strata get.
    shown: Mapping[Hashable, Hashable] = field(default_factory=dict)
    #: Parts of the identifier that are dates.
    births: tuple[Hashable, ...] = ()
    #: Columns that nobody named, and that may identify the units of rows with a count.
    lookalikes: tuple[Hashable, ...] = ()
    #: Whether the spans of the units are counted, for the test of turnover.
    spans: bool = False
    sum_over: tuple[Hashable, ...] = ()

    @classmethod
    def of(
        cls,
        data: Any,
        keywords: Mapping[str, Any],
        also: Sequence[Hashable] = (),
        *,
        checks: bool = False,
        sum_over: Sequence[Hashable] = (),
        extras: bool = False,
        days: bool = False,
    ) -> tuple[Any, Plan]:
        """Return the rows as a frame, and the plan for it. Only some first rows are looked at.

        ``extras`` are what only a report needs, and ``days`` is for the test of turnover.
        """
        frame, roles = assign(data, keywords, also, days)
        if roles.is_dated and not (roles.periods or roles.needs_days or roles.by_day or checks):
            raise OptionError("`date` needs `period`: year, quarter or month.")
        layout, is_lazy = roles.layout, not isinstance(frame, pd.DataFrame)
        sample = frame._meta if is_lazy else frame.iloc[:SAMPLE]
        parts = [name for name in layout.unit if len(layout.unit) > 1 and name in sample.columns]
        births = tuple(name for name in parts if _may_be_dates(sample[name]))
        plan = cls(roles, checks, is_lazy, births=births, sum_over=tuple(sum_over))
        has_units = bool(layout.unit) and layout.matrix is None
        if has_units and (checks or sum_over):
            plan = replace(plan, within=(), undivided=extras and bool(sum_over))
        if has_units and roles.date and (days or extras):
            plan = replace(plan, spans=True)
        if layout.count is not None and not layout.unit and layout.frequency is None:
            plan = replace(plan, lookalikes=lookalikes.among(sample, plan.read))
        if plan.is_idle:
            return frame, plan
        frame, by, shown = with_label_columns(frame, layout.by)
        plan = replace(plan, roles=replace(roles, layout=replace(layout, by=by)), shown=shown)
        return frame, plan if plan.within is None else replace(plan, within=plan._within())

    def summed(self, names: Iterable[Hashable]) -> list[Hashable]:
        """Those of some stratum columns that totals add up over."""
        summed = {fold(str(name)) for name in self.sum_over}
        return [name for name in names if fold(str(self.shown.get(name, name))) in summed]

    @property
    def period(self) -> Hashable | None:
        """The stratum column of time, as far as the keywords and the names tell."""
        by = {self.shown.get(name, name): name for name in self.roles.layout.by}
        return self.roles.period or by.get(naming.named_for_time(list(by)))

    def _within(self) -> tuple[Hashable, ...]:
        by = self.roles.layout.by
        if self.sum_over:
            return tuple(name for name in by if name not in self.summed(by))
        return () if self.period is None else (self.period,)

    @property
    def needs_dates(self) -> bool:
        """Whether a row without a date cannot be used."""
        return self.roles.periods is not None or self.roles.needs_days

    @property
    def reads_dates(self) -> bool:
        """Whether the dates are read, if only for the checks."""
        roles = self.roles
        return bool(roles.date) and (roles.is_dated or roles.by_day or self.compares)

    @property
    def compares(self) -> bool:
        """Whether rows are compared in all their columns."""
        return (self.checks and not self.roles.layout.matrix) or self.roles.drop_duplicates

    @property
    def is_idle(self) -> bool:
        """Whether the frame can be tabulated as it is."""
        asks = self.checks or self.births or self.spans or self.within is not None
        return not (asks or self.roles.cleans)

    @cached_property
    def layout(self) -> Layout:
        """The roles among the clean rows."""
        roles, layout = self.roles, self.roles.layout
        # An identifier loses its case, and a label that is part of it keeps it.
        twice = {*roles.labels, *roles.also} if roles.ignore_case else set()
        unit = tuple(f"{name} identifier" if name in twice else name for name in layout.unit)
        occasion = layout.occasion
        if roles.by_day:
            occasion = (DAY, *(name for name in occasion if name not in roles.date))
        censored = None if layout.count is None else OPEN
        return replace(layout, unit=unit, occasion=occasion, censored=censored, missing="drop")

    @cached_property
    def read(self) -> list[Hashable]:
        """The columns that have a role."""
        roles = self.roles
        names = [
            *roles.layout.names,
            *roles.also,
            *roles.preparation.columns_read,
            *self.lookalikes,
        ]
        made = {roles.period, *roles.preparation.columns_made} - {*roles.preparation.columns_read}
        if roles.wide:
            made |= {roles.layout.count, roles.layout.frequency}
            names += [*roles.wide.columns, *roles.wide.beyond]
        own = _each_once(name for name in names if name not in made)
        return _each_once([*own, *(roles.date if self.reads_dates else ())])

    @cached_property
    def carried(self) -> list[Hashable]:
        """The columns that the clean rows keep as they are."""
        roles, needed = self.roles, {*self.layout.names, *self.lookalikes, *self.births}
        needed = {*needed, *roles.also} - {roles.period} | {*roles.preparation.columns_read}
        return [name for name in self.read if name in needed]

    @cached_property
    def unnamed(self) -> set[Hashable]:
        """Columns without a name, such as row numbers, which would make every row look distinct."""
        tables = self.roles.reading.tables if self.roles.reading else ()
        own = {name for name in self.roles.header if re.fullmatch(r"Unnamed: \d+", str(name))}
        return own | {name for table in tables for name in table.unnamed}


def _each_once(names: Iterable[Hashable]) -> list[Hashable]:
    return list(dict.fromkeys(names))


def _may_be_dates(part: pd.Series) -> bool:
    if not texts.is_text(part):
        return False
    if not len(part):
        return bool(_BIRTH.search(fold(str(part.name))))
    written = texts.coded(part.iloc[:200].astype(object))[1][:-1]
    return 2 * sum(map(identifiers.is_date, written)) > len(written)
