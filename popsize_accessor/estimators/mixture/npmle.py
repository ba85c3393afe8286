"""The nonparametric maximum: the mixture that no further component improves.

The likelihood is concave in the mixing distribution, so one climb is enough, and the gradient
function D(λ) = Σ f_x P(x | λ) / (n P(x)) tells when it is over: no mixture has a log-likelihood
more than n (max D − 1) higher (Lindsay 1983). Until then, components are added at the peaks of D.
"""

import numpy as np

from popsize_accessor.estimators.mixture import starts
from popsize_accessor.estimators.mixture.climb import climb, resolution
from popsize_accessor.estimators.mixture.density import (
    LEAST_RATE,
    Cells,
    Mixture,
    log_gradient,
    log_kernel,
    log_mixture,
    posterior,
)
from popsize_accessor.estimators.mixture.search import ceiling, improves, on_boundary, single
from popsize_accessor.estimators.mixture.select import Choice
from popsize_accessor.table import Floats, Ints, Mask, batches

MOST_COMPONENTS = 250
#: The search goes on while max D − 1 exceeds the first, and has failed if it ends above the second.
_AIM, _PROOF = 1e-8, 1e-5
#: Peaks above this get their components together, which spares a long tail hundreds of rounds.
_PLAINLY_MISSING = 2.0
#: D is a sum of bumps with a standard deviation of 1/2 in √λ, so its peaks are near the counts.
_STEP, _STEPS_AROUND, _ZOOMS = 0.1, 12, 6
#: So far above an open class, in √λ, all of a component lies within it.
_BEYOND = 6
_TERMS_AT_ONCE = 500_000


def maximum(cells: Cells) -> tuple[list[Choice], Floats, Mask]:
    """Return the fits, the max D of each, and where an open class leaves the maximum not unique."""
    size, grid = len(cells.n), _grid(cells)
    gradient, log_lik = np.full((2, size), np.nan)
    choices, waiting = [], [(np.arange(size), single(cells))]
    while waiting:
        rows, fit = _next(waiting)
        own = cells[rows]
        owner, peak, height = _peaks(own, fit, grid, rows)
        first = np.searchsorted(owner, np.arange(len(rows)))
        gradient[rows], log_lik[rows] = height[first], fit.log_lik
        proven = Mixture(fit.rate, fit.weight, fit.log_lik, gradient[rows] < 1 + _PROOF)
        choices.append(Choice(rows, proven, proven.converged & on_boundary(own, fit)))
        wanted = np.maximum(np.bincount(owner, height > _PLAINLY_MISSING), height[first] > 1 + _AIM)
        wanted = np.minimum(wanted.astype(int), MOST_COMPONENTS - fit.rate.shape[1])
        for number in np.unique(wanted[wanted > 0]):
            at = np.flatnonzero(wanted == number)
            new = peak[first[at, None] + np.arange(number)]
            larger = climb(own[at], *starts.joined(own[at], fit.rate[at], fit.weight[at], new))
            gains = larger.log_lik > fit.log_lik[at] + 2 * resolution(own[at], fit.log_lik[at])
            waiting += _pruned(own[at[gains]], rows[at[gains]], larger[gains])
    # Endless mixtures, with sizes up to infinity, match a table that one of them matches exactly.
    return choices, gradient, cells.censored[:, -1] & ~improves(cells, ceiling(cells), log_lik)


def _next(waiting: list[tuple[Ints, Mixture]]) -> tuple[Ints, Mixture]:
    """Take the fits with the fewest components out of the list, as one batch."""
    fewest = min(fit.rate.shape[1] for _, fit in waiting)
    taken = [(rows, *vars(fit).values()) for rows, fit in waiting if fit.rate.shape[1] == fewest]
    waiting[:] = [(rows, fit) for rows, fit in waiting if fit.rate.shape[1] > fewest]
    rows, *parts = map(np.concatenate, zip(*taken, strict=True))
    return rows, Mixture(*parts)


def _pruned(cells: Cells, rows: Ints, fit: Mixture) -> list[tuple[Ints, Mixture]]:
    """Merge neighbours that the climb has brought together, or one of which it has emptied."""
    done = []
    while len(rows) and (pairs := fit.rate.shape[1] - 1):
        log_g, share = posterior(log_kernel(cells, fit.rate), fit.weight)
        _, rate, weight = starts.merged(fit.rate, fit.weight)
        rate, weight = (values.reshape(len(rows), pairs, pairs) for values in (rate, weight))
        log_joint = log_kernel(cells, rate.diagonal(0, 1, 2)) - log_g[:, None]
        change = np.exp(log_joint) * weight.diagonal(0, 1, 2)[..., None]
        change -= share[:, :-1] + share[:, 1:]
        gain = (cells.frequency[:, None] * np.log1p(np.maximum(change, -1))).sum(axis=-1)
        best = np.arange(len(rows)), np.fmax(gain, -np.inf).argmax(axis=1)
        spare = gain[best] > -resolution(cells, fit.log_lik)
        done.append((rows[~spare], fit[~spare]))
        # The higher log-likelihood is kept as the one to beat, so the search cannot go in circles.
        fewer = Mixture(rate[best], weight[best], fit.log_lik, fit.converged)
        cells, rows, fit = cells[spare], rows[spare], fewer[spare]
    return [(rows, fit) for rows, fit in (*done, (rows, fit)) if len(rows)]


def _grid(cells: Cells) -> tuple[Ints, Floats]:
    """Return the values of √λ at which D is tried first, in order, and the row that has each."""
    near = np.rint(np.sqrt(cells.count) / _STEP)[..., None]
    near = (near + np.arange(-_STEPS_AROUND, _STEPS_AROUND + 1)).reshape(len(near), -1)
    far = near[:, -1:] + _BEYOND / _STEP
    steps = np.sort(np.hstack([0 * far, np.maximum(near, 0), far]), axis=1)
    row, place = np.nonzero(np.diff(steps, axis=1, prepend=-1))
    return row, steps[row, place] * _STEP


def _peaks(
    cells: Cells, fit: Mixture, grid: tuple[Ints, Floats], rows: Ints
) -> tuple[Ints, Floats, Floats]:
    """Return the owner, rate and height of each peak of D, with an owner's highest first."""
    log_g = log_mixture(cells, fit.rate, fit.weight)

    def height(owner: Ints, root: Floats) -> Floats:
        found = np.empty(root.shape)
        terms = np.full(len(owner), root.shape[1] * cells.count.shape[1])
        for at in batches(terms, _TERMS_AT_ONCE):
            rate = np.maximum(root[at] ** 2, LEAST_RATE)
            found[at] = log_gradient(cells[owner[at]], log_g[owner[at]], rate)
        return found

    position = np.full(grid[0][-1] + 1, -1)
    position[rows] = np.arange(len(rows))
    used = position[grid[0]] >= 0
    owner, root = position[grid[0][used]], grid[1][used]
    top = height(owner, root[:, None])[:, 0]
    ends, rise = np.diff(owner) != 0, np.diff(top)
    peaks = np.append(True, ends | ~(rise <= 0)) & np.append(ends | ~(rise > 0), True)
    owner, root = owner[peaks], root[peaks]
    for zoom in range(_ZOOMS):
        tried = np.abs(root[:, None] + np.linspace(-1, 1, 9) * _STEP / 4**zoom)
        heights = height(owner, tried)
        root, top = tried[np.arange(len(root)), heights.argmax(axis=1)], heights.max(axis=1)
    order = np.lexsort((-top, owner))
    owner, root, top = owner[order], root[order], top[order]
    return owner, np.maximum(root**2, LEAST_RATE), np.exp(top) / cells.n[owner]
