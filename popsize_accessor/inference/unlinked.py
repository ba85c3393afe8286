"""Allow for records that failed to link, each of which passes for a unit seen once.

If a share e of the S records got an identifier of its own, about e S singletons are false, and the
rest is the same population seen with a little less effort.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import Estimator, Flags
from popsize_accessor.inference.estimates import Estimates, analytic, run
from popsize_accessor.table import Floats, FrequencyTable

UNLINKED, TOO_FEW_SINGLETONS = "unlinked", "too_few_singletons"

Shares = float | Sequence[float] | None


def shares(value: Any) -> float | tuple[float, ...] | None:
    """Check the keyword ``unlinked``. Several shares come back sorted, each once."""
    if value is None:
        return None
    several = np.iterable(value) and not isinstance(value, str)
    given = list(value) if several else [value]
    for share in given or [value]:
        if not isinstance(share, Real) or isinstance(share, bool) or not 0 <= float(share) < 1:
            raise OptionError(
                "`unlinked` must be a share of the records from 0 to below 1, such as 0.02 for 1 "
                f"in 50, or a list of such shares, not {share!r}."
            )
    return tuple(sorted(set(map(float, given)))) if several else float(value)


@dataclass(frozen=True)
class Linked:
    """A table without its false singletons. A stratum among the ``failures`` is emptied."""

    table: FrequencyTable
    recorded: FrequencyTable
    share: float = 0.0
    failures: Flags = field(default_factory=dict)

    @classmethod
    def of(cls, recorded: FrequencyTable, share: float | None) -> Linked:
        """Take the given share of the records from the singletons."""
        if not share:
            return cls(recorded, recorded)
        false = np.rint(share * recorded.moment(1))
        too_many = (false > recorded.f1) | (false >= np.maximum(recorded.n, 1))
        failures = {"censored": np.isnan(false), TOO_FEW_SINGLETONS: too_many}
        usable = recorded.where(~(np.isnan(false) | too_many)[recorded.stratum])
        return cls(_with_singletons(usable, -false), recorded, share, failures)

    def analytic(self, method: Estimator, level: float) -> Estimates:
        """Estimate every stratum. The variance includes that of the number of false singletons."""
        if not self.share:
            return analytic(method, self.table, level)
        sizes = analytic(method, self.table, level, self._variance(method))
        return replace(sizes, status=sizes.status.overruled(self.failures))

    def _variance(self, method: Estimator) -> Floats:
        """Return (∂N/∂f1)² S e (1 − e), with the slope taken over a standard deviation of f1."""
        variance = self.recorded.moment(1) * self.share * (1 - self.share)
        up = np.ceil(np.sqrt(variance))
        down = np.minimum(up, self.table.f1)
        below, at, above = (
            run(method, _with_singletons(self.table, step), point_only=True)[0].hidden
            for step in (-down, 0 * up, up)
        )
        with np.errstate(all="ignore"):
            # Where a step to one side leaves no estimate, the other side has to do.
            slope = (above - below) / (up + down)
            slope = np.where(np.isnan(slope), (above - at) / up, slope)
            slope = np.where(np.isnan(slope), (at - below) / down, slope)
        return (1 + slope) ** 2 * variance


def _with_singletons(table: FrequencyTable, more: Floats) -> FrequencyTable:
    """Add so many singletons to each stratum that has units; a negative number takes them away."""
    strata = np.flatnonzero((table.n > 0) & (table.f1 + more > 0))
    rest = table.where(table.count > 1)
    places, f1 = rest.offsets[strata], (table.f1 + more)[strata]
    return replace(
        rest,
        stratum=np.insert(rest.stratum, places, strata),
        count=np.insert(rest.count, places, 1),
        frequency=np.insert(rest.frequency, places, f1),
        censored=np.insert(rest.censored, places, False),
    )
