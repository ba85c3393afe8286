"""Hide small counts, so that nothing that is published gives them back.

Two rules keep the promise in docs/privacy.md. `choose` leaves every hidden count in doubt, even
for a reader who knows the rule. `publishable` takes the hidden tables away before anything is
estimated, so no later step can tell more about them than their sum does.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.labels import Labels
from popsize_accessor.report.rounding import rounded_interval, step_for, two_digits
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask

SUPPRESSED = "suppressed"
ROUNDED = "rounded to protect suppressed strata"
#: A total with suppressed parts is rounded to tens at least.
TOTAL_STEP = 10.0
#: The sum of the hidden parts must stay this far below its greatest possible value. The sums that
#: then hide their total are several, so that hiding it does not point to one of them.
_ROOM = 3
#: Under a lower threshold, too few sets of values have the same sum.
_LOWEST = 4
#: From this many groups on, one unit in each means that their labels are identifiers.
_TELLING = 20


def choose(observed: Floats, below: int | None, total: Ints) -> tuple[Mask, Mask]:
    """Return the strata to hide, and the totals to hide. ``total`` assigns strata to totals.

    Subtraction gives the sum of a total's hidden parts. So the next smallest parts are hidden
    too, until there are at least two and their sum would let any one of them reach ``below``.
    The total is hidden if all parts are not enough. It is also hidden if the sum is nearly the
    most that this rule allows, because few sets of parts would then fit it. Under the lowest
    thresholds, that alone would say too much, so all its parts go with it.

    Examples
    --------
    >>> strata, totals = choose(np.array([3, 80, 40, 2]), 5, np.array([0, 0, 0, 1]))
    >>> strata.tolist(), totals.tolist()
    ([True, False, True, True], [False, True])
    """
    masked = observed < (below or 0)
    exposed = np.zeros(total.max(initial=-1) + 1, dtype=bool)
    if below is None:
        return masked, exposed
    is_low, below = below < _LOWEST, max(below, _LOWEST)
    order = np.lexsort((observed, total))
    starts = np.searchsorted(total[order], np.arange(len(exposed) + 1))
    for code in np.unique(total[masked]):
        parts = order[starts[code] : starts[code + 1]]
        sizes = np.append(observed[parts], np.inf)
        sums, taken = np.cumsum(sizes), np.arange(1, len(sizes) + 1)
        enough = (taken >= max((sizes < below).sum(), 2)) & (sums - (taken - 1) >= below)
        hidden = int(taken[enough][0])
        masked[parts[:hidden]] = True
        if hidden > len(parts):
            exposed[code] = True
            continue
        # Either all are small, or all but one were not enough and that one is no larger than the
        # smallest part that is shown.
        most = hidden * (below - 1)
        if hidden < len(parts):
            most = max(most, below + hidden - 3 + sizes[hidden])
        exposed[code] = 0 <= most - sums[hidden - 1] < _ROOM
        masked[parts] |= exposed[code] and is_low
    return masked, exposed


def smallest_overlap(table: FrequencyTable) -> Floats:
    """Return the fewest units on any combination of lists that occurs, in each stratum."""
    assert table.overlaps is not None
    smallest = np.full(table.size, np.inf)
    np.minimum.at(smallest, table.overlaps.stratum, table.overlaps.frequency.astype(float))
    return smallest


def publishable(
    table: FrequencyTable, masked: Mask, total: Ints, masked_totals: Mask
) -> FrequencyTable:
    """Empty the hidden strata. Those of a total that is shown become one, in the first's place."""
    if not masked.any():
        return table
    # What is merged into the place after the last is dropped.
    place = np.where(masked, table.size, np.arange(table.size))
    parts = np.flatnonzero(masked & ~masked_totals[total])
    _, first, which = np.unique(total[parts], return_index=True, return_inverse=True)
    place[parts] = parts[first][which]
    return table.merge(place, table.size + 1).take(np.arange(table.size))


def protect(sizes: Estimates, masked: Mask, coarse: Mask, finest: float) -> Estimates:
    """Remove the ``masked`` estimates, and round the ``coarse`` ones.

    Those rest on a table that is not shown, which their sixteen digits would give away.
    """
    if not (masked.any() or coarse.any()):
        return sizes
    n = sizes.observed
    hidden, variance = sizes.hidden.copy(), sizes.variance.copy()
    low, high = sizes.low.copy(), sizes.high.copy()
    for i in np.flatnonzero(coarse & sizes.ok):
        exact, error = n[i] + np.array([hidden[i], low[i], high[i]]), np.sqrt(variance[i])
        if sizes.margins is not None:
            # A change is known better than its two ends, so coarse steps could feign one.
            value, lower, upper = exact / finest
            steps = np.array([np.rint(value), np.floor(lower), np.ceil(upper)])
            rounded = np.maximum(finest * steps, n[i])
        else:
            value, lower, upper = exact
            step = _step(value, error, finest)
            rounded = np.array(rounded_interval(value, lower, upper, n[i], step))
        hidden[i], low[i], high[i] = rounded - n[i]
        variance[i] = two_digits(error, finest) ** 2
    status, margins = sizes.status, sizes.margins
    if margins is not None:
        margins = np.where(coarse[:, None], margins.round(2), margins)
    # To say that a part is empty, or has no singletons, is to describe a masked stratum.
    cautions = {
        text: mask & ~masked & ~(coarse & text.endswith(" part"))
        for text, mask in sizes.cautions.items()
    }
    return replace(
        sizes,
        observed=np.where(masked, 0, n),
        hidden=np.where(masked, np.nan, hidden),
        variance=np.where(masked, np.nan, variance),
        low=np.where(masked, np.nan, low),
        high=np.where(masked, np.nan, high),
        status=Labels(
            np.where(masked, len(status.texts), status.codes), [*status.texts, SUPPRESSED]
        ),
        cautions=cautions | {ROUNDED: coarse & ~masked},
        tallies={
            name: own if name == "parts" else np.where(coarse, np.nan, own)  # type: ignore[misc]
            for name, own in sizes.tallies.items()
        },
        details={name: np.where(coarse, np.nan, own) for name, own in sizes.details.items()},
        shared=None if coarse.any() else sizes.shared,
        margins=margins,
        sampling=None,
    )


def _step(value: float, error: float, finest: float) -> float:
    """The coarsest of 1, 5, 10, 50, ... that keeps two digits and is within half the error."""
    step = step_for(value, error, finest)
    return 5 * step if 5 * step <= min(error / 2, step_for(value, math.nan)) else finest


def blank(frame: pd.DataFrame, rows: Mask, keep: tuple[str, ...] = ("method",)) -> pd.DataFrame:
    """Empty the masked rows of a table that has no stratum columns, and say why in ``status``."""
    if not rows.any():
        return frame
    columns = {}
    for name, values in frame.items():
        if name in keep:
            columns[name] = values.array
        elif values.dtype.kind == "f":
            columns[name] = np.where(rows, np.nan, values)
        else:
            is_text = values.dtype.kind == "O"
            own = values.array.copy() if is_text else pd.array(values.to_numpy())
            own[rows] = SUPPRESSED if name == "status" else "" if is_text else pd.NA
            columns[name] = own
    return pd.DataFrame(columns, index=frame.index)
