"""The pieces from which both sentences and tables are built, so that the two agree."""

import math
from typing import Any, NamedTuple

from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report.plan import Plan
from popsize_accessor.pipeline.report.rates import PER
from popsize_accessor.pipeline.report.rounding import (
    NOTHING,
    counted,
    number,
    rounded_interval,
    signed,
    span,
)
from popsize_accessor.pipeline.report.tier import Tier


class Statement(NamedTuple):
    """A sentence that can stand alone, and those that support it."""

    lead: str
    text: str


class Shown(NamedTuple):
    """A rounded value and its interval."""

    value: str
    interval: str

    def with_interval(self, plan: Plan, noun: str, where: str = "") -> str:
        """Write the value, then its interval in brackets."""
        limits = "no interval" if self.interval == NOTHING else f"{interval(plan)} {self.interval}"
        return f"{self.value} {noun}{where} ({limits})"


def interval(plan: Plan) -> str:
    """Name the interval by its level."""
    return f"{plan.settings.level * 100:.10g}% interval"


def size(row: Any) -> Shown:
    """Round a row of estimates."""
    if row.status != "ok":
        return Shown(NOTHING, NOTHING)
    value, low, high = rounded_interval(row.estimate, row.conf_low, row.conf_high, row.observed)
    return Shown(number(value), span(low, high))


def rate(row: Any) -> Shown:
    """Round a row's rate. It is no finer than one unit in the population."""
    if row.status != "ok" or math.isnan(getattr(row, "denominator", math.nan)):
        return Shown(NOTHING, NOTHING)
    finest = min(10.0 ** math.floor(math.log10(PER / row.denominator)), 1.0)
    limits = row.rate_per_100000, row.rate_low, row.rate_high
    value, low, high = rounded_interval(*limits, finest=finest)
    return Shown(number(value), span(low, high))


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
    return f"{signed(round(change, 2) if abs(change) < 1 else round(change))}%"


def higher_or_lower(ratio: float) -> str:
    """Write a ratio for a sentence.

    Examples
    --------
    >>> [higher_or_lower(ratio) for ratio in (1.124, 0.97, 1.002, 2.46)]
    ['12% higher', '3% lower', 'under 1% higher', '2.5 times as high']
    """
    if math.isinf(ratio):
        return "any amount higher"
    if ratio >= 2:
        return f"{number(float(f'{ratio:.2g}'))} times as high"
    change = abs(_per_cent(ratio))
    amount = "under 1%" if change < 1 else f"{change:.0f}%"
    return f"{amount} {'higher' if ratio >= 1 else 'lower'}"


def ratio_span(low: float, high: float) -> str:
    """Write the limits of a ratio for a sentence, without saying the same words twice.

    Examples
    --------
    >>> ratio_span(1.29, 1.63), ratio_span(0.76, 0.91), ratio_span(0.9, 2.5)
    ('29% to 63% higher', '9% to 24% lower', '10% lower to 2.5 times as high')
    """
    first, second = map(higher_or_lower, (high, low) if high < 1 else (low, high))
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


def units(plan: Plan) -> str:
    """What is counted. Unless the settings say, the name of the unit column may."""
    settings = plan.settings
    if settings.unit_name == "units":
        return naming.plural_of_unit(settings.unit)
    return naming.plain(settings.unit_name)


def period_noun(tier: Tier) -> str:
    """Call a period a year where it is one."""
    return "year" if tier.time is not None and naming.are_years(tier.keys[tier.time]) else "period"


def verb(amount: int, singular: str, plural: str) -> str:
    """The form that agrees with "none of", "1 of" or "3 of"."""
    return singular if amount < 2 else plural


def noun(tier: Tier) -> str:
    """What a row of this tier is."""
    if tier.time is not None and not tier.others:
        return period_noun(tier)
    return "total" if tier.is_total else "group"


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
