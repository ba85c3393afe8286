"""The methods that take covariates: whom each one fits, how, and whom a unit stands for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.chao import Chao, ChaoOneInflated
from popsize_accessor.estimators.likelihood import Geometric, NegativeBinomial, Poisson
from popsize_accessor.estimators.likelihood.distribution import POISSON, VALUE, Counts
from popsize_accessor.estimators.likelihood.engine import (
    BEHAVIOURAL,
    OneInflated,
    check_one_inflated,
    share_of_ones,
)
from popsize_accessor.estimators.likelihood.sample import Sample, constant
from popsize_accessor.estimators.registry import Method, single
from popsize_accessor.estimators.zelterman import Zelterman, ZeltermanModified
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask


@dataclass(frozen=True)
class CaseModel(ABC):
    """A likelihood for the units seen ``lowest`` to ``highest`` times, each with its own level.

    ``shape`` is that of the distribution, or None if it is estimated. The strata of the tables
    are covariate patterns.
    """

    method: Any
    lowest: int
    highest: float
    shape: float | None

    def fitted(self, table: FrequencyTable) -> Mask:
        """The cells that enter the likelihood."""
        return (table.count >= self.lowest) & (table.count <= self.highest)

    def carriers(self, table: FrequencyTable) -> Mask:
        """The cells whose units stand for hidden ones."""
        return self.fitted(table)

    def sample(self, table: FrequencyTable) -> Sample:
        """Summarize the fitted cells."""
        fitted = self.fitted(table)
        used = table if fitted.all() else table.where(fitted)
        return Sample.of(used, self.lowest, self.shape is None)

    def sides(self, sample: Sample) -> Floats:
        """−1 where a lower level always fits better, 1 where a higher one does, and else 0."""
        return np.where(sample.excess == 0, -1.0, self._at_top(sample))

    @abstractmethod
    def _at_top(self, sample: Sample) -> Mask: ...

    @abstractmethod
    def start(self, pooled: Sample) -> tuple[float, float]:
        """Guess a level and a shape for all units."""

    @abstractmethod
    def log_lik(self, sample: Sample, level: Floats, shape: float) -> Floats:
        """Return the jet of each pattern's log-likelihood, without `constant`."""

    @abstractmethod
    def constant(self, pooled: FrequencyTable) -> float:
        """Return the terms of the log-likelihood that the coefficients do not change."""

    @abstractmethod
    def odds(self, level: Floats, shape: float) -> tuple[Floats, Floats, Any]:
        """Return the hidden units per carrier, and the slopes of its log in level and shape."""

    @abstractmethod
    def shares(self, level: Floats, shape: float) -> Callable[[Ints], Floats]:
        """Return a function that gives a fitted unit's chance of some counts, a row for each."""


@dataclass(frozen=True)
class CountModel(CaseModel):
    """A truncated count regression, with a log link on the mean."""

    @property
    def truncation(self) -> float:
        """The count above which the likelihood is truncated."""
        return self.highest if self.method.right_truncated else np.inf

    @property
    def _lowest_carrier(self) -> int:
        return 1 if self.method.one_inflated == BEHAVIOURAL else self.lowest

    def carriers(self, table: FrequencyTable) -> Mask:
        return (table.count >= self._lowest_carrier) & (table.count <= self.highest)

    def _at_top(self, sample: Sample) -> Mask:
        with np.errstate(invalid="ignore"):
            return (sample.exact == 0) | (sample.total == sample.exact * self.truncation)

    def counts(self, level: Floats, shape: float) -> Counts:
        """The distribution of each pattern."""
        shapes = np.full(len(level), shape) if self.shape is None else shape
        return Counts(level, shapes, self.truncation)

    def start(self, pooled: Sample) -> tuple[float, float]:
        shape = pooled.first_shape().item() if self.shape is None else self.shape
        return pooled.first_level(shape).item(), shape

    def log_lik(self, sample: Sample, level: Floats, shape: float) -> Floats:
        is_plain = (self.shape, self.lowest, self.truncation) == (POISSON, 1, np.inf)
        if is_plain and sample.open is None:
            return sample.poisson_log_lik(level)
        return sample.log_lik(self.counts(level, shape))

    def constant(self, pooled: FrequencyTable) -> float:
        fitted = pooled.where(self.fitted(pooled))
        ones = share_of_ones(pooled.f1, fitted.n) if self.lowest > 1 else 0
        return (constant(fitted, self.shape) + ones).item()

    def odds(self, level: Floats, shape: float) -> tuple[Floats, Floats, Any]:
        counts = self.counts(level, shape)
        return counts.zero_odds(counts.log_from(self._lowest_carrier))

    def shares(self, level: Floats, shape: float) -> Callable[[Ints], Floats]:
        counts = Counts(level, shape, self.truncation)
        tail = counts.log_from(self.lowest)[VALUE]
        return lambda x: np.exp(counts.log_point(x[:, None]) - tail)


@dataclass(frozen=True)
class PairModel(CaseModel):
    """A logistic regression of the higher of two neighbouring counts: λ = highest × e^level."""

    def _at_top(self, sample: Sample) -> Mask:
        return sample.excess == sample.units

    def start(self, pooled: Sample) -> tuple[float, float]:
        return logit((pooled.excess + 0.5) / (pooled.units + 1)).item(), POISSON

    def log_lik(self, sample: Sample, level: Floats, shape: float) -> Floats:
        higher, lower = sample.excess, sample.units - sample.excess
        up, down = expit(level), expit(-level)
        value = -higher * np.logaddexp(0, -level) - lower * np.logaddexp(0, level)
        return np.array([value, higher * down - lower * up, -sample.units * up * down])

    def constant(self, pooled: FrequencyTable) -> float:
        return 0.0

    def shares(self, level: Floats, shape: float) -> Callable[[Ints], Floats]:
        return lambda x: (
            np.outer(x == self.lowest, expit(-level)) + np.outer(x == self.highest, expit(level))
        )


@dataclass(frozen=True)
class ChaoModel(PairModel):
    """A unit stands for p0 over the chance of the two counts: 1/(λ + λ²/2), or 1/(λ²/2 + λ³/6)."""

    def odds(self, level: Floats, shape: float) -> tuple[Floats, Floats, Any]:
        rate = self.highest * np.exp(level)
        # Of 1 and 2, each is its own factorial.
        odds = self.lowest / rate**self.lowest * expit(-level)
        return odds, -self.lowest - expit(level), 0.0


@dataclass(frozen=True)
class ModifiedModel(PairModel):
    """A unit seen once or twice stands for 1/(e^λ − 1)."""

    def odds(self, level: Floats, shape: float) -> tuple[Floats, Floats, Any]:
        # Beyond this the odds are zero anyway, and their slope must stay finite.
        counts = Counts(np.minimum(level, 100) + np.log(2), POISSON)
        return counts.zero_odds(counts.log_tail(1))


@dataclass(frozen=True)
class ZeltermanModel(ModifiedModel):
    """Every unit stands for 1/(e^λ − 1)."""

    def carriers(self, table: FrequencyTable) -> Mask:
        return np.ones(len(table.count), dtype=bool)


_PAIRS: dict[type, tuple[type[PairModel], int]] = {
    Zelterman: (ZeltermanModel, 1),
    ZeltermanModified: (ModifiedModel, 1),
    Chao: (ChaoModel, 1),
    ChaoOneInflated: (ChaoModel, 2),
}
_COUNTS = (Poisson, Geometric, NegativeBinomial)


def case_model(method: Method, one_inflated: OneInflated = False) -> CaseModel:
    """Return the covariate form of a method, or say that it has none."""
    check_one_inflated(one_inflated)
    estimator = single(method, "regress")
    kind = type(estimator)
    if isinstance(estimator, _COUNTS):
        if one_inflated and estimator.one_inflated not in (False, one_inflated):
            raise OptionError(f"one_inflated={one_inflated!r} contradicts {estimator.label}.")
        full = replace(estimator, one_inflated=one_inflated) if one_inflated else estimator
        return CountModel(full, full._lowest, full.cutoff or np.inf, full._shape)
    if kind not in _PAIRS:
        names = ", ".join(known.name for known in (*_COUNTS, *_PAIRS))  # type: ignore[attr-defined]
        raise OptionError(f"{estimator.name} takes no covariates. Choose from: {names}.")
    if one_inflated:
        raise OptionError(
            "one_inflated goes with poisson, geometric and negative_binomial. For a lower bound "
            "under one-inflation, use chao_one_inflated."
        )
    if estimator.label != estimator.name:
        raise OptionError(f"With covariates, {estimator.name} takes no options.")
    model, lowest = _PAIRS[kind]
    return model(estimator, lowest, lowest + 1, POISSON)
