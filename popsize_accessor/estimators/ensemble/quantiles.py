"""From weighted grid points to the quantiles of f0."""

import numpy as np
from scipy.special import logit

from popsize_accessor.estimators.ensemble.posterior import Posterior
from popsize_accessor.table import Floats

KNOTS = 40

#: log(f0 + this) is near to symmetric whether f0 is a handful or a million.
_SHIFT = 2.0
_LOGISTIC = np.sqrt(3) / np.pi
#: The shares of the two tails that may lie below the interval.
_BELOW = np.linspace(0.2, 0.8, 13)


def distribution(posterior: Posterior, n: Floats, sceptical: Floats) -> tuple[Floats, ...]:
    """Return, for each stratum, rising values of log(f0 + 2) and the logit of P(at most that).

    The logits come twice: under the posterior's own weights, and under the ``sceptical`` ones.
    """
    odds = np.exp(np.clip(posterior.log_odds, -100, 100))
    mean = n[:, None] * odds
    # Given the model, f0 is negative binomial. Doubt about the odds comes on top of that.
    variance = mean * (1 + odds) + mean**2 * posterior.variance
    centre = np.log(mean + _SHIFT)
    scale = np.maximum(_LOGISTIC * np.sqrt(variance) / (mean + _SHIFT), 1e-5)
    # Weights too small for single precision would be slow to compute with.
    weights = np.maximum([posterior.weight, sceptical], 1e-20)
    knots = _knots(centre, scale, weights.mean(axis=0))
    terms = centre.astype(np.float32)[:, None, :] - knots.astype(np.float32)[:, :, None]
    terms /= scale.astype(np.float32)[:, None, :]
    np.exp(np.clip(terms, -30, 30, out=terms), out=terms)
    terms += 1
    below = np.array([(w[:, None, :] / terms).sum(axis=2) for w in weights.astype(np.float32)])
    return knots, *logit(np.clip(below.astype(float), 1e-6, 1 - 1e-6))


def _knots(centre: Floats, scale: Floats, weight: Floats) -> Floats:
    """Place knots closely around the median and ever wider in the tails."""
    order = np.argsort(centre, axis=1, kind="stable")
    half = (np.cumsum(np.take_along_axis(weight, order, axis=1), axis=1) < 0.5).sum(axis=1)
    rows = np.arange(len(centre))
    middle = centre[rows, order[rows, half]][:, None]
    unit = 3 * (weight * scale).sum(axis=1, keepdims=True)
    reach = np.where(weight > 1e-6, 10 * scale, -np.inf)
    first = np.arcsinh(((centre - reach).min(axis=1, keepdims=True) - middle) / unit)
    last = np.arcsinh(((centre + reach).max(axis=1, keepdims=True) - middle) / unit)
    return middle + unit * np.sinh(first + (last - first) * np.linspace(0, 1, KNOTS))


def quantile(knots: Floats, logits: Floats, probability: float | Floats) -> Floats:
    """Read a quantile of f0 off the result of `distribution`."""
    target = np.broadcast_to(logit(probability), len(knots))
    rows = np.arange(len(knots))
    right = np.clip((logits < target[:, None]).sum(axis=1), 1, KNOTS - 1)
    low, high = logits[rows, right - 1], logits[rows, right]
    share = np.clip((target - low) / np.maximum(high - low, 1e-300), 0, 1)
    value = knots[rows, right - 1] * (1 - share) + knots[rows, right] * share
    return np.maximum(np.exp(value) - _SHIFT, 0)


def interval(
    knots: Floats, logits: Floats, sceptical: Floats, n: Floats, level: float
) -> tuple[Floats, Floats]:
    """Return limits for f0 that hold it with probability ``level`` or more.

    The upper limit is the higher of those from ``logits`` and from the ``sceptical`` logits.

    The two tails are split so that the 95% interval for N has the smallest ratio of its limits,
    each keeping at least a fifth. Other levels lean the same way, so that intervals are nested.
    """

    upper = np.minimum(logits, sceptical)

    def ends(below: float | Floats, outside: float) -> tuple[Floats, Floats]:
        low = quantile(knots, logits, outside * below)
        return low, quantile(knots, upper, 1 - outside * (1 - below))

    ratios = [(n + high) / (n + low) for low, high in (ends(below, 0.05) for below in _BELOW)]
    lean = _BELOW[np.argmin(ratios, axis=0)] - 0.5
    low, high = ends(0.5 + lean * min(level / 0.95, 1), 1 - level)
    # Half a unit each way, because f0 is a whole number.
    return np.maximum(low - 0.5, 0), high + 0.5
