"""The frequency tables of some of the units, in a form that can be added up in any order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import Codes, narrow_label_codes
from popsize_accessor.kernels.count import to_table
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.table import Ints, sum_by
from popsize_accessor.tabulate import histories, matrices
from popsize_accessor.tabulate.dtypes import stacked, united
from popsize_accessor.tabulate.from_pandas import CodedRows
from popsize_accessor.tabulate.layout import N_OCCASIONS, Layout
from popsize_accessor.tabulate.strata import MOST_OCCASIONS, Strata, group_keys


@dataclass(frozen=True)
class Tally:
    """Frequency tables of units that no other tally has."""

    strata: Strata
    #: Numbers of occasions cannot be added up, so this has a row for each occasion of each
    #: stratum, with a hash that stands for it; or with each number that a table states.
    occasions: pd.DataFrame | None = None
    #: The dtype of a categorical column of lists, whose unused categories are lists too.
    lists: pd.CategoricalDtype | None = None
    most_occasions: float = MOST_OCCASIONS

    @classmethod
    def of(cls, frame: pd.DataFrame, layout: Layout) -> Tally:
        """Count clean rows, which must hold every row of each unit in them."""
        frame, layout = matrices.long_form(frame, layout)
        coded, occasions, lists = CodedRows.of(frame, layout), None, None
        most = np.inf if layout.incidence else MOST_OCCASIONS
        if layout.n_occasions is not None:
            stated = frame[layout.n_occasions]
            stratum, rows = coded.distinct_rows([narrow_label_codes(stated)], most)
            occasions = pd.DataFrame({"stratum": stratum, "occasion": stated.to_numpy()[rows]})
        elif layout.occasion:
            stratum, rows = coded.distinct_rows(coded.occasion, most)
            hashes = row_hashes([frame[name].take(rows) for name in layout.occasion])
            occasions = pd.DataFrame({"stratum": stratum, "occasion": hashes})
        if coded.source is not None and isinstance(coded.source.dtype, pd.CategoricalDtype):
            lists = coded.source.dtype
        return cls(coded.counted(), occasions, lists, most)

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
        occasions, most = None, tallies[0].most_occasions
        if seen := [
            tally.occasions.assign(stratum=group[tally.occasions["stratum"] + start])
            for tally, start in zip(tallies, starts, strict=False)
            if tally.occasions is not None
        ]:
            occasions = pd.concat(seen).drop_duplicates()
            occasions = occasions[occasions.groupby("stratum").cumcount().to_numpy() < most]
        lists = [tally.lists for tally in tallies if tally.lists is not None]
        strata = Strata(keys, table, has_open_class)
        return cls(strata, occasions, united(lists) if lists else None, most)

    @property
    def units(self) -> float:
        """The units of all strata."""
        return float(self.strata.table.frequency.sum(dtype=float))

    def finished(self, layout: Layout) -> Strata:
        """Return the strata, once all units are in the tally."""
        if layout.history or layout.source is not None:
            strata = histories.with_overlaps(self.strata, layout, self.lists)
        else:
            strata = self._of_counts(layout)
        return replace(strata, table=replace(strata.table, is_incidence=layout.incidence))

    def _of_counts(self, layout: Layout) -> Strata:
        strata, table = self.strata, self.strata.table
        if layout.matrix is not None:
            matrices.warn_of_row_numbers(strata, layout)
        if self.occasions is not None:
            table = replace(table, occasions=_numbers_of(self.occasions, strata.keys, layout))
        # Only a column of counts can say that a unit was there and not seen.
        if layout.count is None and table.zeros is not None:
            table = replace(table, zeros=None)
        return replace(strata, table=table)


def _numbers_of(occasions: pd.DataFrame, keys: pd.DataFrame, layout: Layout) -> Ints:
    """The number of occasions of each stratum."""
    if layout.n_occasions is not None:
        if occasions["stratum"].duplicated().any():
            raise DataError(
                f"The rows of one stratum differ in {N_OCCASIONS!r}, so they cannot be added up. "
                "Name all the stratum columns with `by`, or pool the original rows."
            )
        stated = occasions.set_index("stratum")["occasion"]
        return stated.reindex(range(len(keys)), fill_value=0).to_numpy(np.int64)
    if not (layout.incidence and layout.unit_strata):
        return np.bincount(occasions["stratum"], minlength=len(keys))
    group, groups = group_keys(keys, [name for name in keys if name not in layout.unit_strata])
    shared = occasions.assign(stratum=group[occasions["stratum"]]).drop_duplicates()
    return np.bincount(shared["stratum"], minlength=len(groups))[group]
