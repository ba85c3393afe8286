"""Analytic intervals."""

import numpy as np
from scipy.special import ndtri

from popsize_accessor.table import Floats, FrequencyTable


def normal_quantile(level: float) -> float:
    """Return z for a two-sided interval."""
    return float(ndtri(0.5 + level / 2))


def log_variance(hidden: Floats, variance: Floats) -> Floats:
    """Return the variance of log f0, which is log(1 + Var/f0²) if f0 is log-normal."""
    # In logarithms, because the square of a tiny f0 underflows.
    return np.logaddexp(0, np.log(variance) - 2 * np.log(hidden))


def log_normal(hidden: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """Return limits for f0 that treat it as log-normal, and so stay above zero."""
    with np.errstate(all="ignore"):
        factor = np.exp(normal_quantile(level) * np.sqrt(log_variance(hidden, variance)))
        return hidden / factor, hidden * factor


def nothing_hidden(table: FrequencyTable, level: float) -> tuple[Floats, Floats]:
    """Return a variance and a one-sided upper limit for f0, for strata where its estimate is 0.

    A unit seen x times is taken to have rate x, and so stands for 1/(e^x − 1) unseen ones.
    """
    odds = np.exp(-table.count) / -np.expm1(-table.count)
    mean = table.sum(table.frequency * odds)
    variance = table.sum(table.frequency * odds * (1 + odds))
    return variance, mean + max(float(ndtri(level)), 0.0) * np.sqrt(variance)
