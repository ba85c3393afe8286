"""Collapse the rows of a pandas or Dask frame into covariate patterns."""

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

from popsize_accessor.cleaning import road
from popsize_accessor.cleaning.provenance import reading_of
from popsize_accessor.errors import DataError, OptionError, as_tuple, unknown
from popsize_accessor.keywords import Cleaning
from popsize_accessor.regression.fits import Fits
from popsize_accessor.regression.formula import Formula
from popsize_accessor.regression.patterns import Patterns, same_values
from popsize_accessor.table import Ints, sum_by
from popsize_accessor.tabulate import from_dask, from_pandas
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.keys import column, key_columns
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY, Layout
from popsize_accessor.tabulate.strata import Strata, group_keys


@dataclass(frozen=True, eq=False)
class CovariateRows:
    """The rows and how to read them. ``columns`` are the covariates and the offsets."""

    frame: Any
    layout: Layout
    columns: tuple[Hashable, ...]

    @classmethod
    def of(
        cls, data: Any, text: str, offsets: Sequence[Hashable], rows: Mapping[str, Any]
    ) -> tuple[CovariateRows, Formula]:
        """Read the formula and the keywords against the columns. No row is looked at."""
        rows = {name: value for name, value in rows.items() if value is not None}
        if data.ndim == 1:
            data, layout = Layout.of_series(data, rows)
            rows["count"] = layout.count
        made = [*rows.get("columns", ()), *rows.get("bands", ()), *as_tuple(rows.get("period"))]
        formula = Formula.read(text, [*_names(data), *made])
        if formula.response is not None:
            if rows.setdefault("count", formula.response) != formula.response:
                raise OptionError(
                    f"The formula counts {formula.response!r}, but count= is {rows['count']!r}."
                )
            if formula.response == COUNT and FREQUENCY in data.columns and "unit" not in rows:
                del rows["count"]
        columns = (*formula.covariates, *offsets)
        if reading_of(data) is None and not rows.keys() & Cleaning.__annotations__.keys():
            layout = Layout.of(data, rows)[1]
        else:
            data, layout = road.clean(data, rows, columns)
        if "by" not in rows:
            layout = replace(layout, by=tuple(key for key in layout.by if key not in columns))
        # A shallow copy is not changed by later assignments to the user's columns.
        return cls(data.copy(deep=False), layout, ()).including(columns), formula

    def including(self, names: Sequence[Hashable]) -> CovariateRows:
        """Tell patterns apart by further columns too."""
        frame, layout = self.frame, self.layout
        for name in names:
            if not pd.api.types.is_hashable(name) or isinstance(name, pd.Grouper):
                raise OptionError(f"Give the name of a column, not a {type(name).__name__}.")
            if name not in _names(frame):
                raise unknown("column", name, _names(frame))
            if name in (layout.count, layout.frequency, layout.censored):
                raise OptionError(
                    f"The column {name!r} says how often units were seen, so it cannot be a "
                    "covariate, an offset or a subgroup."
                )
            if list(frame.columns).count(name) > 1:
                raise OptionError(f"The frame has more than one column named {name!r}.")
        return replace(self, columns=tuple(dict.fromkeys((*self.columns, *names))))

    def has(self, names: Sequence[Hashable]) -> bool:
        """Whether the rows have all these columns."""
        return set(names) <= set(_names(self.frame))

    def labelled(self, item: Any) -> tuple[CovariateRows, Hashable, Hashable]:
        """Make a column of an item of ``by``; also return its name here and in results."""
        if pd.api.types.is_scalar(item) or isinstance(item, tuple):
            return self, item, item
        if not isinstance(self.frame, dd.DataFrame):
            ((shown, labels),) = key_columns(self.frame, [item]).items()
            labels = labels.array
        elif isinstance(item, dd.Series):
            shown, labels = "stratum" if item.name is None else item.name, item
        else:
            raise OptionError("On Dask, a subgroup is the name of a column or a Dask Series.")
        name = str(shown)
        while self.has([name]):
            name += "_"
        return replace(self, frame=self.frame.assign(**{name: labels})), name, shown

    def in_memory(self) -> CovariateRows:
        """Bring the columns that are read into a pandas frame."""
        if not isinstance(self.frame, dd.DataFrame):
            return self
        needed = [
            name for name in self.frame.columns if name in (*self.layout.names, *self.columns)
        ]
        lazy = [key for key in self.layout.by if dask.is_dask_collection(key)]
        frame, *labels = dask.compute(self.frame[needed], *lazy)
        by = [labels.pop(0) if dask.is_dask_collection(key) else key for key in self.layout.by]
        return CovariateRows(frame, replace(self.layout, by=tuple(by)), self.columns)

    def numbered(self, name: str) -> CovariateRows:
        """Make each row of a pandas frame a pattern of its own."""
        frame = self.frame.assign(**{name: np.arange(len(self.frame))})
        return replace(self, frame=frame).including([name])

    def refined(self, fits: Fits) -> Fits:
        """Express fits to fewer of these columns on the patterns of all of them."""
        if list(self.columns) == list(fits.patterns.values.columns):
            return fits
        if (finer := on_patterns(fits, self.patterns(list(fits.patterns.values.columns)))) is None:
            raise DataError("The data have changed since the model was fitted. Fit it again.")
        return finer

    def patterns(self, needed: Sequence[Hashable]) -> Patterns:
        """Count the units of each pattern. The model cannot do without the ``needed`` columns."""
        coded = self._with_coded_units()
        strata, places = coded._count(self.columns)
        labels = strata.keys
        stratum, keys = group_keys(labels, list(labels.columns[: len(self.layout.by)]))
        values = labels.iloc[:, places].set_axis(pd.Index(self.columns, dtype=object), axis=1)
        complete = np.ones(len(values), dtype=bool)
        for name in needed:
            complete &= ~pd.isna(values[name].array)
        patterns = Patterns(keys, stratum, values, strata.table, complete)
        has_gaps = bool(patterns.left_out.any())
        if has_gaps and self.layout.missing == "raise":
            gaps = dask.compute(*(self._gaps(name).sum() for name in needed))
            raise from_pandas.missing_error(
                {k: int(n) for k, n in zip(needed, gaps, strict=True) if n}
            )
        if self.layout.unit and self.columns:
            marks = [reduce(or_, map(self._gaps, needed))] if has_gaps else []
            coded._check_constant(strata.table.n.sum(), marks)
            if has_gaps:
                found = sum_by(stratum, strata.table.n, len(keys))
                patterns = replace(patterns, torn=found > coded._count(())[0].table.n)
        return patterns

    def _with_coded_units(self) -> CovariateRows:
        """A register is counted twice, and coding text identifiers is most of the cost."""
        if isinstance(self.frame, dd.DataFrame):
            return self
        frame, labels = self.frame.copy(deep=False), replace(self.layout, unit=()).names
        for name in set(self.layout.unit) - {*labels, *self.columns}:
            if name in frame.columns and frame[name].dtype.kind not in "iu":
                (codes, _), missing = identifier_codes(frame[name])
                frame[name] = codes if missing is None else pd.arrays.IntegerArray(codes, missing)
        return replace(self, frame=frame)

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
        if not isinstance(frame, dd.DataFrame):
            return column(frame, name).isna().to_numpy()
        return (frame[name] if name in frame.columns else frame.index.to_series()).isna()

    def _check_constant(self, found: float, marks: Sequence[Any]) -> None:
        """A unit whose covariates vary has been counted in several patterns."""

        def units(names: Sequence[Hashable]) -> float:
            return float(self._count(names, marks)[0].table.n.sum())

        actual = units(())
        if found > actual:
            varying = [repr(name) for name in self.columns if units([name]) > actual]
            verb = "varies" if len(varying) == 1 else "vary"
            raise DataError(
                f"{' and '.join(varying)} {verb} within a unit: {actual:,.0f} units have "
                f"{found:,.0f} combinations of values. A unit needs one value of each covariate. "
                "Choose one, such as its first with groupby(unit).transform('first'), or fit a "
                "model for each level with by=."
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
    own = fits.patterns
    parent, example = grouped(finer, list(own.values.columns))
    labels = finer.values[own.values.columns].take(example).reset_index(drop=True)
    alike = same_values(labels, own.values) and same_values(finer.keys, own.keys)
    return fits.split(finer, parent) if alike else None


def _names(frame: Any) -> list[Hashable]:
    levels = (frame._meta if isinstance(frame, dd.DataFrame) else frame).index.names
    return [*frame.columns, *(name for name in levels if name is not None)]
