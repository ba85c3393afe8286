"""Are the spans from first to last contact as long as they would be in a closed population?

In a closed population, a unit that was seen on k days has each set of k days with a chance in
proportion to the product of their weights, however easy it is to see. The weights are fitted to the
number of units seen on each day, which allows for seasons and for uneven effort. With equal weights
the expected span is that of Otis et al. (1978), (k − 1)(T + 1)/(k + 1).
"""

import numpy as np
from scipy.special import ndtr

from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, Ints, ragged, sum_by
from popsize_accessor.tabulate.spans import DAY, DAYS_SEEN, SPAN

#: Proportional fitting takes many rounds only where some days see most of the units. It is done
#: when no day is off by more than a small share of a standard deviation.
_MOST_ROUNDS, _CLOSE = 50, 0.002
#: Strata times days in one batch.
_CELLS = 50_000


def from_spans(stratum: Ints, counts: Ints, size: int) -> Columns:
    """Test so many strata, given the rows of their `span_counts`."""
    kind, value, number = counts.T
    on_day, of_class, of_span = (kind == own for own in (DAY, DAYS_SEEN, SPAN))
    days = int(value.max(initial=0)) + 1
    cells, cell = np.unique(stratum[on_day] * days + value[on_day], return_inverse=True)
    f = np.zeros((size, value[of_class].max(initial=1)))
    np.add.at(f, (stratum[of_class], value[of_class] - 1), number[of_class])
    span = sum_by(stratum[of_span], number[of_span], size)
    return turnover(*np.divmod(cells, days), sum_by(cell, number[on_day], len(cells)), f, span)


def turnover(stratum: Ints, day: Ints, seen: Floats, f: Floats, span: Floats) -> Columns:
    """Test each stratum.

    ``seen`` units of ``stratum`` were seen on ``day``, sorted by both. ``f[i, k - 1]`` units of
    stratum ``i`` were seen on k days, and their spans add up to ``span[i]``.
    """
    size = len(f)
    days = np.bincount(stratum, minlength=size)
    starts = np.cumsum(days) - days
    mean, variance = np.zeros(size), np.zeros(size)
    # Each stratum is padded to a width of its own, so that the others cannot change its result.
    widths = np.where(f[:, 1:].any(axis=1), 2 ** np.ceil(np.log2(np.maximum(days, 1))), 0)
    for width in np.unique(widths[widths > 0]).astype(int):
        alike = np.flatnonzero(widths == width)
        for batch in np.array_split(alike, -(-len(alike) // max(_CELLS // width, 1))):
            row, column = ragged(days[batch])
            cells = starts[batch][row] + column
            m, t = np.zeros((2, len(batch), width))
            m[row, column], t[row, column] = seen[cells], day[cells] - day[starts[batch][row]]
            own = f[batch, : np.flatnonzero(f[batch].any(axis=0))[-1] + 1].T
            mean[batch], variance[batch] = _closed(m, t, own)
    # A unit that was seen on every one of the days has no other span to have.
    free = (f * (np.arange(1, f.shape[1] + 1) < days[:, None]))[:, 1:].sum(axis=1) > 0
    free &= variance > 1e-6 * mean
    mean, variance = np.where(free, [mean, variance], np.nan)
    return {
        "span_ratio": span / mean,
        "p_value": ndtr((span - mean) / np.sqrt(variance)),
        "status": Labels.first({"too_few_recaptures": ~free}, size),
    }


def _before(values: Floats) -> Floats:
    """Add up all earlier days."""
    sums = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def _total(values: Floats) -> Floats:
    return np.maximum(values.sum(axis=-1, keepdims=True), 1e-300)


def _closed(m: Floats, t: Floats, f: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the sum of spans, with ``m`` units seen on days ``t``."""
    w, level, rows = m / _total(m), np.ones_like(m), np.arange(len(m))
    for _ in range(_MOST_ROUNDS):
        due = _expected(w[rows], f[:, rows], level[rows])
        better = w[rows] * m[rows] / np.maximum(due, 1e-300)
        w[rows] = better / _total(better)
        rows = rows[(np.abs(due - m[rows]) > _CLOSE * np.sqrt(m[rows])).any(axis=1)]
        if not len(rows):
            break
    mean, variance = _moments(w, t, f)
    # The fit to the days' numbers takes with it the variance that they explain. Their covariance
    # with the spans is how fast they change when long spans are favoured.
    tilt = 1e-4 / t.max(axis=1, keepdims=True)
    covariance = (_expected(w, f, np.exp(tilt * t)) - _expected(w, f, level)) / tilt
    return mean, variance - (covariance**2 / np.maximum(m, 1)).sum(axis=1)


def _expected(w: Floats, f: Floats, favour: Floats) -> Floats:
    """Return the units expected on each day.

    The chance of a set of days is multiplied by the ``favour`` of its last over that of its first.
    """
    # ends[k - 1] is the chance that the last of k days is each day.
    ends, scales = [w / favour], []
    for _ in f[1:]:
        longer = w * _before(ends[-1])
        scales.append(_total(longer))
        ends.append(longer / scales[-1])
    # Going back, ends[k - 1] * later is the number of units whose k-th day is each day.
    expected, later = np.zeros_like(w), np.zeros_like(w)
    for k in range(len(f), 0, -1):
        units = f[k - 1, :, None]
        later += units * favour / np.where(units > 0, _total(ends[k - 1] * favour), 1)
        expected += ends[k - 1] * later
        if k > 1:
            later = _before((w * later)[:, ::-1])[:, ::-1] / scales[k - 2]
    return expected


def _moments(w: Floats, t: Floats, f: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the sum of spans, taking the units as independent."""
    mean, variance = np.zeros((2, len(w)))
    # By last day: its chance, and that times the first day and its square.
    ends = np.array([w, w * t, w * t**2])
    for units in f[1:]:
        ends = w * _before(ends)
        ends /= _total(ends[0])
        span = (t * ends[0] - ends[1]).sum(axis=1)
        square = (t**2 * ends[0] - 2 * t * ends[1] + ends[2]).sum(axis=1)
        mean += units * span
        variance += units * (square - span**2)
    return mean, variance
