"""Label the results of covariate models."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.regress.rows import CovariateRows, grouped, on_patterns
from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.errors import OptionError, check_choice
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.inference.totals import add_up
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.parallel import for_each
from popsize_accessor.regression import marginal, sizes, wald
from popsize_accessor.regression.faults import Fault
from popsize_accessor.regression.fits import Fits
from popsize_accessor.regression.influence import leave_one_out
from popsize_accessor.regression.nested import check_nested, likelihood_ratio
from popsize_accessor.regression.patterns import same_cells
from popsize_accessor.regression.stratum import StratumFit, fit_stratum
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import find_key, group_keys

_ROW = "__popsize_row"
_OTHER_UNITS = (
    "The two models were not fitted to the same units in the same strata. Where a covariate has "
    "missing values, drop those rows before fitting either."
)


def estimate(
    fits: Fits,
    source: CovariateRows,
    by: Sequence[Any],
    how: Uncertainty,
    sum_over: Sequence[Hashable],
) -> pd.DataFrame:
    """The frame of `Regression.estimate`."""
    strata = list(fits.patterns.keys.columns)
    shown: dict[Hashable, Hashable] = {}
    for item in by:
        source, name, label = source.labelled(item)
        if name not in strata:
            shown[name] = name if label in (*strata, *shown.values()) else label
    fits = source.including(list(shown)).refined(fits)
    patterns = fits.patterns
    if shown:
        group, example = grouped(patterns, list(shown))
        # A subgroup that is nothing but dropped rows is no subgroup, unless its stratum is too.
        shows = patterns.complete | patterns.all_left_out[patterns.stratum]
        kept = np.bincount(group, shows, len(example)) > 0
        group, example = np.maximum(np.cumsum(kept) - 1, 0)[group], example[kept]
        stratum = patterns.stratum[example]
        keys = _labels(fits, example, list(shown)).rename(columns=shown)
    else:
        group, stratum, keys = patterns.stratum, np.arange(len(patterns.keys)), patterns.keys
    result = sizes.subgroups(fits, group, stratum, how.level)
    if sum_over:
        summed = [find_key(list(keys.columns), name, "sum_over=") for name in sum_over]
        total, keys = group_keys(keys, [name for name in keys.columns if name not in summed])
        result = add_up(result, total, len(keys), how.level, biased=not shown)
        group = total[group] if len(total) else group
    check_choice("interval of a covariate model", how.interval, ("analytic", "bootstrap"))
    if how.interval == "bootstrap":
        result = sizes.bootstrap(fits, group, result, how)
    return tidy(keys, None, _method(fits, len(keys)) | result.columns())


def coefficients(fits: Fits, level: float) -> pd.DataFrame:
    """The frame of `Regression.coefficients`."""
    return _stacked(fits, [wald.coefficients(fit, level) for fit in _or_blank(fits)])


def summary(fits: Fits) -> pd.DataFrame:
    """The frame of `Regression.summary`."""
    left_out = fits.patterns.left_out if fits.strata else [0]
    rows = [
        {
            "method": fits.model.method.label,
            "observed": round(fit.pooled.n.item()),
            "left_out": round(lost),
            **{name: float(value) for name, value in marginal.summary(fit).items()},
            "status": fit.status,
            "message": fit.message,
        }
        for fit, lost in zip(_or_blank(fits), left_out, strict=True)
    ]
    return _stacked(fits, [{name: np.array([v]) for name, v in row.items()} for row in rows])


def fitted(fits: Fits) -> pd.DataFrame:
    """The frame of `Regression.fitted`."""
    parts = [marginal.fitted(fit) for fit in _or_blank(fits)]
    label = fits.model.method.label
    result = _stacked(fits, [{"method": np.full(len(part[COUNT]), label)} | part for part in parts])
    return result if fits.patterns.table.censored.any() else result.drop(columns=CENSORED)


def influence(fits: Fits, source: CovariateRows, collapse: bool) -> pd.DataFrame:
    """The frame of `Regression.influence`."""
    table = fits.patterns.table
    values = np.full((3, len(table.count)), np.nan)
    changes = for_each(leave_one_out, [(fit,) for fit in fits.strata])
    values[:, _used_cells(fits)] = np.concatenate([np.zeros((3, 0)), *changes], axis=1)
    shown, cell, covariates = fits, np.arange(len(table.count)), source.columns
    if not collapse:
        source = (
            source.including(source.roles.layout.unit)
            if source.roles.layout.unit
            else source.numbered(_ROW)
        )
        shown = source.refined(fits)
        table, parent = shown.patterns.table, grouped(shown.patterns, covariates)[0]
        cells = pd.DataFrame(dict(enumerate((parent[table.stratum], table.count, table.censored))))
        cell = group_keys(cells, cells.columns.tolist())[0]
    rows = _used_cells(shown)
    if _ROW in source.columns:
        position = shown.patterns.values[_ROW].to_numpy()[table.stratum[rows]]
        rows = rows[np.argsort(position)]
    pattern, (contribution, change, exact) = table.stratum[rows], values[:, cell[rows]]
    status = np.array([fit.status for fit in fits.strata], dtype=object)[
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
    names = [*(() if collapse else source.roles.layout.unit), *covariates]
    result = tidy(_labels(shown, pattern, names), None, columns)
    return (
        result.set_axis(source.row_labels()[np.sort(position)])
        if _ROW in source.columns
        else result
    )


def lr_test(*pair: tuple[Fits, CovariateRows]) -> pd.DataFrame:
    """The frame of `Regression.lr_test`."""
    (first, source), (second, other) = pair
    check_nested(first.model, second.model)
    if len(first.strata) != len(second.strata) or not all(
        same_cells(a.pooled, b.pooled) for a, b in zip(first.strata, second.strata, strict=True)
    ):
        raise OptionError(_OTHER_UNITS)
    if set(source.columns) <= set(other.columns) or not source.has(other.columns):
        (second, other), (first, source) = pair
    if not source.has(other.columns):
        raise OptionError("Fit both models to one frame that has the covariates of both.")
    first = source.including(other.columns).refined(first)
    if (matched := on_patterns(second, first.patterns)) is None:
        raise OptionError(_OTHER_UNITS)
    tests = list(map(likelihood_ratio, first.strata, matched.strata))
    lr, df, p_value = np.array([test[:3] for test in tests], dtype=float).reshape(-1, 3).T
    status = _text([test[3] for test in tests])
    return tidy(
        first.patterns.keys, None, {"lr": lr, "df": df, "p_value": p_value, "status": status}
    )


def _or_blank(fits: Fits) -> list[StratumFit]:
    """The fits; or where there are no strata, an empty one that shows what the columns are."""
    patterns = fits.patterns
    return fits.strata or [fit_stratum(fits.model, patterns.table, Fault("", ""), patterns.values)]


def _stacked(fits: Fits, parts: Sequence[Columns]) -> pd.DataFrame:
    lengths = [len(part["status"]) for part in parts]
    stratum = np.repeat(np.arange(len(fits.strata)), lengths[: len(fits.strata)]).astype(np.int64)
    columns = {}
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])[: len(stratum)]
        columns[name] = _text(values) if values.dtype.kind in "OU" else values
    return tidy(fits.patterns.keys, stratum, columns)


def _labels(fits: Fits, patterns: Ints, names: Sequence[Hashable]) -> pd.DataFrame:
    """The stratum columns of some patterns, and then some of their other columns."""
    keys = fits.patterns.keys.take(fits.patterns.stratum[patterns]).reset_index(drop=True)
    for name in names:
        if name not in keys.columns:
            keys[name] = fits.patterns.values[name].take(patterns).reset_index(drop=True)
    return keys


def _used_cells(fits: Fits) -> Ints:
    return np.flatnonzero(fits.patterns.complete[fits.patterns.table.stratum])


def _method(fits: Fits, size: int) -> Columns:
    return {"method": Labels.constant(fits.model.method.label, size)}


def _text(values: object) -> Labels:
    codes, texts = pd.factorize(np.asarray(values, dtype=object))
    return Labels(codes, list(texts))
