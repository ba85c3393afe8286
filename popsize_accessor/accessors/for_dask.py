"""``.popsize`` on Dask DataFrames and Series."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.frames import FrameAccessor
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.cleaning import road
from popsize_accessor.cleaning.outcome import Outcome
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.keywords import Rows
from popsize_accessor.parallel import threads
from popsize_accessor.tabulate.from_dask import LazyStrata
from popsize_accessor.tabulate.pickled import unpickled
from popsize_accessor.tabulate.strata import Strata

#: The number of strata is not known beforehand. From this cost on, expect work for all cores.
_HEAVY = 100.0
_MOST_BLOCKS = 256


class ForDask(FrameAccessor):
    """Dask in, lazy Dask out."""

    def _strata(self, rows: Rows) -> Strata:
        return road.strata(self._data, rows).compute()

    def _after(self, frame: Any, plan: Plan, step: Callable[[Outcome], pd.DataFrame]) -> Any:
        meta = step(road.in_memory(frame._meta.iloc[:0], plan)).iloc[:0]
        finish = partial(_after, plan=plan, step=step)
        return _map(road.pickled_counts(frame, plan), finish, meta=meta, name="finish")

    def _apply(self, verb: Verb, rows: Rows) -> dd.DataFrame:
        strata = road.strata(self._data, rows, getattr(verb, "sum_over", ()))
        names = list(strata.meta.keys.columns)
        meta = verb(strata.meta).iloc[:0]
        most = max(self._data.npartitions, 2 * threads() if verb.cost >= _HEAVY else 1)
        most = min(most, _MOST_BLOCKS) if verb.independent(names) else 1

        pickles = _blocks(strata, verb, most)
        results = _map(pickles, partial(_run, verb=verb), meta=meta, name="verb")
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


def _after(counted: pd.DataFrame, plan: Plan, step: Callable[[Outcome], pd.DataFrame]) -> Any:
    return step(Outcome(plan, *unpickled(counted)))


def _blocks(strata: LazyStrata, verb: Verb, most: int) -> dd.DataFrame:
    """Return so many partitions, each with one block of strata."""
    split = partial(_split, verb=verb, most=most, has_open_class=strata.meta.has_open_class)
    return strata.then(split, "split").repartition(npartitions=most)


def _split(strata: Strata, verb: Verb, most: int, has_open_class: bool) -> list[Strata]:
    """Fill the first blocks, so that ``head()`` finds rows, and pad with blocks of no strata."""
    # The columns were promised before the rows were seen.
    full = blocks.split(verb, replace(strata, has_open_class=has_open_class), most)
    return full + [full[0].take(np.arange(0))] * (most - len(full))


def _run(pickles: pd.DataFrame, verb: Verb) -> pd.DataFrame:
    (block,) = unpickled(pickles)
    return verb(block)


def _length(result: pd.DataFrame) -> pd.Series:
    return pd.Series([len(result)])


def _renumbered(result: pd.DataFrame, number: pd.Series, lengths: pd.Series) -> pd.DataFrame:
    start = int(lengths.iloc[: number.iloc[0]].sum())
    return result.set_axis(pd.RangeIndex(start, start + len(result)))
