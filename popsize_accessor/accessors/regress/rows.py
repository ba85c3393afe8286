"""Collapse the rows of a pandas or Dask frame into covariate patterns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
import pandas as pd

from popsize_accessor.cleaning import checks, clean, covariates
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Result
from popsize_accessor.cleaning.roles import Roles, assign_roles
from popsize_accessor.cleaning.row_errors import missing_error
from popsize_accessor.errors import DataError, OptionError, as_tuple, unknown
from popsize_accessor.regression.fits import Fits
from popsize_accessor.regression.formula import Formula
from popsize_accessor.regression.patterns import Patterns, same_values
from popsize_accessor.table import Ints, sum_by
from popsize_accessor.tabulate.frames import AnyFrame, AnySeries, column_names, is_lazy
from popsize_accessor.tabulate.keys import labels_of
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY, Layout
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.values.wording import some


@dataclass(frozen=True, eq=False)
class CovariateRows:
    """The user's rows and row keywords. ``columns`` are the covariates and the offsets."""

    frame: AnyFrame
    keywords: Mapping[str, Any]
    roles: Roles
    columns: tuple[Hashable, ...] = ()

    @classmethod
    def of(
        cls,
        data: AnyFrame | AnySeries,
        text: str,
        offsets: Sequence[Hashable],
        rows: Mapping[str, Any],
    ) -> tuple[CovariateRows, Formula]:
        """Read the formula and the keywords against the columns."""
        rows = {name: value for name, value in rows.items() if value is not None}
        if data.ndim == 1:
            data, layout = Layout.of_series(data, rows)
            rows["count"] = layout.count
        made = [*rows.get("columns", ()), *rows.get("bands", ()), *as_tuple(rows.get("period"))]
        formula = Formula.read(text, [*column_names(data), *made])
        if formula.response is not None:
            if rows.setdefault("count", formula.response) != formula.response:
                raise OptionError(
                    f"The formula counts {formula.response!r}, but count= is {rows['count']!r}."
                )
            if formula.response == COUNT and FREQUENCY in data.columns and "unit" not in rows:
                del rows["count"]
        columns = (*formula.covariates, *offsets)
        frame, roles = assign_roles(data, rows, columns)
        frame = covariates.with_numbers(frame, columns, roles.source)
        # A shallow copy is not changed by later assignments to the user's columns.
        return cls(frame.copy(deep=False), rows, roles).including(columns), formula

    def including(self, names: Sequence[Hashable]) -> CovariateRows:
        """Tell patterns apart by further columns too."""
        layout = self.roles.layout
        for name in names:
            if not pd.api.types.is_hashable(name) or isinstance(name, pd.Grouper):
                raise OptionError(f"Give the name of a column, not a {type(name).__name__}.")
            if not self.has([name]):
                raise unknown("column", name, column_names(self.frame))
            if name in (layout.count, layout.frequency, layout.censored):
                raise OptionError(
                    f"The column {name!r} says how often units were seen, so it cannot be a "
                    "covariate, an offset or a subgroup."
                )
            if list(self.frame.columns).count(name) > 1:
                raise OptionError(f"The frame has more than one column named {name!r}.")
        return replace(self, columns=tuple(dict.fromkeys((*self.columns, *names))))

    def has(self, names: Sequence[Hashable]) -> bool:
        """Whether the rows have all these columns."""
        made = {self.roles.period, *self.roles.definition.columns_made}
        return set(names) <= {*column_names(self.frame), *made}

    def labelled(self, item: Any) -> tuple[CovariateRows, Hashable, Hashable]:
        """Make a column of an item of ``by``; also return its name here and in results."""
        if pd.api.types.is_scalar(item) or isinstance(item, tuple):
            return self, item, item
        if not is_lazy(self.frame):
            item = labels_of(self.frame, item)
            labels = item.array
        elif dask.is_dask_collection(item) and item.ndim == 1:
            labels = item
        else:
            raise OptionError("On Dask, a subgroup is the name of a column or a Dask Series.")
        shown = "stratum" if item.name is None else item.name
        name = str(shown)
        while self.has([name]):
            name += "_"
        return replace(self, frame=self.frame.assign(**{name: labels})), name, shown

    def numbered(self, name: str) -> CovariateRows:
        """Make each row a pattern of its own, labelled by its position in `row_labels`."""
        if is_lazy(self.frame):
            ones = self.frame.assign(**{name: 1})
            frame = ones.assign(**{name: ones[name].cumsum() - 1})
        else:
            frame = self.frame.assign(**{name: np.arange(len(self.frame))})
        return replace(self, frame=frame).including([name])

    def row_labels(self) -> pd.Index:
        """The index of the rows."""
        return self.frame.index.compute() if is_lazy(self.frame) else self.frame.index

    def refined(self, fits: Fits) -> Fits:
        """Express fits to fewer of these columns on the patterns of all of them."""
        if list(self.columns) == list(fits.patterns.values.columns):
            return fits
        if (finer := on_patterns(fits, self.patterns(list(fits.patterns.values.columns)))) is None:
            raise DataError("The data have changed since the model was fitted. Fit it again.")
        return finer

    def patterns(self, needed: Sequence[Hashable], warns: bool = False) -> Patterns:
        """Count the units of each pattern. The model cannot do without the ``needed`` columns."""
        frame, plan = Plan.of(
            self.frame, self.keywords, covariates=self.columns, required_covariates=needed
        )
        result = clean.run(frame, plan)
        if warns:
            checks.warn(result)
        labels, table = result.patterns.keys, result.patterns.table
        # By position, as a Series in `by` may have the name of a covariate.
        of_strata = labels.iloc[:, : len(plan.layout.by)]
        stratum, keys = group_keys(of_strata, list(of_strata.columns))
        counted_by = [*plan.layout.by, *plan.roles.covariates]
        values = labels.iloc[:, [counted_by.index(name) for name in self.columns]]
        values = values.set_axis(pd.Index(self.columns, dtype=object), axis=1)
        lacking = {name: gaps for name in needed if (gaps := pd.isna(values[name].array)).any()}
        if lacking and self.roles.missing != "drop":
            # A band has no rows to count until the rows of each unit have met.
            rows = {name: result.noticed.number(("missing_covariate", name)) for name in lacking}
            raise missing_error({n: rows[n] or int(table.n[lacking[n]].sum()) for n in lacking})
        _check_constant(result)
        complete = ~np.logical_or.reduce([np.zeros(len(values), bool), *lacking.values()])
        patterns = Patterns(keys, stratum, values, table, complete)
        if lacking and plan.layout.unit:
            is_torn = sum_by(stratum, table.n, len(keys)) > result.strata.table.n
            patterns = replace(patterns, torn=is_torn)
        return patterns


def _check_constant(result: Result) -> None:
    """A unit whose covariates vary has been counted in several patterns."""
    if varying := result.counted.tallies.varying:
        names = [repr(name) for name in result.roles.covariates if name in varying]
        units = max(cases.number for cases in varying.values())
        raise DataError(
            f"{' and '.join(names)} {'varies' if len(names) == 1 else 'vary'} within a unit: "
            f"{some(units, 'unit', 'has', 'have')} several values. A unit needs one value of each "
            "covariate. Choose one, such as its first with groupby(unit).transform('first'), or "
            "fit a model for each level with by=."
        )


def grouped(patterns: Patterns, names: Sequence[Hashable]) -> tuple[Ints, Ints]:
    """Group patterns by stratum and some columns; return the groups, and a pattern of each."""
    columns = [pd.Series(patterns.stratum), *(patterns.values[name] for name in names)]
    group, groups = group_keys(pd.DataFrame(dict(enumerate(columns))), range(len(columns)))
    example = np.zeros(len(groups), dtype=np.int64)
    example[group] = np.arange(len(group))
    return group, example


def on_patterns(fits: Fits, finer: Patterns) -> Fits | None:
    """Express fits on patterns that have further columns; None unless they hold the same units."""
    coarser = fits.patterns
    parent, example = grouped(finer, list(coarser.values.columns))
    labels = finer.values[coarser.values.columns].take(example).reset_index(drop=True)
    alike = same_values(labels, coarser.values) and same_values(finer.keys, coarser.keys)
    return fits.split(finer, parent) if alike else None
