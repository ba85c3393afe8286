"""The profile-likelihood interval of a log-linear model (Cormack 1992)."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln, chdtri, digamma, xlog1py, xlogy

from popsize_accessor.lists.fitting import Fits, Tables
from popsize_accessor.lists.newton import linear, maximise
from popsize_accessor.table import Floats, Ints

#: The upper limit is infinite if a size this many times the number observed still passes.
_FURTHEST = 1e6


def profile_limits(tables: Tables, fits: Fits, level: float) -> Floats:
    """Return two rows: the least and the most f0 that the likelihood does not reject."""
    rows = np.flatnonzero(fits.status == 0)
    # Which of Chao's columns stay is decided afresh at each size.
    terms = fits.terms | tables.design.bounded
    zero, hidden, n = np.zeros(len(rows)), fits.hidden[rows], tables.y[rows].sum(axis=1)

    def profile(f0: Floats, own: Ints) -> Floats:
        """Return the log-likelihood of N = n + f0, less a constant, and its slope."""
        found, stratum = np.empty((2, len(own))), rows[own]
        apart = terms[stratum] & tables.share_nobody[stratum]
        for at, columns, X, start in tables.problems(terms[stratum], apart, stratum, f0):
            y, seen = tables.y[stratum[at]], n[own[at]]
            y[:, 0], N = f0[at], seen + f0[at]
            beta, _ = maximise(X, y, start, tables.design.bounded[columns])
            mu = np.exp(linear(X, beta)) * (start > 0)
            chance = mu / mu.sum(axis=1, keepdims=True)
            # These forms keep their precision where N is far above n.
            cells = xlogy(y[:, 1:], chance[:, 1:]).sum(axis=1) - betaln(f0[at] + 1, seen)
            found[0, at] = cells + xlog1py(
                f0[at], -np.minimum(chance[:, 1:].sum(axis=1), 1 - 1e-16)
            )
            found[1, at] = digamma(N + 1) - digamma(f0[at] + 1) + np.log(chance[:, 0])
        return found

    every = np.arange(len(rows))
    # The peak lies a little below the estimate.
    peak = _crossing(lambda f0, own: profile(f0, own)[1], zero, hidden)
    least = profile(peak, every)[0] - chdtri(1, 1 - level) / 2

    def above(f0: Floats, own: Ints) -> Floats:
        return profile(f0, own)[0] - least[own]

    far, passing = hidden + 1, every
    while len(passing):
        far[passing] *= 4
        passing = passing[above(far[passing], passing) > 0]
        passing = passing[far[passing] < _FURTHEST * n[passing]]
    limits = np.full((2, len(fits.status)), np.nan)
    limits[0, rows] = _crossing(lambda f0, own: -above(f0, own), zero, peak)
    high = _crossing(above, peak, far)
    limits[1, rows] = np.where((high == far) & (far >= _FURTHEST * n), np.inf, high)
    return limits


def _crossing(curve: Callable[[Floats, Ints], Floats], low: Floats, high: Floats) -> Floats:
    """Find where each curve falls through 0, or else the end that lies nearer to that."""
    from scipy.optimize.elementwise import find_root

    found = find_root(
        lambda log, own: curve(np.expm1(log), own),
        (np.log1p(low), np.log1p(high)),
        args=(np.arange(len(low)),),
        tolerances={"xatol": 1e-8},
    )
    return np.where(found.success, np.expm1(found.x), np.where(found.f_bracket[0] > 0, high, low))
