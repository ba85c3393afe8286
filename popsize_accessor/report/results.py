"""Every number of a report, after suppression. The page, figures and files read only this."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.accessors.overlaps import OverlapTable
from popsize_accessor.accessors.scheduling import in_blocks
from popsize_accessor.accessors.tidy import interleaved
from popsize_accessor.accessors.verbs import Estimate, Frequencies, GoodnessOfFit
from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.estimators.registry import parse
from popsize_accessor.inference.diagnostics import BASE, diagnose
from popsize_accessor.inference.unlinked import UNLINKED
from popsize_accessor.report import rates, suppression
from popsize_accessor.report.model import ModelResults
from popsize_accessor.report.options import ReportOptions
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.revisions import Earlier, revised
from popsize_accessor.report.row_labels import RowLabels, positions
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import Accounting
from popsize_accessor.values.origin import InputFile

SIGNIFICANT = 0.05


def estimates_frame(prepared: Prepared, options: ReportOptions) -> pd.DataFrame:
    """Return the rows of ``estimate``, of strata or of totals, with small strata suppressed."""
    plan, shares = ReportPlan(options, prepared, as_asked=True), options.unlinked
    if isinstance(shares, tuple):
        frames = [estimates_frame(prepared, replace(options, unlinked=own)) for own in shares]
        return interleaved(frames, len(plan.kept), len(plan.methods), UNLINKED, shares)
    if options.suppress_below is None:
        verb = Estimate(plan.methods, plan.uncertainty, plan.summed, shares)
        return in_blocks(verb, prepared.strata)
    strata, totals = EstimateTable.of(plan)
    estimated = totals or strata
    return estimated.labelled(estimated.estimates([method.label for method in plan.methods]))


class PublishedSource(NamedTuple):
    """An input, as far as it may be described."""

    name: str
    role: str
    sha256: str | None
    read_as: str
    sizes: dict[str, int]


@dataclass(frozen=True)
class RowCounts:
    """`Accounting` as it may be published. None stands for a number that is withheld."""

    read: int | None
    used: int | None
    left_out: dict[str, int | None]
    requested: tuple[str, ...]

    @classmethod
    def of(cls, rows: Accounting, plan: ReportPlan) -> RowCounts:
        """Withhold small numbers, and the sums from which they or a masked stratum follow."""
        below = plan.options.suppress_below or 0
        left_out = {why: None if n < below else n for why, n in rows.left_out.items() if n}
        used = None if plan.withheld.any() else rows.used
        read = None if None in (used, *left_out.values()) else rows.read
        return cls(read, used, left_out, tuple(why for why in left_out if why in rows.requested))


@dataclass(frozen=True, eq=False)
class Results:
    """The strata, and their totals where there are any."""

    plan: ReportPlan
    strata: EstimateTable
    totals: EstimateTable | None
    model: ModelResults | None
    earlier: Earlier | None = None

    @classmethod
    def of(cls, plan: ReportPlan, earlier: Earlier | None = None) -> Results:
        """Estimate with every method."""
        return cls(plan, *EstimateTable.of(plan), ModelResults.of(plan), earlier)

    @property
    def top(self) -> EstimateTable:
        """What the findings lead with."""
        return self.totals or self.strata

    @property
    def estimate_tables(self) -> list[EstimateTable]:
        """The totals, if any, and the strata."""
        return [self.totals, self.strata] if self.totals else [self.strata]

    @cached_property
    def latest(self) -> str | None:
        """The period of the findings: the last with an estimate, and fully covered if possible."""
        estimated = self.top if self.top.time is not None else self.strata
        if estimated.time is None:
            return None
        dated, ok = estimated.period >= 0, (estimated.headline["status"] == "ok").to_numpy()
        for usable in (dated & ok & ~estimated.partial, dated & ok, dated):
            if usable.any():
                return estimated.texts[estimated.time][
                    int(np.argmax(np.where(usable, estimated.period, -1)))
                ]
        return None

    def current(self, estimated: RowLabels) -> Ints:
        """The positions that belong to the period of the findings."""
        if estimated.time is None or self.latest is None:
            return np.arange(len(estimated.keys))
        return np.flatnonzero(
            np.array(estimated.texts[estimated.time], dtype=object) == self.latest
        )

    def foremost(self, estimated: EstimateTable) -> Ints:
        """The published positions: the current period, then the latest, the largest first."""
        size = np.nan_to_num(estimated.recorded)
        is_current = np.isin(np.arange(len(size)), self.current(estimated))
        order = np.lexsort((-size, -estimated.period, ~is_current))
        return order[~estimated.masked[order]]

    def foremost_current(self, estimated: EstimateTable) -> Ints:
        """The published positions of the current period, the largest first."""
        order = self.foremost(estimated)
        return order[np.isin(order, self.current(estimated))]

    @cached_property
    def published(self) -> Strata:
        """The frequency tables, in which those that are withheld are emptied."""
        strata, withheld = self.plan.shown, self.plan.withheld
        if not withheld.any():
            return strata
        alone = np.arange(len(withheld))
        return replace(
            strata, table=suppression.publishable(strata.table, withheld, alone, withheld)
        )

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The rows of ``diagnose``, by position."""
        frame = self.strata.unlabelled(diagnose(self.published.table, parse(BASE)))
        return suppression.blank(frame, self.plan.withheld)

    @cached_property
    def fit(self) -> pd.DataFrame | None:
        """The rows of ``goodness_of_fit`` for the methods that fit a model, by position."""
        methods = tuple(m for m in self.plan.methods if m.has_model and m.pools_within is None)
        if not methods:
            return None
        frame = GoodnessOfFit(methods)(self.published).iloc[:, len(self.plan.columns) :]
        frame.index = pd.Index(np.arange(len(frame)) // len(methods))
        return suppression.blank(frame, self.plan.withheld[frame.index])

    @cached_property
    def turnover(self) -> pd.DataFrame | None:
        """The rows of ``turnover``, by position, where there are dates."""
        if (frame := self.plan.prepared.turnover) is None:
            return None
        width = len(self.plan.columns)
        labels = frame.iloc[:, :width].set_axis(self.plan.columns, axis=1)
        at = positions(self.strata.keys, labels)
        own = frame.iloc[:, width:].reset_index(drop=True).reindex(at).reset_index(drop=True)
        return suppression.blank(own.fillna({"status": "empty"}), self.plan.withheld)

    @cached_property
    def overlaps(self) -> pd.DataFrame | None:
        """The rows of ``overlaps``, by position, for the strata of lists that are not withheld."""
        if not self.plan.lists:
            return None
        places = pd.DataFrame({"position": range(len(self.strata.keys))})
        frame = OverlapTable()(replace(self.published, keys=places)).set_index("position")
        return frame[~self.plan.withheld[frame.index]].rename_axis(None)

    @cached_property
    def revisions(self) -> dict[str, pd.DataFrame] | None:
        """The rows that have changed since the previous report, by the name of their table."""
        if self.earlier is None:
            return None
        period = None if self.plan.time is None else str(self.plan.time)
        below = self.plan.options.suppress_below
        return revised(self.earlier, self._estimates, period, below)

    @property
    def overlap(self) -> bool | None:
        """Whether units occur in several of the strata that may be added up, if that is known."""
        overlap = self.plan.prepared.overlap
        return None if overlap is None else overlap > 0

    @cached_property
    def excess(self) -> float | None:
        """How far the current totals exceed the estimate that counts each unit once, as a share."""
        plan, totals = self.plan, self.totals
        whole = plan.prepared.undivided
        if totals is None or whole is None or list(whole.keys.columns) != plan.kept:
            return None
        rows, method = self.current(totals), plan.methods[0]
        at = positions(totals.keys, whole.keys)[rows]
        repeats = totals.recorded[rows].sum() - whole.table.n[at].sum()
        # The undivided table holds the hidden strata.
        if plan.coarse[1][rows].any() or not repeats >= (plan.options.suppress_below or 1):
            return None
        if plan.masks_any or method.pools_within is None:
            whole, at = whole.take(at), np.arange(len(at))
        within = set(method.pools_within or ())
        if not within <= set(plan.kept):
            return None
        verb = Estimate((method,), unlinked=plan.options.unlinked)
        once = verb(whole).iloc[:, len(plan.kept) :]["estimate"].to_numpy()[at].sum()
        excess = totals.estimates([method.label])["estimate"].to_numpy()[rows].sum() / once - 1
        return float(excess) if np.isfinite(excess) else None

    @cached_property
    def rows(self) -> RowCounts | None:
        """Where the rows of the input went."""
        accounting = self.plan.prepared.accounting
        return None if accounting is None else RowCounts.of(accounting, self.plan)

    @cached_property
    def own_findings(self) -> list[Finding]:
        """What was noticed in the inputs other than the rows."""
        if (known := self.plan.denominators) is None:
            return []
        return [*known.findings, *rates.too_small(known, self.strata.recorded)]

    @cached_property
    def quality(self) -> list[Finding]:
        """The findings on data quality, the serious first, without what may not be published."""
        below = self.plan.options.suppress_below or 0
        withheld = self.plan.withheld.any() or (self.rows is not None and self.rows.read is None)
        findings = [
            replace(one, detail="") if withheld or 0 < one.number < below else one
            for one in self.plan.prepared.findings
        ]
        findings = [replace(one, advice="") for one in (*findings, *self.own_findings)]
        return sorted(findings, key=lambda one: not one.serious)

    @cached_property
    def hides_any(self) -> bool:
        """Whether any count is kept from the reader, be it of a stratum, a subgroup or rows."""
        below = self.plan.options.suppress_below or 0
        return bool(
            self.plan.withheld.any()
            or (self.rows is not None and self.rows.read is None)
            or any(0 < one.number < below for one in self.plan.prepared.findings)
            or (self.model and any(mask.any() for mask in self.model.withheld.values()))
        )

    @cached_property
    def sources(self) -> list[PublishedSource]:
        """The inputs. A hash would let a reader test guesses at a hidden count, so it may lack."""
        # One file may be one small clinic, and its length in bytes says as much as its rows.
        has_sizes = self.plan.options.suppress_below is None
        return [
            PublishedSource(
                own.name,
                own.role,
                None if own.role == "data" and self.hides_any else own.sha256,
                own.read_as,
                {"rows": own.rows, "size": own.size} if has_sizes else {},
            )
            for own in self.inputs
        ]

    @property
    def inputs(self) -> list[InputFile]:
        """The data, then the denominators, then the pipeline file."""
        given = self.plan.options.populations
        found = [*self.plan.prepared.sources, *([given.source] if given and given.source else [])]
        return sorted(found, key=lambda own: own.role)

    @property
    def synthetic(self) -> bool:
        """Whether the rows are made up."""
        return self.plan.prepared.synthetic

    @property
    def credit(self) -> str:
        """The source of a published table."""
        return self.plan.prepared.credit

    @property
    def has_identifiers(self) -> bool:
        """Whether the counts were made by linking records."""
        return bool(self.plan.rows.get("unit"))

    @property
    def rates_by(self) -> list[Hashable] | None:
        """The stratum columns by which populations are given, if any are."""
        return None if self.plan.denominators is None else self.plan.denominators.by

    @cached_property
    def _estimates(self) -> dict[str, pd.DataFrame]:
        asked = [method.label for method in self.plan.methods]
        tables = self._both("results", "totals", lambda estimated: estimated.estimates(asked))
        if self.plan.conventional:
            tables |= self._both(
                "calibrated", "calibrated_totals", lambda estimated: estimated.headline
            )
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are written beside the page, by file name."""
        plan, strata, tables = self.plan, self.strata, dict(self._estimates)
        asked = [method.label for method in plan.methods]
        tables |= self._both(
            "comparisons", "total_comparisons", lambda estimated: estimated.changes(asked)
        )
        if plan.conventional:
            names = "calibrated_comparisons", "calibrated_total_comparisons"
            tables |= self._both(*names, lambda estimated: estimated.headline_changes)
        for name, of in {"revisions": "results", "total_revisions": "totals"}.items():
            if self.revisions and of in self.revisions:
                tables[name] = self.revisions[of]
        # Withheld strata have no rows here, so that the file can be read back as it is.
        tables["frequencies"] = Frequencies()(self.published.take(np.flatnonzero(~plan.withheld)))
        for name, frame in {
            "overlaps": self.overlaps,
            "diagnostics": self.diagnostics,
            "turnover": self.turnover,
            "goodness_of_fit": self.fit,
        }.items():
            if frame is not None:
                tables[name] = strata.labelled(frame)
        shown = [method.label for method in plan.methods + plan.checks]
        tables |= self._both(
            "agreement", "total_agreement", lambda estimated: estimated.estimates(shown)
        )
        return tables | (self.model.tables() if self.model else {})

    def _both(
        self, name: str, of_totals: str, make: Callable[[EstimateTable], pd.DataFrame]
    ) -> dict[str, pd.DataFrame]:
        """One table of the strata and one of the totals, where they have rows."""
        estimate_tables = {name: self.strata, of_totals: self.totals}
        return {
            key: estimated.labelled(frame)
            for key, estimated in estimate_tables.items()
            if estimated and len(frame := make(estimated))
        }
