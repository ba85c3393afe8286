"""``.popsize`` on Dask DataFrames and Series."""

from dataclasses import replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.front import Front
from popsize_accessor.accessors.spread import threads
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.tabulate.from_dask import LazyStrata, tabulate
from popsize_accessor.tabulate.layout import Layout, Rows
from popsize_accessor.tabulate.parcels import unwrap
from popsize_accessor.tabulate.strata import Strata

#: The number of strata is not known beforehand. From this cost on, expect work for all cores.
_HEAVY = 100.0
_MOST_BLOCKS = 256


class DaskFront(Front):
    """Dask in, lazy Dask out."""

    def _strata(self, rows: Rows) -> Strata:
        return tabulate(*Layout.of(self._data, rows)).compute()

    def _apply(self, verb: Verb, rows: Rows) -> dd.DataFrame:
        strata = tabulate(*Layout.of(self._data, rows))
        names = list(strata.meta.keys.columns)
        meta = verb(strata.meta).iloc[:0]
        most = max(self._data.npartitions, 2 * threads() if verb.cost >= _HEAVY else 1)
        most = min(most, _MOST_BLOCKS) if verb.independent(names) else 1

        parcels = _blocks(strata, verb, most)
        results = _map(parcels, partial(_run, verb=verb), meta=meta, name="verb")
        if most == 1:
            return results
        if not blocks.follow_each_other(verb, names):
            order = partial(blocks.in_order, keys=len(verb.kept(names)))
            return _map(results.repartition(npartitions=1), order, meta=meta, name="sort")
        numbers = dd.from_pandas(pd.Series(range(most)), npartitions=most).clear_divisions()
        lengths = _map(results, _length, meta=numbers._meta, name="length")
        lengths = lengths.repartition(npartitions=1)
        return _map(results, _renumbered, numbers, lengths, meta=meta, name="index")


def _map(frame: Any, step: Any, *others: Any, meta: Any, name: str) -> Any:
    return frame.map_partitions(
        step, *others, meta=meta, token=f"popsize-{name}", enforce_metadata=False
    )


def _blocks(strata: LazyStrata, verb: Verb, most: int) -> dd.DataFrame:
    """Return so many partitions, each with one block of strata."""
    split = partial(_split, verb=verb, most=most, has_open_class=strata.meta.has_open_class)
    return strata.then(split, "split").repartition(npartitions=most)


def _split(strata: Strata, verb: Verb, most: int, has_open_class: bool) -> list[Strata]:
    """Fill the first blocks, so that ``head()`` finds rows, and pad with blocks of no strata."""
    # The columns were promised before the rows were seen.
    full = blocks.split(verb, replace(strata, has_open_class=has_open_class), most)
    return full + [full[0].take(np.arange(0))] * (most - len(full))


def _run(parcels: pd.DataFrame, verb: Verb) -> pd.DataFrame:
    (block,) = unwrap(parcels)
    return verb(block)


def _length(result: pd.DataFrame) -> pd.Series:
    return pd.Series([len(result)])


def _renumbered(result: pd.DataFrame, number: pd.Series, lengths: pd.Series) -> pd.DataFrame:
    start = int(lengths.iloc[: number.iloc[0]].sum())
    return result.set_axis(pd.RangeIndex(start, start + len(result)))
