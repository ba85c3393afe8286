"""The likelihood of a mixture of zero-truncated Poisson distributions, and its derivatives.

Arrays have the axes (problem, component, cell), where a problem is one start in one stratum.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from scipy.special import gammainc, gammaln

from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask, batches

#: Stands in for λ = 0.
LEAST_RATE = 1e-16
_CELLS_AT_ONCE = 8192


@dataclass(frozen=True)
class Rows:
    """Arrays that are picked and overwritten together, along their first axis."""

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, item.name)[rows] for item in fields(self)))

    def __setitem__(self, rows: Any, other: Self) -> None:
        for item in fields(self):
            getattr(self, item.name)[rows] = getattr(other, item.name)


@dataclass(frozen=True)
class Cells(Rows):
    """Occupied cells, padded with frequencies of 0. ``peak`` is `log_peak` of the count."""

    count: Floats
    frequency: Floats
    censored: Mask
    peak: Floats
    n: Floats


@dataclass(frozen=True)
class Mixture(Rows):
    """Rates, weights that add up to 1, and the log-likelihood that they reach."""

    rate: Floats
    weight: Floats
    log_lik: Floats
    converged: Mask


def blocks(table: FrequencyTable, strata: Ints) -> Iterator[tuple[Ints, Cells]]:
    """Lay strata out in rectangles.

    A stratum's width depends on its own cells alone, so the order in which its terms are added,
    and with that every bit of its result, is the same in any batch.
    """
    occupied = np.diff(table.offsets)
    widths = 2 ** np.ceil(np.log2(np.maximum(occupied[strata], 8))).astype(np.int64)
    for width in np.unique(widths):
        alike = strata[widths == width]
        for batch in batches(np.full(len(alike), width), _CELLS_AT_ONCE):
            rows = alike[batch]
            last = occupied[rows, None] - 1
            cell = table.offsets[rows, None] + np.minimum(np.arange(width), last)
            count = table.count[cell].astype(float)
            frequency = np.where(np.arange(width) <= last, table.frequency[cell], 0.0)
            censored = table.censored[cell]
            yield rows, Cells(count, frequency, censored, log_peak(count), table.n[rows])


def log_peak(x: Floats) -> Floats:
    """Return log P(X = x) at λ = x."""
    stirling = -np.log(2 * np.pi * x) / 2 - 1 / (12 * x) + 1 / (360 * x**3)
    return np.where(x < 200, x * np.log(x) - x - gammaln(x + 1), stirling)


def log_poisson(x: Floats, peak: Floats, rate: Floats) -> Floats:
    """Return log P(X = x), in a form that keeps its precision at a count of billions."""
    ratio = rate / x
    return peak - x * (ratio - 1 - np.log(ratio))


def excess(rate: Floats) -> Floats:
    """Return E(X | X > 0) − 1."""
    series = rate / 2 + rate**2 / 12
    return np.where(rate < 1e-4, series, rate / -np.expm1(-rate) - 1)


def _variance(rate: Floats, above: Floats) -> Floats:
    """Return Var(X | X > 0), given the `excess`."""
    return np.where(rate > 40, rate, (1 + above) * (rate - above))


def rate_with_excess(target: Floats) -> Floats:
    """Return the λ at which a zero-truncated count has mean 1 + ``target``."""
    target = np.maximum(target, LEAST_RATE / 2)
    rate = np.minimum(2 * target, target + 1)
    for _ in range(4):
        above = excess(rate)
        rate = rate - (above - target) * rate / _variance(rate, above)
    return rate


def log_kernel(cells: Cells, rate: Floats) -> Floats:
    """Return the log-probability of each cell under each zero-truncated component."""
    log_p = log_poisson(cells.count[:, None], cells.peak[:, None], rate[..., None])
    row, cell = np.nonzero(cells.censored)
    if len(row):
        tail = _log_tail(cells.count[row, cell, None], rate[row], log_p[row, :, cell])
        log_p[row, :, cell] = tail
    return log_p - np.log(-np.expm1(-rate))[..., None]


def _log_tail(x: Floats, rate: Floats, log_p: Floats) -> Floats:
    """Return log P(X ≥ x); by a continued fraction where it would underflow."""
    fraction = x + 8
    for i in (4, 3, 2, 1):
        fraction = x + 2 * i - 2 - (x + i - 1) * rate / (x + 2 * i - 1 + i * rate / fraction)
    tail = gammainc(x, rate)
    return np.where(tail > 1e-250, np.log(tail), log_p + np.log(x / fraction))


def posterior(log_q: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Return each cell's log-probability, and the share of it that each component has."""
    joint = log_q + np.log(weight)[..., None]
    top = joint.max(axis=1)
    share = np.exp(joint - top[:, None])
    total = share.sum(axis=1)
    return top + np.log(total), share / total[:, None]


def scores(cells: Cells, rate: Floats, log_q: Floats) -> tuple[Floats, Floats]:
    """Return the first and second derivatives of `log_kernel` with respect to log λ."""
    above = excess(rate)
    first = (cells.count - 1)[:, None] - above[..., None]
    second = np.broadcast_to(-_variance(rate, above)[..., None], first.shape)
    row, cell = np.nonzero(cells.censored)
    if len(row):
        x, lam = cells.count[row, cell, None], rate[row]
        log_p = log_poisson(x, cells.peak[row, cell, None], lam) - np.log(-np.expm1(-lam))
        hazard = x * np.exp(log_p - log_q[row, :, cell])
        second = second.copy()
        # "1 or more" says nothing, and rounding must not make it say something.
        first[row, :, cell] = (lam + hazard - 1 - above[row]) * (x > 1)
        second[row, :, cell] = (second[row, :, cell] + lam + hazard * (x - lam - hazard)) * (x > 1)
    return first, second


def log_mixture(cells: Cells, rate: Floats, weight: Floats) -> Floats:
    """Return log P(x) for each cell."""
    return posterior(log_kernel(cells, rate), weight)[0]


def log_likelihood(cells: Cells, rate: Floats, weight: Floats) -> Floats:
    """Return Σ f_x log P(x)."""
    return (cells.frequency * log_mixture(cells, rate, weight)).sum(axis=-1)


def log_gradient(cells: Cells, log_g: Floats, at: Floats) -> Floats:
    """Return the log of Σ f_x P(x | λ) / P(x) at some rates, given `log_mixture`.

    Where that sum exceeds n, a little weight at λ raises the likelihood.
    """
    terms = log_kernel(cells, at) - log_g[:, None] + np.log(cells.frequency)[:, None]
    top = terms.max(axis=-1)
    return top + np.log(np.exp(terms - top[..., None]).sum(axis=-1))


def slopes(cells: Cells, rate: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log-likelihood, its gradient and the observed information.

    The parameters are v = √(n w) and then √λ, with the frequencies taken as Poisson so that the v
    are free. Square roots make w = 0 and λ = 0 ordinary points, which Newton's method reaches
    quickly. Each parameter is in units of `scales`.
    """
    log_q = log_kernel(cells, rate)
    log_g, share = posterior(log_q, weight)
    first, second = scores(cells, rate, log_q)
    f, units = cells.frequency[:, None], cells.n[:, None] * weight
    per_unit = 1 / np.sqrt(units)
    per_rate = 1 / np.sqrt((units + 1) * rate)
    score = np.concatenate([share * per_unit[..., None], share * first * per_rate[..., None]], 1)
    weighted = score * f
    total = weighted.sum(axis=-1)
    information = weighted @ score.transpose(0, 2, 1)
    v, s = np.split(np.arange(score.shape[1]), 2)
    information[:, v, v] += (1 - total[:, v] * per_unit) / 2
    information[:, v, s] -= total[:, s] * per_unit
    information[:, s, v] -= total[:, s] * per_unit
    information[:, s, s] -= (f * share * (first**2 + second - first / 2)).sum(-1) * per_rate**2
    total[:, v] -= np.sqrt(units)
    return (cells.frequency * log_g).sum(axis=-1), total, information


def scales(cells: Cells, weight: Floats) -> Floats:
    """Return about the standard errors that the parameters would have if the groups were known."""
    return np.concatenate([np.ones_like(weight), (cells.n[:, None] * weight + 1) ** -0.5], 1) / 2
