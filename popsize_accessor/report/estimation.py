"""Estimate each stratum once with each method, and add those estimates up to the totals."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.accessors.scheduling import sizes_in_blocks
from popsize_accessor.accessors.verbs import Estimate
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.uncertainty import INTERVAL
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.table import sum_by
from popsize_accessor.tabulate.strata import group_keys

Sizes = dict[str, Estimates]


@dataclass(frozen=True)
class _PartsOfTotals(Estimate):
    """Keeps the parts of a total in one block, so that the errors they share are known."""

    summed: tuple[Hashable, ...] = ()

    def independent(self, names: Sequence[Hashable]) -> list[Hashable]:
        return [name for name in super().independent(names) if name not in self.summed]


def estimate(plan: ReportPlan) -> list[tuple[pd.DataFrame, Sizes]]:
    """Return the labels and the estimates by method: of the strata, then of any totals."""
    strata, share = plan.shown, plan.options.unlinked
    totals = group_keys(strata.keys, plan.kept)[1]
    recorded = sum_by(plan.total_of, strata.table.n, len(totals))
    parts: Sizes = {}
    sums: Sizes = {}
    # Resampling the further methods too would multiply the wait, for numbers nobody asked for.
    quick = replace(plan.uncertainty, interval=INTERVAL)
    for method in plan.every_method:
        label, how = method.label, quick if method in plan.checks else plan.uncertainty
        is_resampled = how.interval == "bootstrap"
        together = () if is_resampled else plan.summed
        # `popsize estimate` shows the totals alone, so their parts need no replicates.
        own = quick if is_resampled and plan.as_asked and plan.summed else how
        parts |= sizes_in_blocks(_PartsOfTotals((method,), own, (), share, together), strata)[1]
        if plan.summed and is_resampled:
            sums |= sizes_in_blocks(Estimate((method,), how, plan.summed, share), strata)[1]
        elif plan.summed:
            total = how.add_up(method, parts[label], plan.total_of, len(totals))
            sums[label] = replace(total, observed=np.where(total.ok, total.observed, recorded))
    return [(strata.keys, parts), *[(totals, sums)] * bool(plan.summed)]
