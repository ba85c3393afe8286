"""The pieces from which both sentences and tables are built, so that the two agree."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from popsize_accessor.estimators.base import Estimator
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.rounding import (
    NOTHING,
    counted,
    listed,
    number,
    rounded_interval,
    signed,
    span,
)
from popsize_accessor.report.row_labels import spoken
from popsize_accessor.values import stratum_labels


class Shown(NamedTuple):
    """A rounded value, its interval and its lower limit. It is false where there is none."""

    value: str = NOTHING
    interval: str = NOTHING
    low: str = NOTHING

    def __bool__(self) -> bool:
        return self.value != NOTHING

    def with_interval(self, plan: ReportPlan, where: str = "") -> str:
        """Write a size, then its interval in brackets."""
        limits = "no interval" if self.interval == NOTHING else f"{level(plan)} {self.interval}"
        return f"{self.value} {plan.unit_name}{where} ({limits})"

    def brief(self, plan: ReportPlan) -> str:
        """The part that the report leads with."""
        return self.interval if is_ranged(plan) else self.value


def is_ranged(plan: ReportPlan) -> bool:
    """Whether the report leads with the calibrated range, and not with a method's figure."""
    return plan.conventional is not None


def methods(plan: ReportPlan) -> list[Estimator]:
    """Every method on the page, the headline's first."""
    return list(dict.fromkeys([plan.headline, *plan.methods, *plan.checks]))


def level(plan: ReportPlan, word: str = "interval") -> str:
    """Name an interval by its level."""
    return f"{plan.options.level * 100:.10g}% {word}"


def interval(plan: ReportPlan) -> str:
    """Name the headline's interval."""
    return level(plan, "range" if is_ranged(plan) else "interval")


def few_occasions(plan: ReportPlan) -> int | None:
    """The occasions that the range allows for, and the conventional estimate does not."""
    return getattr(plan.headline, "occasions", None) if is_ranged(plan) else None


def tendency(plan: ReportPlan) -> str:
    """Which way the conventional estimate errs."""
    return "can run high or low" if few_occasions(plan) else "tends to run low"


def per(plan: ReportPlan) -> str:
    """Name the base of the rates."""
    return f"per {number(plan.options.rate_per)}"


def columns(names: Sequence[Hashable], most: int = 4) -> str:
    """Name columns in a sentence."""
    return listed([spoken(name) for name in names], most)


def row(frame: pd.DataFrame | None, position: int) -> Any:
    """One row of a table that is indexed by position."""
    assert frame is not None
    return next(frame.loc[[position]].itertuples())


def _shown(value: float, low: float, high: float) -> Shown:
    return Shown(number(value), span(low, high), number(low))


def size(row: Any) -> Shown:
    """Round a row of estimates."""
    if row.status != "ok":
        return Shown()
    return _shown(*rounded_interval(row.estimate, row.conf_low, row.conf_high, row.observed))


def rate(plan: ReportPlan, row: Any) -> Shown:
    """Round a row's rate. It is no finer than one unit in the population."""
    if row.status != "ok" or math.isnan(getattr(row, "denominator", math.nan)):
        return Shown()
    one = plan.options.rate_per / row.denominator
    finest = min(10.0 ** math.floor(math.log10(one)), 1.0)
    return _shown(*rounded_interval(row.estimate * one, row.rate_low, row.rate_high, finest=finest))


def difference(row: Any) -> Shown:
    """Round a row's difference."""
    value, low, high = rounded_interval(row.difference, row.difference_low, row.difference_high)
    return Shown(signed(value), _signed_span(signed(low), signed(high)))


def relative(row: Any) -> Shown:
    """Write a row's ratio as a change in per cent."""
    value, low, high = (_change(one) for one in (row.ratio, row.ratio_low, row.ratio_high))
    return Shown(value, _signed_span(low, high))


def _signed_span(low: str, high: str) -> str:
    return NOTHING if NOTHING in (low, high) else f"{low} to {high}"


def _per_cent(ratio: float) -> float:
    change = 100 * (ratio - 1)
    # Rounding a small change to 0 would hide on which side of "no change" it lies.
    return float(f"{change:.1g}") if abs(change) < 1 else float(f"{max(change, -99):.2g}")


def _change(ratio: float) -> str:
    if not math.isfinite(ratio):
        return signed(ratio)
    change = _per_cent(ratio)
    return f"{signed(round(change, 6) if abs(change) < 1 else round(change))}%"


def higher_or_lower(ratio: float, times: bool = True) -> str:
    """Write a ratio for a sentence. With ``times``, one of 2 or more is a multiple.

    Examples
    --------
    >>> [higher_or_lower(ratio) for ratio in (1.124, 0.97, 1.002, 2.46)]
    ['12% higher', '3% lower', '0.2% higher', '2.5 times as high']
    """
    if math.isinf(ratio):
        return "any amount higher"
    if times and ratio >= 2:
        return f"{number(float(f'{ratio:.2g}'))} times as high"
    return f"{_change(ratio).lstrip('+−')} {'higher' if ratio >= 1 else 'lower'}"


def ratio_span(low: float, high: float) -> str:
    """Write the limits of a ratio for a sentence, without saying the same words twice.

    Examples
    --------
    >>> ratio_span(0.76, 0.91), ratio_span(0.9, 2.5), ratio_span(2.2, 3)
    ('9% to 24% lower', '10% lower to 150% higher', '2.2 to 3 times as high')
    """
    limits = (high, low) if high < 1 else (low, high)
    first, second = (higher_or_lower(limit, times=low >= 2) for limit in limits)
    for ending in (" higher", " lower", " times as high"):
        if first.endswith(ending) and second.endswith(ending):
            first = first.removesuffix(ending)
    return f"{first} to {second}"


def direction(row: Any) -> int | None:
    """1 or -1 where the interval of a change excludes no change, 0 where not; None without one."""
    if row.status != "ok" or math.isnan(row.ratio_low + row.ratio_high):
        return None
    if row.ratio_low > 1 and row.difference_low > 0:
        return 1
    return -1 if row.ratio_high < 1 and row.difference_high < 0 else 0


def period_noun(estimated: EstimateTable) -> str:
    """Call a period a year where it is one."""
    return (
        "year"
        if estimated.time is not None and stratum_labels.are_years(estimated.keys[estimated.time])
        else "period"
    )


def verb(amount: int, singular: str, plural: str) -> str:
    """The form that agrees with "none of", "1 of" or "3 of"."""
    return singular if amount < 2 else plural


def noun(estimated: EstimateTable) -> str:
    """What a row of these estimates is."""
    if estimated.time is not None and not estimated.others:
        return period_noun(estimated)
    return "total" if estimated.is_total else "group"


def share_of(some: int, among: int, what: str) -> str:
    """Write "3 of the 12 groups"."""
    if some == among:
        return {1: f"the one {what}", 2: f"both {what}s"}.get(among, f"all {counted(among, what)}")
    if not some and among == 2:
        return f"neither of the {counted(among, what)}"
    return f"{number(some) if some else 'none'} of the {counted(among, what)}"


def capital(text: str) -> str:
    """Start a sentence, without touching the case of a label inside it."""
    return text[:1].upper() + text[1:]
