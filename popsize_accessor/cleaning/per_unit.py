"""Clean rows that hold every row of each unit in them, and the tables that are counted of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.cleaning.contacts import AcrossStrata, Contacts
from popsize_accessor.cleaning.partition import DAY, UNIT, Partition, unit_codes
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.kernels.codes import Codes, narrow_label_codes, repeats
from popsize_accessor.tabulate.frames import with_column
from popsize_accessor.tabulate.from_dask import reduced_layout, with_text_labels
from popsize_accessor.tabulate.matrices import long_form
from popsize_accessor.tabulate.spans import span_counts
from popsize_accessor.tabulate.tally import Tally
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.text import as_text

#: Looks at clean rows, and returns something small. `Result.scanned` lists what it returned.
Scan = Callable[["UnitRows"], Any]


@dataclass(frozen=True)
class Tallies:
    """The frequency tables of some units."""

    strata: Tally
    #: By the covariates too, where there are any.
    patterns: Tally | None = None
    #: By `Plan.total_columns` alone, where totals are counted.
    totals: Tally | None = None
    #: The units that have several values of a covariate in one stratum, by the covariate.
    varying: CaseCounts = field(default_factory=CaseCounts)

    @classmethod
    def merged(cls, parts: Sequence[Tallies]) -> Tallies:
        """Add up the tables of parts that share no unit."""
        patterns = [part.patterns for part in parts if part.patterns is not None]
        totals = [part.totals for part in parts if part.totals is not None]
        return cls(
            Tally.merged([part.strata for part in parts]),
            Tally.merged(patterns) if patterns else None,
            Tally.merged(totals) if totals else None,
            CaseCounts.merged(part.varying for part in parts),
        )


class UnitRows:
    """What the counting and the checks look at. Several threads may do so at once."""

    def __init__(self, rows: Partition, plan: Plan, categorical: Collection[Hashable]) -> None:
        self.frame, self.plan = rows.frame, plan
        of_samples = plan.layout.sample_labels.items()
        self._categorical = [*categorical, *(k for k, v in of_samples if v.dtype == "category")]
        self.layout = reduced_layout(plan.layout) if plan.reduces else plan.layout
        #: Whether the checks can follow units through the rows, by their `unit_codes`.
        self.are_followed = plan.inspects_units and len(self.frame) > 0
        if self.are_followed or (plan.roles.has_units and plan.roles.covariates):
            self.unit_codes = rows.units(self.layout.unit)
            self.frame = with_column(self.frame, UNIT, self.unit_codes.values)
        self._contacts: Contacts | None = None
        self._texts: list[pa.ChunkedArray] | None = None
        self._contacts_lock, self._texts_lock = Lock(), Lock()

    def contacts(self) -> Contacts:
        """The rows in the order of unit, stratum and day. They are sorted once."""
        with self._contacts_lock:
            if self._contacts is None:
                covariates = self.plan.roles.covariates
                self._contacts = Contacts.of(self.frame, self.unit_codes, self.layout, covariates)
            return self._contacts

    def identifier_texts(self) -> list[pa.ChunkedArray]:
        """The parts of the identifier as text. They are spelled once."""
        with self._texts_lock:
            if self._texts is None:
                self._texts = [as_text(self.frame[name]) for name in self.layout.unit]
            return self._texts

    def label_codes(self, names: Sequence[Hashable]) -> list[Codes]:
        """The codes of some columns of labels."""
        return [narrow_label_codes(self.frame[name]) for name in names]

    def tallies(self) -> Tallies:
        """Count the frequency tables."""
        by, covariates = self.layout.by, self.plan.roles.covariates
        patterns = self._tally((*by, *covariates)) if covariates else None
        if patterns is None or self.layout.unit:
            strata = self._tally(by)
        else:
            # Without identifiers no unit is in two rows, so the rows need not be counted again.
            strata = patterns.summed_over([name for name in covariates if name not in by])
        totals = self._tally(self.plan.total_columns) if self.plan.counts_totals else None
        is_split = patterns is not None and patterns.units > strata.units
        return Tallies(strata, patterns, totals, self._varying() if is_split else CaseCounts())

    def _tally(self, by: tuple[Hashable, ...]) -> Tally:
        unit = (UNIT,) if UNIT in self.frame else self.layout.unit
        tally = Tally.of(self.frame, replace(self.layout, unit=unit, by=by))
        return with_text_labels(tally, self._categorical) if self.plan.reduces else tally

    def _varying(self) -> CaseCounts:
        """Rows that lack a required covariate are not compared with those that have them all."""
        varying, same = CaseCounts(), [self.unit_codes, *self.label_codes(self.layout.by)]
        if required := list(self.plan.required_covariates):
            same.append(narrow_label_codes(self.frame[required].isna().any(axis=1)))
        is_repeat = repeats(same)
        for name in self.plan.roles.covariates:
            changed = np.flatnonzero(is_repeat & ~repeats([*same, *self.label_codes([name])]))
            once = np.unique(self.unit_codes.values[changed], return_index=True)[1]
            varying.note(name, self.frame.index[changed[once]])
        return varying

    def across_strata(self) -> AcrossStrata | None:
        """Count the units that are in several strata, if a check or a total needs to know."""
        if self.plan.follows_species and len(self.frame):
            cells, layout = long_form(self.frame, self.layout, with_species=True)
            contacts = Contacts.of(cells, unit_codes(cells, layout.unit), layout, ())
            return contacts.across_strata(layout.by, self.plan.total_columns)
        if not (self.are_followed and (self.plan.checks or self.plan.sum_over)):
            return None
        return self.contacts().across_strata(self.layout.by, self.plan.total_columns)

    def spans(self) -> pd.DataFrame | None:
        """Count what the test of turnover needs, if it is wanted."""
        if not (self.are_followed and self.plan.counts_spans):
            return None
        days = self.frame[DAY].to_numpy()
        is_seen = days > 0
        if self.layout.count is not None:
            is_seen &= self.frame[self.layout.count].to_numpy() > 0
        rows: Any = slice(None) if is_seen.all() else is_seen
        keys = self.frame.loc[rows, list(self.layout.by)].reset_index(drop=True)
        return span_counts(keys, self.unit_codes.values[rows], days[rows])
