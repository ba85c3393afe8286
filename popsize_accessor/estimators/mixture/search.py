"""The search for the global maximum, one more component at a time."""

import numpy as np

from popsize_accessor.estimators.mixture import starts
from popsize_accessor.estimators.mixture.climb import climb, resolution
from popsize_accessor.estimators.mixture.density import (
    LEAST_RATE,
    Cells,
    Mixture,
    log_likelihood,
    rate_with_excess,
)
from popsize_accessor.table import Floats, Mask, batches

_EXCHANGES = 10
_TERMS_AT_ONCE = 200_000


def single(cells: Cells) -> Mixture:
    """Fit one component, whose likelihood has one maximum."""
    excess = (cells.frequency * (cells.count - 1)).sum(axis=-1) / cells.n
    return climb(cells, rate_with_excess(excess)[:, None], np.ones((len(excess), 1)))


def grow(cells: Cells, smaller: Mixture) -> Mixture:
    """Fit one component more than ``smaller`` has.

    The best of several starts is then challenged: two components are merged and a new one is put
    where it helps most, for as long as that leads to a higher maximum.
    """
    components = smaller.rate.shape[1] + 1
    best = _best(
        cells,
        starts.added(cells, smaller.rate, smaller.weight),
        starts.split(smaller.rate, smaller.weight),
        starts.partitioned(cells, components),
    )
    live = np.flatnonzero(improves(cells, best.log_lik, smaller.log_lik))
    # Merging two components gives the single fit, from which the first starts came.
    for _ in range(_EXCHANGES if components > 2 else 0):
        if not len(live):
            break
        own, now = cells[live], best[live]
        owner, rate, weight = starts.merged(now.rate, now.weight)
        row, rate, weight = starts.added(own[owner], rate, weight)
        other = _best(own, (owner[row], rate, weight))
        better = improves(own, other.log_lik, now.log_lik)
        live = live[better]
        best[live] = other[better]
    return best


def improves(cells: Cells, new: Floats, old: Floats) -> Mask:
    """Tell where a log-likelihood is higher by more than two runs to one maximum can differ."""
    return new > old + 100 * resolution(cells, old)


def on_boundary(cells: Cells, fit: Mixture) -> Mask:
    """Tell where the fit is no better than with its lowest rate at 0, and so an infinite N."""
    rate = fit.rate.copy()
    rate[:, 0] = LEAST_RATE
    return ~improves(cells, fit.log_lik, log_likelihood(cells, rate, fit.weight))


def ceiling(cells: Cells) -> Floats:
    """Return a log-likelihood that no distribution exceeds."""
    occupied = cells.frequency > 0
    opens = cells.censored & occupied
    # An open class below the top overlaps other cells, so its probability is bounded by 1 only.
    overlaps = (opens & (cells.count <= _before_last(cells)[:, None])).any(axis=1, keepdims=True)
    f = np.where(opens & overlaps, 0.0, cells.frequency)
    return np.where(f > 0, f * np.log(f / f.sum(axis=-1, keepdims=True)), 0.0).sum(axis=-1)


def _before_last(cells: Cells) -> Floats:
    """The count of the last cell but one, or 0."""
    return np.where(cells.frequency[:, 1:] > 0, cells.count[:, :-1], 0.0).max(axis=1)


def _best(cells: Cells, *sets: starts.Starts) -> Mixture:
    owner, rate, weight = map(np.concatenate, zip(*sets, strict=True))
    fits = Mixture(rate, weight, np.empty(len(owner)), np.empty(len(owner), dtype=bool))
    terms = np.full(len(owner), rate.shape[1] * cells.count.shape[1])
    for batch in batches(terms, _TERMS_AT_ONCE):
        fits[batch] = climb(cells[owner[batch]], rate[batch], weight[batch])
    order = np.lexsort((-fits.log_lik, owner))
    return fits[order[np.searchsorted(owner[order], np.arange(len(cells.n)))]]
