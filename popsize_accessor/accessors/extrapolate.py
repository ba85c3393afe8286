"""Every stratum at several sizes of sample, for ``extrapolate`` and its plot."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.errors import OptionError, as_tuple, check_level, check_whole
from popsize_accessor.inference.extrapolation import (
    MOST_EFFORT,
    extrapolate,
    sample_size,
    size_for_coverage,
)
from popsize_accessor.keywords import Rows
from popsize_accessor.table import Floats, FrequencyTable
from popsize_accessor.tabulate.layout import N_OCCASIONS
from popsize_accessor.tabulate.strata import Strata

_EFFORTS = (0.5, 1, 2)
#: The keywords that take fractions, with the bound above and the words for what they must hold.
_FRACTIONS = {
    "effort": (MOST_EFFORT, "numbers above 0, such as 2"),
    "coverage": (1, "shares between 0 and 1, such as 0.95"),
}


def counting_occasions(rows: Rows) -> Rows:
    """Ask for the exact number of occasions of each stratum, if the keywords name occasions."""
    has_occasions = as_tuple(rows.get("occasion")) or as_tuple(rows.get("occasion_dim"))
    return rows | {"incidence": True} if has_occasions else rows


@dataclass(frozen=True)
class Extrapolate(Verb):
    """``sizes`` are the labels of the column ``along``, which says how a sample is measured."""

    along: str
    sizes: tuple[float, ...]
    level: float

    @classmethod
    def of(cls, level: float, **measures: Any) -> Extrapolate:
        """Check the user's keywords, of which one says how a sample is measured."""
        check_level(level)
        given = {name: value for name, value in measures.items() if value is not None}
        if len(given) > 1:
            raise OptionError("Give {} or {}, not both.".format(*given))
        along, values = next(iter(given.items()), ("effort", _EFFORTS))
        sizes: list[Any] = list(values) if pd.api.types.is_list_like(values) else [values]
        check_whole(f"The number of values in {along}", len(sizes), 1)
        for size in sizes:
            if along not in _FRACTIONS:
                check_whole(along, size, 1)
                continue
            bound, words = _FRACTIONS[along]
            if isinstance(size, bool) or not (isinstance(size, Real) and 0 < float(size) < bound):
                raise OptionError(f"{along} must hold {words}, not {size!r}.")
        return cls(along, tuple(dict.fromkeys(map(float, sizes))), level)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        stratum = np.repeat(np.arange(strata.table.size), len(self.sizes))
        table, asked = strata.table.take(stratum), np.tile(self.sizes, strata.table.size)
        m, s = self._sample_sizes(table, asked), sample_size(table)
        found = extrapolate(table, m, self.level, asked if self.along == "coverage" else None)
        if self.along == "coverage":
            m = np.where(np.isnan(found["expected"]), np.nan, m)
        effort = m / np.where(s > 0, s, np.nan)
        columns = {"effort": effort} | found | {self.along: asked}
        if self.along == "coverage":
            caution = columns.pop("caution")
            columns |= {"coverage_reached": found["coverage"], "caution": caution}
        return tidy(strata.keys, stratum, columns)

    def _sample_sizes(self, table: FrequencyTable, asked: Floats) -> Floats:
        """The whole number of occasions or identifications that comes nearest to what is asked."""
        if self.along == "coverage":
            return size_for_coverage(table, asked)
        if self.along == N_OCCASIONS and table.occasions is None:
            raise OptionError(
                "n_occasions needs rows that have occasions: `unit` with `occasion`, a `history`, "
                "or a matrix with `incidence=True`."
            )
        if self.along == "identifications" and table.occasions is not None:
            asked = asked * table.occasions / np.fmax(table.moment(1), 1)
        elif self.along == "effort":
            asked = asked * sample_size(table)
        else:
            return asked
        # The small factor keeps 0.29 × 50 a half, which rounds up.
        return np.floor(asked * (1 + 1e-15) + 0.5)

    @property
    def dims(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.along,)

    @property
    def labels(self) -> dict[str, list[object]]:
        return {self.along: list(self.sizes)}

    @property
    def cost(self) -> float:
        return (20.0 if self.along == "coverage" else 2.0) * len(self.sizes)
