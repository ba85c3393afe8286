"""Add up the estimates of strata, with the uncertainty of the sum."""

from __future__ import annotations

import numpy as np
import scipy

from popsize_accessor.inference.estimates import NO_INTERVAL, ONE_SIDED, Estimates
from popsize_accessor.inference.intervals import log_normal
from popsize_accessor.inference.labels import Labels
from popsize_accessor.table import Floats, Ints, Mask, sum_by

#: A bias of half a standard error takes a 95% interval down to 92%.
_TOLERABLE_BIAS = 0.5


def add_up(parts: Estimates, group: Ints, size: int, level: float, biased: bool) -> Estimates:
    """Sum the parts by ``group`` code. A part with units but no estimate fails its total.

    ``biased`` says that each part has a small-sample bias of its own.
    """
    ok = parts.ok
    member = scipy.sparse.csr_array(
        (ok * 1.0, (group, np.arange(len(group)))), shape=(size, len(group))
    )

    def total(values: Floats) -> Floats:
        return sum_by(group[ok], values[ok], size)

    def tally(mask: Mask) -> Ints:
        return np.bincount(group[mask], minlength=size)

    def in_quadrature(spread: Floats) -> Floats:
        """The spread of a sum, from the spreads of its parts and their correlations."""
        square = total(spread**2)
        if parts.shared is not None:
            scale = spread / np.sqrt(parts.variance)
            scaled = (
                scipy.sparse.diags_array(np.where(np.isfinite(scale), scale, 0.0)) @ parts.shared
            )
            square += _squares(member @ scaled) - total(_squares(scaled))
        return np.sqrt(np.maximum(square, 0))

    observed, hidden = sum_by(group, parts.observed, size), total(parts.hidden)
    with np.errstate(all="ignore"):
        variance = in_quadrature(np.sqrt(parts.variance)) ** 2
        if parts.has_own_limits:
            low = np.maximum(hidden - in_quadrature(parts.hidden - parts.low), 0)
            high = hidden + in_quadrature(parts.high - parts.hidden)
        else:
            low, high = log_normal(hidden, variance, level)
            # A log-normal interval cannot reach up from zero, so those parts bring their own.
            from_zero = parts.cautions.get(ONE_SIDED, np.zeros_like(ok))
            reach = hidden + in_quadrature(np.where(from_zero, parts.high, 0))
            low = np.where(hidden == 0, 0, low)
            high = np.where(hidden == 0, reach, np.maximum(high, reach))
        # An f0 that is about right on the log scale is too high by half its squared relative error.
        excess = np.fmax((parts.variance / parts.hidden - 1) / 2, 0)
        bias = total(np.where(parts.hidden > 0, excess, 0)) * (biased & (tally(ok) > 1))
        is_swamped = bias > _TOLERABLE_BIAS * np.sqrt(variance)

    is_empty = parts.status.is_("empty")
    failed = tally(~ok & ~is_empty)
    cautions = {
        f"{text} in a part": tally(mask & ok) > 0
        for text, mask in parts.cautions.items()
        if text not in (ONE_SIDED, NO_INTERVAL)
    }
    cautions["nothing added for an empty part"] = tally(is_empty) > 0
    cautions["bias of small parts adds up"] = is_swamped
    cautions[ONE_SIDED] = hidden == 0
    cautions[NO_INTERVAL] = np.isnan(high)
    return Estimates(
        observed=observed,
        hidden=hidden,
        variance=variance,
        low=low,
        high=high,
        status=Labels.first({"failed_part": failed > 0, "empty": observed == 0}, size),
        cautions=cautions,
        shared=None if parts.shared is None else member @ parts.shared,
        shared_cancels=parts.shared_cancels,
        tallies={"parts": np.bincount(group, minlength=size), "failed_parts": failed},
        has_own_limits=parts.has_own_limits,
    )


def _squares(rows: scipy.sparse.csr_array) -> Floats:
    return np.asarray(rows.multiply(rows).sum(axis=1))
