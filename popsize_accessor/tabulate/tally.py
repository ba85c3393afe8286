"""The frequency tables of some of the units, in a form that can be added up in any order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.kernels.codes import Codes
from popsize_accessor.kernels.count import to_table
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.table import sum_by
from popsize_accessor.tabulate import histories, matrices
from popsize_accessor.tabulate.dtypes import stacked, united
from popsize_accessor.tabulate.from_pandas import CodedRows
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import MOST_OCCASIONS, Strata, group_keys


@dataclass(frozen=True)
class Tally:
    """Frequency tables of units that no other tally has."""

    strata: Strata
    #: Numbers of occasions cannot be added up, so this has a row for each occasion of each
    #: stratum, with a hash that stands for it.
    occasions: pd.DataFrame | None = None
    #: The dtype of a categorical column of lists, whose unused categories are lists too.
    lists: pd.CategoricalDtype | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, layout: Layout) -> Tally:
        """Count clean rows, which must hold every row of each unit in them."""
        frame, layout = matrices.long_form(frame, layout)
        coded, occasions, lists = CodedRows.of(frame, layout), None, None
        if layout.occasion:
            stratum, rows = coded.occasion_rows()
            hashes = row_hashes([frame[name].take(rows) for name in layout.occasion])
            occasions = pd.DataFrame({"stratum": stratum, "occasion": hashes})
        if coded.source is not None and isinstance(coded.source.dtype, pd.CategoricalDtype):
            lists = coded.source.dtype
        return cls(coded.counted(), occasions, lists)

    @classmethod
    def merged(cls, tallies: Sequence[Tally]) -> Tally:
        """Add up tallies that have no unit in common."""
        return tallies[0] if len(tallies) == 1 else cls._added_up(tallies)

    def summed_over(self, names: Sequence[Hashable]) -> Tally:
        """Add up the strata that differ only in some columns. They must have no unit in common."""
        keys = self.strata.keys.drop(columns=list(names))
        return self._added_up([replace(self, strata=replace(self.strata, keys=keys))])

    @classmethod
    def _added_up(cls, tallies: Sequence[Tally]) -> Tally:
        parts = [tally.strata for tally in tallies]
        tables, names = [part.table for part in parts], list(parts[0].keys.columns)
        starts = np.cumsum([0, *(table.size for table in tables)])
        group, keys = group_keys(stacked([part.keys for part in parts]), names)
        has_open_class = any(part.has_open_class for part in parts)
        whole = tables[0].concatenate(tables)
        table = to_table(
            Codes(group[whole.stratum], len(keys)),
            whole.count,
            whole.frequency,
            whole.censored if has_open_class else None,
        )
        if whole.zeros is not None:
            table = replace(table, zeros=sum_by(group, whole.zeros, len(keys)))
        occasions = None
        if seen := [
            tally.occasions.assign(stratum=group[tally.occasions["stratum"] + start])
            for tally, start in zip(tallies, starts, strict=False)
            if tally.occasions is not None
        ]:
            occasions = pd.concat(seen).drop_duplicates().groupby("stratum").head(MOST_OCCASIONS)
        lists = [tally.lists for tally in tallies if tally.lists is not None]
        return cls(Strata(keys, table, has_open_class), occasions, united(lists) if lists else None)

    @property
    def units(self) -> float:
        """The units of all strata."""
        return float(self.strata.table.frequency.sum(dtype=float))

    def finished(self, layout: Layout) -> Strata:
        """Return the strata, once all units are in the tally."""
        strata, table = self.strata, self.strata.table
        if layout.history or layout.source is not None:
            return histories.with_overlaps(strata, layout, self.lists)
        if layout.matrix is not None:
            matrices.warn_of_row_numbers(strata, layout)
        if self.occasions is not None:
            occasions = np.bincount(self.occasions["stratum"], minlength=table.size)
            table = replace(table, occasions=occasions)
        # Only a column of counts can say that a unit was there and not seen.
        if layout.count is None and table.zeros is not None:
            table = replace(table, zeros=None)
        return replace(strata, table=table)
