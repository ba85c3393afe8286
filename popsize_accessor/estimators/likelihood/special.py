"""Special functions, with two derivatives, that stay accurate as the dispersion goes to zero."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy.special import gammaln

from popsize_accessor.table import Floats

_NEAR_ZERO = 0.02
_LOG1P_SERIES = [polyder((-1.0) ** np.arange(12) / np.arange(1, 13), order) for order in range(3)]
_STIRLING_SERIES = [
    polyder([0, 1 / 12, 0, -1 / 360, 0, 1 / 1260, 0, -1 / 1680, 0, 1 / 1188], order)
    for order in range(3)
]
#: Terms that are added one by one. Beyond them Stirling's series is exact to rounding.
_DIRECT = 12
_TABULATED = 256


def log1p_ratio(z: Floats) -> Floats:
    """Return log(1 + z)/z and its first two derivatives, as rows."""
    inverse = 1 / (1 + z)
    value = np.log1p(z) / z
    slope = (inverse - value) / z
    rows = np.array([value, slope, -(inverse**2 + 2 * slope) / z])
    small = np.flatnonzero(np.abs(z) < _NEAR_ZERO)
    if len(small):
        rows[:, small] = [polyval(z[small], series) for series in _LOG1P_SERIES]
    return rows


def log_rising(terms: Any, s: Floats) -> Floats:
    """Return Σ log(1 + s j) over ``0 <= j < terms`` and its first two derivatives in s >= 0.

    Differences of log-gamma functions say the same, but lose every digit as s goes to zero.
    """
    value, slope, curve = rows = np.zeros((3, len(terms)))
    left = np.arange(len(terms))
    for j in range(1, _DIRECT):
        left = left[terms[left] > j]
        if not len(left):
            return rows
        step = s[left] * j
        ratio = j / (1 + step)
        value[left] += np.log1p(step)
        slope[left] += ratio
        curve[left] -= ratio**2
    left = left[terms[left] > _DIRECT]
    rows[:, left] += _stirling(terms[left].astype(float), s[left]) - _stirling(_DIRECT, s[left])
    return rows


def _stirling(x: Any, s: Floats) -> Floats:
    """The Euler–Maclaurin antidifference of log(1 + s x)."""
    z = s * x
    inverse = 1 / (1 + z)
    ratio, slope, curve = log1p_ratio(z)
    rest, rest_slope, rest_curve = (polyval(s * inverse, series) for series in _STIRLING_SERIES)
    return np.array(
        [
            x * ((1 + z) * ratio - 1) - np.log1p(z) / 2 + rest,
            x**2 * (slope + inverse) - x * inverse / 2 + rest_slope * inverse**2,
            x**3 * (curve - inverse**2)
            + (x * inverse) ** 2 / 2
            + (rest_curve * inverse - 2 * x * rest_slope) * inverse**3,
        ]
    )


def log_coefficient(x: Any, s: Any) -> Floats:
    """Return log of (1 + s)(1 + 2s)...(1 + (x − 2)s) / x!, for counts x >= 1."""
    if np.ndim(s):
        return log_rising(x - 1, s)[0] - gammaln(x + 1.0)
    # With one s for all, the few counts that nearly all cells have are worked out once.
    values = _tabulated(float(s))[np.minimum(x, _TABULATED)]
    if (large := x > _TABULATED).any():
        values[large] = _fixed_coefficient(x[large].astype(float), s)
    return values


@lru_cache(maxsize=16)
def _tabulated(s: float) -> Floats:
    return _fixed_coefficient(np.arange(_TABULATED + 1.0), s)


def _fixed_coefficient(x: Floats, s: float) -> Floats:
    if s >= 0:
        return log_rising(x - 1, np.full(len(x), s))[0] - gammaln(x + 1)
    occasions = round(1 - 1 / s)
    falling = gammaln(occasions) - gammaln(np.maximum(occasions - x + 1, 0))
    return falling + (x - 1) * np.log(-s) - gammaln(x + 1)
