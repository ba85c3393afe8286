"""The coefficients of a stratum, with Wald tests and intervals."""

import numpy as np
from scipy.special import ndtr

from popsize_accessor.inference.intervals import normal_quantile
from popsize_accessor.inference.labels import Columns
from popsize_accessor.regression.stratum import StratumFit

DISPERSION = "dispersion"


def coefficients(fit: StratumFit, level: float) -> Columns:
    """Return the columns of ``coefficients``. A stratum that has no terms keeps one blank row."""
    is_free, solution = fit.model.shape is None, fit.solution
    terms = [*fit.design.names, *[DISPERSION] * is_free] if fit.design.names else [""]
    estimate, error = np.full((2, len(terms)), np.nan)
    if solution is not None and not fit.is_limit:
        rest, by_shape = 1 - solution.shape, solution.root[-1]
        root = solution.root[:-1] - np.outer(solution.anchor, by_shape) / rest
        estimate = np.append(solution.coefficients, solution.shape / rest)[: len(terms)]
        error = np.linalg.norm(fit.errors(np.vstack([root, by_shape / rest**2])), axis=1)
        error = error[: len(terms)]
        error[error == 0] = np.nan
    z, reach = estimate / error, normal_quantile(level) * error
    low, high = estimate - reach, estimate + reach
    if terms[-1] == DISPERSION and is_free:
        # It cannot be negative, and zero is on its boundary, where a Wald test does not hold.
        with np.errstate(all="ignore"):
            factor = np.exp(reach[-1] / estimate[-1])
        z[-1], low[-1], high[-1] = np.nan, estimate[-1] / factor, estimate[-1] * factor
    return {
        "term": np.array(terms, dtype=object),
        "estimate": estimate,
        "std_error": error,
        "z": z,
        "p_value": 2 * ndtr(-np.abs(z)),
        "conf_low": low,
        "conf_high": high,
        "status": np.full(len(terms), "separation" if fit.is_limit else fit.status, dtype=object),
    }
