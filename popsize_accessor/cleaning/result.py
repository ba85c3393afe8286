"""What cleaning and counting have found: the strata, the ledger, and what the scans returned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.contacts import AcrossStrata
from popsize_accessor.cleaning.coverage import PeriodCoverage
from popsize_accessor.cleaning.date_order import ParsedDates
from popsize_accessor.cleaning.empty_occasions import WITHOUT_A_UNIT
from popsize_accessor.cleaning.matrices import verify_totals
from popsize_accessor.cleaning.partition import Evidence
from popsize_accessor.cleaning.per_unit import Scan, Tallies, UnitRows
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.row_errors import RowFinder, raise_row_errors
from popsize_accessor.inference.labels import Columns
from popsize_accessor.inference.turnover import from_spans
from popsize_accessor.tabulate.dtypes import plain, stacked
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.tabulate.tally import Tally
from popsize_accessor.values.ledger import Accounting, CaseCounts, Cases
from popsize_accessor.values.origin import ReadRecord
from popsize_accessor.values.stratum_labels import period_column

_FILTERED = "values that a filter took out after reading"


@dataclass(frozen=True)
class Counted:
    """All that is kept of some units. It adds up over parts that share none."""

    tallies: Tallies
    #: What each scan returned for each part, by the name of the scan.
    scans: dict[str, list[Any]]
    evidence: Evidence
    #: They travel with one of the parts.
    dates: ParsedDates | None

    @classmethod
    def merged(cls, parts: Sequence[Counted]) -> Counted:
        """Add up parts."""
        return cls(
            Tallies.merged([part.tallies for part in parts]),
            {name: [one for part in parts for one in part.scans[name]] for name in parts[0].scans},
            Evidence.merged([part.evidence for part in parts]),
            next((part.dates for part in parts if part.dates is not None), None),
        )


@dataclass(frozen=True, eq=False)
class Result:
    """The counts of all units, with the plan that they were made for."""

    plan: Plan
    counted: Counted
    strata: Strata
    finder: RowFinder

    @classmethod
    def of(cls, plan: Plan, counted: Counted) -> Result:
        """Raise the errors that partitions have counted, or else finish the tables."""
        finder = RowFinder.of(counted.evidence, plan.roles.source)
        raise_row_errors(counted.evidence, finder.locate, plan.roles)
        strata = _finished(counted.tallies.strata, plan)
        if WITHOUT_A_UNIT in counted.evidence.ledger.noticed:
            # Their stand-ins have a count of 0, and are no truth for a backtest.
            strata = replace(strata, table=replace(strata.table, zeros=None))
        verify_totals(counted.evidence.ledger.noticed, strata.table)
        return cls(plan, counted, strata, finder)

    @property
    def roles(self) -> Roles:
        """What the rows were."""
        return self.plan.roles

    @property
    def record(self) -> ReadRecord | None:
        """What `read` did, if the rows came from there."""
        return self.finder.record

    @property
    def evidence(self) -> Evidence:
        """What the steps have met."""
        return self.counted.evidence

    @property
    def noticed(self) -> CaseCounts:
        """The rows that the steps have noticed, by kind."""
        return self.evidence.ledger.noticed

    @property
    def dates(self) -> ParsedDates:
        """What the dates were taken to mean."""
        return self.counted.dates or ParsedDates()

    def first(self, cases: Cases) -> str:
        """Say where the first of some cases is."""
        return self.finder.locate(cases.first_row)

    def scanned(self, scan: Scan) -> list[Any]:
        """What a scan returned for each part of the units, unless that was None."""
        return [one for one in self.counted.scans.get(scan.__qualname__, ()) if one is not None]

    def cases(self, scan: Scan) -> CaseCounts:
        """The sum of the `CaseCounts` that a scan returned."""
        return CaseCounts.merged(self.scanned(scan))

    @cached_property
    def accounting(self) -> Accounting:
        """Where the rows went, from the files on unless rows were added since."""
        ledger = self.evidence.ledger
        reading = self.record.accounting() if self.record else None
        if reading is None or reading.used < ledger.read:
            return ledger.accounting(self.finder.locate)
        if filtered := reading.used - ledger.read:
            reading = Accounting(
                reading.read,
                reading.left_out | {_FILTERED: filtered},
                reading.first | {_FILTERED: "not known"},
                frozenset([_FILTERED]),
            )
        return ledger.accounting(self.finder.locate, reading)

    @cached_property
    def patterns(self) -> Strata:
        """The frequency tables by the strata and then by the covariates."""
        tallies = self.counted.tallies
        return _finished(tallies.patterns, self.plan) if tallies.patterns else self.strata

    @property
    def totals(self) -> Strata | None:
        """The frequency tables of the totals, in which each unit counts once."""
        totals = self.counted.tallies.totals
        return None if totals is None else _finished(totals, self.plan)

    @property
    def labels(self) -> list[Hashable]:
        """The stratum columns other than the period that was made from dates."""
        return [name for name in self.strata.keys.columns if name != self.roles.period]

    @cached_property
    def period(self) -> Hashable | None:
        """The stratum column of years, quarters or months."""
        return self.roles.period or period_column(self.strata.keys)

    @cached_property
    def coverage(self) -> PeriodCoverage:
        """How well the rows that count cover each period."""
        rows = self.evidence.days_kept if self.roles.definition.keep else self.dates.rows
        days: Counter[Any] = Counter()
        for day, span in self.dates.spans.items():
            days[span] += rows[day]
        has_units = bool(self.roles.layout.unit)
        return PeriodCoverage.of(self.strata, self.period, +days, self.roles.periods, has_units)

    @cached_property
    def across_strata(self) -> AcrossStrata | None:
        """The units that are in several strata, where they were followed."""
        if not (parts := self.scanned(UnitRows.across_strata)):
            return None
        anywhere, within_totals, frames = zip(*parts, strict=True)
        return AcrossStrata(
            np.sum(anywhere, 0), np.sum(within_totals, 0), _as_shown(stacked(frames), self.roles)
        )

    def turnover(self) -> Columns:
        """Test each stratum for turnover."""
        keys = self.strata.keys
        if not (parts := self.scanned(UnitRows.spans)):
            return from_spans(np.zeros(0, np.int64), np.zeros((0, 3), np.int64), len(keys))
        spans = stacked(parts)
        labels = _as_shown(spans.iloc[:, :-3], self.roles)
        group = group_keys(stacked([keys, labels]), list(keys))[0]
        stratum = np.argsort(group[: len(keys)])[group[len(keys) :]]
        return from_spans(stratum, spans.iloc[:, -3:].to_numpy(np.int64), len(keys))


def _finished(tally: Tally, plan: Plan) -> Strata:
    strata = tally.finished(plan.layout)
    return replace(strata, keys=_as_shown(strata.keys, plan.roles))


def _as_shown(keys: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """Give stratum columns the names and dtypes that results have."""
    if roles.period in keys:
        keys = keys.assign(**{str(roles.period): plain(keys[roles.period])})
    return keys.rename(columns=dict(roles.result_names)) if roles.result_names else keys
