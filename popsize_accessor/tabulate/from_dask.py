"""Tabulate a Dask frame, lazily.

Each partition is reduced to one row per stratum and unit. A shuffle brings the rows of a unit
together, they are counted into frequency tables where they meet, and the tables are added up.
Rows that are already one per unit, or a frequency table, need no shuffle.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import pandas as pd
from dask.dataframe.utils import has_known_categories

from popsize_accessor.errors import DataError
from popsize_accessor.tabulate import from_pandas
from popsize_accessor.tabulate.dask_keys import for_partition, with_keys
from popsize_accessor.tabulate.keys import column
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.parcels import NUMBER, map_to_parcels, unwrap, unwrap_by_origin
from popsize_accessor.tabulate.pieces import Piece, cut_partition, tally_partition, tally_pieces
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.tabulate.tally import Tally, lost_error
from popsize_accessor.tabulate.values import whole_numbers

#: How many tables one task adds up.
_FAN_IN = 4
#: Up to this many partitions, the shuffle is made of plain tasks, which run on any scheduler.
_FEW_PARTITIONS = 16


@dataclass(frozen=True)
class LazyStrata:
    """Strata that are yet to be counted. ``meta`` is what they would be without any rows."""

    meta: Strata
    _tally: dd.DataFrame
    _layout: Layout

    def compute(self) -> Strata:
        """Count, and bring only the frequency tables into memory."""
        return _finish(self._tally.compute(), self._layout)

    def then(self, step: Callable[[Strata], Iterable[Any]], name: str) -> dd.DataFrame:
        """Return one lazy partition, with a parcel for each item that a step returns."""
        return map_to_parcels(self._tally, partial(_then, step=step, layout=self._layout), name)


def tabulate(frame: dd.DataFrame, layout: Layout) -> LazyStrata:
    """Lay out the counting. Mistakes in the call raise now, and those in the data on compute."""
    frame, layout = with_keys(frame, layout)
    empty = frame._meta.iloc[:0]
    meta = from_pandas.tabulate(empty, for_partition(empty, layout))
    meta = replace(meta, has_open_class=_may_have_open_class(empty, layout))
    if layout.unit and frame.npartitions > 1:
        ways = _ways(frame.npartitions)
        cut = partial(_cut, layout=layout, ways=ways)
        pieces = map_to_parcels(frame, cut, "reduce", signed=True)
        method = dask.config.get("dataframe.shuffle.method", None)
        if method is None and frame.npartitions <= _FEW_PARTITIONS:
            method = "tasks"
        met = pieces.set_index(NUMBER, divisions=list(range(ways + 1)), shuffle_method=method)
        tallies = map_to_parcels(met, partial(_count_pieces, layout=layout), "count")
    else:
        tallies = map_to_parcels(frame, partial(_count, layout=layout), "count")
    while tallies.npartitions > 1:
        fewer = tallies.repartition(npartitions=-(-tallies.npartitions // _FAN_IN))
        tallies = map_to_parcels(fewer, _merge, "merge")
    return LazyStrata(meta, tallies, layout)


def _ways(partitions: int) -> int:
    """Into how many parts the units are divided.

    Every partition sends a piece each way, so fewer ways mean less overhead, while more ways
    mean less memory for each.
    """
    return max(min(partitions, 24), -(-partitions // 3))


def _may_have_open_class(meta: pd.DataFrame, layout: Layout) -> bool:
    if layout.count is None or layout.censored is not None:
        return layout.censored is not None
    counts = column(meta, layout.count)
    if isinstance(counts.dtype, pd.CategoricalDtype) and has_known_categories(counts):
        try:
            return whole_numbers(pd.Series(counts.cat.categories), open_classes=True)[1] is not None
        except DataError:
            return True
    return counts.dtype.kind not in "iufb"


def _cut(frame: pd.DataFrame, layout: Layout, ways: int) -> list[Piece]:
    return cut_partition(frame, for_partition(frame, layout), ways)


def _count(frame: pd.DataFrame, layout: Layout) -> list[Tally]:
    return [tally_partition(frame, for_partition(frame, layout))]


def _count_pieces(parcels: pd.DataFrame, layout: Layout) -> list[Tally]:
    pieces = unwrap_by_origin(parcels)
    if not pieces or max(pieces) >= len(pieces):
        raise lost_error()
    tally = tally_pieces(list(pieces.values()), layout)
    tally.notes.senders.add(len(pieces))
    return [tally]


def _merge(parcels: pd.DataFrame) -> list[Tally]:
    # Dask may read several small files as one partition, which leaves later ones empty.
    return [Tally.merged(unwrap(parcels))] if len(parcels) else []


def _finish(parcels: pd.DataFrame, layout: Layout) -> Strata:
    return Tally.merged(unwrap(parcels)).finished(layout)


def _then(parcels: pd.DataFrame, step: Callable[[Strata], Iterable[Any]], layout: Layout) -> Any:
    return step(_finish(parcels, layout))
