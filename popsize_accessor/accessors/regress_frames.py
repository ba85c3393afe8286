"""Label the results of covariate models."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.inference.totals import add_up
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.regression import marginal, sizes, wald
from popsize_accessor.regression.faults import Fault
from popsize_accessor.regression.influence import leave_one_out
from popsize_accessor.regression.nested import likelihood_ratio
from popsize_accessor.regression.stratum import StratumFit, fit_stratum
from popsize_accessor.regression.study import Study
from popsize_accessor.regression.tasks import for_each
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import find_key, group_keys

_ROW = "__popsize_row"


def estimate(
    study: Study, by: Sequence[Any], how: Uncertainty, sum_over: Sequence[Hashable]
) -> pd.DataFrame:
    """The frame of `Regression.estimate`."""
    strata = list(study.patterns.keys.columns)
    source = study.source
    shown: dict[Hashable, Hashable] = {}
    for item in by:
        source, name, label = source.labelled(item)
        if name not in strata:
            shown[name] = name if label in (*strata, *shown.values()) else label
    study = replace(study, source=source).including(list(shown))
    patterns = study.patterns
    if shown:
        group, example = patterns.grouped(list(shown))
        # A subgroup that is nothing but dropped rows is no subgroup, unless its stratum is too.
        shows = patterns.complete | patterns.all_left_out[patterns.stratum]
        kept = np.bincount(group, shows, len(example)) > 0
        group, example = np.maximum(np.cumsum(kept) - 1, 0)[group], example[kept]
        stratum = patterns.stratum[example]
        keys = _labels(study, example, list(shown)).rename(columns=shown)
    else:
        group, stratum, keys = patterns.stratum, np.arange(len(patterns.keys)), patterns.keys
    result = sizes.subgroups(study, group, stratum, how.level)
    if sum_over:
        summed = [find_key(list(keys.columns), name, "sum_over=") for name in sum_over]
        total, keys = group_keys(keys, [name for name in keys.columns if name not in summed])
        result = add_up(result, total, len(keys), how.level, biased=not shown)
        group = total[group] if len(total) else group
    if how.interval == "bootstrap":
        result = sizes.bootstrap(study, group, result, how)
    return tidy(keys, None, _method(study, len(keys)) | result.columns())


def coefficients(study: Study, level: float) -> pd.DataFrame:
    """The frame of `Regression.coefficients`."""
    return _stacked(study, [wald.coefficients(fit, level) for fit in _fits(study)])


def summary(study: Study) -> pd.DataFrame:
    """The frame of `Regression.summary`."""
    left_out = study.patterns.left_out if study.fits else [0]
    rows = [
        {
            "method": study.model.method.label,
            "observed": round(fit.pooled.n.item()),
            "left_out": round(lost),
            **{name: float(value) for name, value in marginal.summary(fit).items()},
            "status": fit.status,
            "message": fit.message,
        }
        for fit, lost in zip(_fits(study), left_out, strict=True)
    ]
    return _stacked(study, [{name: np.array([v]) for name, v in row.items()} for row in rows])


def fitted(study: Study) -> pd.DataFrame:
    """The frame of `Regression.fitted`."""
    parts = [marginal.fitted(fit) for fit in _fits(study)]
    label = study.model.method.label
    result = _stacked(
        study, [{"method": np.full(len(part[COUNT]), label)} | part for part in parts]
    )
    return result if study.patterns.table.censored.any() else result.drop(columns=CENSORED)


def influence(study: Study, collapse: bool) -> pd.DataFrame:
    """The frame of `Regression.influence`."""
    table = study.patterns.table
    values = np.full((3, len(table.count)), np.nan)
    changes = for_each(leave_one_out, [(fit,) for fit in study.fits])
    values[:, _used_cells(study)] = np.concatenate([np.zeros((3, 0)), *changes], axis=1)
    shown, cell, source = study, np.arange(len(table.count)), study.source
    if not collapse:
        source = source.in_memory()
        source = (
            source.including(source.layout.unit) if source.layout.unit else source.numbered(_ROW)
        )
        shown, parent = study.split(source)
        table = shown.patterns.table
        cells = pd.DataFrame(dict(enumerate((parent[table.stratum], table.count, table.censored))))
        cell = group_keys(cells, cells.columns.tolist())[0]
    rows = _used_cells(shown)
    if _ROW in source.columns:
        position = shown.patterns.values[_ROW].to_numpy()[table.stratum[rows]]
        rows = rows[np.argsort(position)]
    pattern, (contribution, change, exact) = table.stratum[rows], values[:, cell[rows]]
    status = np.array([fit.status for fit in study.fits], dtype=object)[
        shown.patterns.stratum[pattern]
    ]
    status[np.isinf(exact)] = "no_estimate_without"
    columns: Columns = {COUNT: table.count[rows], FREQUENCY: table.frequency[rows]}
    if table.censored.any():
        columns[CENSORED] = table.censored[rows]
    columns |= {
        "contribution": contribution,
        "change": change,
        "exact": np.isfinite(exact),
        "status": _text(status),
    }
    names = [*(() if collapse else source.layout.unit), *study.source.columns]
    result = tidy(_labels(shown, pattern, names), None, columns)
    return (
        result.set_axis(source.frame.index[np.sort(position)]) if _ROW in source.columns else result
    )


def lr_test(first: Study, second: Study) -> pd.DataFrame:
    """The frame of `Regression.lr_test`."""
    tests = likelihood_ratio(first, second)
    lr, df, p_value = np.array([test[:3] for test in tests], dtype=float).reshape(-1, 3).T
    status = _text([test[3] for test in tests])
    return tidy(
        first.patterns.keys, None, {"lr": lr, "df": df, "p_value": p_value, "status": status}
    )


def _fits(study: Study) -> list[StratumFit]:
    """The fits; or where there are no strata, an empty one that shows what the columns are."""
    patterns = study.patterns
    return study.fits or [fit_stratum(study.model, patterns.table, Fault("", ""), patterns.values)]


def _stacked(study: Study, parts: Sequence[Columns]) -> pd.DataFrame:
    lengths = [len(part["status"]) for part in parts]
    stratum = np.repeat(np.arange(len(study.fits)), lengths[: len(study.fits)]).astype(np.int64)
    columns = {}
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])[: len(stratum)]
        columns[name] = _text(values) if values.dtype.kind in "OU" else values
    return tidy(study.patterns.keys, stratum, columns)


def _labels(study: Study, patterns: Ints, names: Sequence[Hashable]) -> pd.DataFrame:
    """The stratum columns of some patterns, and then some of their other columns."""
    keys = study.patterns.keys.take(study.patterns.stratum[patterns]).reset_index(drop=True)
    for name in names:
        if name not in keys.columns:
            keys[name] = study.patterns.values[name].take(patterns).reset_index(drop=True)
    return keys


def _used_cells(study: Study) -> Ints:
    return np.flatnonzero(study.patterns.complete[study.patterns.table.stratum])


def _method(study: Study, size: int) -> Columns:
    return {"method": Labels.constant(study.model.method.label, size)}


def _text(values: object) -> Labels:
    codes, texts = pd.factorize(np.asarray(values, dtype=object))
    return Labels(codes, list(texts))
