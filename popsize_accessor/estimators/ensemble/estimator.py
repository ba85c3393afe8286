"""The ensemble as an estimator."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from popsize_accessor.estimators.base import Dependence, Estimator, Fit
from popsize_accessor.estimators.ensemble.families import GROUPS, LOWEST_MEAN
from popsize_accessor.estimators.ensemble.grid import grid
from popsize_accessor.estimators.ensemble.posterior import posterior
from popsize_accessor.estimators.ensemble.quantiles import KNOTS, distribution, interval, quantile
from popsize_accessor.estimators.kernels import above_occasions, check_occasions
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable, Ints, sum_by

#: Counts from here on form one class. How far the busiest units go says little about the unseen.
_TOP = 12
_WEIGHTS = tuple(f"weight_{name}" for name in (*GROUPS, "one_inflated"))
#: Few enough strata at a time that the work stays in the processor's cache.
_BATCH = 16


@register
@dataclass(frozen=True)
class Ensemble(Estimator):
    """An estimate and interval that carry the uncertainty about the model.

    It averages over equal, gamma, log-normal, other skewed and grouped rates, each with and
    without extra singletons, by how well each explains the counts. The estimate is the posterior
    median, and the limits are posterior quantiles. Nothing is random. The result has a
    ``weight_`` column for each kind of model.

    No method can count units that are almost never seen. This one assumes that they are few: it
    gives little weight to a size above about twice Chao's bound, or to a large group with a rate
    under about 0.1. Occasional users can look just like extra singletons, and then the interval
    spans both.

    Parameters
    ----------
    occasions : int, optional
        The most that a unit can be seen, where counts come from that many occasions.

    Examples
    --------
    >>> result = ps.datasets.load("cholera").popsize.estimate(method="ensemble").iloc[0]
    >>> bool(result["conf_low"] < 87 < result["conf_high"])
    True
    """

    occasions: int | None = None

    resamples = False
    cost = 1000.0

    def __post_init__(self) -> None:
        check_occasions(self.occasions)

    def fit(self, table: FrequencyTable) -> Fit:
        n = table.n
        highest = min(_TOP, self.occasions or _TOP)
        top = np.minimum(table.open_from, highest).astype(np.int64)
        recaptured = n - table.f1
        failures = {
            **above_occasions(table, self.occasions),
            "censored": top < min(3, highest),
            "no_doubletons": recaptured == 0,
            "boundary": recaptured < LOWEST_MEAN * n,
        }
        usable = ~np.logical_or.reduce(list(failures.values()))

        knots, logits, sceptical = np.full((3, table.size, KNOTS), np.nan)
        weights = np.full((table.size, len(_WEIGHTS)), np.nan)
        misfit = np.full(table.size, np.nan)
        for classes in np.unique(top[usable]):
            strata = np.flatnonzero(usable & (top == classes))
            results = self._weigh(_frequencies(table.take(strata), int(classes)))
            knots[strata], logits[strata], sceptical[strata] = results[:3]
            weights[strata], misfit[strata] = results[3:]

        limits = partial(interval, knots, logits, sceptical, n)
        low, high = limits(0.95)
        error = (high - low) / (2 * ndtri(0.975))
        return Fit(
            hidden=quantile(knots, logits, 0.5),
            variance=error**2,
            failures=failures,
            cautions={"poor fit": misfit > 1, "relies on one-inflation": weights[:, -1] > 0.5},
            limits=limits,
            # Strata that follow one law share its misjudgement, so in a total it does not average
            # out. Nor can a comparison count on it to cancel: the laws may differ.
            dependence=Dependence(error[:, None], np.zeros_like(top), cancels=False),
            details=dict(zip(_WEIGHTS, weights.T, strict=True)),
        )

    def _weigh(self, frequencies: Floats) -> tuple[Floats, ...]:
        """Return the distribution of f0, the weights of the families and the misfit, by row."""
        models = grid(frequencies.shape[1], self.occasions)
        distinct, row = np.unique(frequencies, axis=0, return_inverse=True)
        kinds = np.vstack([models.group == np.arange(len(GROUPS))[:, None], models.inflated])
        parts = []
        for start in range(0, len(distinct), _BATCH):
            batch = distinct[start : start + _BATCH]
            found = posterior(models, batch)
            weights = (kinds.take(found.points, axis=1) * found.weight).sum(axis=2).T
            sceptical = found.weight * models.scepticism[found.points]
            sceptical /= sceptical.sum(axis=1, keepdims=True)
            spread = distribution(found, batch.sum(axis=1), sceptical)
            parts.append((*spread, weights, found.misfit))
        return tuple(np.concatenate(arrays)[row.ravel()] for arrays in zip(*parts, strict=True))


def _frequencies(table: FrequencyTable, top: int) -> Floats:
    """Return f1, f2, ... and the units seen ``top`` times or more, one row per stratum."""
    cell: Ints = table.stratum * top + np.minimum(table.count, top) - 1
    return sum_by(cell, table.frequency, table.size * top).reshape(table.size, top)
