"""The frequencies that a covariate model expects when its patterns are added up."""

from __future__ import annotations

import numpy as np

from popsize_accessor.estimators.base import Model
from popsize_accessor.inference import goodness
from popsize_accessor.inference.labels import OK, Columns, Labels
from popsize_accessor.regression.models import CountModel
from popsize_accessor.regression.stratum import StratumFit
from popsize_accessor.table import Floats, Ints, batches

_HELD = 2**16


@np.errstate(all="ignore")
def marginal(fit: StratumFit) -> Model:
    """Return the fitted distribution of the stratum's pooled table.

    Its parameters are those of the plain method. Slopes are estimated from how the counts go
    with the covariates, which takes next to no freedom from the pooled frequencies.
    """
    model, pooled, solution = fit.model, fit.pooled, fit.solution
    units = fit.table.sum(fit.table.frequency * model.fitted(fit.table))
    rows = np.flatnonzero(units)
    log_lik = np.nan
    if solution is not None:
        shares = model.shares(solution.level[rows], solution.shape)
        log_lik = solution.log_lik + model.constant(pooled)

    def expected(strata: Ints, counts: Ints) -> Floats:
        due = np.empty(len(counts))
        for part in batches(np.full(len(counts), len(rows)), _HELD):
            due[part] = shares(counts[part]) @ units[rows]
        return np.where(counts < model.lowest, pooled.f1, due)

    is_open = pooled.open_from.item() <= model.highest and pooled.largest.item() <= model.highest
    cutoff = np.inf if is_open else model.highest
    parameters = model.lowest + (model.shape is None)
    return Model(expected, np.array([log_lik]), np.array([float(parameters)]), np.array([cutoff]))


@np.errstate(all="ignore")
def summary(fit: StratumFit) -> dict[str, float]:
    """Return the numbers of ``summary`` for one stratum."""
    model, pooled = marginal(fit), fit.pooled
    # A logistic regression matches its two frequencies by construction.
    is_testable = fit.status == OK and isinstance(fit.model, CountModel)
    chi2, df, p_value = goodness.chi_squared(model, pooled, np.array([is_testable]))
    # A one-inflated likelihood also fits the share of ones; that of two counts leaves them out.
    fits_ones = isinstance(fit.model, CountModel) and fit.model.lowest > 1
    units = pooled.frequency[fit.model.fitted(pooled) | (fits_ones & (pooled.count == 1))].sum()
    log_lik = model.log_lik.item()
    parameters = fit.parameters + fits_ones if fit.design.names else np.nan
    return {
        "parameters": parameters,
        "log_lik": log_lik,
        "aic": 2 * parameters - 2 * log_lik,
        "bic": np.log(max(units, 1)) * parameters - 2 * log_lik,
        "chi2": chi2.item(),
        "df": df.item(),
        "p_value": p_value.item(),
    }


def fitted(fit: StratumFit) -> Columns:
    """Return the columns of ``fitted`` for one stratum."""
    status = Labels(np.array([int(fit.status != OK)]), [OK, fit.status])
    _, columns = goodness.fitted(marginal(fit), fit.pooled, status)
    return columns | {"status": columns["status"].to_numpy()}
