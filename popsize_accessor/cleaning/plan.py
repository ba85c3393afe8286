"""What one call needs of the rows, and so which columns each step is given."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from popsize_accessor.cleaning import duplicates, groupers, matrices
from popsize_accessor.cleaning.partition import (
    DATE,
    DAY,
    INDEX,
    OCCASIONS,
    OPEN,
    TIME,
    TIMES_SEEN,
    UNITS_SEEN,
)
from popsize_accessor.cleaning.possible_units import possible_unit_columns
from popsize_accessor.cleaning.roles import Roles, assign_roles
from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.frames import AnyFrame, AnySeries, empty_like, is_lazy
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.matrices import long_layout
from popsize_accessor.values.stratum_labels import named_for_time
from popsize_accessor.values.text import fold

#: The rows by which the kind of a column is judged.
_SAMPLE_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Plan:
    """The roles of the columns, and what the caller wants beside the frequency tables."""

    roles: Roles
    #: Whether the costly checks run too.
    checks: bool = False
    #: The stratum columns that the caller will add up over.
    sum_over: tuple[Hashable, ...] = ()
    #: Whether the units' spans are counted, for the test of turnover.
    counts_spans: bool = False
    #: Whether totals are counted too, with each unit once in each.
    counts_totals: bool = False
    #: Whether the species of a matrix are followed across the strata, which a total may add up.
    follows_species: bool = False
    #: The covariates that a model cannot do without.
    required_covariates: tuple[Hashable, ...] = ()
    #: Whether the frame is Dask's, and whether it has more than one partition.
    is_lazy: bool = False
    has_partitions: bool = False
    matrix_needs_all_rows: bool = False
    #: Columns that nobody named, and that may identify the units of rows with a count.
    possible_units: tuple[Hashable, ...] = ()

    @classmethod
    def of(
        cls,
        data: AnyFrame | AnySeries,
        keywords: Mapping[str, Any],
        *,
        checks: bool = False,
        sum_over: Sequence[Hashable] = (),
        covariates: Sequence[Hashable] = (),
        required_covariates: Sequence[Hashable] = (),
        for_report: bool = False,
        for_turnover: bool = False,
    ) -> tuple[AnyFrame, Plan]:
        """Return the rows as a frame, and the plan for it. Only some first rows are looked at."""
        frame, roles = assign_roles(data, keywords, covariates, for_turnover)
        if roles.date_is_named and not (roles.needs_dates or roles.counts_days or checks):
            raise OptionError("`date` needs `period`: year, quarter or month.")
        layout, has_units = roles.layout, roles.has_units
        plan = cls(
            roles,
            checks,
            tuple(sum_over),
            counts_spans=has_units and bool(roles.date) and (for_turnover or for_report),
            counts_totals=has_units and bool(sum_over) and for_report,
            follows_species=layout.matrix is not None and (bool(sum_over) or for_report),
            required_covariates=tuple(required_covariates),
            is_lazy=is_lazy(frame),
            has_partitions=is_lazy(frame) and frame.npartitions > 1,
            matrix_needs_all_rows=matrices.needs_all_rows(frame, layout),
        )
        if layout.count is not None and not layout.unit and layout.frequency is None:
            sample = empty_like(frame) if plan.is_lazy else frame.iloc[:_SAMPLE_ROWS]
            plan = replace(plan, possible_units=possible_unit_columns(sample, plan.columns_read))
        if plan.is_lazy and not (plan.compares_rows or plan.labels_that_may_slip or roles.is_table):
            # Dask then reads no other column from the files.
            keys = [item.key for item in roles.groupers.values() if isinstance(item, pd.Grouper)]
            needed = {*plan.columns_read, *keys}
            frame = frame[[name for name in frame.columns if name in needed]]
        return groupers.with_label_columns(frame, roles.groupers), plan

    # The strata

    @cached_property
    def layout(self) -> Layout:
        """The roles among the clean rows, in which parsed columns stand for the user's own."""
        roles, layout = self.roles, self.roles.layout
        # An identifier may lose its case, while a label that is part of it keeps it.
        shown = {*roles.labels, *roles.covariates} if roles.ignore_case else set()
        occasion = layout.occasion
        if roles.counts_days:
            occasion = (DAY, *(name for name in occasion if name not in roles.date))
        return replace(
            layout,
            unit=tuple(f"{name} identifier" if name in shown else name for name in layout.unit),
            occasion=occasion,
            count=None if layout.count is None else TIMES_SEEN,
            censored=None if layout.count is None else OPEN,
            frequency=None if layout.frequency is None else UNITS_SEEN,
            n_occasions=None if layout.n_occasions is None else OCCASIONS,
            unit_strata=tuple(
                name
                for name, item in roles.groupers.items()
                if isinstance(item, pd.Grouper) and item.key in layout.unit and item.freq is None
            ),
        )

    @cached_property
    def period(self) -> Hashable | None:
        """The stratum column of time, as far as the keywords and the names tell."""
        by = {self.roles.result_name(name): name for name in self.layout.by}
        return self.roles.period or by.get(named_for_time(list(by)))

    @property
    def strata_within_period(self) -> list[Hashable]:
        """The other stratum columns."""
        return [name for name in self.layout.by if name != self.period]

    def summed(self, names: Iterable[Hashable]) -> list[Hashable]:
        """Those of some stratum columns that totals add up over."""
        summed = {fold(str(name)) for name in self.sum_over}
        return [name for name in names if fold(str(self.roles.result_name(name))) in summed]

    @property
    def total_columns(self) -> tuple[Hashable, ...]:
        """The stratum columns that a total keeps. Without ``sum_over``, that is the period."""
        if self.sum_over:
            return tuple(name for name in long_layout(self.layout).by if not self.summed([name]))
        return () if self.period is None else (self.period,)

    # What the steps are given

    @property
    def inspects_units(self) -> bool:
        """Whether anything follows a unit from row to row, beyond counting it."""
        return self.roles.has_units and (self.checks or self.counts_spans or bool(self.sum_over))

    @property
    def compares_rows(self) -> bool:
        """Whether rows are compared in all their columns."""
        return (self.checks and not self.layout.matrix) or self.roles.drop_duplicates

    @cached_property
    def other_columns(self) -> duplicates.ColumnGroups:
        """The columns in which duplicates agree, beside identifier, date and labels."""
        roles = self.roles
        if not (self.compares_rows and roles.layout.unit):
            return {}
        aside = {*roles.layout.unit, *roles.labels, *roles.date}
        names = [name for name in self.named_columns if name not in aside]
        return duplicates.group_columns(names, roles.source.tables)

    @property
    def named_columns(self) -> list[Hashable]:
        """All columns but those without a name, whose row numbers make every row look distinct."""
        unnamed = self.roles.source.unnamed_columns
        names = (name for name in dict.fromkeys(self.roles.header) if name not in unnamed)
        return [name for name in names if not re.fullmatch(r"Unnamed: \d+", str(name))]

    @property
    def table_columns(self) -> list[Hashable]:
        """The columns in which the rows of a frequency table are compared, if they are."""
        roles = self.roles
        if not (roles.is_table and (self.checks or roles.drops_totals)):
            return []
        return list(dict.fromkeys([*self.named_columns, *roles.labels]))

    @property
    def adds_up_table(self) -> bool:
        """Whether the totals of a frequency table are looked for by their numbers, too."""
        is_wanted = self.roles.drops_totals or self.checks or bool(self.sum_over)
        return is_wanted and self.roles.is_table

    @cached_property
    def labels_that_may_slip(self) -> list[Hashable]:
        """The columns whose values reach an output, if rows that slipped are looked for."""
        roles, layout = self.roles, self.roles.layout
        if not roles.has_units or not (self.checks or roles.source.drops_slipped_rows):
            return []
        shown = map(roles.result_name, [*roles.labels, layout.source, *roles.covariates])
        return [name for name in shown if name in roles.header and name not in layout.unit]

    @property
    def dates_read(self) -> tuple[Hashable, ...]:
        """The columns of the date if it is parsed, if only for the checks."""
        roles = self.roles
        return roles.date if roles.date_is_named or roles.counts_days or self.compares_rows else ()

    @property
    def needs_times(self) -> bool:
        """Whether the time of day can matter."""
        return self.compares_rows or self.roles.needs_days

    @property
    def required_cells(self) -> dict[Hashable, str]:
        """The columns without which a row cannot be counted, and what it then lacks."""
        roles, layout = self.roles, self.roles.layout
        # A row without the date of its occasion has "no date", if it needs one.
        dated = roles.date if roles.counts_days and roles.needs_dates else ()
        required = {name: "no occasion" for name in layout.occasion if name not in dated}
        required |= {} if layout.source is None else {layout.source: "no source"}
        return required | (
            {} if layout.history[1:] else dict.fromkeys(layout.history, "no history")
        )

    @property
    def label_columns(self) -> list[Hashable]:
        """The columns whose values label a stratum, a list or a pattern of covariates."""
        source = [] if self.layout.source is None else [self.layout.source]
        return [*self.roles.labels, *source, *self.roles.covariates]

    @property
    def hidden_identifiers(self) -> list[Hashable]:
        """The columns of unit and occasion whose values and dtype no result shows."""
        layout = self.roles.layout
        return [name for name in (*layout.unit, *layout.occasion) if name not in self.label_columns]

    @property
    def labels_in_any_case(self) -> list[Hashable]:
        """The columns in which labels that differ only in letter case are one."""
        roles = self.roles
        others = set(roles.covariates) - set(roles.layout.unit)
        return [name for name in self.label_columns if roles.ignore_case and name not in others]

    @property
    def index_column(self) -> str | None:
        """The column that gets the frame's index, which may label the rows of a matrix."""
        return INDEX if self.layout.matrix else None

    @cached_property
    def columns_read(self) -> list[Hashable]:
        """The columns and index levels of the user's frame that have a role."""
        roles, definition = self.roles, self.roles.definition
        names = [*roles.layout.names, *roles.covariates, *self.possible_units]
        made = {roles.period, INDEX, *definition.columns_made}
        if roles.wide:
            made |= {roles.layout.count, roles.layout.frequency}
            names += [*roles.wide.columns, *roles.wide.beyond]
        names = [name for name in names if name not in made]
        names += [name for name in roles.layout.identifiers if name in roles.header]
        return list(dict.fromkeys([*names, *definition.columns_read, *self.dates_read]))

    @cached_property
    def columns_carried(self) -> list[Hashable]:
        """The columns that the rows still need once they are parsed."""
        definition = self.roles.definition
        return [
            *self.layout.names,
            *self.roles.covariates,
            *self.possible_units,
            *definition.keep,
            *(band.parsed for band in definition.bands),
            *duplicates.hash_columns(self.other_columns),
            *(DATE, TIME),
        ]

    # How Dask moves the rows

    @property
    def is_whole_at_once(self) -> bool:
        """Whether one partition has, or is given, all the rows."""
        if self.layout.matrix and (self.changes_rows or self.checks or self.matrix_needs_all_rows):
            return True
        return not self.has_partitions or self.adds_up_table

    @property
    def changes_rows(self) -> bool:
        """Whether anything is done to the rows between parsing and counting them."""
        roles = self.roles
        is_asked = roles.ignore_case or roles.drop_duplicates or roles.definition.applies
        return is_asked or bool(self.dates_read)

    @property
    def shuffles(self) -> bool:
        """Whether partitions depend on each other, for a unit's rows or for a decision."""
        needs_units = long_layout(self.layout).unit or (self.checks and self.possible_units)
        return not self.is_whole_at_once and (bool(needs_units) or self.changes_rows)

    @property
    def reduces(self) -> bool:
        """Whether a unit's rows are merged before the shuffle, as no later step needs each one."""
        has_units = bool(long_layout(self.layout).unit)
        return self.shuffles and has_units and not (self.changes_rows or self.inspects_units)
