"""Weighted regression on the ratios of neighbouring frequencies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from popsize_accessor.errors import check_choice, check_whole
from popsize_accessor.estimators.base import Estimator, Fit, Model, Parameters
from popsize_accessor.estimators.cautions import UNRELIABLE_ERROR, below_chao, few_doubletons
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable, Ints, sum_by

_HIGHEST_CUTOFF = 10_000

#: The stratum, weight, two regressors and response of each row of a regression.
_Rows = tuple[Ints, Floats, Floats, Floats, Floats]


@register
@dataclass(frozen=True)
class RatioRegression(Estimator):
    """Ratio regression: log((x + 1) f_{x+1} / f_x) = γ + δx, and f0 = f1 e^−γ.

    Use it when the ratio plot rises steadily. Unlike a negative binomial fit, it needs no maximum
    to exist. Source: Rocchetti, Bunge and Böhning (2011).

    Parameters
    ----------
    cutoff : int, optional
        The highest count used. By default, the last before the first gap or open class.
    model : {"log_linear", "hyperbolic"}
        ``"hyperbolic"``: log(f_{x+1} / f_x) = γ + δ/(x + 1), and f0 = f1 e^−(γ + δ).
    weights : {"diagonal", "full", "none"}
        The inverse of the variances of the log ratios, of their whole covariance, or no weights.
        The paper's standard error suits ``"diagonal"`` only. It is about a sixth too small with
        ``"full"`` and twice too large with ``"none"``, so use the bootstrap with those.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> round(scrapie.popsize.estimate(method=ps.RatioRegression())["estimate"].item())
    459
    """

    has_model = True
    cost = 2.0

    cutoff: int | None = None
    model: str = "log_linear"
    weights: str = "diagonal"

    def __post_init__(self) -> None:
        if self.cutoff is not None:
            check_whole("cutoff", self.cutoff, 3, _HIGHEST_CUTOFF)
        check_choice("model", self.model, ("log_linear", "hyperbolic"))
        check_choice("weights", self.weights, ("diagonal", "full", "none"))

    @property
    def terms(self) -> tuple[str, ...]:
        return ("intercept", "slope")

    def fit(self, table: FrequencyTable) -> Fit:
        cutoff = self._cutoffs(table)
        pairs = table.pairs[table.count[table.pairs] < cutoff[table.stratum[table.pairs]]]
        ratios = np.bincount(table.stratum[pairs], minlength=table.size)
        rows = self._levels(table, pairs) if self.weights == "full" else self._ratios(table, pairs)
        gamma, delta, unscaled, squares = _least_squares(rows, table.size)
        var_gamma, covariance, var_delta = np.where(
            ratios > 2, unscaled * squares / (ratios - 2), np.nan
        )

        n, f1 = table.n, table.f1
        f0 = f1 * np.exp(-gamma)
        variance = n * f0 / (n + f0) + np.exp(-2 * gamma) * f1 * (var_gamma * f1 + 1)

        def expected(strata: Ints, x: Ints) -> Floats:
            rise = gamma[strata] * (x - 1) + delta[strata] * self._summed(x)
            return f1[strata] * np.exp(rise - self._log_coefficient(x))

        def parameters() -> Parameters:
            shift = float(self.model == "hyperbolic")
            error = np.sqrt(var_gamma + shift * (var_delta - 2 * covariance))
            line = (gamma - shift * delta, error), (delta, np.sqrt(var_delta))
            return dict(zip(self.terms, line, strict=True))

        # A line needs f1 to f3 at the least.
        needed = self.cutoff or 3
        failures = {
            "censored": table.open_from <= needed,
            "no_singletons": f1 == 0,
            "too_few_counts": ratios < 2,
        }
        cautions = few_doubletons(table) | below_chao(table, f0, errors=0)
        # The paper's variance omits the covariance of f1 with γ, and takes the residuals to be
        # independent and correctly weighted. Only with diagonal weights do these errors cancel.
        # And with one or two residuals, their variance is often far too small by chance.
        cautions[UNRELIABLE_ERROR] = (ratios > 2) & ((ratios < 5) | (self.weights != "diagonal"))
        nothing, three = np.full(table.size, np.nan), np.full(table.size, 3.0)
        model = Model(expected, nothing, three, cutoff.astype(float), is_distribution=False)
        return Fit(f0, variance, failures, cautions, model, parameters=parameters)

    def _cutoffs(self, table: FrequencyTable) -> Ints:
        if self.cutoff is not None:
            return np.minimum(table.largest, self.cutoff)
        place = np.arange(len(table.count)) - table.offsets[table.stratum]
        unbroken = (table.count == place + 1) & (table.count < table.open_from[table.stratum])
        return np.bincount(table.stratum[unbroken], minlength=table.size)

    # The hyperbolic regressor is shifted by 1, so that in both models γ is the line at x = 0.
    def _regressor(self, x: Any) -> Floats:
        return x * 1.0 if self.model == "log_linear" else 1 / (x + 1.0) - 1

    def _summed(self, x: Any) -> Floats:
        """The sum of the regressor from 1 to x − 1."""
        if self.model == "log_linear":
            return x * (x - 1.0) / 2
        return digamma(x + 1.0) - digamma(2.0) - (x - 1)

    def _log_coefficient(self, x: Any) -> Floats:
        return gammaln(x + 1.0) if self.model == "log_linear" else x * 0.0

    def _ratios(self, table: FrequencyTable, pairs: Ints) -> _Rows:
        x, here, above = table.count[pairs], table.frequency[pairs], table.frequency[pairs + 1]
        y = np.log(above / here * (x + 1.0 if self.model == "log_linear" else 1.0))
        ones = np.ones(len(pairs))
        weight = ones if self.weights == "none" else 1 / (1 / here + 1 / above)
        return table.stratum[pairs], weight, ones, self._regressor(x), y

    def _levels(self, table: FrequencyTable, pairs: Ints) -> _Rows:
        # The log ratios are differences of the independent log f_x. So regressing those, with an
        # intercept for each unbroken run, equals the regression with the tridiagonal covariance.
        continues = np.zeros(len(table.count), dtype=bool)
        continues[pairs + 1] = True
        used = continues.copy()
        used[pairs] = True
        run = np.cumsum(~continues[used]) - 1
        x, f = table.count[used], table.frequency[used].astype(float)

        def centred(values: Floats) -> Floats:
            return values - (sum_by(run, f * values, 0) / sum_by(run, f, 0))[run]

        y = np.log(f) + self._log_coefficient(x)
        return (
            table.stratum[used],
            f,
            centred(x.astype(float)),
            centred(self._summed(x)),
            centred(y),
        )


def _least_squares(rows: _Rows, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit y = γa + δb per stratum.

    Return γ, δ, the unscaled Var(γ), Cov(γ, δ) and Var(δ) as rows, and the residual squares.
    """
    stratum, weight, a, b, y = rows

    def dot(u: Floats, v: Floats) -> Floats:
        return sum_by(stratum, weight * u * v, size)

    aa = dot(a, a)
    overlap = dot(a, b) / aa
    rest = b - overlap[stratum] * a
    rest_squares = dot(rest, rest)
    delta = dot(rest, y) / rest_squares
    gamma = dot(a, y) / aa - delta * overlap
    residual = y - gamma[stratum] * a - delta[stratum] * b
    unscaled = [1 / aa + overlap**2 / rest_squares, -overlap / rest_squares, 1 / rest_squares]
    return gamma, delta, np.array(unscaled), dot(residual, residual)
