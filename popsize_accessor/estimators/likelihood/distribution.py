"""One distribution that holds all four families.

Its probabilities follow (x + 1) p_{x+1} / p_x = ρ (1 + s (x − 1)), a straight ratio plot. The
*shape* s is 0 for the Poisson, 1/2 for the geometric, −1/(T − 1) for the binomial with T
occasions, and 1/(1 + k) for the negative binomial of size k. The *level* is log ν, where
ρ = ν/(1 + sν) and the mean is (1 − s) ν.

At s = 1 the positive counts follow the logarithmic series and p0 is 1. All probabilities of
positive counts are therefore held divided by 1 − s, which cancels on truncation. That makes both
ends of the negative binomial ordinary points, which an optimizer can reach and report.

A *jet* is an array whose rows are a value and its derivatives, in the order of the constants
below. It has the last three rows only where the shape is estimated.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betainc, betaincc, exprel, gammainc

from popsize_accessor.estimators.likelihood.special import log1p_ratio, log_coefficient
from popsize_accessor.table import Floats, Mask

VALUE, LEVEL, LEVEL_LEVEL, SHAPE, LEVEL_SHAPE, SHAPE_SHAPE = range(6)
POISSON, GEOMETRIC, LOG_SERIES = 0.0, 0.5, 1.0

_SECOND_DERIVATIVES = (
    (LEVEL_LEVEL, LEVEL, LEVEL),
    (LEVEL_SHAPE, LEVEL, SHAPE),
    (SHAPE_SHAPE, SHAPE, SHAPE),
)
_SMALL_RATE = 0.01
_FAR_TAIL = -200.0
_FRACTION_DEPTH = 12
#: Up to this highest count probabilities are added up, so many distributions at a time.
_MOST_ADDED, _BLOCK = 100, 4096
#: A mean this many times the highest count is on its way to infinity.
_RUNAWAY = 1000


class Counts:
    """Many such distributions. ``shape`` is one number, or an array if it is being estimated.

    ``highest`` is the count above which they are truncated.
    """

    def __init__(self, level: Floats, shape: Any, highest: float = np.inf) -> None:
        self.level, self.shape, self.highest = level, shape, highest
        self.is_free = np.ndim(shape) > 0
        self.nu = np.exp(level)
        self.odds = shape * self.nu
        self.damping = 1 / (1 + self.odds)
        self.rho = self.nu * self.damping
        self.mean = (1 - shape) * self.nu
        if self.is_free or shape != POISSON:
            growth = np.log1p(self.odds)
            self._log_rho = level - growth
            self._span = np.where(self.odds == 0, self.nu, growth / shape)
        else:
            self._log_rho, self._span = level, self.nu
        self._log_zero = (shape - 1) * self._span

    def take(self, items: Any) -> Counts:
        """Pick distributions by position."""
        shape = self.shape[items] if self.is_free else self.shape
        return Counts(self.level[items], shape, self.highest)

    @property
    def runs_away(self) -> Mask:
        """Where the counts up to the highest fall so slowly that no finite mean explains them."""
        return self.nu > _RUNAWAY * self.highest

    @cached_property
    def log_rho(self) -> Floats:
        """The jet of log ρ."""
        rho, damping = self.rho, self.damping
        rows = [self._log_rho, damping, -self.odds * damping**2]
        return np.array([*rows, -rho, -rho * damping, rho**2] if self.is_free else rows)

    @cached_property
    def log_zero(self) -> Floats:
        """The jet of log p0."""
        slope = -self.mean * self.damping
        rows = [self._log_zero, slope, slope * self.damping]
        if self.is_free:
            _, first, second = log1p_ratio(self.odds)
            first, second = first * self.nu**2, second * self.nu**2 * self.mean
            rows += [
                self._span - (1 - self.shape) * first,
                self.rho * (1 - slope),
                2 * first - second,
            ]
        return np.array(rows)

    def log_point(self, x: Any) -> Floats:
        """Return log P(X = x), for an array of counts or for the number 1 or 2."""
        constant = log_coefficient(x, self.shape) if np.ndim(x) else -np.log(x)
        return self._log_zero + x * self._log_rho + constant

    def log_from(self, lowest: int) -> Floats:
        """Return the jet of log P(lowest <= X <= highest), where ``lowest`` is 1 or 2."""
        if np.isinf(self.highest):
            return self.log_tail(lowest)
        size = len(self.level)
        if self.highest > _MOST_ADDED:
            beyond = self.log_tail(np.full(size, int(self.highest) + 1))
            return _log_sum(np.stack([self.log_tail(lowest), beyond], axis=-1), np.array([1, -1]))
        # A difference of tails would lose its digits where most of the mass lies beyond.
        blocks = (self.take(slice(at, at + _BLOCK)) for at in range(0, max(size, 1), _BLOCK))
        return self.log_zero + np.hstack([_log_sum(own._terms(lowest)) for own in blocks])

    def _terms(self, lowest: int) -> Floats:
        """Return the jets of log(p_x / p0), with x from lowest to highest on the last axis."""
        x = np.arange(1, self.highest + 1)
        jets = self.log_rho[..., None] * x
        j = np.maximum(x - 2, 0)
        factor = 1 + np.multiply.outer(self.shape, j)
        jets[VALUE] += np.log(factor / x).cumsum(axis=-1)
        if self.is_free:
            jets[SHAPE] += (j / factor).cumsum(axis=-1)
            jets[SHAPE_SHAPE] -= ((j / factor) ** 2).cumsum(axis=-1)
        return jets[..., lowest - 1 :]

    def log_tail(self, x: Any) -> Floats:
        """Return the jet of log P(X >= x), for an array of counts or for the number 1 or 2."""
        value, slope = self._tail(x)
        rows = [value, slope, slope * ((x - self.mean) * self.damping - slope)]
        if not self.is_free:
            return np.array(rows)
        # The incomplete beta function has no closed derivative in its parameters. So a parabola
        # goes through two more shapes, which lie on one side where the range ends.
        s = self.shape
        step = np.minimum(1e-4 * (s + 1 / (x + self.nu)) / np.minimum(self.nu, 1), 0.01)
        a = np.where(s + step > LOG_SERIES, -2 * step, step)
        b = np.where(s - step < POISSON, 2 * step, -step)
        here = np.array([value, slope])
        to_a, to_b = ((np.array(Counts(self.level, s + d)._tail(x)) - here) / d for d in (a, b))
        bend = (to_a - to_b) / (a - b)
        return np.array([*rows, *(to_a - a * bend), 2 * bend[0]])

    def _tail(self, x: Any) -> tuple[Floats, Floats]:
        """Return log P(X >= x) and its slope in the level, which is x P(X = x)/P(X >= x)."""
        if np.ndim(x):
            return self._any_tail(x)
        tail = self._span * exprel(self._log_zero)
        point = np.exp(self._log_zero) * self.rho
        if x == 1:
            return np.log(tail), point / tail
        value, slope = np.log(tail - point), point * self.rho / (tail - point)
        cancelled = np.flatnonzero(self.nu < _SMALL_RATE)
        if len(cancelled):
            twos = np.full(len(cancelled), 2)
            value[cancelled], slope[cancelled] = self.take(cancelled)._any_tail(twos)
        return value, slope

    def _any_tail(self, x: Any) -> tuple[Floats, Floats]:
        point = self.log_point(x)
        value, slope = np.empty((2, len(x)))
        is_far = ((point < _FAR_TAIL) & (x > self.mean)) | (self.nu < _SMALL_RATE)
        far, near = np.flatnonzero(is_far), np.flatnonzero(~is_far)
        if len(far):
            hazard = self.take(far)._hazard(x[far].astype(float))
            value[far], slope[far] = point[far] - np.log(hazard), x[far] * hazard
        value[near] = np.log(self.take(near)._incomplete(x[near].astype(float)))
        slope[near] = x[near] * np.exp(point[near] - value[near])
        return value, slope

    def _incomplete(self, x: Floats) -> Floats:
        s, odds = np.broadcast_to(self.shape, x.shape), self.odds
        if not self.is_free and self.shape < 0:
            return betainc(x, round(1 - 1 / self.shape) - x + 1, -odds) / (1 - s)
        scale = np.maximum(1 - s, 1e-30)
        size, tail = scale / s, np.full(len(x), np.nan)
        at = odds < 1e-15
        tail[at] = gammainc(x[at], self.nu[at])
        at = (odds >= 1e-15) & (odds < 100)
        tail[at] = betainc(x[at], size[at], (odds * self.damping)[at])
        at = odds >= 100
        tail[at] = betaincc(size[at], x[at], self.damping[at])
        return tail / scale

    def _hazard(self, x: Floats) -> Floats:
        """P(X = x)/P(X >= x) far above the mean, by the incomplete beta's continued fraction."""
        s, rho = self.shape, self.rho
        fraction = np.ones(len(x))
        for j in range(_FRACTION_DEPTH, -1, -1):
            top = x + 2 * j
            fraction = 1 - (x + j) * rho * (1 + s * (x + j - 1)) / (top * (top + 1) * fraction)
            if j:
                fraction = 1 + j * rho * (1 - s * (j + 1)) / ((top - 1) * top * fraction)
        return fraction

    def zero_odds(self, tail: Floats) -> tuple[Floats, Floats, Any]:
        """Given the jet of a tail, return p0 over that tail, and the two slopes of its log."""
        zero = self.log_zero
        odds = np.exp(zero[VALUE] - tail[VALUE]) / (1 - self.shape)
        by_shape = zero[SHAPE] - tail[SHAPE] + 1 / (1 - self.shape) if self.is_free else 0.0
        return odds, zero[LEVEL] - tail[LEVEL], by_shape


def _log_sum(jets: Floats, signs: Any = 1) -> Floats:
    """Return the jet of log Σ ±exp(term), given the jets of the terms along the last axis."""
    top = jets[VALUE].max(axis=-1)
    weight = signs * np.exp(jets[VALUE] - top[:, None])
    total = weight.sum(axis=-1)
    weight /= total[:, None]
    jet = (jets * weight).sum(axis=-1)
    jet[VALUE] = top + np.log(total)
    apart = jets - jet[..., None]
    for row, a, b in _SECOND_DERIVATIVES[: 3 if len(jets) > SHAPE else 1]:
        jet[row] += (apart[a] * apart[b] * weight).sum(axis=-1)
    return jet
