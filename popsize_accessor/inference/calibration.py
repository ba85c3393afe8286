"""Fit the calibrated correction, and carry its error, which all strata of a register share."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from popsize_accessor.estimators.calibrated import Calibrated
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.intervals import log_variance, normal_quantile
from popsize_accessor.table import Floats, Ints

#: A spread about a fitted centre needs so many studies.
FEWEST_STUDIES = 3


def fit_calibration(
    true: Floats, hidden: Floats, variance: Floats, study: Ints, occasions: int | None
) -> Calibrated:
    """Fit the constants to each table's true f0, and Chao's f0 with its variance."""
    from scipy.optimize import minimize

    shortfall, noise = np.log(true / hidden), log_variance(hidden, variance)
    weight = 1 / np.bincount(study)[study]
    studies, df = len(np.unique(study)), Calibrated.df

    def minus_log_lik(constants: Floats) -> float:
        square = constants[1] ** 2 + noise
        terms = np.log(square) + (df + 1) * np.log1p((shortfall - constants[0]) ** 2 / square / df)
        return float(weight @ terms / 2)

    start = [np.median(shortfall), np.std(shortfall) + 0.1]
    shift, spread = minimize(minus_log_lik, start, method="Nelder-Mead", tol=1e-7).x
    # The range is for a new study, so it is a prediction interval: the spread about a fitted
    # centre is too small, and that centre has an error of its own.
    between = spread**2 * studies / (studies - 1)
    of_shift = 1 / (weight / (between + noise)).sum()
    spread = np.sqrt(between + of_shift)
    return Calibrated(
        round(float(shift), 2), round(float(spread), 2), min(df, studies - 1), occasions=occasions
    )


def with_calibration_error(sizes: Estimates, method: Calibrated, level: float) -> Estimates:
    """Widen estimates of strata or totals whose uncertainty is so far that of sampling."""
    f0, t = sizes.hidden, stdtrit(method.df, 0.5 + level / 2)
    with np.errstate(all="ignore"):
        reach = np.exp(t * np.sqrt(method.spread**2 + log_variance(f0, sizes.variance)))
        # A little is added, so that rounding cannot leave the limit below Chao's.
        chao = sizes.low * _floor(method) * (1 + 1e-12)
        low = np.where(f0 > 0, np.clip(f0 / reach, chao, f0), 0)
        from_zero = sizes.high * method.factor * np.exp(t * method.spread)
        high = np.where(f0 > 0, np.maximum(f0 * reach, sizes.high), from_zero)

        # An error in log f0 moves log N by the hidden share of it. Drift fades more slowly as that
        # share falls, since some units drop out of sight altogether. Each side has half of it.
        size = sizes.observed + f0
        share = f0 / size
        own = np.sqrt(sizes.variance / size**2 + method.drift**2 * share / 2)
        # Where nobody is estimated to be hidden, only the upper limit shows the doubt.
        own = np.where(f0 > 0, own, np.fmax(own, np.log1p(high / size) / normal_quantile(level)))
        margins = normal_quantile(level) * np.column_stack([own, method.spread * share])
    variance = sizes.variance + (method.spread * f0) ** 2
    return replace(sizes, variance=variance, low=low, high=high, margins=margins, sampling=sizes)


def calibration_errors(method: Calibrated, replicates: int, seed: int) -> Floats:
    """Draw a factor on f0 for each bootstrap replicate, the same in every stratum."""
    t = np.random.default_rng(seed).standard_t(method.df, replicates)
    return np.maximum(np.exp(np.clip(method.spread * t, -100, 100)), _floor(method))


def _floor(method: Calibrated) -> float:
    """Chao's f0 as a share of the calibrated one; 0 if the calibration found it to be no bound."""
    return 1 / method.factor if method.shift >= 0 else 0.0
