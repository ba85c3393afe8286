"""Starting points for the search.

A set of starts is the problem that owns each, their rates and their weights.
"""

import numpy as np

from popsize_accessor.estimators.mixture.density import (
    Cells,
    log_gradient,
    log_kernel,
    log_mixture,
    rate_with_excess,
)
from popsize_accessor.table import Floats, Ints

Starts = tuple[Ints, Floats, Floats]

# A Poisson count has a standard deviation of 1/2 on the square-root scale, whatever its rate.
_STEP = 0.3
_LOW_RATES = (0.1 + _STEP * np.arange(16)) ** 2
_WORST_CELLS = 32
_PEAKS = 3
_MOST_CUTS = 63


def added(cells: Cells, rate: Floats, weight: Floats) -> Starts:
    """Add a component at each of the rates where a little weight raises the likelihood most.

    These are the peaks of the gradient function.
    """
    log_g = log_mixture(cells, rate, weight)
    log_f = np.log(cells.frequency)
    worst = np.argsort(log_g - log_f - cells.peak, axis=1, kind="stable")[:, :_WORST_CELLS]
    low = np.broadcast_to(_LOW_RATES, (len(rate), len(_LOW_RATES)))
    beyond = (np.sqrt(cells.count[:, -1:]) + 1) ** 2
    grid = np.sort(np.hstack([low, np.take_along_axis(cells.count, worst, 1), beyond]), axis=1)
    height = log_gradient(cells, log_g, grid)
    padded = np.pad(height, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_peak = (height > padded[:, :-2]) & (height >= padded[:, 2:])
    ranked = np.argsort(np.where(is_peak, -height, np.inf), axis=1, kind="stable")[:, :_PEAKS]
    owner, rank = np.nonzero(np.take_along_axis(is_peak, ranked, 1) | (np.arange(_PEAKS) == 0))
    new = grid[owner, ranked[owner, rank], None]
    return owner, *joined(cells[owner], rate[owner], weight[owner], new)


def joined(cells: Cells, rate: Floats, weight: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Add components at the ``new`` rates, each with the weight of one Newton step from 0."""
    log_ratio = log_kernel(cells, new) - log_mixture(cells, rate, weight)[:, None]
    change, f = np.expm1(np.minimum(log_ratio, 100)), cells.frequency[:, None]
    share = (f * change).sum(axis=-1) / (f * change**2).sum(axis=-1)
    share = np.fmin(np.fmax(share, 0.5 / cells.n[:, None]), 0.5 / new.shape[1])
    rest = 1 - share.sum(axis=1, keepdims=True)
    return np.hstack([rate, new]), np.hstack([weight * rest, share])


def split(rate: Floats, weight: Floats) -> Starts:
    """Split each component in turn."""
    owner, part = np.indices(rate.shape).reshape(2, -1)
    rate, weight, start = rate[owner], weight[owner], np.arange(len(owner))
    root = np.sqrt(rate[start, part])
    rate[start, part] = np.maximum(root - _STEP, root / 2) ** 2
    weight[start, part] /= 2
    return (
        owner,
        np.column_stack([rate, (root + _STEP) ** 2]),
        np.column_stack([weight, weight[start, part]]),
    )


def merged(rate: Floats, weight: Floats) -> Starts:
    """Merge each pair of neighbouring components in turn."""
    problems, components = rate.shape
    owner, part = np.indices((problems, components - 1)).reshape(2, -1)
    mass, weight, start = (rate * weight)[owner], weight[owner], np.arange(len(owner))
    mass[start, part + 1] += mass[start, part]
    weight[start, part + 1] += weight[start, part]
    kept, shape = np.arange(components) != part[:, None], (len(owner), components - 1)
    return owner, (mass / weight)[kept].reshape(shape), weight[kept].reshape(shape)


def partitioned(cells: Cells, components: int) -> Starts:
    """Cut the counts into the runs that fit best if each has a component to itself.

    Where components barely overlap, as with large counts, local maxima abound and this is next
    to the global one. Dynamic programming finds the cuts, among the widest gaps.
    """
    problems, width = cells.count.shape
    gaps = np.argsort(-np.diff(np.sqrt(cells.count)), axis=1, kind="stable")[:, :_MOST_CUTS]
    edges = np.column_stack([np.sort(gaps), np.full(problems, width - 1)])

    def between_edges(values: Floats) -> Floats:
        below = np.pad(np.take_along_axis(values.cumsum(axis=1), edges, 1), ((0, 0), (1, 0)))
        return below[:, None, :] - below[:, :, None]

    units = between_edges(cells.frequency)
    total = between_edges(cells.frequency * cells.count)
    rate = rate_with_excess(total / units - 1)
    log_lik = total * np.log(rate) + units * (np.log(units / -np.expm1(-rate)) - rate)
    log_lik = np.where(units > 0, log_lik, -np.inf)
    best, previous = log_lik[:, 0], [np.zeros(log_lik.shape[:2], dtype=np.int64)]
    for _ in range(components - 1):
        paths = best[..., None] + log_lik
        best = paths.max(axis=1)
        previous.append(paths.argmax(axis=1))
    owner = np.flatnonzero(np.isfinite(best[:, -1]))
    cuts = [np.full(len(owner), edges.shape[1])]
    for before in reversed(previous):
        cuts.append(before[owner, cuts[-1]])
    runs = owner[:, None], np.column_stack(cuts[1:]), np.column_stack(cuts[:-1])
    # A run of ones alone would start on the boundary.
    return owner, np.maximum(rate[runs], _LOW_RATES[0]), units[runs] / cells.n[owner, None]
