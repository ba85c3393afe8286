"""Covariate patterns, each with a frequency table of its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask, sum_by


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
    torn : array or None
        For each stratum of a register: whether a unit has rows with and without a covariate.
    """

    keys: pd.DataFrame
    stratum: Ints
    values: pd.DataFrame
    table: FrequencyTable
    complete: Mask
    torn: Mask | None = None

    def by_stratum(self) -> list[Ints]:
        """The patterns to fit in each stratum: the complete ones that have units."""
        used = np.flatnonzero(self.complete & (self.table.n > 0))
        starts = np.searchsorted(self.stratum[used], range(len(self.keys)))
        return np.split(used, starts)[1:]

    @property
    def left_out(self) -> Floats:
        """The units of each stratum that have rows with a missing covariate."""
        return sum_by(self.stratum, self.table.n * ~self.complete, len(self.keys))

    @property
    def all_left_out(self) -> Mask:
        """The strata that have units, but none with every covariate."""
        kept = sum_by(self.stratum, self.table.n * self.complete, len(self.keys))
        return (self.left_out > 0) & (kept == 0)


def same_cells(first: FrequencyTable, second: FrequencyTable) -> bool:
    """Whether two tables are equal."""
    parts = ("size", "stratum", "count", "frequency", "censored")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in parts)


def same_values(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two frames hold the same labels, whatever their dtypes."""
    same_shape = len(first) == len(second) and list(first.columns) == list(second.columns)
    return same_shape and all(
        first[name].equals(second[name]) or first[name].astype(str).equals(second[name].astype(str))
        for name in first.columns
    )
