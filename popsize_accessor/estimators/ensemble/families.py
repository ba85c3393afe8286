"""What the ensemble assumes: the ways in which units may differ, and the prior weight of each.

A family turns points of the unit cube into distributions of rates. The prior within a family is
uniform on the cube, so the functions here state both the range of each parameter and its prior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, log_ndtr, ndtr

from popsize_accessor.table import Floats

#: Rates, up to a common factor, and their shares of the population: one row per distribution.
Rates = tuple[Floats, Floats]

#: A continuous distribution is represented by its quantiles at these normal scores.
_SCORES = np.linspace(-4.0, 4.0, 33)
_SHARES = np.exp(-(_SCORES**2) / 2)

#: The prior probability that some of the singletons are extra.
ONE_INFLATED = 0.3
LOWEST_MEAN, HIGHEST_MEAN = 0.001, 60.0


@dataclass(frozen=True)
class Family:
    """A family of rate distributions.

    Attributes
    ----------
    group : str
        The result column ``weight_<group>`` reports it.
    weight : float
        Its prior probability.
    rates : callable
        Takes a column of numbers from 0 to 1 for each of its ``parameters``.
    points, inflations : int
        The size of its grid, and the number of one-inflated copies of each point.
    doubt : float
        The standard deviation of log f0 among laws outside the family that fit as well.
    """

    group: str
    weight: float
    rates: Callable[..., Rates]
    parameters: int
    points: int
    inflations: int
    doubt: float


def _between(low: float, high: float, u: Floats, lean: float = 1.3) -> Floats:
    """Map 0..1 to a range. A ``lean`` above 1 favours the low end."""
    return low + (high - low) * u**lean


def _equal() -> Rates:
    return np.ones((1, 1)), np.ones(1)


def _gamma(u: Floats) -> Rates:
    variation = _between(0.15, 1.8, u)
    return gammaincinv(variation**-2, ndtr(_SCORES)), _SHARES


def _log_normal(u: Floats) -> Rates:
    return np.exp(_between(0.15, 1.9, u) * _SCORES), _SHARES


def _inverse_gaussian(u: Floats) -> Rates:
    # With mean 1, (x − 1)/√x is normal but for the factor 2/(1 + x) in its density.
    rates = np.exp(2 * np.arcsinh(_between(0.3, 3.0, u) * _SCORES / 2))
    return rates, _SHARES / (1 + rates)


def _weibull(u: Floats) -> Rates:
    return (-log_ndtr(-_SCORES)) ** _between(0.25, 1.6, u), _SHARES


def _pareto(u: Floats) -> Rates:
    return np.exp(-log_ndtr(-_SCORES) * _between(0.15, 0.85, u)), _SHARES


def _two_groups(gap: Floats, split: Floats) -> Rates:
    ratio = np.exp(_between(np.log(1.5), np.log(20), gap))
    busy = _between(0.01, 0.9, split, 1.5)
    return np.hstack([np.ones_like(ratio), ratio]), np.hstack([1 - busy, busy])


def _three_groups(gap: Floats, split: Floats, next_gap: Floats, next_split: Floats) -> Rates:
    middle = np.exp(_between(np.log(2), np.log(10), gap))
    top = middle * np.exp(_between(np.log(2), np.log(8), next_gap))
    busy = _between(0.05, 0.9, split, 1.0)
    busiest = busy * _between(0.02, 0.7, next_split, 1.5)
    rates = np.hstack([np.ones_like(top), middle, top])
    return rates, np.hstack([1 - busy, busy - busiest, busiest])


FAMILIES = (
    Family("homogeneous", 0.15, _equal, 0, points=96, inflations=10, doubt=0.02),
    Family("gamma", 0.22, _gamma, 1, points=800, inflations=4, doubt=0.08),
    Family("log_normal", 0.15, _log_normal, 1, points=800, inflations=4, doubt=0.08),
    Family("skewed", 0.06, _inverse_gaussian, 1, points=600, inflations=3, doubt=0.08),
    Family("skewed", 0.08, _weibull, 1, points=600, inflations=3, doubt=0.08),
    Family("skewed", 0.04, _pareto, 1, points=600, inflations=3, doubt=0.08),
    Family("mixture", 0.18, _two_groups, 2, points=3000, inflations=2, doubt=0.08),
    Family("mixture", 0.12, _three_groups, 4, points=5000, inflations=1, doubt=0.08),
)
GROUPS = tuple(dict.fromkeys(family.group for family in FAMILIES))


def extra_ones(u: Floats) -> Floats:
    """The share of the observed units that are extra singletons."""
    return _between(0.02, 0.65, u)


def mean_rate(u: Floats) -> tuple[Floats, Floats]:
    """The mean count per unit, and its prior weight.

    The prior is logistic in the logarithm, around 1. The points are spread more evenly than that,
    because a large table needs points near its own rate however unusual that is.
    """
    ends = np.arcsinh(np.log([LOWEST_MEAN, HIGHEST_MEAN]) / 2.5)
    stretched = _between(ends[0], ends[1], u, 1.0)
    log_mean = 2.5 * np.sinh(stretched)
    return np.exp(log_mean), np.cosh(stretched) / np.cosh(log_mean / 1.6) ** 2
