"""From the maximum of the likelihood to f0, its variance and the fitted frequencies."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import xlogy

from popsize_accessor.errors import check_flag, check_whole
from popsize_accessor.estimators.base import Estimator, Fit, Flags, Model
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.kernels import above_occasions
from popsize_accessor.estimators.likelihood.distribution import (
    LEVEL,
    LEVEL_LEVEL,
    LEVEL_SHAPE,
    LOG_SERIES,
    POISSON,
    SHAPE,
    SHAPE_SHAPE,
    VALUE,
)
from popsize_accessor.estimators.likelihood.newton import Maximum, maximize
from popsize_accessor.estimators.likelihood.sample import Sample, constant
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask

POISSON_LIMIT = "reduces to Poisson"
NEAR_BOUNDARY = "upper limit uncertain"
FEWER_ONES = "fewer ones than expected"
POOR_FIT = "poor fit"

#: Standard errors, and also units, by which the lowest fitted count must miss to be a poor fit.
MISFIT = 3.3


@dataclass(frozen=True)
class _Solution:
    """``fitted`` is the table without the units that are set aside."""

    fitted: FrequencyTable
    sample: Sample
    maximum: Maximum
    tail: Floats
    #: Strata whose likelihood rises to 1 as all mass goes to the lowest or the highest count.
    at_bottom: Mask
    at_top: Mask
    fit: Fit


class Likelihood(Estimator):
    """A zero-truncated, or zero-one-truncated, maximum-likelihood method.

    Subclasses declare the options as fields, so that a required one can come first.
    """

    has_model: ClassVar[bool] = True

    cutoff: int | None
    one_inflated: bool

    def __post_init__(self) -> None:
        check_flag("one_inflated", self.one_inflated)
        if self.cutoff is not None:
            check_whole("cutoff", self.cutoff, self._lowest + 1)

    @property
    @abstractmethod
    def _shape(self) -> float | None:
        """The shape of the distribution, or None to estimate it."""

    @property
    def _occasions(self) -> int | None:
        return None

    @property
    def _lowest(self) -> int:
        return 2 if self.one_inflated else 1

    def point(self, table: FrequencyTable) -> Fit:
        return self._solve(table).fit

    def fit(self, table: FrequencyTable) -> Fit:
        solution = self._solve(table)
        hidden, maximum = solution.fit.hidden, solution.maximum
        odds, *slopes = maximum.counts.zero_odds(solution.tail)
        variance = hidden * (1 + odds) + hidden**2 * _delta_variance(maximum, *slopes)
        return replace(
            solution.fit,
            variance=np.where(hidden == 0, 0.0, variance),
            cautions=self._cautions(table, solution),
            model=self._model(table, solution),
        )

    def _solve(self, table: FrequencyTable) -> _Solution:
        lowest, is_free = self._lowest, self._shape is None
        kept = table if self.cutoff is None else table.where(table.count <= self.cutoff)
        fitted = kept.where(kept.count > 1) if self.one_inflated else kept
        sample = Sample.of(fitted, lowest, is_free)
        # Open classes alone cannot bound the rate, and two classes cannot fix two parameters.
        censored = (sample.exact == 0) & (fitted.n > 0) | (kept.open_from < lowest)
        if is_free and sample.open is not None:
            two_classes = (sample.total == lowest * sample.exact) & (fitted.largest == lowest + 1)
            censored |= two_classes
        failures = {
            **above_occasions(table, self._occasions),
            "censored": censored,
            "too_few_counts": fitted.n == 0,
        }
        usable = ~np.logical_or.reduce(list(failures.values()))
        at_bottom = usable & (sample.excess == 0)
        at_top = usable & (sample.total == sample.exact * (self._occasions or np.inf))
        searched = usable & ~at_bottom & ~at_top
        maximum = maximize(sample, self._shape, np.flatnonzero(searched))
        tail = maximum.counts.log_tail(lowest)
        hidden = np.where(at_top, 0.0, fitted.n * maximum.counts.zero_odds(tail)[0])
        failures["boundary"] = at_bottom | (maximum.counts.shape == LOG_SERIES)
        failures["not_converged"] = searched & ~maximum.converged
        fit = Fit(hidden, failures=failures)
        return _Solution(fitted, sample, maximum, tail, at_bottom, at_top, fit)

    def _cautions(self, table: FrequencyTable, solution: _Solution) -> Flags:
        maximum, tail, lowest = solution.maximum, solution.tail, self._lowest
        counts, cautions = maximum.counts, {}
        if counts.is_free:
            cautions[POISSON_LIMIT] = counts.shape == POISSON
            error = np.sqrt(_delta_variance(maximum, 0.0, 1.0))
            cautions[NEAR_BOUNDARY] = counts.shape + 2 * error > LOG_SERIES
        if self._occasions is not None:
            cautions["all seen on every occasion"] = solution.at_top
        if self.cutoff is not None:
            cautions["open class within the cutoff"] = table.open_from <= self.cutoff
        if self.one_inflated:
            ones = solution.fitted.n * np.exp(counts.log_point(1) - tail[VALUE])
            cautions[FEWER_ONES] = table.f1 < ones * (1 - 1e-9)
        else:
            cautions |= below_chao(table, solution.fit.hidden, self._occasions)
        # The score test of the lowest fitted count, which bears most on f0.
        share = np.exp(counts.log_point(lowest) - tail[VALUE])
        expected = solution.sample.units * share
        slopes = lowest * counts.log_rho + counts.log_zero - tail
        explained = _delta_variance(maximum, slopes[LEVEL], slopes[SHAPE] if counts.is_free else 0)
        spread = np.maximum(expected * (1 - share) - expected**2 * explained, 1.0)
        cautions[POOR_FIT] = (table.f(lowest) - expected) ** 2 > MISFIT**2 * spread
        return cautions

    def _model(self, table: FrequencyTable, solution: _Solution) -> Model:
        maximum, units, f1 = solution.maximum, solution.fitted.n, table.f1
        log_lik = maximum.jet[VALUE] + constant(solution.fitted, self._shape)
        log_lik[~maximum.converged] = np.nan
        log_lik[solution.at_bottom | solution.at_top] = 0.0
        if self.one_inflated:
            log_lik[(units == 0) & (f1 > 0)] = 0.0
            log_lik += share_of_ones(f1, units)

        def expected(strata: Ints, counts: Ints) -> Floats:
            with np.errstate(all="ignore"):
                point = maximum.counts.take(strata).log_point(counts)
                share = np.exp(point - solution.tail[VALUE, strata])
            share = np.where(solution.at_bottom[strata], counts == self._lowest, share)
            share = np.where(solution.at_top[strata], counts == self._occasions, share)
            return np.where(counts < self._lowest, f1[strata], units[strata] * share)

        cutoff = np.full(table.size, np.inf)
        if self.cutoff is not None:
            cutoff[(table.open_from > self.cutoff) | (table.largest > self.cutoff)] = self.cutoff
        parameters = 1.0 + (self._shape is None) + self.one_inflated
        return Model(expected, log_lik, np.full(table.size, parameters), cutoff)


def share_of_ones(f1: Floats, others: Floats) -> Floats:
    """The part of a one-inflated log-likelihood that says who was seen once."""
    n = f1 + others
    return xlogy(f1, f1 / n) + xlogy(others, others / n)


def _delta_variance(maximum: Maximum, by_level: Any, by_shape: Any) -> Floats:
    """The variance of a function with these slopes, from the observed information."""
    jet = maximum.jet
    variance = by_level**2 / -jet[LEVEL_LEVEL]
    if not maximum.counts.is_free:
        return variance
    drift = jet[LEVEL_SHAPE] / -jet[LEVEL_LEVEL]
    information = -jet[SHAPE_SHAPE] - drift * jet[LEVEL_SHAPE]
    extra = np.where(information > 0, (by_shape + drift * by_level) ** 2 / information, np.nan)
    return variance + np.where(maximum.counts.shape == POISSON, 0.0, extra)
