"""Choose pairs of dependent lists one at a time (Chan, Silverman and Vincent 2021)."""

import numpy as np
from scipy.special import pdtr, pdtrc

from popsize_accessor.lists.fitting import Fits, Tables

_THRESHOLD = 0.02


def stepwise(tables: Tables) -> Fits:
    """From independence, add the pair whose overlap is most surprising, while any is."""
    design = tables.design
    on_both = design.columns[design.pairs]
    seen = tables.y @ on_both.T
    fits = tables.independence()
    # The pairs that would leave the present model without an estimate.
    skipped = np.zeros(seen.shape, dtype=bool)
    while True:
        due = (on_both @ tables.expected(fits)[:, :, None])[:, :, 0]
        at_least = np.where(seen > 0, pdtrc(np.maximum(seen - 1, 0), due), 1)
        is_open = (tables.available & ~fits.terms)[:, design.pairs] & ~skipped
        p = np.where(is_open, np.minimum(pdtr(seen, due), at_least), 1)
        least = p.min(axis=1, initial=1)
        rows = np.flatnonzero(least < _THRESHOLD)
        if not len(rows):
            return fits
        # Ties go to the first pair, whatever the rounding.
        pair = (p[rows] <= least[rows, None] * (1 + 1e-9)).argmax(axis=1)
        terms = fits.terms[rows]
        terms[np.arange(len(rows)), design.pairs[pair]] = True
        tried = tables.fit(terms, rows)
        ok = tried.status == 0
        fits[rows[ok]] = tried[ok]
        skipped[rows, pair] = True
        skipped[rows[ok]] = False
