"""The estimates of the strata, or of their totals, as they may be published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.baselines import different_parts, pair_up
from popsize_accessor.accessors.spread import spread_sizes
from popsize_accessor.accessors.tidy import tidy, tidy_methods
from popsize_accessor.accessors.verbs import Estimate
from popsize_accessor.inference.comparisons import compare
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.uncertainty import INTERVAL
from popsize_accessor.pipeline.report import rates, suppression
from popsize_accessor.pipeline.report.keyed import Keyed
from popsize_accessor.pipeline.report.parts import Parts, Unshared
from popsize_accessor.pipeline.report.plan import ENSEMBLE, Plan
from popsize_accessor.table import Floats, Mask

PARTIAL = "partly covered period"
_POSITION = "position"


@dataclass(frozen=True, eq=False)
class Tier(Keyed):
    """Strata or totals, with their estimates by method."""

    sizes: dict[str, Estimates]
    masked: Mask
    is_total: bool
    #: What the totals are made of, where they are compared.
    parts: Parts | None = None
    _frames: dict[tuple[str, ...], pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, plan: Plan, totals: bool = False, parts: Parts | None = None) -> Tier:
        """Estimate, and suppress."""
        strata, summed = plan.prepared.strata, plan.summed if totals else ()
        keys, sizes = spread_sizes(Estimate(plan.methods, plan.uncertainty, summed), strata)
        # Resampling the checks too would multiply the wait, for numbers that nobody asked for.
        quick = replace(plan.uncertainty, interval=INTERVAL)
        sizes |= spread_sizes(Estimate(plan.checks, quick, summed), strata)[1]
        masked, coarse = plan.masks[0], np.zeros(len(keys), dtype=bool)
        if totals and plan.masks_any:
            assert plan.total_of is not None
            coarse[plan.total_of[masked]] = True
        if totals:
            masked = plan.masks[1] if plan.masks_any else coarse
        for method in plan.methods + plan.checks:
            learns_from_masked = plan.masks_any and method.pools_within is not None
            sizes[method.label] = suppression.protect(
                sizes[method.label],
                masked,
                coarse | learns_from_masked,
                suppression.TOTAL_STEP if totals else 1.0,
            )
        tier = cls(plan, keys, sizes, masked, totals, parts)
        if not plan.as_asked:
            for label, own in sizes.items():
                sizes[label] = replace(own, cautions=own.cautions | {PARTIAL: tier.partial})
        return tier

    def estimates(self, labels: Sequence[str]) -> pd.DataFrame:
        """The rows of ``estimate`` for some methods, with rates where there are denominators."""
        if (key := tuple(labels)) not in self._frames:
            parts: dict[str, Any] = {label: (None, self.sizes[label].columns()) for label in key}
            frame = self._indexed(tidy_methods(self._positions, parts))
            if self._population is not None:
                frame = rates.with_rates(frame, self._population)
            self._frames[key] = suppression.blank(frame, self.masked[frame.index])
        return self._frames[key]

    @cached_property
    def _population(self) -> Floats | None:
        plan, known = self.plan, self.plan.prepared.denominators
        if known is None:
            return None
        total_of = plan.total_of if self.is_total else None
        return rates.populations(plan.prepared.strata.keys, known, total_of, plan.summed)

    @cached_property
    def headline(self) -> pd.DataFrame:
        """The estimates of the first method, one row for each position."""
        return self.estimates([self.plan.methods[0].label])

    @cached_property
    def ensemble(self) -> pd.DataFrame | None:
        """The ensemble's estimates, where it has any and is not the headline itself."""
        method = self.plan.named(ENSEMBLE)
        if (
            method is None
            or method is self.plan.methods[0]
            or not self.sizes[method.label].ok.any()
        ):
            return None
        return self.estimates([method.label])

    def changes(self, labels: Sequence[str], pair: tuple[int, int] | None = None) -> pd.DataFrame:
        """The rows of ``compare``, or one ``pair`` of positions. ``baseline`` is a position."""
        unmatched: dict[str, Mask] = {}
        if pair is not None:
            new, old = np.array(pair[:1]), np.array(pair[1:])
        elif self.plan.along in list(self.keys.columns):
            given = self.plan.prepared.baseline
            baseline = self.plan.settings.baseline if given is None else given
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
        """The changes in the estimates of the first method."""
        return self.changes([self.plan.methods[0].label])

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
