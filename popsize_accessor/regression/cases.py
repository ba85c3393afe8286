"""Collapse the rows into covariate patterns, each with a frequency table of its own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.regression.formula import Formula
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask, sum_by
from popsize_accessor.tabulate import from_dask, from_pandas
from popsize_accessor.tabulate.codes import Codes
from popsize_accessor.tabulate.counting import to_table
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY, Layout
from popsize_accessor.tabulate.strata import Strata, group_keys


@dataclass(frozen=True, eq=False)
class Patterns:
    """The distinct combinations of stratum and covariates, sorted.

    Attributes
    ----------
    keys : DataFrame
        One row per stratum.
    stratum, values, table, complete
        For each pattern: its stratum, its covariates, its units, and whether it has every
        covariate of the model.
    """

    keys: pd.DataFrame
    stratum: Ints
    values: pd.DataFrame
    table: FrequencyTable
    complete: Mask

    def by_stratum(self) -> list[Ints]:
        """The patterns to fit in each stratum: the complete ones that have units."""
        used = np.flatnonzero(self.complete & (self.table.n > 0))
        return np.split(used, np.searchsorted(self.stratum[used], range(1, len(self.keys) + 1)))[
            :-1
        ]

    @property
    def left_out(self) -> Floats:
        """The units of each stratum that have rows with a missing covariate."""
        return sum_by(self.stratum, self.table.n * ~self.complete, len(self.keys))

    def grouped(self, names: Sequence[Hashable]) -> tuple[Ints, Ints]:
        """Group by stratum and some covariates; return the groups, and a pattern of each."""
        columns = [pd.Series(self.stratum), *(self.values[name] for name in names)]
        group, groups = group_keys(pd.DataFrame(dict(enumerate(columns))), range(len(columns)))
        example = np.zeros(len(groups), dtype=np.int64)
        example[group] = np.arange(len(group))
        return group, example


@dataclass(frozen=True, eq=False)
class Source:
    """The rows and how to read them. ``columns`` are the covariates and the offsets."""

    frame: Any
    layout: Layout
    columns: tuple[Hashable, ...]

    @classmethod
    def of(
        cls, data: Any, text: str, offsets: Sequence[Hashable], rows: Mapping[str, Any]
    ) -> tuple[Source, Formula]:
        """Read the formula and the keywords against the columns. No row is looked at."""
        rows = {name: value for name, value in rows.items() if value is not None}
        if data.ndim == 1:
            data, layout = Layout.of_series(data, rows)
            rows["count"] = layout.count
        formula = Formula.read(text, _names(data))
        if formula.response is not None:
            if rows.setdefault("count", formula.response) != formula.response:
                raise OptionError(
                    f"The formula counts {formula.response!r}, but count= is {rows['count']!r}."
                )
            if formula.response == COUNT and FREQUENCY in data.columns and "unit" not in rows:
                del rows["count"]
        layout, columns = Layout.of_frame(data, rows), (*formula.covariates, *offsets)
        if "by" not in rows:
            layout = replace(layout, by=tuple(key for key in layout.by if key not in columns))
        for name in {layout.count, layout.frequency} & set(formula.covariates):
            raise OptionError(f"The column {name!r} holds counts, so it cannot be a covariate.")
        # A shallow copy is not changed by later assignments to the user's columns.
        return cls(data.copy(deep=False), layout, ()).including(columns), formula

    def including(self, names: Sequence[Hashable]) -> Source:
        """Tell patterns apart by further columns too."""
        frame = self.frame
        for name in names:
            if not pd.api.types.is_hashable(name) or isinstance(name, pd.Grouper):
                raise OptionError(f"Give the name of a column, not a {type(name).__name__}.")
            if name not in _names(frame):
                raise unknown("column", name, _names(frame))
        return replace(self, columns=tuple(dict.fromkeys((*self.columns, *names))))

    def in_memory(self) -> Source:
        """Bring the columns that are read into a pandas frame."""
        if not isinstance(self.frame, dd.DataFrame):
            return self
        needed = [
            name for name in self.frame.columns if name in (*self.layout.names, *self.columns)
        ]
        lazy = [key for key in self.layout.by if dask.is_dask_collection(key)]
        frame, *labels = dask.compute(self.frame[needed], *lazy)
        by = [labels.pop(0) if dask.is_dask_collection(key) else key for key in self.layout.by]
        return Source(frame, replace(self.layout, by=tuple(by)), self.columns)

    def numbered(self, name: str) -> Source:
        """Make each row of a pandas frame a pattern of its own."""
        frame = self.frame.assign(**{name: np.arange(len(self.frame))})
        return replace(self, frame=frame).including([name])

    def patterns(self, needed: Sequence[Hashable]) -> Patterns:
        """Count the units of each pattern. The model cannot do without the ``needed`` columns."""
        strata, places = self._count(self.columns)
        labels = strata.keys
        stratum, keys = group_keys(labels, list(labels.columns[: len(self.layout.by)]))
        values = labels.iloc[:, places].set_axis(pd.Index(self.columns, dtype=object), axis=1)
        complete = ~values[list(needed)].isna().to_numpy(dtype=bool).any(axis=1)
        patterns = Patterns(keys, stratum, values, strata.table, complete)
        has_gaps = bool(patterns.left_out.any())
        if has_gaps and self.layout.missing == "raise":
            gaps = dask.compute(*(self._gaps(name).sum() for name in needed))
            raise from_pandas.missing_error(
                {k: int(n) for k, n in zip(needed, gaps, strict=True) if n}
            )
        if self.layout.unit and self.columns:
            marks = [reduce(or_, map(self._gaps, needed))] if has_gaps else []
            self._check_constant(strata.table.n.sum(), marks)
        return patterns

    def _count(
        self, names: Sequence[Hashable], marks: Sequence[Any] = ()
    ) -> tuple[Strata, list[int]]:
        """Tabulate by the strata and some columns; also return the places of these in the keys."""
        by = list(self.layout.by)
        named = {key: at for at, key in enumerate(by) if isinstance(key, str | int)}
        for name in names:
            if named.setdefault(name, len(by)) == len(by):  # type: ignore[arg-type]
                by.append(name)
        layout = replace(self.layout, by=(*by, *marks))
        if isinstance(self.frame, dd.DataFrame):
            strata = from_dask.tabulate(self.frame, layout).compute()
        else:
            strata = from_pandas.tabulate(self.frame, layout)
        return strata, [named[name] for name in names]  # type: ignore[index]

    def _gaps(self, name: Hashable) -> Any:
        frame = self.frame
        if name in frame.columns:
            return frame[name].isna()
        index = (
            frame.index if isinstance(frame, dd.DataFrame) else frame.index.get_level_values(name)
        )
        return index.to_series().isna() if isinstance(frame, dd.DataFrame) else index.isna()

    def _check_constant(self, found: float, marks: Sequence[Any]) -> None:
        """A unit whose covariates vary has been counted in several patterns."""

        def units(names: Sequence[Hashable]) -> float:
            return float(self._count(names, marks)[0].table.n.sum())

        actual = units(())
        if found > actual:
            varying = " and ".join(repr(name) for name in self.columns if units([name]) > actual)
            raise DataError(
                f"{varying} varies within a unit: {actual:,.0f} units have {found:,.0f} "
                "combinations of values. A unit needs one value of each covariate. Choose one, "
                "such as its first with groupby(unit).transform('first'), or fit a model for each "
                "level with by=."
            )


def merged(table: FrequencyTable, group: Ints, size: int) -> FrequencyTable:
    """Add up the tables of patterns by group."""
    codes = Codes(group[table.stratum], size)
    return to_table(codes, table.count, table.frequency, table.censored)


def same_cells(first: FrequencyTable, second: FrequencyTable) -> bool:
    """Whether two tables are equal."""
    parts = ("size", "stratum", "count", "frequency", "censored")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in parts)


def _names(frame: Any) -> list[Hashable]:
    levels = getattr(frame, "_meta", frame).index.names
    return [*frame.columns, *(name for name in levels if name is not None)]
