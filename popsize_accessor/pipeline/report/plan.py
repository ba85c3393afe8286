"""What a report estimates, adds up, compares and masks, decided before any of it is done."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.registry import METHOD, resolve
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.prepared import Prepared
from popsize_accessor.pipeline.report import suppression
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.strata import find_key, group_keys

#: The seed when none is given, so that a rerun gives the same numbers.
SEED = 0
ENSEMBLE = "ensemble"
#: A total is added unasked only if double counting inflates it by less than this.
_NEGLIGIBLE_OVERLAP = 0.01


@dataclass(frozen=True, eq=False)
class Plan:
    """The settings, with the report's own choices filled in.

    With ``as_asked`` nothing is added to the settings, as ``popsize estimate`` needs.
    """

    settings: Settings
    prepared: Prepared
    as_asked: bool = False

    @cached_property
    def methods(self) -> tuple[Estimator, ...]:
        """The methods of the results. The first gives the headline."""
        return self.settings.estimators or resolve(METHOD)

    @cached_property
    def checks(self) -> tuple[Estimator, ...]:
        """Further methods that are shown for comparison."""
        if self.as_asked:
            return ()
        occasions = getattr(self.methods[0], "occasions", None)
        if occasions is None:
            wanted = [METHOD, "zelterman", "chao_one_inflated", ENSEMBLE]
        else:
            kernel = f"(kernel=binomial, occasions={occasions})"
            wanted = [f"chao{kernel}", f"zelterman{kernel}", f"{ENSEMBLE}(occasions={occasions})"]
        asked = {method.name for method in self.methods}
        asked |= {METHOD} if "chao" in asked else set()
        return tuple(method for method in resolve(wanted) if method.name not in asked)

    def named(self, *names: str) -> Estimator | None:
        """The first method or check with one of these names."""
        return next((one for one in self.methods + self.checks if one.name in names), None)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """How the intervals of the results are made."""
        given = self.settings
        seed = SEED if given.seed is None and not self.as_asked else given.seed
        return Uncertainty(given.level, given.interval, given.replicates, seed)

    @property
    def columns(self) -> list[Hashable]:
        """The stratum columns."""
        return list(self.prepared.strata.keys.columns)

    @cached_property
    def time(self) -> Hashable | None:
        """The column of periods, if there is one."""
        period = self.prepared.period
        return naming.time_column(self.prepared.strata.keys) if period is None else period

    @cached_property
    def along(self) -> Hashable | None:
        """The column whose levels are compared."""
        if self.as_asked:
            return None
        if self.settings.compare_along is None:
            return self.time
        return find_key(self.columns, self.settings.compare_along, "compare_along")

    @cached_property
    def summed(self) -> tuple[Hashable, ...]:
        """The columns that totals add over."""
        if self.settings.sum_over or self.as_asked:
            return tuple(
                find_key(self.columns, name, "sum_over") for name in self.settings.sum_over
            )
        strata, overlap = self.prepared.strata, self.prepared.overlap
        others = tuple(name for name in self.columns if name != self.time)
        if (
            overlap is None
            or overlap > _NEGLIGIBLE_OVERLAP * strata.table.n.sum()
            or any(naming.is_about_time(strata.keys[name]) for name in others)
            or (self.along is not None and self.along in others)
            or len(group_keys(strata.keys, others)[1]) < 2
            # Without a known period, the overlap does not vouch for a column taken to be one.
            or self.time != self.prepared.period
        ):
            return ()
        return others

    @cached_property
    def total_of(self) -> Ints | None:
        """The total that each stratum is part of."""
        kept = [name for name in self.columns if name not in self.summed]
        return group_keys(self.prepared.strata.keys, kept)[0] if self.summed else None

    @cached_property
    def masks(self) -> tuple[Mask, Mask]:
        """The strata and the totals that are suppressed."""
        observed = self.prepared.strata.table.n
        return suppression.choose(observed, self.settings.suppress_below, self.total_of)

    @property
    def masks_any(self) -> bool:
        """Whether anything is suppressed."""
        return bool(np.any(self.masks[0]))
