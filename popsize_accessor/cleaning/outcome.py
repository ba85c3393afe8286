"""What a pass over the rows has found: the strata, the account of the rows, and the findings."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import naming
from popsize_accessor.cleaning.account import Account
from popsize_accessor.cleaning.checks import counts, coverage, dating, labels, rows, units
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Accounting, Finding
from popsize_accessor.cleaning.settling import Settled
from popsize_accessor.cleaning.units import Counted
from popsize_accessor.errors import DataError
from popsize_accessor.inference.labels import Columns
from popsize_accessor.inference.turnover import from_spans
from popsize_accessor.tabulate import values
from popsize_accessor.tabulate.dtypes import joined, plain
from popsize_accessor.tabulate.strata import Strata, group_keys


@dataclass(frozen=True, eq=False)
class Outcome:
    """The counts of all units, read by the plan that they were made for."""

    plan: Plan
    counted: Counted

    @property
    def settled(self) -> Settled:
        """What all partitions together have told."""
        assert self.counted.settled is not None
        return self.counted.settled

    @cached_property
    def account(self) -> Account:
        """The account of both steps."""
        return Account.merged([self.settled.account, self.counted.account])

    @cached_property
    def accounting(self) -> Accounting:
        """Where the rows went, from the files on if they came from there."""
        return self.settled.accounting(self.account)

    @cached_property
    def strata(self) -> Strata:
        """The frequency tables."""
        strata = self.counted.tally.finished(self.plan.layout)
        return replace(strata, keys=self.named(strata.keys))

    def named(self, keys: pd.DataFrame) -> pd.DataFrame:
        """Give stratum columns the names and dtypes that results have."""
        if (period := self.plan.roles.period) in keys:
            keys = keys.assign(**{str(period): plain(keys[period])})
        return keys.rename(columns=dict(self.plan.shown))

    @property
    def labels(self) -> list[Hashable]:
        """The stratum columns other than the period that was made from dates."""
        return [name for name in self.strata.keys.columns if name != self.plan.roles.period]

    @cached_property
    def witnesses(self) -> pd.DataFrame | None:
        """The labels of each stratum, with its first unit and with its last."""
        return None if self.counted.witnesses is None else self.named(self.counted.witnesses)

    def turnover(self) -> Columns:
        """Test each stratum for turnover."""
        spans, keys = self.counted.spans, self.strata.keys
        if spans is None:
            return from_spans(np.zeros(0, np.int64), np.zeros((0, 3), np.int64), len(keys))
        labels = self.named(spans.iloc[:, :-3])
        both = {name: joined([keys[name].array, labels[name].array]) for name in keys}
        group = group_keys(pd.DataFrame(both, range(len(keys) + len(labels))), list(keys))[0]
        stratum = np.argsort(group[: len(keys)])[group[len(keys) :]]
        return from_spans(stratum, spans.iloc[:, -3:].to_numpy(np.int64), len(keys))

    def check_any_left(self) -> None:
        """Refuse an input of which no row can be used."""
        accounting, reading = self.accounting, self.plan.roles.reading
        if not accounting.read and reading is not None:
            more = ", nor in the other inputs" * (len(reading.tables) > 1)
            raise DataError(
                f"There are no rows below the header in {reading.tables[0].name}{more}."
            )
        if accounting.read and not accounting.used:
            reasons = "; ".join(
                f"{values.rows(number)} with {reason}, first {accounting.first[reason]}"
                for reason, number in accounting.left_out.items()
            )
            advice = [f" {one.advice}" for one in self._of_preparation()]
            raise DataError(f"No row can be used. Left out: {reasons}.{''.join(advice)}")

    def warn(self) -> None:
        """Tell the caller of a verb what they did not ask for."""
        if not self.account.rows:
            return
        self.settled.warn_of_left_out(self.plan)
        for finding in self.findings(self.strata)[0]:
            if finding.serious:
                finding.warn()

    def findings(self, strata: Strata) -> tuple[list[Finding], tuple[Any, ...]]:
        """All findings, the serious ones first; and the periods that are only partly covered."""
        plan, settled, partial = self.plan, self.settled, ()
        roles, noticed, where = plan.roles, self.account.noticed, settled.where
        found = [
            *dating.assumed(settled, roles),
            *self._of_preparation(),
            *rows.repeated(noticed, where, plan),
            *labels.totals(noticed, where),
            *counts.misread(strata.table, roles),
            *counts.of_rows(strata.table, noticed, where, roles),
            *units.birth_dates(self.account.births),
            *units.in_several_strata(self.counted.overlap, plan),
        ]
        if plan.checks:
            if settled.reading is not None:
                found = [*settled.reading.findings(), *found, *rows.padded(settled.reading, roles)]
            found += labels.variants(strata.keys, noticed, where, plan)
            if roles.layout.source is not None and strata.table.overlaps is not None:
                found += labels.alike(roles.layout.source, strata.table.overlaps.lists, "lists")
            if roles.layout.unit:
                found += units.placeholders(self.counted.frequent, where)
                found += units.spellings(noticed, where, plan)
                found += counts.no_repeats(strata.table)
            else:
                found += units.large_counts(strata.table)
            partial, of_time = coverage.of_periods(strata, self.period(strata), settled.days, roles)
            found += [*of_time, *coverage.absent_strata(strata, partial, plan.summed(strata.keys))]
        return sorted(found, key=lambda finding: not finding.serious), partial

    def period(self, strata: Strata) -> Hashable | None:
        """The stratum column of years, quarters or months."""
        return self.plan.roles.period or naming.period_column(strata.keys)

    def _of_preparation(self) -> Iterator[Finding]:
        seen: dict[Hashable, set[str]] = {}
        for name, label in self.account.labels:
            seen.setdefault(name, set()).add(label)
        yield from self.plan.roles.preparation.findings(seen)
