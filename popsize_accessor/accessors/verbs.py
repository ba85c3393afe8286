"""The verbs: each turns labelled frequency tables into one tidy pandas frame.

The accessors know nothing about statistics. They tabulate, split the strata into blocks as the verb
allows, and call it on each block.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from popsize_accessor.accessors.baselines import different_parts, pair_up
from popsize_accessor.accessors.tidy import interleaved, tidy, tidy_methods
from popsize_accessor.errors import OptionError, check_level
from popsize_accessor.estimators.base import Estimator, Model
from popsize_accessor.estimators.kernels import check_kernel
from popsize_accessor.estimators.registry import REGISTRY
from popsize_accessor.inference import diagnostics, goodness
from popsize_accessor.inference.comparisons import compare
from popsize_accessor.inference.estimates import LEVEL, Estimates, run
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.inference.ratios import ratios
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.inference.unlinked import UNLINKED, Shares, shares
from popsize_accessor.table import FrequencyTable, Ints, ragged
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, N_OCCASIONS
from popsize_accessor.tabulate.strata import Strata, find_key, group_keys


class Verb(ABC):
    """A computation on strata. It is small, can be pickled, and works on zero strata too."""

    #: The result columns that tell the rows of one stratum apart.
    dims: ClassVar[tuple[str, ...]] = ()
    #: Whether it reads the units with count 0, which an array counts only on request.
    needs_zeros: ClassVar[bool] = False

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

    @property
    def labels(self) -> dict[str, list[Any]]:
        """Of the columns that tell those rows apart, the ones whose labels are known beforehand."""
        return {}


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
        stratum = np.insert(table.stratum, places, empty)
        if table.is_incidence and table.occasions is not None:
            columns[N_OCCASIONS] = table.occasions[stratum]
        return tidy(strata.keys, stratum, columns)


@dataclass(frozen=True)
class Ratios(Verb):
    """The points of the ratio plot."""

    dims = (COUNT,)
    kernel: str = "poisson"
    occasions: int | None = None
    level: float = LEVEL

    def __post_init__(self) -> None:
        # Only the tables tell whether a binomial kernel can do without a number of occasions.
        if (self.kernel, self.occasions) != ("binomial", None):
            check_kernel(self.kernel, self.occasions)
        check_level(self.level)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        return tidy(strata.keys, *ratios(strata.table, self.kernel, self.occasions, self.level))


@dataclass(frozen=True)
class Diagnose(Verb):
    """Tests of the assumptions."""

    base: Estimator

    def __post_init__(self) -> None:
        diagnostics.one_inflated(self.base)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        return tidy(strata.keys, None, diagnostics.diagnose(strata.table, self.base))

    @property
    def cost(self) -> float:
        return REGISTRY["negative_binomial"].cost + 4 * self.base.cost


@dataclass(frozen=True)
class MethodVerb(Verb):
    """A verb that runs one or more methods."""

    dims: ClassVar[tuple[str, ...]] = ("method",)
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

    @property
    def labels(self) -> dict[str, list[Any]]:
        return {"method": [method.label for method in self.methods]}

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
    """Population sizes of strata, or of their totals over the columns in ``sum_over``."""

    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    sum_over: tuple[Hashable, ...] = ()
    unlinked: Shares = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unlinked", shares(self.unlinked))
        for method in self.methods:
            if self.unlinked is not None and method.reads_overlaps:
                raise OptionError(
                    f"`unlinked` is for methods on repeat counts, and {method.label} reads the "
                    "overlaps of lists."
                )

    def __call__(self, strata: Strata) -> pd.DataFrame:
        if not isinstance(self.unlinked, tuple):
            return self.frame(strata)
        # Each share is a run of its own, so nothing is pooled or summed across them.
        frames = [replace(self, unlinked=share).frame(strata) for share in self.unlinked]
        keys = len(self.kept(list(strata.keys.columns)))
        return interleaved(frames, keys, len(self.methods), UNLINKED, self.unlinked)

    def frame(self, strata: Strata) -> pd.DataFrame:
        """Return the result for one share of unlinked records."""
        keys, sizes = self.sizes(strata)
        return tidy_methods(keys, {label: (None, size.columns()) for label, size in sizes.items()})

    def sizes(self, strata: Strata) -> tuple[pd.DataFrame, dict[str, Estimates]]:
        """Return the labels of the strata or totals, and their estimates by method."""
        assert not isinstance(self.unlinked, Sequence)
        group, keys = None, strata.keys
        if self.sum_over:
            group, keys = group_keys(keys, self.kept(list(keys.columns)))
        return keys, {
            method.label: self.uncertainty.estimate(
                method, self.table_for(method, strata), group, len(keys), self.unlinked
            )
            for method in self.methods
        }

    def kept(self, names: Sequence[Hashable]) -> list[Hashable]:
        summed = [find_key(names, name, "sum_over=") for name in self.sum_over]
        return [name for name in names if name not in summed]

    @property
    def cost(self) -> float:
        runs = len(self.labels.get(UNLINKED, [None]))
        return runs * sum(map(self.uncertainty.cost, self.methods))

    @property
    def labels(self) -> dict[str, list[Any]]:
        several = {UNLINKED: list(self.unlinked)} if isinstance(self.unlinked, tuple) else {}
        return several | super().labels


@dataclass(frozen=True, kw_only=True)
class Compare(Estimate):
    """Each level of ``along`` against ``baseline``, or else against the level before it."""

    along: Hashable
    baseline: Any = None

    def frame(self, strata: Strata) -> pd.DataFrame:
        along = self._along(list(strata.keys.columns))
        keys, sizes = self.sizes(strata)
        new, old, unmatched = pair_up(keys, along, self.baseline)
        summed = [name for name in strata.keys.columns if name not in keys.columns]
        doubts = different_parts(strata.keys, strata.table.n > 0, summed, new, old)
        result = tidy_methods(
            keys,
            {
                label: (new, compare(size, new, old, unmatched, doubts) | {"baseline": old})
                for label, size in sizes.items()
            },
        )
        result["baseline"] = keys[along].take(result["baseline"]).reset_index(drop=True)
        return result

    def independent(self, names: Sequence[Hashable]) -> list[Hashable]:
        along = self._along(names)
        # Only a block of all strata can tell a misspelt baseline from one that some strata lack.
        if self.baseline is not None:
            return []
        return [name for name in super().independent(names) if name != along]

    def _along(self, names: Sequence[Hashable]) -> Hashable:
        return find_key(self.kept(names), self.along, "along=")


@dataclass(frozen=True)
class Bootstrap(MethodVerb):
    """The replicates behind ``interval="bootstrap"``."""

    dims = ("method", "replicate")
    uncertainty: Uncertainty

    def __post_init__(self) -> None:
        for method in self.methods:
            if not method.resamples:
                raise OptionError(
                    f"{method.label} has no replicates: its own interval holds doubt that "
                    "resampling would lose."
                )

    def __call__(self, strata: Strata) -> pd.DataFrame:
        stratum, step = ragged(np.full(strata.table.size, self.uncertainty.replicates))
        parts: dict[str, tuple[Ints | None, Columns]] = {}
        for method in self.methods:
            sizes, status = self.uncertainty.each_replicate(method, strata.table)
            columns = {"replicate": step + 1, "estimate": sizes, "status": status}
            parts[method.label] = stratum, columns
        return tidy_methods(strata.keys, parts)

    @property
    def cost(self) -> float:
        return sum(map(self.uncertainty.cost, self.methods))

    @property
    def labels(self) -> dict[str, list[Any]]:
        return super().labels | {"replicate": list(range(1, self.uncertainty.replicates + 1))}


@dataclass(frozen=True)
class ModelVerb(MethodVerb):
    """A verb for methods that fit a distribution to the counts."""

    def __post_init__(self) -> None:
        for method in self.methods:
            if not method.has_model:
                names = ", ".join(sorted(name for name, kind in REGISTRY.items() if kind.has_model))
                raise OptionError(
                    f"{method.label} fits no model to the counts, so it has no expected "
                    f"frequencies. Choose from: {names}."
                )

    def __call__(self, strata: Strata) -> pd.DataFrame:
        parts = {}
        for method in self.methods:
            table = self.table_for(method, strata)
            fit, status = run(method, table)
            if fit.model is None:
                raise OptionError(f"{method.label} sets has_model, so its Fit needs a model.")
            parts[method.label] = self.rows(fit.model, replace(strata, table=table), status)
        return tidy_methods(strata.keys, parts)

    @abstractmethod
    def rows(self, model: Model, strata: Strata, status: Labels) -> tuple[Ints | None, Columns]:
        """Return the stratum of each row of one method (None for one row each), and the columns."""


@dataclass(frozen=True)
class GoodnessOfFit(ModelVerb):
    """Information criteria and the chi-squared test."""

    def rows(self, model: Model, strata: Strata, status: Labels) -> tuple[Ints | None, Columns]:
        return None, goodness.goodness_of_fit(model, strata.table, status)


@dataclass(frozen=True)
class Fitted(ModelVerb):
    """Observed against expected frequencies."""

    dims = ("method", COUNT)

    def rows(self, model: Model, strata: Strata, status: Labels) -> tuple[Ints | None, Columns]:
        stratum, columns = goodness.fitted(model, strata.table, status)
        if not strata.has_open_class:
            del columns[CENSORED]
        return stratum, columns
