"""Decide what only all rows together can tell, and stop if they cannot be counted."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from popsize_accessor.cleaning import letter_case
from popsize_accessor.cleaning.case_definition import bands
from popsize_accessor.cleaning.date_order import ParsedDates
from popsize_accessor.cleaning.partition import Evidence, Partition
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.row_errors import RowFinder, raise_row_errors


@dataclass(frozen=True)
class Consensus:
    """What every partition must do alike, and the evidence of them all."""

    evidence: Evidence
    dates: ParsedDates
    #: For each band of ages and each table, the order of day and month in the dates of birth.
    birth_orders: Mapping[tuple[Hashable, int], str]
    #: For each stratum column, the spelling that stands for all that differ from it in case.
    usual_spellings: Mapping[Hashable, Mapping[str, str]]

    @classmethod
    def of(cls, parts: Sequence[Evidence], roles: Roles, is_all: bool = True) -> Consensus:
        """Weigh the evidence. Unless it ``is_all``, errors wait for the result to add them up."""
        evidence = Evidence.merged(parts)
        finder = RowFinder.of(evidence, roles.source, is_all)
        if is_all:
            raise_row_errors(evidence, finder.locate, roles)
        dates = ParsedDates.of(evidence.dates, evidence.ledger, roles, finder.locate)
        evidence.dates.clear()
        births = bands.birth_orders(evidence, roles.definition.bands, roles.date_order, dates.shown)
        return cls(evidence, dates, births, letter_case.usual_spellings(evidence.spellings))

    @property
    def categories(self) -> Mapping[Hashable, pd.CategoricalDtype]:
        """The dtype of each categorical column of labels."""
        return self.evidence.categories

    def apply_labels(self, rows: Partition) -> None:
        """Give the labels of every partition the same categories and the same spellings."""
        for name, dtype in self.categories.items():
            labels = rows.frame[name]
            if labels.dtype == "category" and not labels.cat.categories.equals(dtype.categories):
                rows.put(name, labels.cat.set_categories(dtype.categories))
        for name, usual in self.usual_spellings.items():
            rows.put(name, letter_case.respelled(rows.frame[name], usual))
