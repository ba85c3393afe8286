"""Weigh the grid by each stratum's counts.

Every step works on a stratum's own numbers in a fixed order, or is exact, so that a result is the
same to the last bit whatever else is in the batch.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import xlogy

from popsize_accessor.estimators.ensemble.grid import Grid
from popsize_accessor.table import Floats, Ints

#: How many grid points are refined for a stratum.
SHORTLIST = 512
#: No family is exactly true, so a table counts for at most this many informative units.
MOST_EVIDENCE = 20_000

_SHORTLIST_EVIDENCE = 150
_STEPS = 3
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
    deviance : array with one item per stratum
        How far the best of the points is from the counts.
    """

    points: Ints
    weight: Floats
    log_odds: Floats
    variance: Floats
    deviance: Floats


def posterior(grid: Grid, frequencies: Floats) -> Posterior:
    """Weigh the grid by rows of frequencies, none of them empty."""
    points, log_chance = _shortlist(grid, _tempered(frequencies, _SHORTLIST_EVIDENCE))
    f = _tempered(frequencies, MOST_EVIDENCE)
    n = f.sum(axis=1, keepdims=True)
    precision = 1 + n * grid.information.take(points, axis=1)
    place, log_lik = _refine(grid, points, f.T[:, :, None], n, precision)

    # Laplace's approximation to the integral over each cell.
    log_weight = log_lik - (place**2 + np.log(precision)).sum(axis=0) / 2
    log_weight += grid.log_prior[points] - log_chance
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    slopes = grid.odds_slopes.take(points, axis=1)
    return Posterior(
        points=points,
        weight=weight / weight.sum(axis=1, keepdims=True),
        log_odds=grid.log_odds[points] + (slopes * place).sum(axis=0),
        variance=grid.odds_variance[points] + (slopes**2 / precision).sum(axis=0),
        deviance=2 * (xlogy(f, f / n).sum(axis=1) - log_lik.max(axis=1)),
    )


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
    matrix = np.rint(np.vstack([grid.log_p, 16 * (grid.log_prior - log_uniform)]) * _TICKS)
    matrix *= _PLACES
    matrix[-1] += places
    return matrix, log_uniform


def _refine(
    grid: Grid, points: Ints, f: Floats, n: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """Move toward the most probable place in each cell; return it and its log-likelihood."""
    log_p, slopes = grid.log_p.take(points, axis=1), grid.slopes.take(points, axis=2)
    p = np.exp(log_p)
    at_centre = (f * log_p).sum(axis=0)
    pull = (slopes * f).sum(axis=1)
    place, gain = np.zeros_like(pull), np.zeros_like(at_centre)
    step = pull / precision
    for remaining in reversed(range(_STEPS)):
        trial = place + step
        tilted = p * np.exp(np.minimum(np.einsum("axsj,asj->xsj", slopes, trial), 50))
        total = tilted.sum(axis=0)
        trial_gain = (trial * (pull - trial / 2)).sum(axis=0) - n * np.log(total)
        better = trial_gain > gain
        place, gain = np.where(better, trial, place), np.where(better, trial_gain, gain)
        if remaining:
            gradient = pull - n * np.einsum("axsj,xsj->asj", slopes, tilted) / total - trial
            step = np.where(better, gradient / precision, step / 3)
    return place, at_centre + gain + (place**2).sum(axis=0) / 2
