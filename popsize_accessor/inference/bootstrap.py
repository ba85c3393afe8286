"""Percentile intervals from the semi-parametric bootstrap."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from popsize_accessor.estimators.cautions import UNRELIABLE_ERROR
from popsize_accessor.inference.estimates import NO_INTERVAL, ONE_SIDED, Estimates
from popsize_accessor.table import Floats, Ints

#: Replicates held at once while their percentiles are taken.
_HELD = 2**16
_FAILED = "failed_replicates"


def not_resampled(sizes: Estimates) -> Estimates:
    """Keep the interval of a method that has its own, and say so."""
    tallies = sizes.tallies | {_FAILED: np.zeros(len(sizes.ok), dtype=np.int64)}
    cautions = sizes.cautions | {"own interval, not bootstrapped": sizes.ok}
    return replace(sizes, cautions=cautions, tallies=tallies)


def percentile_intervals(
    sizes: Estimates, draws: Iterator[Floats], group: Ints, level: float, replicates: int
) -> Estimates:
    """Take limits from draws as `Resampler.bounds` yields them, one for each item of ``group``.

    A replicate without an estimate counts against each limit that it might have passed.
    """
    failed = np.zeros(len(sizes.ok), dtype=np.int64)
    tallies = sizes.tallies | {_FAILED: failed}
    rows, members = np.unique(group, return_counts=True)
    low, high, variance = np.full((3, len(failed)), np.nan)
    step, tail = max(_HELD // replicates, 1), (1 - level) / 2
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        least, most, lost = _totals(draws, members[start : start + step])
        drift = _drift(least, most, sizes, block)
        low[block] = _percentile(least, tail) - drift
        high[block] = _percentile(most, 1 - tail) - drift
        failed[block] = np.count_nonzero(lost, axis=1)
        variance[block] = _variance(most)

    low = np.maximum(np.where(np.isinf(low), sizes.hidden, low - sizes.observed), 0)
    high = np.maximum(high - sizes.observed, low)
    # With less than half a unit hidden, every replicate sees all units, which feigns certainty.
    certain = np.rint(sizes.hidden) == 0
    low, high = np.where(certain, 0, low), np.where(certain, np.fmax(high, sizes.high), high)
    variance = np.where(certain, np.fmax(variance, sizes.variance), variance)
    lifted = (NO_INTERVAL, UNRELIABLE_ERROR)
    cautions = {text: mask for text, mask in sizes.cautions.items() if not text.startswith(lifted)}
    cautions |= {
        ONE_SIDED: certain,
        "replicates without an estimate": failed > 0,
        "upper limit unbounded": np.isinf(high),
        "too few replicates": np.full(len(failed), (replicates + 1) * tail < 1),
    }
    variance = np.where(np.isinf(high), np.inf, variance)
    return replace(sizes, variance=variance, low=low, high=high, cautions=cautions, tallies=tallies)


def _drift(least: Floats, most: Floats, sizes: Estimates, rows: Ints) -> Floats:
    """Return how far the median replicate of each total lies from its estimate.

    Resampling biases each part a little. Over K parts that grows as K and the spread only as √K,
    so plain percentiles would soon miss both the estimate and the truth.
    """
    if "parts" not in sizes.tallies:
        return np.zeros(len(rows))
    middle = _percentile(most, 0.5)
    middle = np.where(np.isfinite(middle), middle, _percentile(least, 0.5))
    drift = middle - sizes.observed[rows] - sizes.hidden[rows]
    return np.where(np.isfinite(drift) & (sizes.tallies["parts"][rows] > 1), drift, 0.0)


def _totals(draws: Iterator[Floats], members: Ints) -> Floats:
    """Add up the next draws, so many to each total, always in the same order."""
    return np.stack([sum(islice(draws, n - 1), next(draws)) for n in members.tolist()], axis=1)


def _percentile(values: Floats, share: float) -> Floats:
    """Interpolate as `numpy.quantile` does, which gives NaN next to an infinite value."""
    ordered = np.sort(values, axis=1)
    place = share * (values.shape[1] - 1)
    below, above = ordered[:, int(np.floor(place))], ordered[:, int(np.ceil(place))]
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), above, below + (place % 1) * (above - below))


def _variance(values: Floats) -> Floats:
    finite = np.isfinite(values)
    number = finite.sum(axis=1)
    with np.errstate(all="ignore"):
        mean = np.where(finite, values, 0).sum(axis=1) / number
        return (np.where(finite, values - mean[:, None], 0) ** 2).sum(axis=1) / (number - 1)
