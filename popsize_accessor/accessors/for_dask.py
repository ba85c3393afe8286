"""``.popsize`` on Dask DataFrames and Series."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.frames import FrameAccessor, warned_strata
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.cleaning import clean
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Result
from popsize_accessor.keywords import Rows
from popsize_accessor.parallel import threads
from popsize_accessor.tabulate.frames import column, empty_like
from popsize_accessor.tabulate.pickled import map_pickled, unpickled
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.values.numbers import INVALID, parse_counts

#: The number of strata is not known beforehand. From this cost on, expect work for all cores.
_HEAVY = 100.0
_MOST_BLOCKS = 256


class ForDask(FrameAccessor[dd.DataFrame]):
    """Dask in, lazy Dask out."""

    def _after(
        self, frame: dd.DataFrame, plan: Plan, step: Callable[[Result], pd.DataFrame]
    ) -> dd.DataFrame:
        meta = step(clean.run_in_memory(empty_like(frame), plan)).iloc[:0]
        finish = partial(_after, plan=plan, step=step)
        return _map(clean.run_lazily(frame, plan), finish, meta=meta, name="finish")

    def _apply(self, verb: Verb, rows: Rows) -> dd.DataFrame:
        frame, plan = Plan.of(self._data, rows, sum_over=getattr(verb, "sum_over", ()))
        has_open_class = _may_have_open_class(empty_like(frame), plan)
        no_strata = clean.run_in_memory(empty_like(frame), plan).strata
        names = list(no_strata.keys.columns)
        meta = verb(replace(no_strata, has_open_class=has_open_class)).iloc[:0]
        most = max(self._data.npartitions, 2 * threads() if verb.cost >= _HEAVY else 1)
        most = min(most, _MOST_BLOCKS) if verb.independent(names) else 1

        split = partial(_split, plan=plan, verb=verb, most=most, has_open_class=has_open_class)
        pickles = map_pickled(clean.run_lazily(frame, plan), split, "split")
        pickles = pickles.repartition(npartitions=most)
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


def _may_have_open_class(empty: pd.DataFrame, plan: Plan) -> bool:
    """Whether the counts may have an open class, as far as the headings and dtypes tell."""
    layout, wide = plan.roles.layout, plan.roles.wide
    if wide is not None:
        return wide.is_open
    if layout.count is None or layout.censored is not None:
        return layout.censored is not None
    counts = column(empty, layout.count)
    if isinstance(counts.dtype, pd.CategoricalDtype) and has_known_categories(counts):
        numbers, is_open = parse_counts(pd.Series(counts.cat.categories), open_classes=True)
        return is_open is not None or bool((numbers == INVALID).any())
    return counts.dtype.kind not in "iufb"


def _map(
    frame: dd.DataFrame,
    step: Callable[..., Any],
    *others: dd.Series,
    meta: pd.DataFrame | pd.Series,
    name: str,
) -> dd.DataFrame:
    return frame.map_partitions(
        step, *others, meta=meta, token=f"popsize-{name}", enforce_metadata=False
    )


def _after(
    counted: pd.DataFrame, plan: Plan, step: Callable[[Result], pd.DataFrame]
) -> pd.DataFrame:
    return step(Result.of(plan, *unpickled(counted)))


def _split(
    counted: pd.DataFrame, plan: Plan, verb: Verb, most: int, has_open_class: bool
) -> list[Strata]:
    """Fill the first blocks, so that ``head()`` finds rows, and pad with blocks of no strata."""
    strata = warned_strata(Result.of(plan, *unpickled(counted)))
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
