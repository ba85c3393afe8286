"""The truncated log-likelihood of many strata, from their sufficient statistics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln

from popsize_accessor.estimators.likelihood.distribution import (
    GEOMETRIC,
    LEVEL,
    LEVEL_LEVEL,
    POISSON,
    SHAPE,
    SHAPE_SHAPE,
    VALUE,
    Counts,
)
from popsize_accessor.estimators.likelihood.special import log_coefficient, log_rising
from popsize_accessor.table import Floats, FrequencyTable, Ints


@dataclass(frozen=True)
class Sample:
    """What the likelihood needs of the units seen at least ``lowest`` times.

    Attributes
    ----------
    lowest : int
        1 for the zero-truncated likelihood, 2 for the zero-one-truncated.
    units, exact, total : arrays with one item per stratum
        The units that carry information, those of them with an exact count, and the sum of
        these counts. An open class that starts at ``lowest`` carries none.
    open, high : FrequencyTable or None
        The open classes; and, where the shape is estimated, the exact cells above 2.
    """

    lowest: int
    units: Floats
    exact: Floats
    total: Floats
    open: FrequencyTable | None
    high: FrequencyTable | None

    @classmethod
    def of(cls, table: FrequencyTable, lowest: int, is_free: bool) -> Sample:
        """Summarize a table that has no count below ``lowest``."""
        exact, open_classes = table, None
        if table.censored.any():
            exact = table.where(~table.censored)
            open_classes = table.where(table.censored & (table.count > lowest))
        units = exact.n if open_classes is None else exact.n + open_classes.n
        high = exact.where(exact.count > 2) if is_free else None
        return cls(lowest, units, exact.n, exact.moment(1), open_classes, high)

    def take(self, strata: Ints) -> Sample:
        """Pick strata by position."""
        sums = (self.units[strata], self.exact[strata], self.total[strata])
        open_classes, high = (t if t is None else t.take(strata) for t in (self.open, self.high))
        return Sample(self.lowest, *sums, open_classes, high)

    @property
    def excess(self) -> Floats:
        """By how much the counts are known to exceed the lowest, in total."""
        total = self.total
        if self.open is not None:
            total = total + self.open.sum(self.open.frequency * self.open.count.astype(float))
        return total - self.lowest * self.units

    def log_lik(self, counts: Counts) -> Floats:
        """Return the jet of the log-likelihood, without the terms of `constant`."""
        jet = self.total * counts.log_rho
        jet += self.exact * counts.log_zero
        jet -= self.units * counts.log_from(self.lowest)
        if (high := self.high) is not None:
            terms = log_rising(high.count - 1, counts.shape[high.stratum])
            for row, term in zip((VALUE, SHAPE, SHAPE_SHAPE), terms, strict=True):
                jet[row] += high.sum(high.frequency * term)
        if (top := self.open) is not None and len(top.count):
            for row, term in enumerate(counts.take(top.stratum).log_tail(top.count)):
                jet[row] += top.sum(top.frequency * term)
        return jet

    def poisson_log_lik(self, level: Floats) -> Floats:
        """`log_lik` for the zero-truncated Poisson without open classes, in a third of the time."""
        rate = np.exp(level)
        mean = rate / -np.expm1(-rate)
        jet = np.empty((3, len(level)))
        jet[VALUE] = (self.total - self.units) * level + self.units * (np.log(mean) - rate)
        jet[LEVEL] = self.total - self.units * mean
        jet[LEVEL_LEVEL] = self.units * mean * (mean - 1 - rate)
        return jet

    def rounding(self, value: Floats) -> Floats:
        """How far rounding may move a log-likelihood, whose terms largely cancel."""
        return 1e-13 * (np.abs(value) + 10 * (self.excess + self.units))

    def first_shape(self) -> Floats:
        """Guess the shape from the second factorial moment of the excess counts."""
        pairs = np.zeros(len(self.units))
        for cells in (self.high, self.open):
            if cells is not None:
                over = cells.count - float(self.lowest)
                pairs += cells.sum(cells.frequency * over * (over - 1))
        dispersion = np.clip(pairs * self.units / self.excess**2 - 1, 0, 1)
        return dispersion / (1 + dispersion)

    def first_level(self, shape: Any) -> Floats:
        """Guess the level from the mean count: exactly so for the geometric."""
        over = self.excess / self.units
        nu = over * (self.lowest + 1 + over) / (1 + over)
        if np.ndim(shape) == 0 and shape < POISSON:
            # No binomial mean exceeds the truncated one, and this keeps p below 1.
            return np.log(np.minimum(nu, (over + self.lowest) / (1 - shape) * (1 - 1e-9)))
        return np.log(nu + shape / GEOMETRIC * (2 * over - nu))


def constant(table: FrequencyTable, shape: float | None) -> Floats:
    """Return the terms of the log-likelihood that hold no estimated parameter."""
    exact = table.where(~table.censored) if table.censored.any() else table
    if shape is None:
        return -exact.sum(exact.frequency * gammaln(exact.count + 1.0))
    return exact.sum(exact.frequency * log_coefficient(exact.count, shape))
