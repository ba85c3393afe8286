"""How well a fitted model matches the observed frequencies."""

import numpy as np
from scipy.special import chdtrc

from popsize_accessor.estimators.base import Model
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask, batches, ragged, sum_by

#: Neighbouring counts are pooled until this many units are expected.
_THIN = 5
#: Counts above this are not gone through one by one, since a single one may be 10^9.
_MOST_COUNTS = 1000
#: Most strata are done after a few counts, so the first stretches are short.
_STRETCHES = np.split(np.arange(1, _MOST_COUNTS + 1), [4, 8, 16, 32, 64, 128, 256, 512])
_HELD = 2**18
_POOR = 0.01


def goodness_of_fit(model: Model, table: FrequencyTable, status: Labels) -> Columns:
    """Lay out the columns of ``goodness_of_fit`` that follow ``method``."""
    ok = status.codes == 0
    chi2, df, p_value = chi_squared(model, table, ok)
    log_lik = np.where(ok, model.log_lik, np.nan)
    units = np.maximum(_fitted_cells(model, table, ok).n, 1)
    return {
        "log_lik": log_lik,
        "aic": 2 * model.parameters - 2 * log_lik,
        "bic": np.log(units) * model.parameters - 2 * log_lik,
        **({} if model.test is None else {"deviance": np.where(ok, model.test[1], np.nan)}),
        "chi2": chi2,
        "df": df,
        "p_value": p_value,
        "status": status,
        "caution": Labels.joined({"too few cells for a test": df == 0}, table.size),
    }


def poor_fit(model: Model, table: FrequencyTable, ok: Mask) -> Mask:
    """Where the test of fit rejects the model at 1%."""
    return chi_squared(model, table, ok)[2] < _POOR


def chi_squared(model: Model, table: FrequencyTable, ok: Mask) -> tuple[Floats, Floats, Floats]:
    """Return Pearson's statistic, its degrees of freedom and its p-value, where ``ok``."""
    if model.test is not None:
        # Such cells cannot be pooled, and thin ones upset the deviance less than Pearson's sum.
        chi2, deviance, df = np.where(ok, model.test, np.nan)
        return chi2, df, chdtrc(np.where(df > 0, df, np.nan), deviance)
    table = _fitted_cells(model, table, ok)
    with np.errstate(all="ignore"):
        if model.is_distribution:
            chi2, cells = _pooled(model, table)
            df = cells - 1 - model.parameters
        else:
            chi2 = _unpooled(model, table, np.where(ok, model.cutoff, 0).astype(np.int64))
            # The first cell is fitted exactly, and the two coefficients come from the ratios.
            df = model.cutoff + 1 - model.parameters
        chi2, df = np.where(ok, chi2, np.nan), np.where(ok, np.maximum(df, 0), np.nan)
        return chi2, df, np.where(df > 0, chdtrc(np.maximum(df, 1), chi2), np.nan)


def fitted(model: Model, table: FrequencyTable, status: Labels) -> tuple[Ints, Columns]:
    """Return the stratum and the columns of each fitted count, unoccupied ones included."""
    ok = status.codes == 0
    table = table.where(~ok[table.stratum] | (table.count <= model.cutoff[table.stratum]))
    # Everything from the lowest open class upwards is one cell.
    count = np.minimum(table.count, table.open_from[table.stratum]).astype(np.int64)
    near = count <= _MOST_COUNTS
    lengths = np.ones(table.size, dtype=np.int64)
    np.maximum.at(lengths, table.stratum[near], count[near])
    stratum, place = ragged(lengths)
    cells, row = np.unique(
        np.column_stack([np.r_[table.stratum, stratum], np.r_[count, place + 1]]),
        axis=0,
        return_inverse=True,
    )
    stratum, x = cells.T
    frequency = sum_by(row.ravel()[: len(count)], table.frequency, len(x))
    is_open, known = x == table.open_from[stratum], ok[stratum]
    expected = np.full(len(x), np.nan)
    with np.errstate(all="ignore"):
        expected[known] = model.expected(stratum[known], x[known])
        rest = table.n - sum_by(stratum[~is_open], expected[~is_open], table.size)
        tail = np.where(x <= _MOST_COUNTS, np.maximum(rest[stratum], 0), np.nan)
        expected = np.where(is_open & known, tail, expected)
        residual = np.where(frequency == expected, 0, (frequency - expected) / np.sqrt(expected))
    return stratum, {
        "count": x,
        "frequency": frequency.astype(np.int64),
        "expected": expected,
        "residual": residual,
        "censored": is_open,
        "status": status[stratum],
    }


def _fitted_cells(model: Model, table: FrequencyTable, ok: Mask) -> FrequencyTable:
    return table.where(ok[table.stratum] & (table.count <= model.cutoff[table.stratum]))


def _pooled(model: Model, table: FrequencyTable) -> tuple[Floats, Floats]:
    """Walk up the counts of all strata together, closing a cell when neither side is thin."""
    chi2, cells, n = np.zeros(table.size), np.ones(table.size), table.n
    # Running totals of the units seen and expected: so far, and when the last cell was closed.
    walked, closed = np.zeros((2, 2, table.size))
    active = np.flatnonzero(n >= 2 * _THIN)
    for x in _STRETCHES:
        for batch in batches(np.full(len(active), len(x)), _HELD):
            strata = active[batch]
            totals = walked[:, strata, None] + _seen_and_due(model, table, strata, x).cumsum(axis=2)
            walked[:, strata] = totals[:, :, -1]
            may_close = (x < table.open_from[strata, None]) & (n[strata, None] - totals[1] >= _THIN)
            rows = np.arange(len(strata))
            while len(rows):
                ends = may_close[rows] & (totals[1, rows] - closed[1, strata[rows], None] >= _THIN)
                found = ends.any(axis=1)
                rows, end = rows[found], ends.argmax(axis=1)[found]
                seen, due = totals[:, rows, end] - closed[:, strata[rows]]
                chi2[strata[rows]] += (seen - due) ** 2 / due
                cells[strata[rows]] += 1
                closed[:, strata[rows]] = totals[:, rows, end]
        active = active[(x[-1] < table.open_from[active]) & (n - walked[1] >= _THIN)[active]]
    seen, due = n - closed
    return chi2 + (seen - due) ** 2 / due, cells


def _seen_and_due(model: Model, table: FrequencyTable, strata: Ints, x: Ints) -> Floats:
    """Return the observed and the expected frequencies of consecutive counts, a row per stratum."""
    both = np.zeros((2, len(strata), len(x)))
    own = table.take(strata)
    own = own.where((own.count >= x[0]) & (own.count <= x[-1]))
    both[0, own.stratum, own.count - x[0]] = own.frequency
    both[1].flat = model.expected(np.repeat(strata, len(x)), np.tile(x, len(strata)))
    return both


def _unpooled(model: Model, table: FrequencyTable, cutoff: Ints) -> Floats:
    stratum, place = ragged(cutoff)
    seen = np.zeros(len(stratum))
    seen[(np.cumsum(cutoff) - cutoff)[table.stratum] + table.count - 1] = table.frequency
    due = model.expected(stratum, place + 1)
    return sum_by(stratum, np.where(seen > 0, (seen - due) ** 2 / due, due), table.size)
