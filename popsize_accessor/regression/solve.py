"""Maximize the likelihood of one covariate model by Newton's method."""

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
)
from popsize_accessor.estimators.likelihood.newton import TOLERANCE, shape_step
from popsize_accessor.estimators.likelihood.sample import Sample
from popsize_accessor.regression.design import Design
from popsize_accessor.regression.models import CaseModel
from popsize_accessor.table import Floats, Mask

_MOST_STEPS = 100
#: The most that the first step may move a level.
_FIRST_RADIUS = 10.0
#: A level that the last step still moves by this much is on its way to infinity.
_MOVING = 0.01


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the search ended.

    Attributes
    ----------
    level, sinking, saturated : arrays with one item per pattern
        The level; whether it is still falling; and whether the likelihood no longer feels it.
    coefficients, shape
        Together they give the mean, as exp(x @ coefficients + offset).
    root : array
        ``root @ root.T`` is the covariance of the searched parameters, with the shape last.
    drag : float
        The slope of every level in the shape, with the other searched parameters held.
    anchor : array
        By how much the coefficients differ from the searched ones, in units of log(1 − shape).
    """

    level: Floats
    sinking: Mask
    saturated: Mask
    coefficients: Floats
    shape: float
    root: Floats
    drag: float
    anchor: Floats
    log_lik: float
    converged: bool

    def loadings(self, x: Floats, by_level: Any, by_shape: Any) -> Floats:
        """Turn each pattern's slopes into rows whose dot products are covariances."""
        rows = (x @ self.root[:-1]) * by_level[:, None]
        return rows + np.outer(by_shape + self.drag * by_level, self.root[-1])


def solve(
    model: CaseModel, design: Design, sample: Sample, level: Floats, shape: float
) -> Solution:
    """Search from the given levels and shape. The informative patterns must have full rank."""
    rows: Any = np.flatnonzero(sample.units > 0)
    if len(rows) == len(level):
        rows = slice(None)
    else:
        sample = sample.take(rows)
    offset, is_free = design.offset[rows], model.shape is None
    # Orthonormal columns make the search blind to the units in which covariates are measured.
    weighted = design.x[rows] * np.sqrt(sample.units)[:, None]
    basis = np.linalg.inv(np.linalg.qr(weighted, mode="r"))
    everyone = design.x @ basis
    z = np.ascontiguousarray(everyone[rows].T)
    # A constant term can absorb log(1 − shape), which lets the search reach the shape 1.
    anchor = z @ sample.units
    is_anchored = is_free and np.allclose(everyone @ anchor, 1, rtol=0, atol=1e-6)

    def shift(shape: float) -> float:
        return 0.0 if is_anchored else -np.log1p(-shape)

    def drag(shape: float) -> float:
        return float(np.exp(shift(shape))) if is_free and not is_anchored else 0.0

    def evaluate(point: Floats) -> Floats:
        jet = model.log_lik(sample, point[:-1] @ z + offset + shift(point[-1]), point[-1])
        if u := drag(point[-1]):
            jet[SHAPE_SHAPE] += 2 * u * jet[LEVEL_SHAPE] + u * u * (jet[LEVEL_LEVEL] + jet[LEVEL])
            jet[LEVEL_SHAPE] += u * jet[LEVEL_LEVEL]
            jet[SHAPE] += u * jet[LEVEL]
        return jet

    point = np.append(z @ (sample.units * (level[rows] - offset - shift(shape))), shape)
    jet, converged = evaluate(point), False
    step, tolerance, radius = np.zeros(len(point)), TOLERANCE, _FIRST_RADIUS
    for _ in range(_MOST_STEPS if np.isfinite(jet).all() else 0):
        step, gain, _ = _newton_step(z, jet, point[-1])
        rounding = sample.rounding(jet[VALUE]).sum()
        tolerance = TOLERANCE + rounding / 100
        converged = bool(gain < tolerance)
        reach = min(radius / np.abs(step[:-1] @ z).max(), 1.0)
        for tries in range(25):
            trial = point + step * (reach / 3**tries)
            found = evaluate(trial)
            if np.isfinite(found).all() and found[VALUE].sum() >= jet[VALUE].sum() - rounding:
                point, jet = trial, found
                break
        else:
            break
        if converged:
            break
        # A unit with an outlying covariate may have far to go.
        radius = 2 * radius if reach < 1 and not tries else max(radius / 3**tries, _FIRST_RADIUS)

    shape, root = float(point[-1]), np.full((len(point), len(point)), np.nan)
    if converged:
        root = _newton_step(z, jet, shape)[2]
        root[:-1] = basis @ root[:-1]
    saturated = np.zeros(len(everyone), dtype=bool)
    saturated[rows] = np.abs(jet[LEVEL]) < 1000 * tolerance
    anchor = basis @ anchor * is_anchored
    return Solution(
        level=everyone @ point[:-1] + design.offset + shift(shape),
        sinking=everyone @ step[:-1] + drag(shape) * step[-1] < -_MOVING,
        saturated=saturated,
        coefficients=basis @ point[:-1] + (anchor * np.log1p(-shape) if is_anchored else 0),
        shape=shape,
        root=root,
        drag=drag(shape),
        anchor=anchor,
        log_lik=float(jet[VALUE].sum()),
        converged=converged,
    )


def _newton_step(z: Floats, jet: Floats, shape: float) -> tuple[Floats, float, Floats]:
    """Return the step, the slope along it, and a root of the inverse information."""
    curvature, axes = np.linalg.eigh((z * -jet[LEVEL_LEVEL]) @ z.T)
    # Absolute curvatures keep the step uphill where the log-likelihood is not concave.
    half = axes / np.sqrt(np.maximum(np.abs(curvature), 1e-16 * np.abs(curvature).max() + 1e-300))
    score = half.T @ (z @ jet[LEVEL])
    step, gain = np.append(half @ score, 0.0), float(score @ score)
    root = np.zeros((len(step), len(step)))
    root[:-1, :-1] = half
    if len(jet) > SHAPE:
        cross = half.T @ (z @ jet[LEVEL_SHAPE])
        slope = jet[SHAPE].sum() + cross @ score
        information = -jet[SHAPE_SHAPE].sum() - cross @ cross
        direction = np.append(half @ cross, 1.0)
        change = float(shape_step(shape, slope, information))
        step, gain = step + change * direction, gain + change * slope
        if POISSON < shape < LOG_SERIES:
            root[:, -1] = direction / np.sqrt(information)
    return step, gain, root
