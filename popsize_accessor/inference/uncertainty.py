"""The choice of interval, and the one road from a table to estimates of strata or totals."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, replace

import numpy as np

from popsize_accessor.errors import check_choice, check_level, check_whole
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.calibrated import Calibrated
from popsize_accessor.estimators.cautions import ALIKE
from popsize_accessor.estimators.incidence import given_occasions
from popsize_accessor.inference.bootstrap import not_resampled, percentile_intervals
from popsize_accessor.inference.calibration import calibration_errors, with_calibration_error
from popsize_accessor.inference.diagnostics import units_differ
from popsize_accessor.inference.estimates import LEVEL, Estimates, run
from popsize_accessor.inference.labels import Labels
from popsize_accessor.inference.resampling import Resampler
from popsize_accessor.inference.totals import add_up
from popsize_accessor.inference.unlinked import Linked
from popsize_accessor.table import Floats, FrequencyTable, Ints, sum_by

INTERVAL, INTERVALS = "analytic", ("analytic", "bootstrap", "profile")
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
        if self.interval == "profile":
            return method.profiled().cost
        resampled = self.interval == "bootstrap" and method.resamples
        return (method.cost + 0.3) * self.replicates if resampled else method.cost

    def estimate(
        self,
        method: Estimator,
        table: FrequencyTable,
        group: Ints | None = None,
        totals: int = 0,
        unlinked: float | None = None,
    ) -> Estimates:
        """Estimate each stratum, or else the ``totals`` that ``group`` assigns the strata to."""
        method = method.profiled() if self.interval == "profile" else method
        linked = Linked.of(table, unlinked)
        parts = linked.analytic(method, self.level)
        if isinstance(method, Calibrated):
            alike = ~units_differ(linked.table, given_occasions(method))
            parts = replace(parts, cautions=parts.cautions | {ALIKE: alike})
            parts = with_calibration_error(parts, method, self.level)
        sizes = parts if group is None else self.add_up(method, parts, group, totals)

        group = np.arange(table.size) if group is None else group
        if self.interval == "bootstrap" and not method.resamples:
            sizes = not_resampled(sizes)
        elif self.interval == "bootstrap":
            strata = np.flatnonzero(sizes.ok[group] & parts.ok)
            strata = strata[np.argsort(group[strata], kind="stable")]
            draws = self.resampler(method, linked, parts.hidden, group, strata).bounds()
            sizes = percentile_intervals(sizes, draws, group[strata], self.level, self.replicates)
        if unlinked:
            recorded = sum_by(group, table.n, len(sizes.ok))
            sizes = replace(sizes, observed=np.where(sizes.ok, sizes.observed, recorded))
        return sizes

    def add_up(self, method: Estimator, parts: Estimates, group: Ints, totals: int) -> Estimates:
        """Total the analytic estimates of strata by their ``group`` codes."""
        biased = method.small_sample_bias and parts.shared is None
        sizes = add_up(parts.sampling or parts, group, totals, self.level, biased)
        if isinstance(method, Calibrated):
            return with_calibration_error(sizes, method, self.level)
        return sizes

    def each_replicate(self, method: Estimator, table: FrequencyTable) -> tuple[Floats, Labels]:
        """Return the N and the status of every replicate, stratum by stratum.

        A stratum without an estimate cannot be resampled, and lends its status to its replicates.
        """
        fit, status = run(method, table)
        status = status[np.repeat(np.arange(table.size), self.replicates)]
        sizes, places = np.full(len(status.codes), np.nan), np.flatnonzero(status.codes == 0)
        strata, linked = places[:: self.replicates] // self.replicates, Linked.of(table, None)
        resampler = self.resampler(method, linked, fit.hidden, np.arange(table.size), strata)
        codes = {text: code for code, text in enumerate(status.texts)}
        for n, hidden, own in resampler.estimates():
            batch, places = np.split(places, [len(n)])
            known = np.array([codes.setdefault(text, len(codes)) for text in own.texts])
            sizes[batch], status.codes[batch] = n + hidden, known[own.codes]
        return sizes, Labels(status.codes, list(codes))

    def resampler(
        self, method: Estimator, linked: Linked, hidden: Floats, group: Ints, strata: Ints
    ) -> Resampler:
        """Set up the bootstrap of some of the strata, whose estimates of f0 are in ``hidden``."""
        assert self.seed is not None
        factors = None
        if isinstance(method, Calibrated):
            # The counts vary as in Chao's population. A larger one would be corrected twice.
            hidden = hidden / method.factor
            factors = calibration_errors(method, self.replicates, self.seed)
        return Resampler(
            method,
            linked.table.take(strata),
            hidden[strata],
            group[strata],
            self.replicates,
            self.seed,
            factors,
            linked.share,
            linked.recorded.moment(1)[strata] if linked.share else None,
        )
