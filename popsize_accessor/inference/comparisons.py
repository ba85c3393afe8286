"""Differences and ratios between estimates.

The limits are recovered from those of the two estimates (the method of variance estimates
recovery), so they keep their skew and work for analytic, bootstrap and ensemble intervals alike.
Calibrated limits are mostly an error that cancels, so those estimates bring margins of their own.
"""

import numpy as np

from popsize_accessor.estimators.base import Flags
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, Ints


def compare(sizes: Estimates, new: Ints, old: Ints, unmatched: Flags, doubts: Flags) -> Columns:
    """Compare the estimates at ``new`` with those at ``old``.

    ``unmatched`` names, by status, the rows whose ``old`` has no meaning, and ``doubts`` holds
    cautions on the pairs.
    """
    own = sizes.status[new]
    failures = {text: own.codes == code for code, text in enumerate(own.texts) if code}
    status = Labels.first(unmatched | failures | {"failed_baseline": ~sizes.ok[old]}, len(new))
    ok = status.codes == 0
    limits = sizes.observed + np.array([sizes.hidden, sizes.low, sizes.high])
    columns: Columns = {}
    with np.errstate(all="ignore"):
        a, b = limits[:, new], limits[:, old]
        if sizes.margins is None:
            correlation = _correlation(sizes, new, old)
            differences = _difference(a, b, correlation)
            ratios = np.exp(_difference(np.log(a), np.log(b), correlation))
        else:
            differences, ratios = _from_margins(a, b, sizes.margins[new], sizes.margins[old])
    for name, values in {"difference": differences, "ratio": ratios}.items():
        for suffix, value in zip(("", "_low", "_high"), values, strict=True):
            columns[name + suffix] = np.where(ok, value, np.nan)
    cautions = {text: (mask[new] | mask[old]) & ok for text, mask in sizes.cautions.items()}
    cautions |= {text: mask & ok for text, mask in doubts.items()}
    return columns | {"status": status, "caution": Labels.joined(cautions, len(new))}


def _difference(a: Floats, b: Floats, correlation: Floats) -> Floats:
    """Each of the two has three rows, like the result: the estimate, its lower and upper limit."""

    def margin(one: Floats, other: Floats) -> Floats:
        one, other = np.maximum(one, 0), np.maximum(other, 0)
        common = np.where(np.isfinite(one + other), 2 * correlation * one * other, 0)
        return np.sqrt(np.maximum(one**2 + other**2 - common, 0))

    centre = a[0] - b[0]
    low, high = margin(a[0] - a[1], b[2] - b[0]), margin(a[2] - a[0], b[0] - b[1])
    return np.array([centre, centre - low, centre + high])


def _from_margins(a: Floats, b: Floats, of_a: Floats, of_b: Floats) -> tuple[Floats, Floats]:
    """Return the difference and the ratio, whose limits agree on whether there is a change."""
    margin = np.sqrt(of_a[:, 0] ** 2 + of_b[:, 0] ** 2 + (of_a[:, 1] - of_b[:, 1]) ** 2)
    ratios = a[0] / b[0] * np.exp(np.array([[0], [-1], [1]]) * margin)
    # The difference is the old size times (ratio − 1), and there the shared error does not cancel.
    # So it moves each limit on the log scale, which cannot carry one across zero.
    change = ratios - 1
    step = np.log(change / change[0])
    scale = np.log(np.where(step > 0, b[2], b[1]) / b[0])
    further = np.sign(step) * (np.hypot(step, scale) - np.abs(step))
    differences = b[0] * change * np.exp(np.nan_to_num(further))
    differences[0] = a[0] - b[0]
    return differences, ratios


def _correlation(sizes: Estimates, new: Ints, old: Ints) -> Floats:
    if sizes.shared is None or not sizes.shared_cancels or not len(new):
        return np.zeros(len(new))
    covariance = sizes.shared[new].multiply(sizes.shared[old]).sum(axis=1)
    correlation = covariance / np.sqrt(sizes.variance[new] * sizes.variance[old])
    return np.clip(np.nan_to_num(correlation), -1, 1)
