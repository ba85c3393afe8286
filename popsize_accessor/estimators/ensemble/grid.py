"""The fixed set of count distributions that the ensemble averages over.

Each grid point stands for the cell of parameters around it. Within a cell the log probabilities
are taken as linear in a few standard normal coordinates, which lets a large table find its place
between the points.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from popsize_accessor.estimators.ensemble import families
from popsize_accessor.estimators.ensemble.families import FAMILIES, GROUPS, Family
from popsize_accessor.table import Floats, Ints, Mask

#: Single precision halves the work per stratum, and is far finer than the grid.
Singles = NDArray[np.float32]

#: The directions kept in a cell. Counts say next to nothing about any further ones.
DIRECTIONS = 4

_STEP = 1e-5
#: A cell's standard deviation, in units of the distance between grid points.
_REACH = 0.6
_WIDEST_CELL = 0.08
#: At very high rates log f0 is too steep to follow along a line, so its slope is capped.
_STEEPEST = 1.5
#: No count is quite impossible, so that one stray unit cannot rule out a family.
_FLOOR = 1e-7
_HIGHEST_RATE = 300.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Distributions of the counts 1, 2, ..., top or more. The first axis runs over the points.

    Attributes
    ----------
    log_prior, scepticism : arrays
        The prior weight, and the factor on it in the sceptical prior.
    group, inflated : arrays
        The place in ``GROUPS``, and whether there are extra singletons.
    cells : array of shape (points, 1 + directions, counts)
        The log probabilities, then their change along each direction of the cell.
    information : array of shape (points, directions)
        The Fisher information per unit. The directions are orthogonal in it.
    log_odds, odds_slopes, odds_variance : arrays
        The log of hidden per observed unit, its change along each direction, and the variance
        that the directions leave over.
    """

    log_prior: Floats
    scepticism: Floats
    group: Ints
    inflated: Mask
    cells: Singles
    information: Singles
    log_odds: Floats
    odds_slopes: Singles
    odds_variance: Floats


@lru_cache(maxsize=4)
def grid(top: int, occasions: int | None) -> Grid:
    """Lay out every family, with and without one-inflation."""
    parts = [part for family in FAMILIES for part in _lay_out(family, top, occasions)]
    joined = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return Grid(*map(np.ascontiguousarray, joined))


def even_points(size: int, dimensions: int) -> Floats:
    """Spread points evenly over the unit cube: steps along one axis, and irrational strides."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / max(dimensions, 2))
    strides = np.append(1 / size, root ** -np.arange(1.0, dimensions))
    return strides[:, None] * (np.arange(size) + 0.5) % 1


def _lay_out(family: Family, top: int, occasions: int | None) -> list[tuple[np.ndarray, ...]]:
    """Return the fields of `Grid` for the plain family, and for each one-inflated copy."""
    dimensions = 1 + family.parameters
    cube = even_points(family.points, dimensions + 1)
    centre, phase = cube[:-1], cube[-1]
    nudged = [centre, *(centre + _STEP * axis[:, None] for axis in np.eye(dimensions))]
    plain = np.array([_ratios(family, points, top, occasions) for points in nudged])
    # The mean rate has about four times as many distinguishable values as a shape parameter.
    spacing = (family.points / 4) ** (-1 / dimensions)
    widths = np.array([spacing / 4, *[spacing] * family.parameters])
    excess = _beyond_chao(plain[0], occasions)

    def part(ratios: Floats, widths: Floats, share: float, extra: Floats | float) -> tuple:
        inflated = bool(np.any(extra))
        reach = np.minimum(_REACH * widths, _WIDEST_CELL)
        *cell, leftover = _cells(np.log(ratios), reach)
        weight = family.level(centre[0])[1] * families.plausibility(family, excess, inflated)
        weight *= family.weight * share / weight.sum()
        group = np.full(family.points, GROUPS.index(family.group))
        flag = np.full(family.points, inflated)
        factor = np.full(family.points, families.scepticism(family, inflated))
        # The counts do not say which kind the extra singletons are, so that doubt remains.
        kind = families.PREVENTED * (1 - families.PREVENTED) * np.log1p(-extra) ** 2
        return np.log(weight), factor, group, flag, *cell, leftover + kind + family.doubt**2

    parts = [part(plain, widths, 1 - family.inflated, 0.0)]
    for copy in range(family.copies):
        u = (copy + phase) / family.copies
        ratios = np.concatenate([_inflate(plain, u), _inflate(plain[:1], u + _STEP)])
        share = family.inflated / family.copies
        extra = families.extra_ones(u)
        parts.append(part(ratios, np.append(widths, 1 / family.copies), share, extra))
    return parts


def _ratios(family: Family, points: Floats, top: int, occasions: int | None) -> Floats:
    """Return P(count) / P(seen) for the counts 0, 1, ..., top or more."""
    rates, shares = family.rates(*points[1:, :, None])
    shares = shares / shares.sum(axis=-1, keepdims=True)
    if not family.occasional:
        rates = rates / (rates * shares).sum(axis=-1, keepdims=True)
    rates = np.minimum(rates * family.level(points[0])[0][:, None], _HIGHEST_RATE)
    seen = (shares * -np.expm1(-rates)).sum(axis=-1)
    # With occasions, a unit is seen on each with probability 1 − exp(−rate/occasions).
    odds = rates if occasions is None else np.expm1(rates / occasions)
    term = shares * np.exp(-rates)
    ratios = np.empty((top + 1, len(seen)))
    for x in range(top):
        ratios[x] = term.sum(axis=-1) / seen
        term *= odds * ((1 if occasions is None else occasions - x) / (x + 1))
    ratios[top] = np.maximum(1 - ratios[1:top].sum(axis=0), 0)
    ratios[1:] = (ratios[1:] + _FLOOR) / (1 + top * _FLOOR)
    return ratios


def _beyond_chao(ratios: Floats, occasions: int | None) -> Floats:
    """Return the true size over Chao's bound for it, in an endless sample."""
    kernel = 1 if occasions is None else (occasions - 1) / occasions
    return (1 + ratios[0]) / (1 + kernel * ratios[1] ** 2 / (2 * ratios[2]))


def _inflate(ratios: Floats, u: Floats) -> Floats:
    extra = families.extra_ones(u)
    inflated = ratios * (1 - extra)
    inflated[:, 1] += extra
    # Where a first contact prevented a second, the extra singletons have hidden peers too.
    inflated[:, 0] /= (1 - extra) ** families.PREVENTED
    return inflated


def _cells(logs: Floats, reach: Floats) -> tuple[np.ndarray, ...]:
    """From log ratios at the points and a step along each parameter, describe the cells."""
    change = (logs[1:] - logs[0]) * (reach / _STEP)[:, None, None]
    change[:, 0] /= np.maximum(np.linalg.norm(change[:, 0], axis=0) / _STEEPEST, 1)
    padding = np.zeros((max(DIRECTIONS - len(change), 0), *change.shape[1:]))
    change = np.concatenate([change, padding])
    change, log_p = change.transpose(2, 0, 1).copy(), logs[0, 1:].T[:, None]
    fisher = (change[:, :, 1:] * np.exp(log_p)) @ change[:, :, 1:].mT
    information, axes = np.linalg.eigh(fisher)
    turned = axes.mT @ change
    kept, rest = turned[:, -DIRECTIONS:], turned[:, :-DIRECTIONS]
    return (
        np.concatenate([log_p, kept[:, :, 1:]], axis=1, dtype=np.float32),
        np.maximum(information[:, -DIRECTIONS:], 0).astype(np.float32),
        logs[0, 0],
        kept[:, :, 0].astype(np.float32),
        (rest[:, :, 0] ** 2).sum(axis=1),
    )
