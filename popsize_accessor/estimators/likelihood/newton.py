"""Newton's method on all strata at once. A stratum leaves the batch as soon as it is done."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from popsize_accessor.estimators.likelihood.distribution import (
    LEVEL,
    LEVEL_LEVEL,
    LEVEL_SHAPE,
    LOG_SERIES,
    POISSON,
    SHAPE,
    SHAPE_SHAPE,
    VALUE,
    Counts,
)
from popsize_accessor.estimators.likelihood.sample import Sample
from popsize_accessor.table import Floats, Ints, Mask

#: A step that promises less gain than this is the last: about 3e-6 standard errors long.
TOLERANCE = 1e-11
MOST_STEPS = 200
LONGEST_STEP = 3.0
#: Strata at a time, so that the working arrays stay in the processor's cache.
_BLOCK = 16_384


@dataclass(frozen=True)
class Maximum:
    """Where each search ended, with the jet of the log-likelihood there."""

    counts: Counts
    jet: Floats
    converged: Mask


def maximize(sample: Sample, shape: float | None, highest: float, strata: Ints) -> Maximum:
    """Fit some strata, truncated above ``highest``; the others get NaN.

    A shape of None is estimated.
    """
    size = len(sample.units)
    found = np.full((2, size), np.nan)
    jet = np.full((6 if shape is None else 3, size), np.nan)
    converged = np.zeros(size, dtype=bool)
    for start in range(0, len(strata), _BLOCK):
        block = strata[start : start + _BLOCK]
        part = sample.take(block)
        found[:, block], jet[:, block], converged[block] = _climb(part, shape, highest)
    return Maximum(Counts(found[0], found[1] if shape is None else shape, highest), jet, converged)


def shape_step(shape: Any, slope: Any, information: Any) -> Any:
    """Step along the profile likelihood of the shape: uphill, and within its range."""
    step = np.clip(slope / np.maximum(np.abs(information), 1e-300), -0.5, 0.5)
    return np.clip(step, POISSON - shape, LOG_SERIES - shape)


def _climb(sample: Sample, fixed: float | None, highest: float) -> tuple[Floats, Floats, Mask]:
    def evaluate(part: Sample, point: Floats) -> Floats:
        return part.log_lik(Counts(point[0], point[1] if fixed is None else fixed, highest))

    size = len(sample.units)
    shape = sample.first_shape() if fixed is None else fixed
    point = np.array([sample.first_level(shape), np.broadcast_to(shape, size)])
    jet = evaluate(sample, point)
    found, found_jet, converged = point.copy(), jet.copy(), np.zeros(size, dtype=bool)
    left, reach = np.arange(size), np.ones(size)
    for turn in range(MOST_STEPS):
        step, gain = _newton_step(jet, point[1])
        rounding = sample.rounding(jet[VALUE])
        arrived = gain < TOLERANCE + (rounding / 100) ** 2
        trial = point + step * np.where(arrived, 1.0, reach)
        trial_jet = evaluate(sample, trial)
        better = (trial_jet[VALUE] >= jet[VALUE] - rounding) & np.isfinite(trial_jet).all(axis=0)
        point, jet = np.where(better, trial, point), np.where(better, trial_jet, jet)
        reach = np.where(better, np.minimum(4 * reach, 1.0), reach / 4)
        done = arrived | (reach < 1e-12) | (turn == MOST_STEPS - 1)
        if done.all() and len(left) == size:
            return point, jet, arrived
        if done.any():
            ended, going = np.flatnonzero(done), np.flatnonzero(~done)
            places = left[ended]
            found[:, places], found_jet[:, places] = point[:, ended], jet[:, ended]
            converged[places] = arrived[ended]
            if not len(going):
                break
            point, jet = point.take(going, axis=1), jet.take(going, axis=1)
            sample, left, reach = sample.take(going), left[going], reach[going]
    return found, found_jet, converged


def _newton_step(jet: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """Return the step in level and shape, and the slope of the log-likelihood along it."""
    # Absolute curvatures keep the step uphill where the log-likelihood is not concave.
    information = np.maximum(np.abs(jet[LEVEL_LEVEL]), 1e-300)
    step = np.zeros((2, len(shape)))
    step[0] = jet[LEVEL] / information
    gain = step[0] * jet[LEVEL]
    if len(jet) > SHAPE:
        drift = jet[LEVEL_SHAPE] / information
        slope = jet[SHAPE] + drift * jet[LEVEL]
        step[1] = shape_step(shape, slope, jet[SHAPE_SHAPE] + drift * jet[LEVEL_SHAPE])
        step[0] += drift * step[1]
        gain += slope * step[1]
    return step / np.maximum(np.abs(step[0]) / LONGEST_STEP, 1), gain
