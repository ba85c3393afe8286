"""A finite mixture of Poisson distributions, by zero-truncated maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from popsize_accessor.errors import OptionError, check_whole
from popsize_accessor.estimators.base import Estimator, Fit, Model, Parameters
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.likelihood.engine import MISFIT, NEAR_BOUNDARY, POOR_FIT
from popsize_accessor.estimators.mixture import npmle
from popsize_accessor.estimators.mixture.climb import FLAT
from popsize_accessor.estimators.mixture.density import (
    Cells,
    Mixture,
    blocks,
    excess,
    log_peak,
    log_poisson,
    scales,
    slopes,
)
from popsize_accessor.estimators.mixture.select import (
    MOST_COMPONENTS,
    by_bic,
    with_components,
)
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable, Ints

NPMLE = "npmle"

#: Strata that have equally many components, with their cells and their fit.
_Group = tuple[Ints, Cells, Mixture]


@register
@dataclass(frozen=True)
class PoissonMixture(Estimator):
    """A population of several groups, each with its own Poisson rate: N = n / (1 − Σ q_j e^−λ_j).

    The zero-truncated likelihood is maximized from many starts, to reach its global maximum. Where
    the lowest rate runs to 0 there, N runs to infinity and the status is ``boundary``. The column
    ``components`` shows how many were fitted. Source: Böhning (2008).

    Parameters
    ----------
    components : int or "npmle", optional
        The number of groups, at most 20. Where fewer reach the same likelihood, their estimate is
        given with a caution. By default the number is chosen by BIC among the fits that are off
        the boundary. The analytic interval takes that choice as known; the bootstrap repeats it.
        ``"npmle"`` is the nonparametric maximum: as many groups as raise the likelihood at all.
        The column ``max_gradient`` is its proof, the largest value over λ of
        Σ f_x P(x | λ) / (n P(x)), which is 1 at that maximum and more anywhere else.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> scrapie.popsize.estimate(method="poisson_mixture")[["estimate", "components"]].round()
       estimate  components
    0     392.0         2.0
    """

    has_model: ClassVar[bool] = True
    cost: ClassVar[float] = 1000.0

    components: int | Literal["npmle"] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.components, str):
            if self.components != NPMLE:
                raise OptionError(f"components is a number or {NPMLE!r}, not {self.components!r}.")
        elif self.components is not None:
            check_whole("components", self.components, 1, MOST_COMPONENTS)

    @property
    def _number(self) -> int | None:
        return None if isinstance(self.components, str) else self.components

    @property
    def terms(self) -> tuple[str, ...]:
        most = npmle.MOST_COMPONENTS if self.components == NPMLE else MOST_COMPONENTS
        numbers = range(1, (self._number or most) + 1)
        return tuple(f"{name}_{j}" for j in numbers for name in ("rate", "share"))

    def point(self, table: FrequencyTable) -> Fit:
        return self._solve(table)[0]

    def fit(self, table: FrequencyTable) -> Fit:
        fit, groups = self._solve(table)
        variance, log_lik, components, z_rate, z_ones = np.full((5, table.size), np.nan)
        most = max((mixture.rate.shape[1] for _, _, mixture in groups), default=0)
        rate, units = np.ones((most, table.size)), np.zeros((most, table.size))
        for strata, cells, mixture in groups:
            k = components[strata] = mixture.rate.shape[1]
            rate[:k, strata], units[:k, strata] = mixture.rate.T, mixture.weight.T * cells.n
            log_lik[strata] = np.where(mixture.converged, mixture.log_lik, np.nan)
            variance[strata], z_rate[strata], z_ones[strata] = _errors(
                cells, mixture, table.f1[strata]
            )

        def expected(strata: Ints, counts: Ints) -> Floats:
            x, total = counts.astype(float), np.zeros(len(counts))
            with np.errstate(all="ignore"):
                peak = log_peak(x)
                for lam, n in zip(rate[:, strata], units[:, strata], strict=True):
                    total += n * np.exp(log_poisson(x, peak, lam)) / -np.expm1(-lam)
            return np.where(np.isnan(log_lik[strata]), np.nan, total)

        asked = components if self._number is None else np.full(table.size, self._number)
        cautions = {
            "fewer components": components < asked,
            "limit of components": (components == MOST_COMPONENTS) & (self.components is None),
            NEAR_BOUNDARY: (z_rate < 2) & (components > 1) & (table.f1 > 0),
            POOR_FIT: z_ones > MISFIT,
        }
        return replace(
            fit,
            variance=variance + fit.hidden,
            cautions=fit.cautions | cautions | below_chao(table, fit.hidden),
            model=Model(expected, log_lik, 2.0 * asked - 1, np.full(table.size, np.inf)),
            details={"components": components} | fit.details,
            parameters=partial(self._parameters, groups, most, table.size),
        )

    def _parameters(self, groups: list[_Group], most: int, size: int) -> Parameters:
        found = np.full((2 * most, 2, size), np.nan)
        for strata, cells, mixture in groups:
            own = _components(cells, mixture)
            found[: len(own), :, strata] = own
        return {term: tuple(values) for term, values in zip(self.terms, found, strict=False)}

    def _solve(self, table: FrequencyTable) -> tuple[Fit, list[_Group]]:
        hidden, gradient = np.full((2, table.size), np.nan)
        boundary, stalled, passed_over = np.zeros((3, table.size), dtype=bool)
        # k components have 2k − 1 parameters, so they need 2k classes.
        has_exact = table.sum(~table.censored) > 0
        open_top = table.sum(table.censored & (table.count == table.largest[table.stratum])) > 0
        censored = ~has_exact | (open_top & (table.largest < 2 * (self._number or 1)))
        groups = []
        for strata, cells in blocks(table, np.flatnonzero(~censored)):
            if self._number is not None:
                choices = with_components(cells, self._number)
            elif self.components == NPMLE:
                choices, gradient[strata], censored[strata] = npmle.maximum(cells)
            else:
                choices, passed_over[strata] = by_bic(cells)
            undecided = np.ones(len(strata), dtype=bool)
            for choice in reversed(choices):
                final = undecided[choice.rows]
                rows, mixture = choice.rows[final], choice.fit[final]
                undecided[rows] = False
                odds = (mixture.weight / np.expm1(mixture.rate)).sum(axis=-1)
                hidden[strata[rows]] = cells.n[rows] * odds
                boundary[strata[rows]] = choice.boundary[final]
                stalled[strata[rows]] = ~mixture.converged
                if len(rows):
                    groups.append((strata[rows], cells[rows], mixture))
        failures = {"censored": censored, "boundary": boundary, "not_converged": stalled}
        cautions = {"better fit at the boundary": passed_over}
        details = {"max_gradient": gradient} if self.components == NPMLE else {}
        return Fit(hidden, failures=failures, cautions=cautions, details=details), groups


def _delta_method(cells: Cells, fit: Mixture) -> Callable[[Floats, Floats], Floats]:
    """Return the variance of a function, from its slopes in the components' units and rates."""
    information = slopes(cells, fit.rate, fit.weight)[2]
    information[~np.isfinite(information).all(axis=(1, 2))] = 0.0
    curvature, axes = np.linalg.eigh(information)
    units = cells.n[:, None] * fit.weight

    def variance(by_units: Floats, by_rate: Floats) -> Floats:
        by_root = 2 * np.hstack([by_units * np.sqrt(units), by_rate * np.sqrt(fit.rate)])
        along = ((by_root * scales(cells, fit.weight))[:, None] @ axes)[:, 0]
        return (along**2 / np.maximum(curvature, FLAT)).sum(axis=-1)

    return variance


def _components(cells: Cells, fit: Mixture) -> Floats:
    """Return each component's rate and its share of the whole population, with their errors."""
    variance, odds = _delta_method(cells, fit), 1 / np.expm1(fit.rate)
    sizes = cells.n[:, None] * fit.weight * (1 + odds)
    total, found = sizes.sum(axis=-1, keepdims=True), []
    for j, own in enumerate(np.eye(fit.rate.shape[1])):
        share = sizes[:, j] / total[:, 0]
        by_size = (own - share[:, None]) / total
        found += [
            (fit.rate[:, j], np.sqrt(variance(0 * odds, own))),
            (share, np.sqrt(variance(by_size * (1 + odds), -by_size * sizes * odds))),
        ]
    return np.array(found)


def _errors(cells: Cells, fit: Mixture, f1: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the variance of the fitted f0, and two distances in standard errors.

    They are that of the lowest rate from 0, and that of f1 from its fitted value.
    """
    variance, rate, units = _delta_method(cells, fit), fit.rate, cells.n[:, None] * fit.weight
    odds = 1 / np.expm1(rate)
    lowest = np.zeros_like(rate)
    lowest[:, 0] = 1.0
    ones = (units * rate * odds).sum(axis=-1)
    spread = np.maximum(ones - variance(rate * odds, -units * odds * excess(rate)), 1.0)
    return (
        variance(odds, -units * odds * (1 + odds)),
        rate[:, 0] / np.sqrt(variance(0 * lowest, lowest)),
        np.abs(f1 - ones) / np.sqrt(spread),
    )
