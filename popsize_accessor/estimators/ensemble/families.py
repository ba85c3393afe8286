"""What the ensemble assumes: the ways in which units may differ, and the prior weight of each.

A family turns points of the unit cube into distributions of rates. The prior within a family is
uniform on the cube times `plausibility`, so the functions here state both the range of each
parameter and its prior. The weights come from simulation: see docs/ensemble.md.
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

LOWEST_MEAN, HIGHEST_MEAN = 0.001, 60.0

#: Extra singletons are either units of their own, or ordinary units whose first contact prevented
#: a second, and then more are hidden. The counts are the same. This is the chance of the second.
PREVENTED = 1 / 3


@dataclass(frozen=True)
class Family:
    """A family of rate distributions.

    Attributes
    ----------
    group : str
        The result column ``weight_<group>`` reports it.
    rates : callable
        Takes a column of numbers from 0 to 1 for each of its ``parameters``.
    weight, inflated : float
        Its prior probability, and the share of that for extra singletons.
    points, copies : int
        The size of its grid, and the number of one-inflated copies of each point.
    doubt : float
        The standard deviation of log f0 among laws outside the family that fit as well.
    excess : float
        The true size over Chao's bound at which a law's prior weight is halved.
    occasional : bool
        Whether the prior is on the rate of its first group, and not on the mean rate.
    """

    group: str
    rates: Callable[..., Rates]
    parameters: int
    weight: float
    inflated: float
    points: int
    copies: int
    doubt: float = 0.15
    excess: float = 1.6
    occasional: bool = False

    def level(self, u: Floats) -> tuple[Floats, Floats]:
        """The rate that sets the scale of the others, and its prior weight."""
        return occasional_rate(u) if self.occasional else mean_rate(u)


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


def _free_form(*bends: Floats) -> Rates:
    # The log rate rises with the normal score at a slope of its own in each part of the range,
    # so that the busy units need not say how rare the rare ones are.
    spread = np.log(_between(0.25, 1.5, bends[0], 1.0))
    left, right, far = (_between(-1, 1, u, 1.0) for u in bends[1:])
    upper = 0.9 * right - 0.3
    knots = spread + np.hstack([0.9 * left + 0.2, 0 * spread, upper, upper + 0.8 * far - 0.2])
    tents = np.array([np.interp(_SCORES, [-1.2, 0, 1.2, 2.6], row) for row in np.eye(4)])
    slopes = np.exp((knots[:, :, None] * tents).sum(axis=1))
    return np.exp(np.cumsum(slopes, axis=1) * (_SCORES[1] - _SCORES[0])), _SHARES


def _two_groups(gap: Floats, split: Floats) -> Rates:
    ratio = np.exp(_between(np.log(1.5), np.log(20), gap))
    busy = _between(0.01, 0.9, split, 1.5)
    return np.hstack([np.ones_like(ratio), ratio]), np.hstack([1 - busy, busy])


def _loose_groups(gap: Floats, split: Floats, spread: Floats) -> Rates:
    # Real groups are not uniform. Sharp ones alone would take a second hump in the counts as
    # proof that no unit is rarer than the first.
    centres, shares = _two_groups(0.25 + 0.75 * gap, split)
    within = np.exp(_between(0.25, 1.0, spread, 1.0) * _SCORES[::2])
    rates, shares = centres[:, :, None] * within[:, None], shares[:, :, None] * _SHARES[::2]
    return rates.reshape(len(gap), -1), shares.reshape(len(gap), -1)


def _three_groups(gap: Floats, split: Floats, next_gap: Floats, next_split: Floats) -> Rates:
    middle = np.exp(_between(np.log(2), np.log(10), gap))
    top = middle * np.exp(_between(np.log(2), np.log(8), next_gap))
    busy = _between(0.05, 0.9, split, 1.0)
    busiest = busy * _between(0.02, 0.7, next_split, 1.5)
    rates = np.hstack([np.ones_like(top), middle, top])
    return rates, np.hstack([1 - busy, busy - busiest, busiest])


def _core(gap: Floats, split: Floats, spread: Floats) -> Rates:
    # Many occasional users, and a core whose rates may differ.
    ratio = np.exp(_between(np.log(5), np.log(100), gap))
    busy = _between(0.02, 0.6, split, 2.0)
    within = np.exp(_between(0.0, 1.0, spread, 1.5) * _SCORES[::2])
    shares = busy * _SHARES[::2] / _SHARES[::2].sum()
    return np.hstack([np.ones_like(ratio), ratio * within]), np.hstack([1 - busy, shares])


FAMILIES = (
    Family("homogeneous", _equal, 0, 0.26, inflated=0.55, points=96, copies=10, doubt=0.05),
    Family("gamma", _gamma, 1, 0.14, inflated=0.25, points=800, copies=4),
    Family("log_normal", _log_normal, 1, 0.12, inflated=0.45, points=800, copies=4),
    Family("skewed", _inverse_gaussian, 1, 0.05, inflated=0.2, points=600, copies=3),
    Family("skewed", _weibull, 1, 0.04, inflated=0.2, points=600, copies=3),
    Family("skewed", _pareto, 1, 0.06, inflated=0.7, points=600, copies=3),
    Family("skewed", _free_form, 4, 0.07, inflated=0.2, points=4000, copies=1),
    Family("mixture", _two_groups, 2, 0.1, inflated=0.2, points=3000, copies=2, excess=2.2),
    Family("mixture", _loose_groups, 3, 0.07, 0.25, points=3000, copies=1, doubt=0.2, excess=2.0),
    Family("mixture", _three_groups, 4, 0.04, inflated=0.4, points=5000, copies=1, excess=2.2),
    Family("mixture", _core, 3, 0.05, 0.05, points=4000, copies=1, excess=2.2, occasional=True),
)
GROUPS = tuple(dict.fromkeys(family.group for family in FAMILIES))


def plausibility(family: Family, excess: Floats, inflated: bool) -> Floats:
    """Weigh a family's laws by ``excess``, the true size over Chao's bound for it.

    A large excess means many units too rare to leave a trace in the counts, which no data can
    confirm or refute. Extra singletons on top of such units are held to be less likely still.
    """
    return excess ** (-3.0 if inflated else 0.0) / (1 + (excess / family.excess) ** 10)


def scepticism(family: Family, inflated: bool) -> float:
    """The factor on a law's prior weight in a second prior, which the upper limit must also meet.

    Many occasional users leave the same counts as extra singletons, but mean a far larger size.
    Where the counts cannot choose, the prior alone must not rule the larger size out.
    """
    return 0.1 if inflated else 4.0 if family.occasional else 1.0


def extra_ones(u: Floats) -> Floats:
    """The share of the observed units that are extra singletons."""
    return _between(0.04, 0.7, u, 0.9)


def occasional_rate(u: Floats) -> tuple[Floats, Floats]:
    """The rate of occasional users beside a core, and its prior weight, which fades at each end."""
    return np.exp(_between(np.log(0.06), np.log(1.0), u, 1.0)), u * (1 - u)


def mean_rate(u: Floats) -> tuple[Floats, Floats]:
    """The mean count per unit, and its prior weight.

    The prior is logistic in the logarithm, around 1. The points are spread more evenly than that,
    because a large table needs points near its own rate however unusual that is.
    """
    ends = np.arcsinh(np.log([LOWEST_MEAN, HIGHEST_MEAN]) / 2.5)
    stretched = _between(ends[0], ends[1], u, 1.0)
    log_mean = 2.5 * np.sinh(stretched)
    return np.exp(log_mean), np.cosh(stretched) / np.cosh(log_mean / 1.6) ** 2
