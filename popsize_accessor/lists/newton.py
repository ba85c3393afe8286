"""Many Poisson regressions at once, with the checks that each has one finite answer.

``X`` holds a design for each problem, as (problem, column, cell), and is 0 in cells that are left
out. Products are taken problem by problem, so that none rounds differently for its neighbours.
"""

import numpy as np

from popsize_accessor.table import Floats, Mask

_MOST_STEPS, _MOST_HALVINGS = 150, 40
#: A fit has settled when no cell's logarithm moves by more than this.
_SETTLED = 1e-6
_RIDGE, _SINGULAR = 1e-13, 1e-10


def has_full_rank(X: Floats, cells: Mask, columns: Mask) -> Mask:
    """Whether the chosen columns are independent over the chosen cells."""
    gram = information(X, cells.astype(float), columns)
    scale = np.sqrt(np.maximum(np.einsum("bii->bi", gram), _SINGULAR))
    return np.linalg.eigvalsh(gram / scale[:, :, None] / scale[:, None])[:, 0] > _SINGULAR


def has_maximum(X: Floats, y: Floats, start: Floats, bounded: Mask) -> Mask:
    """Whether the likelihood of an identifiable model has a maximum at finite coefficients.

    It has one if some positive table x has Xᵀx = Xᵀy, which depends only on which cells are
    occupied. So each of those is given one unit, which keeps rounding out of it, and fitted.
    A Newton step s leads to x = μ(1 + s), which meets the equations exactly: a step above −1 in
    every cell is a proof, and without a maximum no step is that small. This answers as a linear
    programme would, for all problems at once.
    """
    occupied = (y > 0).astype(float)
    scaled = start * (occupied.sum(axis=1) / start.sum(axis=1))[:, None]
    return maximise(X, occupied, scaled, bounded)[1]


def maximise(
    X: Floats, y: Floats, start: Floats, bounded: Mask, prior: Floats | None = None
) -> tuple[Floats, Mask]:
    """Return the coefficients, and whether they settled.

    ``start`` is a guess at the cells, 0 in those that are left out. The ``bounded`` coefficients
    stay at 0 or above: each is held at 0 until the fit of the others shows that it wants to rise.
    ``prior`` holds the means and the precisions of normal priors, each shaped like ``bounded``.
    """
    kept, free = start > 0, ~bounded
    centre, precision = np.zeros((2, *free.shape)) if prior is None else prior
    logs = np.log(np.where(kept, start, 1))
    beta = _solve(information(X, start, free, precision), _margins(X, start * logs) * free)
    found, settled = beta.copy(), np.zeros(len(y), dtype=bool)
    rows = np.arange(len(y))
    # Rounding in the largest cells sets a floor to the steps.
    small = np.maximum(_SETTLED, 1e-14 * y.sum(axis=1))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        mu = np.exp(linear(X, beta)) * kept
        drag = precision * (beta - centre)
        delta = _solve(information(X, mu, free, precision), (_margins(X, y - mu) - drag) * free)
        step = linear(X, delta)
        room = np.where(bounded & (delta < 0), -beta / delta, np.inf)
        penalty = (drag * delta).sum(axis=1), (precision * delta**2).sum(axis=1) / 2
        length = _uphill(y, mu, step, np.minimum(room.min(axis=1), 1), *penalty)
        stopped = room <= length[:, None]
        beta, free = np.where(stopped, 0, beta + length[:, None] * delta), free & ~stopped

        done = np.abs(step).max(axis=1) < small
        if bounded.any():
            mu = np.exp(linear(X, beta)) * kept
            due = _margins(X, mu)
            pull = np.where(free | (due == 0), 0, _margins(X, y) / due - 1)
            released = np.flatnonzero(done & (pull.max(axis=1) > 10 * small))
            free[released, pull[released].argmax(axis=1)], done[released] = True, False
        # A step that only empties the empty cells can be repeated for ever, unless a bound ends it.
        runs_off = np.where(y > 0, np.abs(step), step).max(axis=1) < _SETTLED
        runs_off &= (step.min(axis=1) < -0.5) & (room.min(axis=1) > 1e3) & (prior is None)
        found[rows], settled[rows] = beta, done
        going = ~(done | runs_off) & np.isfinite(beta).all(axis=1)
        if not going.all():
            rows, X, y, kept, small = (own[going] for own in (rows, X, y, kept, small))
            beta, bounded, free = beta[going], bounded[going], free[going]
            centre, precision = centre[going], precision[going]
    return found, settled


def linear(X: Floats, beta: Floats) -> Floats:
    """Return Xβ."""
    return (beta[:, None] @ X)[:, 0]


def information(X: Floats, mu: Floats, free: Mask, precision: Floats | float = 0.0) -> Floats:
    """Return Xᵀ diag(μ) X plus the prior's, with the identity for columns that are not free."""
    matrix = (X * mu[:, None]) @ X.transpose(0, 2, 1)
    if not free.all():
        matrix = np.where(free[:, :, None] & free[:, None], matrix, np.eye(X.shape[1]))
    # LAPACK would refuse the whole batch for one matrix that is exactly singular.
    diagonal = np.einsum("bii->bi", matrix)
    diagonal += _RIDGE * diagonal + precision + 1e-200
    return matrix


def _margins(X: Floats, cells: Floats) -> Floats:
    return (X @ cells[:, :, None])[:, :, 0]


def _solve(matrix: Floats, right: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrix, right[:, :, None]), dtype=float)[:, :, 0]


def _uphill(
    y: Floats, mu: Floats, step: Floats, length: Floats, slope: Floats, bend: Floats
) -> Floats:
    """Halve the length of each step until it gains more than the prior takes."""
    # Newton's step cannot overshoot if it raises no cell by much.
    rows = np.flatnonzero(step.max(axis=1) > 0.5)
    for _ in range(_MOST_HALVINGS):
        if not len(rows):
            break
        own = length[rows]
        s = own[:, None] * step[rows]
        gain = (y[rows] * s - mu[rows] * np.expm1(np.minimum(s, 700))).sum(axis=1)
        rows = rows[~(gain >= own * (slope[rows] + own * bend[rows]))]
        length[rows] /= 2
    return length
