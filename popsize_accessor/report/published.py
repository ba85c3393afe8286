"""The estimates of the strata, or of their totals, as they may be published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.baselines import different_parts, pair_up
from popsize_accessor.accessors.tidy import tidy, tidy_methods
from popsize_accessor.inference.comparisons import compare
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.report import rates, suppression
from popsize_accessor.report.estimation import estimate
from popsize_accessor.report.parts import Parts, Unshared
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.row_labels import RowLabels
from popsize_accessor.table import Floats, Mask, sum_by

PARTIAL = "partly covered period"
_POSITION = "position"


@dataclass(frozen=True, eq=False)
class EstimateTable(RowLabels):
    """Strata or totals, with their estimates by method."""

    sizes: dict[str, Estimates]
    masked: Mask
    #: What the rows are made of, if they are totals.
    parts: Parts | None = None
    #: The same rows if 1 record in 50 had failed to link.
    if_unlinked: EstimateTable | None = None
    _frames: dict[tuple[str, ...], pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, plan: ReportPlan) -> tuple[EstimateTable, EstimateTable | None]:
        """Estimate and suppress the strata, and their totals if there are any."""
        estimate_tables: list[EstimateTable] = []
        unlinked = cls.of(plan.if_unlinked) if plan.if_unlinked else (None, None)
        for is_total, (keys, sizes) in enumerate(estimate(plan)):
            masked, coarse = plan.masks[is_total], plan.coarse[is_total]
            for method in plan.every_method:
                learns_from_masked = plan.masks_any and method.pools_within is not None
                # Between them, the estimates of many models would give a withheld overlap away.
                is_further = bool(plan.lists) and method in plan.checks
                sizes[method.label] = suppression.protect(
                    sizes[method.label],
                    masked | (coarse & is_further),
                    coarse | learns_from_masked,
                    suppression.TOTAL_STEP if is_total else 1.0,
                )
            parts = (
                Parts(estimate_tables[0], estimate_tables[0].headline["estimate"].to_numpy())
                if is_total
                else None
            )
            estimated = cls(plan, keys, sizes, masked, parts, unlinked[is_total])
            if not plan.as_asked:
                for label, own in sizes.items():
                    sizes[label] = replace(
                        own, cautions=own.cautions | {PARTIAL: estimated.partial}
                    )
            estimate_tables.append(estimated)
        return estimate_tables[0], estimate_tables[1] if plan.summed else None

    @property
    def is_total(self) -> bool:
        """Whether the rows are totals."""
        return self.parts is not None

    def estimates(self, labels: Sequence[str]) -> pd.DataFrame:
        """The rows of ``estimate`` for some methods, with rates where there are denominators."""
        if (key := tuple(labels)) not in self._frames:
            parts: dict[str, Any] = {label: (None, self.sizes[label].columns()) for label in key}
            frame = self._indexed(tidy_methods(self._positions, parts))
            if self._population is not None:
                frame = rates.with_rates(frame, self._population, self.plan.options.rate_per)
            self._frames[key] = suppression.blank(
                frame,
                self.masked[frame.index] | (frame["status"] == suppression.SUPPRESSED).to_numpy(),
            )
        return self._frames[key]

    @cached_property
    def _population(self) -> Floats | None:
        plan, known = self.plan, self.plan.denominators
        if known is None or not self.is_total:
            return None if known is None else known.population
        return rates.of_totals(known, plan.prepared.strata.keys, plan.total_of, plan.summed)

    @cached_property
    def recorded(self) -> Floats:
        """The units as recorded, even if some are taken to be unlinked; NaN where hidden."""
        n = self.plan.shown.table.n
        n = sum_by(self.plan.total_of, n, len(self.keys)) if self.is_total else n
        return np.where(self.masked, np.nan, n)

    @property
    def headline(self) -> pd.DataFrame:
        """The estimates that the page leads with, one row for each position."""
        return self.estimates([self.plan.headline.label])

    @property
    def conventional(self) -> pd.DataFrame | None:
        """The estimates of the first method, where they are not the headline."""
        method = self.plan.conventional
        return method and self.estimates([method.label])

    def is_quotable(self, position: int) -> bool:
        """Whether a row has an estimate that is more than a guess, as it is if none came back."""
        plan, table = self.plan, self.plan.shown.table
        if self.headline["status"][position] != "ok":
            return False
        parts = plan.total_of == position if self.is_total else [position]
        # What a suppressed part holds must not decide the wording.
        is_guess = (table.n[parts] == table.f1[parts]).all() and not plan.masks[0][parts].any()
        return plan.headline.pools_within is not None or not is_guess

    def changes(self, labels: Sequence[str], pair: tuple[int, int] | None = None) -> pd.DataFrame:
        """The rows of ``compare``, or one ``pair`` of positions. ``baseline`` is a position."""
        unmatched: dict[str, Mask] = {}
        baseline = self.plan.baseline
        if pair is not None:
            new, old = np.array(pair[:1]), np.array(pair[1:])
        elif self.plan.along in list(self.keys.columns):
            new, old, unmatched = pair_up(self.keys, self.plan.along, baseline)
        else:
            new = old = np.zeros(0, dtype=np.int64)
        doubts = {}
        if self.parts is not None:
            keys, present = self.parts.strata.keys, self.parts.present
            doubts = different_parts(keys, present, self.plan.summed, new, old)
        parts: dict[str, Any] = {
            label: (
                new,
                compare(self.sizes[label], new, old, unmatched, doubts) | {"baseline": old},
            )
            for label in labels
        }
        frame = self._indexed(tidy_methods(self._positions, parts))
        lacks_baseline = frame["status"].isin(list(unmatched)).to_numpy()
        hidden = self.masked[frame.index] | (self.masked[frame["baseline"]] & ~lacks_baseline)
        return suppression.blank(frame, hidden, keep=("method", "baseline"))

    def unshared(self, change: Any) -> tuple[Unshared, Unshared]:
        """For a row of `changes`: the parts of the new total alone, and those of the old alone."""
        if self.parts is None:
            return Unshared([], 0.0), Unshared([], 0.0)
        new, old, size = change.Index, change.baseline, self.headline["estimate"]
        return self.parts.only_in(new, old, size[new]), self.parts.only_in(old, new, size[old])

    @cached_property
    def headline_changes(self) -> pd.DataFrame:
        """The changes in the estimates that the page leads with."""
        return self.changes([self.plan.headline.label])

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Put the stratum columns before a table that is indexed by position."""
        if "baseline" in frame and self.plan.along in list(self.keys.columns):
            frame = frame.assign(baseline=self.keys[self.plan.along].array.take(frame["baseline"]))
        return super().labelled(frame)

    def unlabelled(self, columns: dict[str, Any]) -> pd.DataFrame:
        """Make a table of columns that have one item for each position."""
        return self._indexed(tidy(self._positions, None, columns))

    @property
    def _positions(self) -> pd.DataFrame:
        return pd.DataFrame({_POSITION: np.arange(len(self.keys))})

    @staticmethod
    def _indexed(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.set_index(_POSITION).rename_axis(None)
