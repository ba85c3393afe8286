"""Sentences on changes and differences. One that chance could explain is called unclear."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from scipy.special import bdtrc

from popsize_accessor.report.page import glossary, phrases
from popsize_accessor.report.page.content import Statement
from popsize_accessor.report.page.phrases import direction, higher_or_lower
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.results import SIGNIFICANT, Results
from popsize_accessor.report.rounding import counted, listed, number

_SPELLED_OUT = 3
_MANY_COMPARISONS = 10
_LONG_SERIES = 6
#: Two equally precise estimates differ by this many margins when their own intervals just part.
_PICKED = math.sqrt(2)


def is_comparable(estimated: EstimateTable, change: Any) -> bool:
    """Whether a change has an interval, and is not due to unequal coverage of time or of groups."""
    return _has_whole_periods(estimated, change) and not hangs_on_parts(estimated, change)


def _has_range(estimated: EstimateTable, change: Any) -> bool:
    ends = change.Index, change.baseline
    return direction(change) is not None and all(map(estimated.is_quotable, ends))


def _has_whole_periods(estimated: EstimateTable, change: Any) -> bool:
    if not _has_range(estimated, change):
        return False
    over_time = estimated.plan.along == estimated.time
    return not (
        over_time and (estimated.partial[change.Index] or estimated.partial[change.baseline])
    )


def hangs_on_parts(estimated: EstimateTable, change: Any) -> bool:
    """Whether two totals would compare otherwise without the parts that only one of them has."""
    if (moved := direction(change)) is None:
        return False
    came, gone = (side.size for side in estimated.unshared(change))
    low, high = change.difference_low, change.difference_high
    if moved:
        return bool(low <= came if moved > 0 else high >= -gone)
    # A rise in the other parts may make up for one that is absent.
    return bool(came != gone and not low <= came - gone <= high)


def absences(estimated: EstimateTable, change: Any, along: Hashable) -> list[str]:
    """Say which groups lack records on each side of a comparison of totals."""
    if estimated.parts is None:
        return []
    word, sides = "in" if along == estimated.time else "for", (change.baseline, change.Index)
    return [
        f"{listed(estimated.parts.names(own.rows), _SPELLED_OUT)} "
        f"{phrases.verb(len(own.rows), 'has', 'have')} no records {word} "
        + estimated.name(row, [along, *(name for name in estimated.others if name != along)])
        for own, row in zip(estimated.unshared(change), sides, strict=True)
        if own.rows
    ]


def step(estimated: EstimateTable, position: int) -> Any | None:
    """The comparison of one row with its baseline, if it can be made."""
    changes = estimated.headline_changes
    own = changes[changes.index == position].itertuples()
    return next((change for change in own if is_comparable(estimated, change)), None)


def between(estimated: EstimateTable, new: int, old: int) -> Any:
    """The comparison of any two rows."""
    return next(estimated.changes([estimated.plan.headline.label], (new, old)).itertuples())


def statements(results: Results) -> Iterator[Statement]:
    """The latest change, the change over the whole series, and how the groups moved."""
    for estimated in results.estimate_tables:
        changes = estimated.headline_changes
        current = changes[changes.index.isin(results.current(estimated))]
        usable = [change for change in current.itertuples() if is_comparable(estimated, change)]
        if len(usable) <= (_SPELLED_OUT if estimated is results.top else 1):
            yield from (_one(estimated, change) for change in usable)
        elif usable:
            yield _many(results, estimated, usable)
        whole = [change for change in current.itertuples() if _has_whole_periods(estimated, change)]
        unlike = [change for change in whole if hangs_on_parts(estimated, change)]
        yield from (_one(estimated, change) for change in unlike[:_SPELLED_OUT])
        if estimated is results.top and estimated.time is not None and not estimated.others:
            yield from _series(estimated, [change.baseline for change in whole])


def _one(estimated: EstimateTable, change: Any, over_time: bool = False) -> Statement:
    along = estimated.time if over_time else estimated.plan.along
    rest = [name for name in estimated.others if name != along]
    new, old = (estimated.name(row, [along]) for row in (change.Index, change.baseline))
    own = f" for {estimated.name(change.Index, rest)}" if rest else ""
    absent = "; ".join(absences(estimated, change, along))
    if hangs_on_parts(estimated, change):
        return Statement(
            f"The totals for {old} and {new}{own} cannot be compared.",
            f"They have different parts: {absent}. That alone could make or hide a difference.",
        )
    if along == estimated.time:
        moved = {1: "rose", -1: "fell", 0: "shows no clear change"}[direction(change) or 0]
        lead = f"The estimate{own} {moved} from {old} to {new}."
    else:
        stands = {1: "is higher than", -1: "is lower than", 0: "does not clearly differ from"}
        lead = f"The estimate for {new} {stands[direction(change) or 0]} that for {old}"
        lead += f", within {estimated.name(change.Index, rest)}." if rest else "."
    text = _extent(estimated, change, old, new)
    if glossary.weaknesses(change):
        text += " One or both of the estimates are fragile."
    return Statement(lead, text)


def _extent(estimated: EstimateTable, change: Any, old: str, new: str) -> str:
    """Say how large a change is."""
    limits = phrases.ratio_span(change.ratio_low, change.ratio_high)
    interval = phrases.interval(estimated.plan)
    if phrases.is_ranged(estimated.plan):
        # No central figure: it would be the ratio of two numbers that the findings do not give.
        likely = "is probably" if direction(change) else "could be anywhere from"
        before, after = (number(estimated.recorded[row]) for row in (change.baseline, change.Index))
        return (
            f"The true number for {new} {likely} {limits} ({interval}). The number recorded was "
            f"{after}, against {before} for {old}."
        )
    if change.ratio == 1:
        return f"It is the same as for {old} ({interval}: {limits})."
    before = phrases.size(phrases.row(estimated.headline, change.baseline)).value
    doubt = "" if direction(change) else ", but that is within the uncertainty"
    amount = higher_or_lower(change.ratio)
    return f"Against {before} for {old}, it is {amount}{doubt} ({interval}: {limits})."


def _series(estimated: EstimateTable, compared: list[int]) -> Iterator[Statement]:
    rows = estimated.headline[
        (estimated.headline["status"] == "ok") & ~estimated.partial & (estimated.period >= 0)
    ]
    if len(rows) < 2 or rows.index[0] in compared:
        return
    change = between(estimated, rows.index[-1], rows.index[0])
    if not _has_range(estimated, change):
        return
    yield _one(estimated, change, over_time=True)
    firm = [row for row in rows.itertuples() if not glossary.weaknesses(row)]
    if len(firm) < _LONG_SERIES:
        return
    # Two end points would suggest a trend that the periods between them do not show.
    least, *_, most = sorted(firm, key=lambda row: row.estimate)
    span = between(estimated, most.Index, least.Index)
    if direction(span) != 1 or hangs_on_parts(estimated, span):
        return
    # Extremes are picked, so they must differ by more than two periods named beforehand.
    is_real = math.log(span.ratio) > _PICKED * math.log(span.ratio / span.ratio_low)
    if is_real and {least.Index, most.Index} != {change.Index, change.baseline}:
        periods = counted(len(firm), phrases.noun(estimated))
        periods += " with a usable estimate" * (len(firm) < len(estimated.keys))
        low, high = (phrases.size(row).brief(estimated.plan) for row in (least, most))
        were = "ranges" if phrases.is_ranged(estimated.plan) else "figures"
        yield Statement(
            f"Over the {periods}, the estimate was lowest{estimated.where(least.Index)} and "
            f"highest{estimated.where(most.Index)}.",
            f"The {were} for those two are {low} and {high}.",
        )


def _many(results: Results, estimated: EstimateTable, changes: list[Any]) -> Statement:
    plan, what = results.plan, phrases.noun(estimated)
    over_time = plan.along == estimated.time
    olds = Counter(estimated.name(change.baseline, [plan.along]) for change in changes)
    before = f"the {phrases.period_noun(estimated)} before" if over_time else "the level before"
    old = next(iter(olds)) if len(olds) == 1 else before
    parts = []
    for sign, word in ((1, "higher"), (-1, "lower")):
        moved = [change for change in changes if direction(change) == sign]
        moved.sort(key=lambda change: -abs(change.difference))
        if names := [estimated.name(change.Index, estimated.others or None) for change in moved]:
            parts.append(f"{word} for {listed(names, _SPELLED_OUT)}")
    clear = sum(bool(direction(change)) for change in changes)
    share = phrases.share_of(clear, len(changes), what)
    compared = " that can be compared" if len(changes) < len(results.current(estimated)) else ""
    differ = phrases.verb(clear, "differs", "differ")
    verb = "changed clearly from" if over_time else f"clearly {differ} from"
    text = f"The estimate is {', and '.join(parts)}." if parts else ""
    if any(direction(change) and glossary.weaknesses(change) for change in changes):
        text += f" {'That rests' if clear == 1 else 'Some of these rest'} on a fragile estimate."
    if clear < len(changes):
        text += f" {'The other' if clear else 'All'} differences are within the uncertainty."
    lead = f"{phrases.capital(share)}{compared} {verb} {old}."
    if clear and len(changes) >= _MANY_COMPARISONS:
        chance = 1 - plan.options.level
        by_chance = max(round(len(changes) * chance), 1)
        text += f" Among so many comparisons, chance alone can make about {by_chance:,} look clear."
        if bdtrc(clear - 1, len(changes), chance) > SIGNIFICANT:
            seem = phrases.verb(clear, "seems", "seem")
            lead = f"{phrases.capital(share)}{compared} {seem} to differ from {old}, which is no "
            lead += "more than chance would explain."
    return Statement(lead, text.strip())
