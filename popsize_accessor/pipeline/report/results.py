"""Every number of a report, after suppression. The page, figures and files read only this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from popsize_accessor.accessors.verbs import Frequencies, GoodnessOfFit
from popsize_accessor.estimators.registry import parse
from popsize_accessor.inference.diagnostics import BASE, diagnose
from popsize_accessor.pipeline.prepared import Accounting, Finding, Prepared
from popsize_accessor.pipeline.report import suppression
from popsize_accessor.pipeline.report.keyed import Keyed
from popsize_accessor.pipeline.report.model import ModelResults
from popsize_accessor.pipeline.report.parts import Parts
from popsize_accessor.pipeline.report.plan import Plan
from popsize_accessor.pipeline.report.tier import Tier
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import Strata

SIGNIFICANT = 0.05


def estimates_frame(settings: Settings, prepared: Prepared) -> pd.DataFrame:
    """Return the rows of ``estimate``, of strata or of totals, with small strata suppressed."""
    plan = Plan(settings, prepared, as_asked=True)
    tier = Tier.of(plan, totals=bool(plan.summed))
    return tier.labelled(tier.estimates([method.label for method in plan.methods]))


@dataclass(frozen=True)
class RowCounts:
    """`Accounting` as it may be published. None stands for a number that is withheld."""

    read: int | None
    used: int | None
    left_out: dict[str, int | None]

    @classmethod
    def of(cls, rows: Accounting, plan: Plan) -> RowCounts:
        """Withhold small numbers, and the sums from which they or a masked stratum follow."""
        below = plan.settings.suppress_below or 0
        left_out = {why: None if n < below else n for why, n in rows.left_out.items() if n}
        used = None if plan.masks_any else rows.used
        return cls(None if None in (used, *left_out.values()) else rows.read, used, left_out)


@dataclass(frozen=True, eq=False)
class Results:
    """The strata, and their totals where there are any."""

    plan: Plan
    strata: Tier
    totals: Tier | None
    model: ModelResults | None

    @classmethod
    def of(cls, plan: Plan) -> Results:
        """Estimate with every method."""
        strata = Tier.of(plan)
        totals = Tier.of(plan, totals=True, parts=Parts(strata)) if plan.summed else None
        return cls(plan, strata, totals, ModelResults.of(plan))

    @property
    def top(self) -> Tier:
        """What the findings lead with."""
        return self.totals or self.strata

    @property
    def tiers(self) -> list[Tier]:
        """The totals, if any, and the strata."""
        return [self.totals, self.strata] if self.totals else [self.strata]

    @cached_property
    def latest(self) -> str | None:
        """The period of the findings: the last with an estimate, and fully covered if possible."""
        tier = self.top if self.top.time is not None else self.strata
        if tier.time is None:
            return None
        dated, ok = tier.period >= 0, (tier.headline["status"] == "ok").to_numpy()
        for usable in (dated & ok & ~tier.partial, dated & ok, dated):
            if usable.any():
                return tier.texts[tier.time][int(np.argmax(np.where(usable, tier.period, -1)))]
        return None

    def current(self, tier: Keyed) -> Ints:
        """The positions that belong to the period of the findings."""
        if tier.time is None or self.latest is None:
            return np.arange(len(tier.keys))
        return np.flatnonzero(np.array(tier.texts[tier.time], dtype=object) == self.latest)

    def foremost(self, tier: Tier) -> Ints:
        """The published positions: the current period, then the latest, the largest first."""
        size = tier.headline["observed"].to_numpy(dtype=float, na_value=0)
        is_current = np.isin(np.arange(len(size)), self.current(tier))
        order = np.lexsort((-size, -tier.period, ~is_current))
        return order[~tier.masked[order]]

    def foremost_current(self, tier: Tier) -> Ints:
        """The published positions of the current period, the largest first."""
        order = self.foremost(tier)
        return order[np.isin(order, self.current(tier))]

    @cached_property
    def published(self) -> Strata:
        """The frequency tables, in which those of suppressed strata are emptied."""
        strata = self.plan.prepared.strata
        return replace(strata, table=strata.table.where(~self.strata.masked[strata.table.stratum]))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The rows of ``diagnose``, by position."""
        frame = self.strata.unlabelled(diagnose(self.published.table, parse(BASE)))
        return suppression.blank(frame, self.strata.masked)

    @cached_property
    def fit(self) -> pd.DataFrame | None:
        """The rows of ``goodness_of_fit`` for the methods that fit a model, by position."""
        methods = tuple(m for m in self.plan.methods if m.has_model and m.pools_within is None)
        if not methods:
            return None
        frame = GoodnessOfFit(methods)(self.published).iloc[:, len(self.plan.columns) :]
        frame.index = pd.Index(np.arange(len(frame)) // len(methods))
        return suppression.blank(frame, self.strata.masked[frame.index])

    @cached_property
    def rows(self) -> RowCounts | None:
        """Where the rows of the input went."""
        accounting = self.plan.prepared.accounting
        return None if accounting is None else RowCounts.of(accounting, self.plan)

    @cached_property
    def quality(self) -> list[Finding]:
        """The findings on data quality, the serious first, without what may not be published."""
        below = self.plan.settings.suppress_below or 0
        withheld = self.plan.masks_any or (self.rows is not None and self.rows.read is None)
        return [
            replace(one, advice="", detail="" if withheld or 0 < one.number < below else one.detail)
            for one in sorted(self.plan.prepared.findings, key=lambda one: not one.serious)
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are written beside the page, by file name."""
        asked = [method.label for method in self.plan.methods]
        strata, totals = self.strata, self.totals
        tables = {"results": strata.labelled(strata.estimates(asked))}
        if totals:
            tables["totals"] = totals.labelled(totals.estimates(asked))
        for name, tier in {"comparisons": strata, "total_comparisons": totals}.items():
            if tier and len(changes := tier.changes(asked)):
                tables[name] = tier.labelled(changes)
        # Suppressed strata have no rows here, so that the file can be read back as it is.
        tables["frequencies"] = Frequencies()(self.published.take(np.flatnonzero(~strata.masked)))
        tables["diagnostics"] = strata.labelled(self.diagnostics)
        if self.fit is not None:
            tables["goodness_of_fit"] = strata.labelled(self.fit)
        for name, tier in {"agreement": strata, "total_agreement": totals}.items():
            if tier:
                tables[name] = tier.labelled(tier.estimates(list(tier.sizes)))
        return tables | (self.model.tables() if self.model else {})
