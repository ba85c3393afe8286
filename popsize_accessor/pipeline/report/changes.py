"""Sentences on changes and differences. One that chance could explain is called unclear."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from scipy.special import bdtrc

from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.phrases import Statement, direction, higher_or_lower
from popsize_accessor.pipeline.report.results import SIGNIFICANT, Results
from popsize_accessor.pipeline.report.rounding import counted, listed
from popsize_accessor.pipeline.report.tier import Tier

_SPELLED_OUT = 3
_MANY_COMPARISONS = 10
_LONG_SERIES = 6


def is_comparable(tier: Tier, change: Any) -> bool:
    """Whether a change has an interval, and is not due to unequal coverage of time or of groups."""
    return _has_whole_periods(tier, change) and not hangs_on_parts(tier, change)


def _has_whole_periods(tier: Tier, change: Any) -> bool:
    if direction(change) is None:
        return False
    over_time = tier.plan.along == tier.time
    return not (over_time and (tier.partial[change.Index] or tier.partial[change.baseline]))


def hangs_on_parts(tier: Tier, change: Any) -> bool:
    """Whether two totals would compare otherwise without the parts that only one of them has."""
    if (moved := direction(change)) is None:
        return False
    came, gone = (side.size for side in tier.unshared(change))
    low, high = change.difference_low, change.difference_high
    if moved:
        return bool(low <= came if moved > 0 else high >= -gone)
    # A rise in the other parts may make up for one that is absent.
    return bool(came != gone and not low <= came - gone <= high)


def absences(tier: Tier, change: Any, along: Hashable) -> list[str]:
    """Say which groups lack records on each side of a comparison of totals."""
    if tier.parts is None:
        return []
    word, sides = "in" if along == tier.time else "for", (change.baseline, change.Index)
    return [
        f"{listed(tier.parts.names(own.rows), _SPELLED_OUT)} "
        f"{phrases.verb(len(own.rows), 'has', 'have')} no records {word} "
        + tier.name(row, [along, *(name for name in tier.others if name != along)])
        for own, row in zip(tier.unshared(change), sides, strict=True)
        if own.rows
    ]


def step(tier: Tier, position: int) -> Any | None:
    """The comparison of one row with its baseline, if it can be made."""
    changes = tier.headline_changes
    own = changes[changes.index == position].itertuples()
    return next((change for change in own if is_comparable(tier, change)), None)


def statements(results: Results) -> Iterator[Statement]:
    """The latest change, the change over the whole series, and how the groups moved."""
    for tier in results.tiers:
        changes = tier.headline_changes
        current = changes[changes.index.isin(results.current(tier))]
        usable = [change for change in current.itertuples() if is_comparable(tier, change)]
        if len(usable) <= (_SPELLED_OUT if tier is results.top else 1):
            yield from (_one(tier, change) for change in usable)
        elif usable:
            yield _many(results, tier, usable)
        whole = [change for change in current.itertuples() if _has_whole_periods(tier, change)]
        unlike = [change for change in whole if hangs_on_parts(tier, change)]
        yield from (_one(tier, change) for change in unlike[:_SPELLED_OUT])
        if tier is results.top and tier.time is not None and not tier.others:
            yield from _series(tier, [change.baseline for change in whole])


def _one(tier: Tier, change: Any, over_time: bool = False) -> Statement:
    along = tier.time if over_time else tier.plan.along
    rest = [name for name in tier.others if name != along]
    new, old = (tier.name(row, [along]) for row in (change.Index, change.baseline))
    own = f" for {tier.name(change.Index, rest)}" if rest else ""
    absent = "; ".join(absences(tier, change, along))
    if hangs_on_parts(tier, change):
        return Statement(
            f"The totals for {old} and {new}{own} cannot be compared.",
            f"They have different parts: {absent}. That alone could make or hide a difference.",
        )
    if along == tier.time:
        moved = {1: "rose", -1: "fell", 0: "shows no clear change"}[direction(change) or 0]
        lead = f"The estimate{own} {moved} from {old} to {new}."
    else:
        stands = {1: "is higher than", -1: "is lower than", 0: "does not clearly differ from"}
        lead = f"The estimate for {new} {stands[direction(change) or 0]} that for {old}"
        lead += f", within {tier.name(change.Index, rest)}." if rest else "."
    limits = phrases.ratio_span(change.ratio_low, change.ratio_high)
    before = phrases.size(next(tier.headline.loc[[change.baseline]].itertuples())).value
    text = f"Against {before} for {old}, it is {higher_or_lower(change.ratio)}"
    interval = phrases.interval(tier.plan)
    if direction(change):
        text += f" ({interval}: {limits})."
        if _ensemble_doubts(tier, change):
            text += " That is beyond chance, but not beyond the ensemble’s wider uncertainty."
    elif change.ratio == 1:
        text = f"It is the same as for {old} ({interval}: {limits})."
    else:
        text += f", but that is within the uncertainty ({interval}: {limits})."
    if glossary.weaknesses(change.caution):
        text += " At least one of the two estimates is fragile."
    if absent:
        text += f" The two totals have different parts, which affects that figure: {absent}."
    return Statement(lead, text)


def _ensemble_doubts(tier: Tier, change: Any) -> bool:
    if tier.ensemble is None:
        return False
    label, pair = tier.ensemble["method"].iloc[0], (change.Index, change.baseline)
    return direction(next(tier.changes([label], pair).itertuples())) not in (
        None,
        direction(change),
    )


def _series(tier: Tier, compared: list[int]) -> Iterator[Statement]:
    rows = tier.headline[(tier.headline["status"] == "ok") & ~tier.partial & (tier.period >= 0)]
    if len(rows) < 2 or rows.index[0] in compared:
        return
    label, pair = tier.plan.methods[0].label, (rows.index[-1], rows.index[0])
    change = next(tier.changes([label], pair).itertuples())
    if direction(change) is None:
        return
    lead, text = _one(tier, change, over_time=True)
    firm = rows[[not glossary.weaknesses(caution) for caution in rows["caution"]]]
    if len(firm) >= _LONG_SERIES:
        least, *_, most = firm.sort_values("estimate").itertuples()
        # Two end points would suggest a trend that the periods between them do not show.
        span = next(tier.changes([label], (most.Index, least.Index)).itertuples())
        is_real = least.conf_high < most.conf_low and not hangs_on_parts(tier, span)
        if is_real and {least.Index, most.Index} != set(pair):
            low, high = (f"{phrases.size(r).value}{tier.where(r.Index)}" for r in (least, most))
            periods = counted(len(firm), phrases.noun(tier))
            which = " with a usable estimate" if len(firm) < len(tier.keys) else ""
            text = f"{lead} {text}"
            lead = f"Over the {periods}{which}, the figure ranged from {low} to {high}."
    yield Statement(lead, text)


def _many(results: Results, tier: Tier, changes: list[Any]) -> Statement:
    plan, what = results.plan, phrases.noun(tier)
    over_time = plan.along == tier.time
    olds = Counter(tier.name(change.baseline, [plan.along]) for change in changes)
    before = f"the {phrases.period_noun(tier)} before" if over_time else "the level before"
    old = next(iter(olds)) if len(olds) == 1 else before
    parts = []
    for sign, word in ((1, "higher"), (-1, "lower")):
        moved = [change for change in changes if direction(change) == sign]
        moved.sort(key=lambda change: -abs(change.difference))
        if names := [tier.name(change.Index, tier.others or None) for change in moved]:
            parts.append(f"{word} for {listed(names, _SPELLED_OUT)}")
    clear = sum(bool(direction(change)) for change in changes)
    share = phrases.share_of(clear, len(changes), what)
    compared = " that can be compared" if len(changes) < len(results.current(tier)) else ""
    differ = phrases.verb(clear, "differs", "differ")
    verb = "changed clearly from" if over_time else f"clearly {differ} from"
    text = f"The estimate is {', and '.join(parts)}." if parts else ""
    if clear < len(changes):
        text += f" {'The other' if clear else 'All'} differences are within the uncertainty."
    lead = f"{phrases.capital(share)}{compared} {verb} {old}."
    if clear and len(changes) >= _MANY_COMPARISONS:
        chance = 1 - plan.settings.level
        by_chance = max(round(len(changes) * chance), 1)
        text += f" Among so many comparisons, chance alone can make about {by_chance:,} look clear."
        if bdtrc(clear - 1, len(changes), chance) > SIGNIFICANT:
            seem = phrases.verb(clear, "seems", "seem")
            lead = f"{phrases.capital(share)}{compared} {seem} to differ from {old}, which is no "
            lead += "more than chance would explain."
    return Statement(lead, text.strip())
