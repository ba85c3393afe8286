"""From weighted grid points to the quantiles of f0."""

import numpy as np
from scipy.special import logit

from popsize_accessor.estimators.ensemble.posterior import Posterior
from popsize_accessor.table import Floats

KNOTS = 40

#: log(f0 + this) is near to symmetric whether f0 is a handful or a million.
_SHIFT = 2.0
_LOGISTIC = np.sqrt(3) / np.pi


def distribution(posterior: Posterior, n: Floats) -> tuple[Floats, Floats]:
    """Return, for each stratum, rising values of log(f0 + 2) and the logit of P(at most that)."""
    odds = np.exp(np.clip(posterior.log_odds, -100, 100))
    mean = n[:, None] * odds
    # Given the model, f0 is negative binomial. Doubt about the odds comes on top of that.
    variance = mean * (1 + odds) + mean**2 * posterior.variance
    centre = np.log(mean + _SHIFT)
    scale = np.maximum(_LOGISTIC * np.sqrt(variance) / (mean + _SHIFT), 1e-9)
    weight = posterior.weight
    knots = _knots(centre, scale, weight)
    with np.errstate(over="ignore"):
        terms = (centre[:, None, :] - knots[:, :, None]) / scale[:, None, :]
        terms = np.exp(np.clip(terms, -60, 60, out=terms), out=terms)
    terms += 1
    below = np.divide(weight[:, None, :], terms, out=terms).sum(axis=2)
    return knots, logit(np.clip(below, 1e-14, 1 - 1e-14))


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


def quantile(knots: Floats, logits: Floats, probability: float) -> Floats:
    """Read a quantile of f0 off the result of `distribution`."""
    target = logit(probability)
    rows = np.arange(len(knots))
    right = np.clip((logits < target).sum(axis=1), 1, KNOTS - 1)
    low, high = logits[rows, right - 1], logits[rows, right]
    share = np.clip((target - low) / np.maximum(high - low, 1e-300), 0, 1)
    value = knots[rows, right - 1] * (1 - share) + knots[rows, right] * share
    return np.maximum(np.exp(value) - _SHIFT, 0)
