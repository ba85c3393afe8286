"""The likelihood-ratio test between two covariate models, one a special case of the other."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.likelihood.distribution import POISSON
from popsize_accessor.inference.labels import OK
from popsize_accessor.regression.marginal import marginal
from popsize_accessor.regression.models import CountModel
from popsize_accessor.regression.patterns import merged, same_cells, same_values
from popsize_accessor.regression.stratum import StratumFit
from popsize_accessor.regression.study import Study
from popsize_accessor.table import Floats


def likelihood_ratio(first: Study, second: Study) -> list[tuple[float, float, float, str]]:
    """Return the statistic, degrees of freedom, p-value and status of each stratum."""
    kinds = {
        (isinstance(model, CountModel), model.lowest, model.highest)
        for model in (first.model, second.model)
    }
    shapes = {first.model.shape, second.model.shape} - {None}
    if len(kinds) > 1 or len(shapes) > 1:
        raise OptionError(
            f"Of {first.model.method.label} and {second.model.method.label}, neither is a special "
            "case of the other, so there is no likelihood-ratio test."
        )
    if not same_values(first.patterns.keys, second.patterns.keys):
        raise _other_units()
    if not all(
        same_cells(a.pooled, b.pooled) for a, b in zip(first.fits, second.fits, strict=True)
    ):
        raise _other_units()
    if set(first.source.columns) <= set(second.source.columns) or not first.source.has(
        second.source.columns
    ):
        first, second = second, first
    if not first.source.has(second.source.columns):
        raise OptionError("Fit both models to one frame that has the covariates of both.")
    common = first.including(second.source.columns)
    return [
        _test(one, other)
        for one, other in zip(common.fits, _on_patterns_of(common, second), strict=True)
    ]


def _on_patterns_of(finer: Study, other: Study) -> list[StratumFit]:
    """Express the other study's fits on the finer patterns, which must hold the same units."""
    parent, example = finer.patterns.grouped(other.source.columns)
    labels = finer.patterns.values[list(other.source.columns)].take(example).reset_index(drop=True)
    if not same_values(labels, other.patterns.values):
        raise _other_units()
    fits = []
    for (rows, fit), (coarse, own) in zip(finer, other, strict=True):
        if not np.array_equal(np.unique(parent[rows]), coarse):
            raise _other_units()
        local = np.searchsorted(coarse, parent[rows])
        if not same_cells(merged(fit.table, local, len(coarse)), own.table):
            raise _other_units()
        fits.append(own.split(local, fit.table))
    return fits


def _test(one: StratumFit, other: StratumFit) -> tuple[float, float, float, str]:
    for fit in (one, other):
        if fit.status != OK:
            return np.nan, np.nan, np.nan, fit.status
    small, large = sorted((one, other), key=lambda fit: fit.parameters)
    needed = np.column_stack([small.design.x, small.design.offset - large.design.offset])
    frees_shape = small.model.shape != large.model.shape
    if (frees_shape and small.model.shape is None) or not _spans(large.design.x, needed):
        raise OptionError(
            "The models are not nested: neither has all the terms, the offset and the dispersion "
            "of the other. Compare their aic in summary() instead."
        )
    df = large.parameters - small.parameters
    if df == 0:
        return 0.0, 0.0, 1.0, OK
    statistic = max(2 * (marginal(large).log_lik - marginal(small).log_lik).item(), 0.0)
    p_value = chdtrc(df, statistic)
    if frees_shape and small.model.shape == POISSON:
        # A dispersion of zero is on the boundary, so half of the time it costs no freedom.
        assert large.solution is not None
        at_limit = large.solution.shape == POISSON
        p_value = (p_value + (chdtrc(df - 1, statistic) if df > 1 else 0.0)) / 2
        if at_limit and df == 1:
            statistic, p_value = 0.0, 1.0
    return statistic, df, float(p_value), OK


def _spans(x: Floats, columns: Floats) -> bool:
    basis = np.linalg.qr(x)[0]
    rest = columns - basis @ (basis.T @ columns)
    return bool((np.linalg.norm(rest, axis=0) <= 1e-6 * np.linalg.norm(columns, axis=0)).all())


def _other_units() -> OptionError:
    return OptionError(
        "The two models were not fitted to the same units in the same strata. Where a covariate "
        "has missing values, drop those rows before fitting either."
    )
