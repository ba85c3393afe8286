"""Mask small strata, so that nothing that is published gives them back.

Masking happens once, on the estimates. Changes, rates, sentences and figures are then worked out
from what is left, so they cannot reveal more than the tables do.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.labels import Labels
from popsize_accessor.pipeline.report.rounding import rounded_interval, two_digits
from popsize_accessor.table import Floats, Ints, Mask

SUPPRESSED = "suppressed"
ROUNDED = "rounded to protect suppressed strata"
#: A total with suppressed parts is rounded to tens at least.
TOTAL_STEP = 10.0
#: From this many groups on, one unit in each means that their labels are identifiers.
_TELLING = 20


def check_anonymous(units: Floats, columns: Sequence[Hashable]) -> None:
    """Refuse columns that put every unit in a group of its own. Masking would leave the labels."""
    if len(units) >= _TELLING and units.max() <= 1:
        raise DataError(
            f"No two units have the same {' and '.join(map(repr, columns))}, so a report by those "
            "labels would show identifiers."
        )


def choose(observed: Floats, below: int | None, total: Ints | None = None) -> tuple[Mask, Mask]:
    """Return the strata to mask, and the totals to mask. ``total`` assigns strata to totals.

    Subtraction gives the sum of a total's masked parts. So the next smallest parts are masked
    too, until there are at least two and their sum would let any one of them reach ``below``.
    Where even all parts are not enough, the total is masked.

    Examples
    --------
    >>> strata, totals = choose(np.array([3, 80, 40, 2]), 5, np.array([0, 0, 0, 1]))
    >>> strata.tolist(), totals.tolist()
    ([True, False, True, True], [False, True])
    """
    masked = observed < (below or 0)
    if total is None or below is None:
        return masked, np.zeros(0 if total is None else total.max(initial=-1) + 1, dtype=bool)
    exposed = np.zeros(total.max(initial=-1) + 1, dtype=bool)
    for code in np.unique(total[masked]):
        parts = np.flatnonzero(total == code)
        parts = parts[np.argsort(observed[parts], kind="stable")]
        taken = np.arange(1, len(parts) + 1)
        largest_possible = np.cumsum(observed[parts]) - (taken - 1)
        enough = (taken >= max(masked[parts].sum(), 2)) & (largest_possible >= below)
        enough[:-1] &= _leaves_doubt(observed[parts], below)
        masked[parts[: taken[enough][0]] if enough.any() else parts] = True
        exposed[code] = not enough.any()
    return masked, exposed


def _leaves_doubt(sizes: Floats, below: int) -> Mask:
    """After which of the sorted parts masking may stop, if the reader knows this very rule.

    Parts that are all just below the threshold could be had by dividing their sum. And which of
    two equal parts was chosen would tell where the small one is, unless a unit could move from
    the chosen part to the small one without changing what is masked.
    """
    differs = sizes[:-1] < sizes[1:]
    if len(sizes) > 2 and sizes[0] < below - 1 and sizes[1] > below:
        differs[1] = True
    return differs & ~((sizes[0] == below - 1) & (sizes[:-1] == below - 1))


def protect(sizes: Estimates, masked: Mask, coarse: Mask, finest: float) -> Estimates:
    """Remove the ``masked`` estimates, and round the ``coarse`` ones, which depend on masked data.

    An unrounded total would give its masked parts away: few small tables add up to the same
    sixteen digits.
    """
    if not (masked.any() or coarse.any()):
        return sizes
    n = sizes.observed
    hidden, variance = sizes.hidden.copy(), sizes.variance.copy()
    low, high = sizes.low.copy(), sizes.high.copy()
    for i in np.flatnonzero(coarse & sizes.ok):
        exact = n[i] + hidden[i], n[i] + low[i], n[i] + high[i]
        hidden[i], low[i], high[i] = np.array(rounded_interval(*exact, n[i], finest)) - n[i]
        variance[i] = two_digits(np.sqrt(variance[i]), finest) ** 2
    status = sizes.status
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
    )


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
