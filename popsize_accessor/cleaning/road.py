"""The one road from rows to frequency tables, for a pandas frame and for a Dask one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import covariates, identifiers, lookalikes, units
from popsize_accessor.cleaning.account import Account
from popsize_accessor.cleaning.checks import counts
from popsize_accessor.cleaning.outcome import Outcome
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.roles import empty_like
from popsize_accessor.cleaning.settling import Settled
from popsize_accessor.cleaning.units import Counted
from popsize_accessor.cleaning.usable import usable
from popsize_accessor.parallel import computed
from popsize_accessor.tabulate import from_pandas
from popsize_accessor.tabulate.hashing import row_hashes
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.pickled import merged, unpickled
from popsize_accessor.tabulate.shuffle import by_unit
from popsize_accessor.tabulate.strata import Strata


def strata(data: Any, keywords: Mapping[str, Any], sum_over: Sequence[Hashable] = ()) -> Any:
    """Return the `Strata` of pandas rows, or the `LazyStrata` of Dask ones, and warn of doubts."""
    frame, plan = Plan.of(data, keywords, sum_over=sum_over)
    if not plan.is_lazy:
        if plan.is_idle:
            return _as_it_is(frame, plan)
        return _warned(outcome(frame, plan))
    from popsize_accessor.tabulate import from_dask

    if plan.is_idle:
        lazy = from_dask.tabulate(frame, plan.roles.layout)
        return replace(lazy, finish=partial(_finished, lazy.finish, plan))
    empty, wide = empty_like(frame), plan.roles.wide
    is_open = wide.is_open if wide else from_dask.may_have_open_class(empty, plan.roles.layout)
    meta = replace(in_memory(empty, plan).strata, has_open_class=is_open)
    return from_dask.LazyStrata(meta, pickled_counts(frame, plan), partial(_lazily_warned, plan))


def outcome(frame: Any, plan: Plan) -> Outcome:
    """Make the pass now."""
    if not plan.is_lazy:
        return in_memory(frame, plan)
    return Outcome(plan, *unpickled(computed(pickled_counts(frame, plan), "Counting")))


def pickled_counts(frame: Any, plan: Plan) -> Any:
    """Lay out the pass over a Dask frame. One partition will hold what was `Counted`."""
    return merged(_by_unit(frame, plan, partial(_count, plan)), Counted.merged)


def clean(data: Any, keywords: Mapping[str, Any], also: Sequence[Hashable]) -> tuple[Any, Layout]:
    """Return the rows that would be counted, with all their columns, lazily if they are lazy.

    ``also`` are the covariates of a model.
    """
    frame, plan = Plan.of(data, keywords, also)
    roles = plan.roles
    frame = covariates.with_numbers(frame, also, roles.reading)
    others = [name for name in frame.columns if name not in plan.layout.names]
    plan = replace(plan, roles=replace(roles, also=tuple(others)))
    if plan.is_lazy:
        meta = _cleaned(empty_like(frame), replace(plan, is_lazy=False))
        rows = _by_unit(frame, plan, partial(_clean, plan, list(meta.columns)), meta)
    else:
        rows = _cleaned(frame, plan)
    by = [
        rows[name].rename(plan.shown[name]) if name in plan.shown else name
        for name in plan.layout.by
    ]
    return rows, replace(plan.layout, by=tuple(by), missing=roles.layout.missing)


def _cleaned(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    rows, account = usable(frame, plan)
    rows = _clean(plan, None, rows, Settled.of([account], plan), True)
    is_placed = plan.roles.reading is not None and rows.index.min() >= 0
    return rows if is_placed else rows.set_axis(frame.index.take(rows.index % 2**62))


def in_memory(frame: pd.DataFrame, plan: Plan) -> Outcome:
    """Make the pass over a pandas frame, or over the empty model of a Dask one."""
    rows, account = usable(frame, plan)
    return Outcome(plan, _count(plan, rows, Settled.of([account], plan), True))


def _by_unit(frame: Any, plan: Plan, receive: Any, meta: Any = None) -> Any:
    roles = plan.roles
    if not (plan.compares or roles.is_table):
        needed = set(plan.read)
        frame = frame[[name for name in frame.columns if name in needed]]
    # A total is known by all the other rows of its table.
    if roles.is_table or roles.layout.matrix:
        frame = frame.repartition(npartitions=1)
    return by_unit(frame, partial(_send, plan), partial(Settled.of, plan=plan), receive, meta)


def _send(plan: Plan, partition: pd.DataFrame, number: int) -> tuple[pd.DataFrame, Any, Account]:
    rows, account = usable(partition, plan, number)
    parts = [rows[name] for name in plan.layout.unit or plan.lookalikes[:1]]
    if plan.checks:
        # Spellings that may be one unit have to meet, too.
        parts = list(map(identifiers.loosest, parts))
    return rows, row_hashes(parts or [pd.Series(np.arange(len(rows)))]), account


def _count(plan: Plan, rows: pd.DataFrame, settled: Settled, is_first: bool) -> Counted:
    return replace(units.count(rows, settled, plan), settled=settled if is_first else None)


def _clean(
    plan: Plan, columns: Any, rows: pd.DataFrame, settled: Settled, is_first: bool
) -> pd.DataFrame:
    if is_first:
        settled.warn_of_left_out(plan)
    rows = units.prepared(rows, settled, plan)[0]
    if period := plan.roles.period:
        rows[period] = rows[period].astype(rows[period].cat.categories.dtype)
    return rows if columns is None else rows[columns]


def _as_it_is(frame: pd.DataFrame, plan: Plan) -> Strata:
    layout = plan.roles.layout
    strata = from_pandas.tabulate(frame, layout)
    noticed = lookalikes.repeated(frame, layout, plan.lookalikes, pd.RangeIndex(len(frame)))
    for finding in counts.of_rows(strata.table, noticed, Settled(Account()).where, plan.roles):
        finding.warn()
    return _doubted(strata, plan)


def _doubted(strata: Strata, plan: Plan) -> Strata:
    for finding in counts.misread(strata.table, plan.roles):
        finding.warn()
    return strata


def _finished(finish: Any, plan: Plan, tally: Any) -> Strata:
    return _doubted(finish(tally), plan)


def _warned(outcome: Outcome) -> Strata:
    outcome.warn()
    return outcome.strata


def _lazily_warned(plan: Plan, counted: Counted) -> Strata:
    return _warned(Outcome(plan, counted))
