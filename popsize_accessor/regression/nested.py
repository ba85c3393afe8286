"""The likelihood-ratio test between two covariate models, one a special case of the other."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.likelihood.distribution import POISSON
from popsize_accessor.inference.labels import OK
from popsize_accessor.regression.marginal import marginal
from popsize_accessor.regression.models import CaseModel, CountModel
from popsize_accessor.regression.stratum import StratumFit
from popsize_accessor.table import Floats


def check_nested(first: CaseModel, second: CaseModel) -> None:
    """Require two methods of which one may be a special case of the other."""
    kinds = {
        (model.lowest, model.highest, model.truncation if isinstance(model, CountModel) else None)
        for model in (first, second)
    }
    if len(kinds) > 1 or len({first.shape, second.shape} - {None}) > 1:
        raise OptionError(
            f"Of {first.method.label} and {second.method.label}, neither is a special case of the "
            "other, so there is no likelihood-ratio test."
        )


def likelihood_ratio(one: StratumFit, other: StratumFit) -> tuple[float, float, float, str]:
    """Return the statistic, degrees of freedom, p-value and status, for fits to equal patterns."""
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
