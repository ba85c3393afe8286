"""Rows made ready for publication: counted with every check on, and with no identifier left."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import anonymity, chronology, covariates, road, texts
from popsize_accessor.cleaning.checks import counts
from popsize_accessor.cleaning.outcome import Outcome
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Prepared
from popsize_accessor.inference.labels import Labels
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import Strata, group_keys


def examine(
    data: Any,
    keywords: Mapping[str, Any],
    sum_over: Sequence[Hashable] = (),
    along: Hashable | None = None,
    model: covariates.Needs | None = None,
    for_report: bool = True,
) -> Prepared:
    """Count and check a pandas or Dask frame. A report needs hashes and turnover too."""
    also = () if model is None else model.columns
    frame, plan = Plan.of(data, keywords, also, checks=True, sum_over=sum_over, extras=for_report)
    roles = plan.roles
    anonymity.check_names(roles.layout.unit, roles.labels)
    found = road.outcome(frame, plan)
    found.check_any_left()
    strata = chronology.ordered(_typed(found.strata, found), along)
    if roles.inferred and not roles.wide and roles.reading is not None and model is None:
        counts.check_inferred(strata, roles.period)
    patterns = None if model is None else _patterns(found, strata.keys, model)
    anonymity.check_labels(strata, found.labels, found.witnesses)
    anonymity.check_cells(strata.table.n, found.labels)

    findings, partial = found.findings(strata)
    period, counted, reading = found.period(strata), found.counted, found.settled.reading
    # Without totals, strata are added up within a period, and else all together.
    is_within = bool(sum_over) or plan.within == (period,)
    overlap, undivided = int(counted.overlap[int(is_within), 1]), None
    if overlap and counted.undivided is not None:
        undivided = counted.undivided.finished(plan.layout)
        undivided = _typed(replace(undivided, keys=found.named(undivided.keys)), found)
    rows = {key: value for key, value in keywords.items() if value is not None}
    return Prepared(
        strata,
        found.accounting,
        tuple(findings),
        reading.sources() if reading is not None and for_report else (),
        period,
        partial,
        None if roles.is_table else overlap,
        patterns=patterns,
        rows=rows | ({"year_start": roles.periods.year_start} if roles.periods else {}),
        turnover=_turnover(found, strata.keys),
        undivided=undivided,
    )


def _typed_keys(keys: pd.DataFrame, found: Outcome) -> pd.DataFrame:
    """The labels of files are text, of which whole numbers are made where that loses nothing."""
    roles = found.plan.roles
    keys = keys.copy()
    for name in keys.columns if roles.reading is not None else ():
        if name not in (roles.period, *roles.preparation.columns_made, *roles.also):
            keys[name] = texts.as_labels(keys[name])
    return keys


def _typed(strata: Strata, found: Outcome) -> Strata:
    keys = _typed_keys(strata.keys, found)
    return replace(strata, keys=keys).take(np.argsort(group_keys(keys, list(keys.columns))[0]))


def _patterns(found: Outcome, like: pd.DataFrame, model: covariates.Needs) -> pd.DataFrame:
    """One row for each stratum, pattern of covariates and count."""
    roles = found.plan.roles
    covariates.check_constant(roles.also, found.account.noticed, found.settled.where)
    strata = (found.counted.patterns or found.counted.tally).finished(found.plan.layout)
    keys, table = _typed_keys(found.named(strata.keys), found), strata.table
    for name in roles.also:
        keys[name] = covariates.typed(keys[name], roles.reading)
        model.check_complete(keys[name], table.n)
        if model.shows(keys[name]):
            anonymity.check_labels(replace(strata, keys=keys), [name], found.witnesses)
    patterns = keys.take(table.stratum).reset_index(drop=True).astype(like.dtypes.to_dict())
    patterns[COUNT], patterns[FREQUENCY] = table.count, table.frequency
    return patterns.assign(**{CENSORED: table.censored}) if strata.has_open_class else patterns


def _turnover(found: Outcome, like: pd.DataFrame) -> pd.DataFrame | None:
    """The test of turnover, where the days can be told for certain."""
    if found.counted.spans is None or not len(found.counted.spans) or not found.settled.days:
        return None
    keys = _typed_keys(found.strata.keys, found).astype(like.dtypes.to_dict())
    own = {k: v.to_numpy() if isinstance(v, Labels) else v for k, v in found.turnover().items()}
    order = np.argsort(group_keys(keys, list(keys.columns))[0])
    return pd.concat([keys, pd.DataFrame(own)], axis=1).take(order).reset_index(drop=True)
