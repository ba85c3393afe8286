"""Weigh the grid by each stratum's counts.

Every step works on a stratum's own numbers in a fixed order, or is exact, so that a result is the
same to the last bit whatever else is in the batch.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, xlogy

from popsize_accessor.estimators.ensemble.grid import Grid, Singles
from popsize_accessor.table import Floats, Ints

#: How many grid points are refined for a stratum.
SHORTLIST = 512
#: No family is exactly true, so a table counts for at most this many informative units.
MOST_EVIDENCE = 4000

#: The shortlist is picked on a blunter likelihood, because a point may move within its cell.
_SHORTLIST_EVIDENCE = 80
_STEPS = 3
#: A point moves at most this many standard deviations. Further out, its cell describes no law.
_FARTHEST = 3.0
#: The best model is a poor fit when its deviance has a p-value below this.
_POOR_FIT = 0.001
#: Priorities count in steps of 1 / _TICKS, and leave room for a grid of _PLACES points.
_TICKS, _PLACES = 2.0**10, 2.0**16


@dataclass(frozen=True)
class Posterior:
    """For each stratum (rows), the grid points that matter to it (columns).

    Attributes
    ----------
    points, weight : arrays
        Places in the grid, and their posterior probabilities.
    log_odds, variance : arrays
        The mean and variance of the log of hidden per observed unit, given the point.
    misfit : array with one item per stratum
        The deviance of the best point, over the most that chance explains. Above 1 is a poor fit.
    """

    points: Ints
    weight: Floats
    log_odds: Floats
    variance: Floats
    misfit: Floats


def posterior(grid: Grid, frequencies: Floats) -> Posterior:
    """Weigh the grid by rows of frequencies, none of them empty.

    Where no model fits, the least bad one would take all the weight and feign certainty. Such a
    table counts for only as many units as would have let that model pass.
    """
    f = _tempered(frequencies, MOST_EVIDENCE)
    found = _weigh(grid, f)
    poor = found.misfit > 1
    if poor.any():
        again = _weigh(grid, f[poor] / found.misfit[poor, None])
        for name in ("points", "weight", "log_odds", "variance"):
            getattr(found, name)[poor] = getattr(again, name)
    return found


def _weigh(grid: Grid, f: Floats) -> Posterior:
    points, log_chance = _shortlist(grid, _tempered(f, _SHORTLIST_EVIDENCE))
    n = f.sum(axis=1, keepdims=True)
    precision = 1 + n.astype(np.float32) * _gather(grid.information, points)
    cells = _gather(grid.cells, points)
    place, log_lik = _refine(cells, f.T[:, :, None].astype(np.float32), precision)

    # Laplace's approximation to the integral over each cell.
    log_weight = log_lik - (place**2 + np.log(precision)).sum(axis=0) / 2
    log_weight = log_weight + grid.log_prior[points] - log_chance
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    slopes = _gather(grid.odds_slopes, points)
    deviance = 2 * (xlogy(f, f / n).sum(axis=1) - log_lik.max(axis=1))
    return Posterior(
        points=points,
        weight=weight / weight.sum(axis=1, keepdims=True),
        log_odds=grid.log_odds[points] + (slopes * place).sum(axis=0),
        variance=grid.odds_variance[points] + (slopes**2 / precision).sum(axis=0),
        misfit=deviance / chdtri(f.shape[1] - 1, _POOR_FIT),
    )


def _gather(values: Singles, points: Ints) -> Singles:
    """Look the points up and put their axes last, where NumPy's loops are long and fast."""
    return np.ascontiguousarray(np.moveaxis(values.take(points, axis=0), (0, 1), (-2, -1)))


def _tempered(frequencies: Floats, most: float) -> Floats:
    """Scale rows down to fewer than ``most`` informative units: those off the commonest count."""
    n = frequencies.sum(axis=1, keepdims=True)
    informative = np.maximum(n - frequencies.max(axis=1, keepdims=True), n / 500)
    return frequencies / np.hypot(1, informative / most)


def _shortlist(grid: Grid, frequencies: Floats) -> tuple[Ints, Floats]:
    """Pick points by priority sampling; return them with the log of their chance of being picked.

    The points with the highest posterior weight over a fixed uniform number are picked, so the
    heavy ones are all there and a few light ones stand for the rest.
    """
    matrix, log_uniform = _priorities(grid)
    rows = np.column_stack([np.rint(frequencies * 16), np.ones(len(frequencies))])
    keys = rows @ matrix
    keys.partition(-SHORTLIST - 1, axis=1)
    keys = np.sort(keys[:, -SHORTLIST - 1 :], axis=1)
    points = (keys[:, 1:] % _PLACES).astype(np.int64)
    lead = (keys[:, 1:] - keys[:, :1]) / (16 * _TICKS * _PLACES)
    return points, np.minimum(lead + log_uniform[points], 0)


@lru_cache(maxsize=4)
def _priorities(grid: Grid) -> tuple[Floats, Floats]:
    """Return the matrix that turns frequencies into priorities, and the uniform numbers in it.

    It holds whole numbers, small enough that the product is exact in whatever order it is added
    up. The lowest bits of a priority are the point's place, which also breaks ties.
    """
    places = np.arange(len(grid.log_prior))
    log_uniform = np.log((places + 0.5) * np.sqrt(7) % 1)
    matrix = np.rint(
        np.vstack([grid.cells[:, 0].T, 16 * (grid.log_prior / 2 - log_uniform)]) * _TICKS
    )
    matrix = np.ascontiguousarray(matrix) * _PLACES
    matrix[-1] += places
    return matrix, log_uniform


def _refine(cells: Singles, f: Singles, precision: Singles) -> tuple[Singles, Singles]:
    """Move toward the most probable place in each cell; return it and its log-likelihood.

    These are Fisher scoring steps. One that overshoots is tried again at a third of its length.
    """
    log_p, slopes = cells[0], cells[1:]
    p, n = np.exp(log_p), f.sum(axis=0, dtype=float).astype(np.float32)
    pull = np.einsum("axsj,xs->asj", slopes, f[:, :, 0])
    place, gain = np.zeros_like(pull), np.zeros_like(pull[0])
    step = pull / precision
    for remaining in reversed(range(_STEPS)):
        trial = np.clip(place + step, -_FARTHEST, _FARTHEST)
        change = p * _expm1(np.einsum("axsj,asj->xsj", slopes, trial))
        excess = change.sum(axis=0)
        trial_gain = (trial * (pull - trial / 2)).sum(axis=0) - n * np.log1p(excess)
        better = (trial_gain > gain) & (np.abs(excess) < 0.5)
        place, gain = np.where(better, trial, place), np.where(better, trial_gain, gain)
        if remaining:
            expected = np.einsum("axsj,xsj->asj", slopes, change) * (n / (1 + excess))
            step = np.where(better, (pull - expected - trial) / precision, step / 3)
    return place, (f * log_p).sum(axis=0) + gain + (place**2).sum(axis=0) / 2


def _expm1(z: Singles) -> Singles:
    """Return e^z − 1 by way of tanh, which NumPy computes several times faster than expm1.

    The cap is so high that even the rarest count overshoots there, and its step is refused.
    """
    return np.tanh(z / 2) * (np.exp(np.clip(z, -20, 20)) + 1)
