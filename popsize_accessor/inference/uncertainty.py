"""The choice of interval, and the one road from a table to estimates of strata or totals."""

from __future__ import annotations

import secrets
from dataclasses import dataclass

import numpy as np

from popsize_accessor.errors import check_choice, check_level, check_whole
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.inference.bootstrap import bootstrap
from popsize_accessor.inference.estimates import LEVEL, Estimates, analytic
from popsize_accessor.inference.totals import add_up
from popsize_accessor.table import FrequencyTable, Ints

INTERVAL, INTERVALS = "analytic", ("analytic", "bootstrap")
REPLICATES, MOST_REPLICATES = 1000, 1_000_000


@dataclass(frozen=True)
class Uncertainty:
    """How intervals are made."""

    level: float = LEVEL
    interval: str = INTERVAL
    replicates: int = REPLICATES
    seed: int | None = None

    def __post_init__(self) -> None:
        check_level(self.level)
        check_choice("interval", self.interval, INTERVALS)
        check_whole("replicates", self.replicates, 2, MOST_REPLICATES)
        if self.seed is not None:
            check_whole("seed", self.seed, 0)
        elif self.interval == "bootstrap":
            # Drawn once, so that a lazy result has the same numbers each time it is computed.
            object.__setattr__(self, "seed", secrets.randbits(63))

    def cost(self, method: Estimator) -> float:
        """Rough microseconds per stratum."""
        resampled = self.interval == "bootstrap" and method.resamples
        return (method.cost + 0.3) * self.replicates if resampled else method.cost

    def estimate(
        self, method: Estimator, table: FrequencyTable, group: Ints | None = None, totals: int = 0
    ) -> Estimates:
        """Estimate each stratum, or else the ``totals`` that ``group`` assigns the strata to."""
        parts = analytic(method, table, self.level)
        biased = method.small_sample_bias and parts.shared is None
        sizes = parts if group is None else add_up(parts, group, totals, self.level, biased)
        if self.interval == "analytic":
            return sizes
        assert self.seed is not None
        group = np.arange(table.size) if group is None else group
        return bootstrap(
            method, table, parts.hidden, group, sizes, self.level, self.replicates, self.seed
        )
