"""The verbs: each turns labelled frequency tables into one tidy pandas frame.

The fronts know nothing about statistics. They tabulate, split the strata into blocks as the verb
allows, and call it on each block.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy, tidy_methods
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.inference.estimates import analytic
from popsize_accessor.table import FrequencyTable
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import Strata, find_key, group_keys


class Verb(ABC):
    """A computation on strata. It is small, can be pickled, and works on zero strata too."""

    #: The result columns that tell the rows of one stratum apart.
    dims: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def __call__(self, strata: Strata) -> pd.DataFrame:
        """Return the stratum columns of `kept`, then the verb's own, sorted by stratum."""

    def kept(self, names: Sequence[Hashable]) -> list[Hashable]:
        """Of the stratum columns, those that the result has."""
        return list(names)

    def independent(self, names: Sequence[Hashable]) -> list[Hashable]:
        """Of the stratum columns, those by which the strata may be split into blocks."""
        return list(names)

    @property
    def cost(self) -> float:
        """Rough microseconds per stratum."""
        return 1.0


@dataclass(frozen=True)
class Frequencies(Verb):
    """The table itself. An empty stratum keeps one row, saying that no unit was seen once."""

    dims = (COUNT,)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        table = strata.table
        empty = np.flatnonzero(table.largest == 0)
        places = table.offsets[empty]
        columns: dict[str, Any] = {
            COUNT: np.insert(table.count, places, 1),
            FREQUENCY: np.insert(table.frequency, places, 0),
        }
        if strata.has_open_class:
            columns[CENSORED] = np.insert(table.censored, places, False)
        return tidy(strata.keys, np.insert(table.stratum, places, empty), columns)


@dataclass(frozen=True)
class MethodVerb(Verb):
    """A verb that runs one or more methods."""

    dims = ("method",)
    methods: tuple[Estimator, ...]

    def independent(self, names: Sequence[Hashable]) -> list[Hashable]:
        free = self.kept(names)
        for method in self.methods:
            if (within := _pools(method, names)) is not None:
                free = [name for name in free if name in within]
        return free

    @property
    def cost(self) -> float:
        return sum(method.cost for method in self.methods)

    @staticmethod
    def table_for(method: Estimator, strata: Strata) -> FrequencyTable:
        """The table, with its groups marked if the method pools strata."""
        within = _pools(method, list(strata.keys.columns))
        if within is None:
            return strata.table
        return replace(strata.table, group=group_keys(strata.keys, within)[0])


def _pools(method: Estimator, names: Sequence[Hashable]) -> list[Hashable] | None:
    if method.pools_within is None:
        return None
    return [find_key(names, name, "within=") for name in method.pools_within]


@dataclass(frozen=True)
class Estimate(MethodVerb):
    """Population sizes."""

    level: float

    def __call__(self, strata: Strata) -> pd.DataFrame:
        parts: dict[str, Any] = {
            method.label: (
                None,
                analytic(method, self.table_for(method, strata), self.level).columns(),
            )
            for method in self.methods
        }
        return tidy_methods(strata.keys, parts)
