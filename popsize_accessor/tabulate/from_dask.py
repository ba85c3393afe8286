"""Tabulate a Dask frame, lazily.

Each partition is reduced to one row per stratum and unit. A shuffle brings the rows of a unit
together, they are counted into frequency tables where they meet, and the tables are added up.
Rows that are already one per unit, or a frequency table, need no shuffle.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from popsize_accessor.errors import DataError
from popsize_accessor.tabulate import from_pandas
from popsize_accessor.tabulate.counting import merge_rows
from popsize_accessor.tabulate.dask_keys import for_partition, with_keys
from popsize_accessor.tabulate.dtypes import plain, series
from popsize_accessor.tabulate.hashing import row_hashes
from popsize_accessor.tabulate.keys import column
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.matrices import long_form
from popsize_accessor.tabulate.pickled import map_pickled, merged, unpickled
from popsize_accessor.tabulate.shuffle import by_unit
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.tabulate.tally import Notes, Tally, code_partition
from popsize_accessor.tabulate.text import Words, decoded
from popsize_accessor.tabulate.values import whole_numbers

_KEY, _COUNT, _CENSORED = "__popsize_key_{}", "__popsize_count", "__popsize_censored"


@dataclass(frozen=True)
class LazyStrata:
    """Strata that are yet to be counted. ``meta`` is what they would be without any rows.

    ``finish`` makes them of what the one partition of ``counted`` holds, pickled.
    """

    meta: Strata
    counted: dd.DataFrame
    finish: Callable[[Any], Strata]

    def compute(self) -> Strata:
        """Count, and bring only the frequency tables into memory."""
        return self.finish(*unpickled(self.counted.compute()))

    def then(self, step: Callable[[Strata], Iterable[Any]], name: str) -> dd.DataFrame:
        """Return one lazy partition, with a pickled row for each item that a step returns."""
        return map_pickled(self.counted, partial(_then, step=step, finish=self.finish), name)


def tabulate(frame: dd.DataFrame, layout: Layout) -> LazyStrata:
    """Lay out the counting. Mistakes in the call raise now, and those in the data on compute."""
    frame, layout = with_keys(*long_form(frame, layout))
    empty = frame._meta.iloc[:0]
    meta = from_pandas.tabulate(empty, for_partition(empty, layout))
    meta = replace(meta, has_open_class=may_have_open_class(empty, layout))
    if layout.unit and frame.npartitions > 1:
        receive = partial(_count_reduced, layout=layout, keys=list(meta.keys.columns))
        send = partial(reduced, layout=layout)
        tallies = by_unit(frame, send, Notes.merged, receive, ignore_index=True)
    else:
        tallies = map_pickled(frame, partial(_count, layout=layout), "count")
    return LazyStrata(meta, merged(tallies, Tally.merged), partial(Tally.finished, layout=layout))


def reduced(frame: pd.DataFrame, _: int, layout: Layout) -> tuple[pd.DataFrame, Words, Notes]:
    """Return a row for each stratum, unit and occasion of a partition, and the unit's hash."""
    coded, notes = code_partition(frame, for_partition(frame, layout))
    parts = [coded.strata, *coded.unit, *coded.occasion]
    first, count, censored = merge_rows(parts, coded.count, coded.censored)
    stratum = coded.strata.values[first]
    first = first if coded.kept is None else coded.kept[first]
    rows = {
        name: decoded(plain(series(column(frame, name).array.take(first))))
        for name in layout.identifiers
    }
    for name, values in rows.items():
        is_text = pd.api.types.is_string_dtype(values)
        if len(values) and (is_text or values.dtype != object):
            notes.holds.add((name, is_text))
    keys = [labels for _, labels in coded.keys.items()]
    # The stratum is part of the hash, since units may be numbered from 1 within each stratum.
    hashes = row_hashes(keys, np.zeros(len(coded.keys), np.uint64))[stratum]
    hashes = row_hashes([rows[name] for name in layout.unit], hashes)
    for place, labels in enumerate(keys):
        is_text = isinstance(labels.dtype, pd.StringDtype)
        rows[_KEY.format(place)] = series(
            (labels.astype("category") if is_text else labels).array.take(stratum)
        )
    if layout.identifiers == layout.unit:
        rows[_COUNT] = pd.Series(count)
    if layout.count is not None:
        rows[_CENSORED] = pd.Series(False if censored is None else censored, range(len(first)))
    return pd.DataFrame(rows, copy=False), hashes, notes


def may_have_open_class(meta: pd.DataFrame, layout: Layout) -> bool:
    """Whether the counts may have an open class, as far as their dtype tells."""
    if layout.count is None or layout.censored is not None:
        return layout.censored is not None
    counts = column(meta, layout.count)
    if isinstance(counts.dtype, pd.CategoricalDtype) and has_known_categories(counts):
        try:
            return whole_numbers(pd.Series(counts.cat.categories), open_classes=True)[1] is not None
        except DataError:
            return True
    return counts.dtype.kind not in "iufb"


def _count(frame: pd.DataFrame, layout: Layout) -> list[Tally]:
    return [Tally.of(frame, for_partition(frame, layout))]


def _count_reduced(
    rows: pd.DataFrame, notes: Notes, is_first: bool, layout: Layout, keys: list[Hashable]
) -> Tally:
    by = tuple(rows[_KEY.format(place)].rename(name) for place, name in enumerate(keys))
    count, censored = (name if name in rows else None for name in (_COUNT, _CENSORED))
    tally = Tally.of(rows, replace(layout, by=by, count=count, censored=censored))
    return replace(tally, notes=notes if is_first else Notes())


def _then(counted: pd.DataFrame, step: Callable[[Strata], Iterable[Any]], finish: Any) -> Any:
    return step(finish(*unpickled(counted)))
