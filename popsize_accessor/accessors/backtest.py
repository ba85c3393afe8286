"""The verb ``backtest``: estimates beside a truth that is known."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy_methods
from popsize_accessor.accessors.verbs import Estimate
from popsize_accessor.cleaning.groupers import GroupKeys
from popsize_accessor.errors import DataError, OptionError, as_tuple
from popsize_accessor.keywords import Rows
from popsize_accessor.table import sum_by
from popsize_accessor.tabulate.strata import Strata, find_key, group_keys


@dataclass(frozen=True)
class Backtest(Estimate):
    """Estimates from the units that were seen, scored against those with count 0 too."""

    needs_zeros = True

    def frame(self, strata: Strata) -> pd.DataFrame:
        table = strata.table
        zeros = np.zeros(table.size) if table.zeros is None else table.zeros
        if table.n.any() and not zeros.any():
            raise DataError(
                "A backtest needs the truth, and no unit here has count 0. Give tables that "
                "include count 0 (a matrix's zeros are not read), or a register with `unit` and "
                '`along`, such as `along="year"`.'
            )
        return self.scored(replace(strata, table=replace(table, zeros=zeros)))

    def scored(self, strata: Strata) -> pd.DataFrame:
        """Lay out the result, for a table that has its ``zeros``."""
        assert strata.table.zeros is not None
        keys, sizes = self.sizes(strata)
        group, _ = group_keys(strata.keys, list(keys.columns))
        unseen = sum_by(group, strata.table.zeros, len(keys))
        parts = {}
        for label, estimates in sizes.items():
            doubts = estimates.cautions | {"no unit has count 0": unseen == 0}
            columns, truth = (
                replace(estimates, cautions=doubts).columns(),
                estimates.observed + unseen,
            )
            columns |= {
                "truth": np.rint(truth).astype(np.int64),
                "ratio": columns["estimate"] / truth,
                "covered": (columns["conf_low"] <= truth) & (truth <= columns["conf_high"]),
            }
            parts[label] = (None, columns)
        return tidy_methods(keys, dict(parts))

    def independent(self, names: Sequence[Hashable]) -> list[Hashable]:
        # Only a block of all strata can tell data without zeros from a stratum that has none.
        return []

    def along_periods(self, along: Hashable, rows: Rows) -> tuple[BacktestAlong, Rows]:
        """Return the same for a register, with keywords that make each unit a stratum."""
        if not (unit := as_tuple(rows.get("unit"))):
            raise OptionError("`along` follows units from period to period, so it needs `unit`.")
        by = GroupKeys.of(rows.get("by"))
        period = [] if along in [*map(_name, by), rows.get("period")] else [along]
        by = by.extended(period, [pd.Grouper(key=name) for name in unit])
        how = self.methods, self.uncertainty, self.sum_over
        return BacktestAlong(*how, along=along, identifiers=len(unit)), rows | {"by": by}


@dataclass(frozen=True, kw_only=True)
class BacktestAlong(Backtest):
    """A period's estimate of the units that were seen both before and after it.

    Each unit comes as a stratum of its own, labelled by so many last ``identifiers`` columns.
    """

    along: Hashable
    identifiers: int

    def kept(self, names: Sequence[Hashable]) -> list[Hashable]:
        return super().kept(names[: -self.identifiers])

    def frame(self, strata: Strata) -> pd.DataFrame:
        names = list(strata.keys.columns)
        along = find_key(self.kept(names), self.along, "along=")
        if len(strata.keys):
            strata = strata.take(np.flatnonzero(strata.keys[along].notna() & (strata.table.n > 0)))
        stratum, keys = group_keys(strata.keys, names[: -self.identifiers])
        unit, units = group_keys(strata.keys, [name for name in names if name != along])
        # The periods that share the other labels follow each other in this numbering.
        others = [name for name in keys.columns if name != along]
        place = group_keys(keys, [*others, along])[0]
        first, last = np.full(len(units), len(keys)), np.zeros(len(units), dtype=np.int64)
        np.minimum.at(first, unit, place[stratum])
        np.maximum.at(last, unit, place[stratum])
        spans = first < last
        steps = np.bincount(first[spans] + 1, minlength=len(keys))
        truth = np.cumsum(steps - np.bincount(last[spans], minlength=len(keys)))[place]
        if len(keys) and not truth.any():
            raise DataError(
                f"No unit was seen both before and after a period of {along!r}. A backtest needs "
                "three periods or more, and identifiers that last from one to the next."
            )

        within = np.flatnonzero((first[unit] < place[stratum]) & (place[stratum] < last[unit]))
        table = strata.table.take(within).merge(stratum[within], len(keys))
        # Without `incidence`, occasions were counted unit by unit, and are not the period's.
        occasions = table.occasions if table.overlaps or table.is_incidence else None
        table = replace(table, zeros=truth - table.n, occasions=occasions)
        known = Strata(keys, table, strata.has_open_class).take(np.flatnonzero(truth))
        return Backtest(self.methods, self.uncertainty, self.sum_over).scored(known)


def _name(key: Any) -> Any:
    return key.key if isinstance(key, pd.Grouper) else getattr(key, "name", key)
