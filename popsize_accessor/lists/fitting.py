"""Fit log-linear models to tables of overlaps, under the rules for sparse tables.

The rules are those of Chan, Silverman and Vincent (2021).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from popsize_accessor.lists.designs import Design
from popsize_accessor.lists.newton import has_full_rank, has_maximum, information, linear, maximise
from popsize_accessor.table import Floats, Ints, Mask

STATUSES = ("ok", "not_identifiable", "no_maximum", "not_converged")
#: Entries of the designs that are worked on at once: few enough for the processor's cache.
_BATCH = 2**17


@dataclass(frozen=True)
class Fits:
    """Fitted models, one to a row. Where ``status`` is not 0, the numbers are NaN.

    ``terms``, ``coefficients`` and ``variances`` have a column for each column of the design.
    ``terms`` marks those in the model. The coefficient of lists that share nobody is −∞.
    """

    status: Ints
    terms: Mask
    coefficients: Floats
    variances: Floats
    parameters: Floats

    @property
    def hidden(self) -> Floats:
        """The unseen cell, f0."""
        return np.exp(self.coefficients[:, 0])

    def __getitem__(self, rows: Ints | Mask) -> Fits:
        return Fits(*(getattr(self, own.name)[rows] for own in fields(self)))

    def __setitem__(self, rows: Ints | Mask, other: Fits) -> None:
        for own in fields(self):
            getattr(self, own.name)[rows] = getattr(other, own.name)

    @classmethod
    def concatenate(cls, parts: Sequence[Fits]) -> Fits:
        """Lay rows end to end."""
        return cls(*(np.concatenate([getattr(p, own.name) for p in parts]) for own in fields(cls)))


@dataclass(frozen=True, eq=False)
class Tables:
    """The cells ``y`` of some strata, a row each, with the design that their models draw on."""

    design: Design
    y: Floats

    @cached_property
    def list_sizes(self) -> Floats:
        """The units on each list."""
        # Sums of whole numbers are exact, so such products may be taken over the whole batch.
        return self.y @ self.design.on_list

    @cached_property
    def available(self) -> Mask:
        """The columns that involve no list with nobody on it."""
        return (self.list_sizes == 0) * 1.0 @ self.design.members.T == 0

    @cached_property
    def share_nobody(self) -> Mask:
        """The columns of terms whose lists have no unit in common."""
        return (self.y @ self.design.columns.T == 0) & self.design.members.any(axis=1)

    def independence(self) -> Fits:
        """Fit the main effects alone."""
        mains = self.design.members.sum(axis=1) == 1
        mains[0] = True
        return self.fit(np.tile(mains, (len(self.y), 1)))

    def fit(self, terms: Mask, stratum: Ints | None = None) -> Fits:
        """Fit a model for each row of ``terms``, to its ``stratum`` or else to the same row."""
        stratum = np.arange(len(terms)) if stratum is None else stratum
        terms = terms & self.available[stratum]
        apart = terms & self.share_nobody[stratum]
        status = np.zeros(len(terms), dtype=np.int64)
        coefficients, variances = np.full((2, *terms.shape), np.nan)
        for rows, columns, X, start in self.problems(terms, apart, stratum):
            y, bounded = self.y[stratum[rows]], self.design.bounded[columns]
            status[rows], beta, variance = _checked_fit(X, y, start, bounded)
            coefficients[rows[:, None], columns], variances[rows[:, None], columns] = beta, variance
        coefficients[apart & (status == 0)[:, None]] = -np.inf
        terms &= ~(self.design.bounded & (coefficients == 0))
        coefficients[~terms] = variances[~terms] = np.nan
        return Fits(status, terms, coefficients, variances, terms.sum(axis=1, dtype=float))

    def problems(
        self, terms: Mask, apart: Mask, stratum: Ints, unseen: Floats | None = None
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Yield batches of models of one width: their rows, columns, designs and starting cells.

        A term that is ``apart`` goes, with every cell on all of its lists. So do the cells of a
        list with nobody, and the unseen cell unless ``unseen`` gives its count.
        """
        design, fitted = self.design, terms & ~apart
        widths, sizes, n = fitted.sum(axis=1), self.list_sizes, self.y.sum(axis=1)
        for width in np.unique(widths):
            alike = np.flatnonzero(widths == width)
            step = max(_BATCH // (width * self.y.shape[1]), 1)
            for rows in np.split(alike, np.arange(step, len(alike), step)):
                columns = np.nonzero(fitted[rows])[1].reshape(len(rows), width)
                own = stratum[rows]
                guess = n[own] if unseen is None else unseen[rows] + 1
                start = _independent(sizes[own], n[own] + guess)
                if unseen is None:
                    start[:, 0] = 0
                if apart[rows].any():
                    start *= apart[rows] * 1.0 @ design.columns == 0
                yield rows, columns, design.columns[columns] * (start > 0)[:, None], start

    def expected(self, fits: Fits) -> Floats:
        """Return the fitted cells of one model for each stratum: 0 in those that are left out."""
        beta, design = fits.coefficients, self.design
        mu = np.exp(linear(design.columns, np.where(np.isfinite(beta), beta, 0)))
        mu[np.isneginf(beta) * 1.0 @ design.columns > 0] = 0
        mu[(self.list_sizes == 0) * 1.0 @ design.on_list.T > 0] = mu[:, 0] = 0
        mu[fits.status > 0] = np.nan
        return mu


def _independent(sizes: Floats, total: Floats) -> Floats:
    """Return the cells of independent lists in a population of ``total``."""
    cells = total[:, None]
    for share in (sizes / total[:, None]).T[::-1, :, None]:
        cells = np.concatenate([cells * (1 - share), cells * share], axis=1)
    return cells


def _checked_fit(X: Floats, y: Floats, start: Floats, bounded: Mask) -> tuple[Ints, Floats, Floats]:
    """Return the status, the coefficients and their variances."""
    status = np.zeros(len(y), dtype=np.int64)
    beta, variance = np.full((2, *bounded.shape), np.nan)
    # Where the occupied cells alone fix the coefficients, both checks pass.
    thin = np.flatnonzero(~has_full_rank(X, y > 0, np.ones_like(bounded)))
    identified = has_full_rank(X[thin], start[thin] > 0, ~bounded[thin])
    status[thin[~identified]] = STATUSES.index("not_identifiable")
    thin = thin[identified]
    exists = has_maximum(X[thin], y[thin], start[thin], bounded[thin])
    status[thin[~exists]] = STATUSES.index("no_maximum")

    rows = np.flatnonzero(status == 0)
    found, settled = maximise(X[rows], y[rows], start[rows], bounded[rows])
    status[rows[~settled]] = STATUSES.index("not_converged")
    rows, found = rows[settled], found[settled]
    X, free = X[rows], ~bounded[rows] | (found > 0)
    mu = np.exp(linear(X, found)) * (start[rows] > 0)
    beta[rows] = found
    variance[rows] = np.einsum("bii->bi", np.linalg.inv(information(X, mu, free)))
    return status, beta, variance
