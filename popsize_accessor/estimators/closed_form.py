"""Estimators that are a formula in the frequencies, with their variance derived for them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from popsize_accessor.estimators.base import Estimator, Fit, Flags
from popsize_accessor.table import Floats, FrequencyTable

_Moment = tuple[int, int, float]
_STEP = 1e-30


class Sums:
    """The sums of a `FrequencyTable` that a formula may use. It notes which are used."""

    def __init__(self, table: FrequencyTable, nudged: _Moment | None = None) -> None:
        self._table = table
        self._nudged = nudged
        self.used: dict[_Moment, Floats] = {}

    def moment(self, power: int, low: int = 1, high: float = np.inf) -> Any:
        """Return Σ x^power f_x over ``low <= x <= high``."""
        key = (power, low, high)
        value = self.used[key] = self._table.moment(*key)
        return value * (1 + _STEP * 1j) if key == self._nudged else value

    def f(self, x: int) -> Any:
        """Return the number of units seen exactly ``x`` times."""
        return self.moment(0, x, x)

    @property
    def n(self) -> Any:
        """The number of units observed."""
        return self.moment(0)

    @property
    def f1(self) -> Any:
        """The number of units seen once."""
        return self.f(1)

    @property
    def f2(self) -> Any:
        """The number of units seen twice."""
        return self.f(2)


@dataclass(frozen=True)
class ClosedForm(Estimator):
    """An estimator given by a formula for f0.

    The variance is Σ g² f − (Σ g f)²/N with g = ∂N/∂f. The derivatives come from a complex step,
    so `hidden` must use arithmetic and NumPy functions that accept complex numbers. A stratum
    whose open class hides a sum that the formula uses gets the status ``censored``.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Lanumteang(ps.ClosedForm):
    ...     def hidden(self, t):
    ...         return 3 * t.f1**3 * t.f(3) / (4 * t.f2**3)
    >>> result = ps.datasets.load("cholera").popsize.estimate(method=Lanumteang())
    >>> result[["estimate", "std_error"]].round(1)
       estimate  std_error
    0      91.0       36.7
    """

    @abstractmethod
    def hidden(self, t: Sums) -> Any:
        """Return f0."""

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        """Name the strata where the formula has no meaning, by status."""
        return {}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        """Name the strata whose estimate is fragile, by reason."""
        return {}

    def fit(self, table: FrequencyTable) -> Fit:
        point = ClosedForm.point(self, table)
        n, f0 = table.n, point.hidden
        # With h = ∂f0/∂f = g − 1, the terms of size n cancel on paper, not in floating point.
        linear, square = moments(self.hidden, table)
        variance = np.maximum(square + (n * f0 + 2 * f0 * linear - linear**2) / (n + f0), 0.0)
        return Fit(f0, variance, point.failures, self.cautions(table, f0))

    def point(self, table: FrequencyTable) -> Fit:
        sums = Sums(table)
        hidden = np.asarray(self.hidden(sums), dtype=float)
        censored = np.zeros(table.size, dtype=bool)
        for value in sums.used.values():
            censored |= np.isnan(value)
        return Fit(hidden, failures={"censored": censored, **self.failures(table, hidden)})


def moments(formula: Callable[[Sums], Any], table: FrequencyTable) -> tuple[Floats, Floats]:
    """Return Σ h f and Σ h² f, where h is the slope of a formula in each frequency f.

    The second is a quadratic form in the sums that the formula uses, so needs no array of cells.
    """
    sums = Sums(table)
    formula(sums)
    slopes, linear = {}, np.zeros(table.size)
    for key, value in sums.used.items():
        change = np.where(value > 0, np.imag(formula(Sums(table, key))) / _STEP, 0.0)
        slopes[key] = change / np.where(value > 0, value, 1.0)
        linear += change
    square = np.zeros(table.size)
    for a, b in combinations_with_replacement(slopes, 2):
        low, high = max(a[1], b[1]), min(a[2], b[2])
        if low <= high:
            overlap = table.moment(a[0] + b[0], low, high)
            square += (1 if a == b else 2) * slopes[a] * slopes[b] * overlap
    return linear, square
