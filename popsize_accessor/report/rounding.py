"""Numbers for readers: no more digits than the uncertainty supports."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

NOTHING = "–"
_MINUS = "−"


def step_for(value: float, error: float, finest: float = 1.0) -> float:
    """Return the power of ten to round to.

    It is at most half the standard error, so rounding adds next to nothing to the uncertainty.
    Two significant digits always stay, and only two where the error is unknown.

    Examples
    --------
    >>> step_for(33664.2, 2400), step_for(33664.2, 310), step_for(87.0, 14)
    (1000.0, 100.0, 1.0)
    """
    if not math.isfinite(value) or value == 0:
        return finest
    step = _power_below(abs(value)) / 10
    if math.isfinite(error):
        step = min(step, _power_below(error / 2)) if error > 0 else finest
    return max(step, finest)


def two_digits(value: float, finest: float = 1.0) -> float:
    """Round up to two significant digits."""
    step = step_for(value, math.nan, finest)
    return round(math.ceil(round(value / step, 9)) * step, 12) if math.isfinite(value) else value


def _power_below(value: float) -> float:
    return 10.0 ** math.floor(math.log10(value))


def rounded_interval(
    value: float, low: float, high: float, least: float = -math.inf, finest: float = 1.0
) -> tuple[float, float, float]:
    """Round an estimate to the nearest step and its limits outwards, none to below ``least``.

    Examples
    --------
    >>> rounded_interval(3040.4, 2868.2, 3241.0)
    (3040.0, 2860.0, 3250.0)
    >>> rounded_interval(1204.0, 1203.2, 1420.0, least=1203)
    (1204.0, 1203.0, 1420.0)
    """
    if not math.isfinite(value):
        return math.nan, math.nan, math.nan
    if high < 0:
        # A fall is rounded like a rise, so that its nearer limit does not become "no change".
        value, high, low = rounded_interval(-value, -high, -low, finest=finest)
        return -value, -low, -high
    error = (high - low) / 4
    # A change that may be zero has the scale of its interval.
    step = step_for(max(abs(value), error) if low < 0 < high < math.inf else value, error, finest)
    if -math.inf < least < value:
        step = max(min(step, _power_below(value - least)), finest)

    def snapped(number: float, size: float, how: Any) -> float:
        if not math.isfinite(number):
            return number
        return float(max(round(how(round(number / size, 9)) * size, 12), least))

    # An upper limit far above the estimate is known no better than to two digits.
    far = math.isfinite(high) and high > 2 * abs(value)
    upper_step = max(step, step_for(high, math.nan, finest)) if far else step
    lower_step = min(step, step_for(low, math.nan, finest)) if low > 0 else step
    middle = snapped(value, step, round)
    lower, upper = snapped(low, lower_step, math.floor), snapped(high, upper_step, math.ceil)
    return middle, min(lower, middle) if low <= value else lower, upper


def number(value: Any) -> str:
    """Write a number that is already rounded, with separators and a true minus sign."""
    if pd.isna(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else f"{_MINUS}∞"
    return f"{value + 0:,.6f}".rstrip("0").rstrip(".").replace("-", _MINUS)


def signed(value: float) -> str:
    """Write a change, with its sign."""
    return f"+{number(value)}" if value > 0 else number(abs(value) if value == 0 else value)


def span(low: float, high: float) -> str:
    """Write an interval whose limits are already rounded."""
    if math.isnan(low) or math.isnan(high):
        return NOTHING
    return f"{number(low)} or more" if math.isinf(high) else f"{number(low)} to {number(high)}"


def percent(share: Any) -> str:
    """Write a share in whole per cent, without calling some none or most all.

    Examples
    --------
    >>> percent(0.634), percent(0.999), percent(1.0), percent(0.001)
    ('63%', '>99%', '100%', '<1%')
    """
    if pd.isna(share):
        return NOTHING
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def tenths(value: float) -> str:
    """Write a test statistic."""
    return NOTHING if pd.isna(value) else f"{value:,.1f}".replace("-", _MINUS)


def p_value(p: Any) -> str:
    """Write a p-value."""
    if pd.isna(p):
        return NOTHING
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def counted(amount: float, singular: str, plural: str | None = None) -> str:
    """Write an exact number with its noun."""
    return f"{number(amount)} {singular if amount == 1 else plural or singular + 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    """Join a few items in a sentence.

    Examples
    --------
    >>> listed(["a", "b", "c"]), listed(list("abcdefg"), most=2)
    ('a, b and c', 'a, b and 5 others')
    """
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
