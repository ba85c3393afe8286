"""From the maximum of the likelihood to f0, its variance and the fitted frequencies."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from scipy.special import xlogy

from popsize_accessor.errors import OptionError, check_flag, check_whole
from popsize_accessor.estimators.base import Estimator, Fit, Flags, Model, Parameters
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
CUTOFF_BIAS = "biased by the cutoff, try right_truncated"

BEHAVIOURAL = "behavioural"
OneInflated = bool | Literal["behavioural"]

#: Standard errors, and also units, by which the lowest fitted count must miss to be a poor fit.
MISFIT = 3.3
#: A cutoff matters if allowing for it moves the estimate by this share, or by half its error.
_MATTERS = 0.01


@dataclass(frozen=True)
class _Solution:
    """``fitted`` is the table without the units that are set aside."""

    fitted: FrequencyTable
    sample: Sample
    maximum: Maximum
    tail: Floats
    #: The hidden units that one unit stands for, and the two slopes of its log.
    odds: tuple[Floats, Floats, Any]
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
    one_inflated: OneInflated
    right_truncated: bool

    def __post_init__(self) -> None:
        check_one_inflated(self.one_inflated)
        check_flag("right_truncated", self.right_truncated)
        if self.cutoff is not None:
            least = self._least_truncation if self.right_truncated else self._lowest + 1
            check_whole("cutoff", self.cutoff, least)
        elif self.right_truncated:
            raise OptionError(
                "right_truncated=True allows for a cutoff, so give one, as in "
                f"{self.name}(cutoff=10, right_truncated=True)."
            )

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

    @property
    def _least_truncation(self) -> int:
        """Between truncations there must be one more count than there are parameters."""
        return self._lowest + 1 + (self._shape is None)

    @property
    def _highest(self) -> float:
        """The count above which the likelihood is truncated."""
        cuts = self.right_truncated and (self.cutoff or 0) < (self._occasions or np.inf)
        return float(self.cutoff or 0) if cuts else np.inf

    @property
    def terms(self) -> tuple[str, ...]:
        own = ["rate" if self._occasions is None else "probability"]
        own += ["dispersion"] * (self._shape is None)
        return (*own, "extra_ones") if self.one_inflated else tuple(own)

    def point(self, table: FrequencyTable) -> Fit:
        return self._solve(table).fit

    def fit(self, table: FrequencyTable) -> Fit:
        solution = self._solve(table)
        hidden, (odds, *slopes) = solution.fit.hidden, solution.odds
        variance = hidden * (1 + odds) + hidden**2 * _delta_variance(solution.maximum, *slopes)
        variance = np.where(hidden == 0, 0.0, variance)
        return replace(
            solution.fit,
            variance=variance,
            cautions=self._cautions(table, solution) | self._cutoff_bias(table, hidden, variance),
            model=self._model(table, solution),
            parameters=partial(self._parameters, table, solution),
        )

    def _solve(self, table: FrequencyTable) -> _Solution:
        lowest, highest, is_free = self._lowest, self._highest, self._shape is None
        kept = table if self.cutoff is None else table.where(table.count <= self.cutoff)
        fitted = kept.where(kept.count > 1) if self.one_inflated else kept
        sample = Sample.of(fitted, lowest, is_free)
        # Open classes alone cannot bound the rate, and two classes cannot fix two parameters.
        censored = (sample.exact == 0) & (fitted.n > 0) | (kept.open_from < lowest)
        if is_free and sample.open is not None:
            two_classes = (sample.total == lowest * sample.exact) & (fitted.largest == lowest + 1)
            censored |= two_classes
        if np.isfinite(highest):
            # Nobody knows on which side of the cutoff the units of such a class are.
            censored |= table.open_from <= highest
        failures = {
            **above_occasions(table, self._occasions),
            "censored": censored,
            "too_few_counts": fitted.n == 0,
        }
        usable = ~np.logical_or.reduce(list(failures.values()))
        at_bottom = usable & (sample.excess == 0)
        at_top = usable & (sample.total == sample.exact * (self._occasions or np.inf))
        at_cutoff = usable & (sample.total == sample.exact * highest)
        searched = usable & ~at_bottom & ~at_top & ~at_cutoff
        maximum = maximize(sample, self._shape, highest, np.flatnonzero(searched))
        counts = maximum.counts
        tail = counts.log_from(lowest)
        # A unit that was deterred stands for hidden ones like any other, and a false one for none.
        is_behavioural = self.one_inflated == BEHAVIOURAL
        odds = counts.zero_odds(counts.log_from(1) if is_behavioural else tail)
        hidden = np.where(at_top, 0.0, (kept if is_behavioural else fitted).n * odds[0])
        failures["boundary"] = (
            at_bottom | at_cutoff | counts.runs_away | (counts.shape == LOG_SERIES)
        )
        failures["not_converged"] = searched & ~maximum.converged
        fit = Fit(hidden, failures=failures)
        return _Solution(fitted, sample, maximum, tail, odds, at_bottom, at_top, fit)

    def _cutoff_bias(self, table: FrequencyTable, hidden: Floats, variance: Floats) -> Flags:
        """Flag the strata whose estimate would change if the likelihood allowed for the cutoff."""
        if self.cutoff is None or self.right_truncated:
            return {}
        if self.cutoff < self._least_truncation:
            return {CUTOFF_BIAS: table.open_from > self.cutoff}
        other = replace(self, right_truncated=True).point(table)  # type: ignore[call-arg]
        fails = other.failures["boundary"] | other.failures["not_converged"]
        matters = cutoff_matters(table.n + hidden, variance, table.n + other.hidden)
        return {CUTOFF_BIAS: (fails | matters) & ~other.failures["censored"]}

    def _parameters(self, table: FrequencyTable, solution: _Solution) -> Parameters:
        maximum, counts = solution.maximum, solution.maximum.counts
        rest = 1 - counts.shape
        mean = counts.mean / (self._occasions or 1)
        error = mean * np.sqrt(_delta_variance(maximum, 1.0, -1 / rest))
        found = [(np.where(solution.at_top, 1.0, mean), error)]
        if counts.is_free:
            error = np.sqrt(_delta_variance(maximum, 0.0, 1.0)) / rest**2
            found.append((counts.shape / rest, np.where(counts.shape == POISSON, np.nan, error)))
        if self.one_inflated:
            jet = counts.log_rho + counts.log_zero - solution.tail
            each = np.where(solution.at_top, 0.0, np.exp(jet[VALUE]))
            n, due = table.n, solution.fitted.n * each
            extra = table.f1 - due
            fitting = _delta_variance(maximum, jet[LEVEL], jet[SHAPE] if counts.is_free else 0)
            variance = table.f1 + due * each - extra**2 / n + due**2 * fitting
            found.append((extra / n, np.sqrt(variance) / n))
        return dict(zip(self.terms, found, strict=True))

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
        parameters = 1.0 + (self._shape is None) + bool(self.one_inflated)
        return Model(expected, log_lik, np.full(table.size, parameters), cutoff)


def check_one_inflated(value: object) -> None:
    """Require one of the two kinds of one-inflation, or none."""
    if not isinstance(value, bool) and not (isinstance(value, str) and value == BEHAVIOURAL):
        raise OptionError(f"one_inflated must be True, False or {BEHAVIOURAL!r}, not {value!r}.")


def cutoff_matters(size: Floats, variance: Floats, truncated: Floats) -> Mask:
    """Tell where a size differs enough from that of the right-truncated likelihood."""
    return np.abs(truncated - size) > np.fmin(_MATTERS * size, np.sqrt(variance) / 2)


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
