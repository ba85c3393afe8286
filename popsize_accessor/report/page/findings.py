"""What the estimates say, in sentences that claim no more than the data support.

They give one account. Unless the user names a method, that is the number recorded and the
calibrated range, with Chao's figure inside it. Every other estimate waits for a later section.
"""

from collections.abc import Iterator
from typing import Any

from popsize_accessor.report.page import changes, glossary, phrases
from popsize_accessor.report.page.content import Statement
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import (
    NOTHING,
    counted,
    listed,
    number,
    percent,
    rounded_interval,
)

#: With more rows than this in the current period, the findings name only the largest.
FEW_ROWS = 3


def findings(results: Results) -> list[Statement]:
    """The findings, the most important first."""
    estimated, current = results.top, results.current(results.top)
    if len(current) <= FEW_ROWS:
        statements = [_size(results, phrases.row(estimated.headline, at)) for at in current]
    else:
        statements = list(_largest(results, estimated, True))
    example, groups = _example(results), []
    if results.totals:
        groups = list(_largest(results, results.strata, not example or example[0] is not estimated))
    if example is None:
        return [*statements, *changes.statements(results), *groups]
    if example[0] is not estimated:
        statements, groups = statements + groups, []
    meaning = _conventional if phrases.is_ranged(results.plan) else _named
    statements.append(meaning(*example))
    return [*statements, *changes.statements(results), *groups, *_unlinked(*example)]


def _example(results: Results) -> tuple[EstimateTable, int] | None:
    """The row that the remarks on all rows quote: the total, or else the largest group."""
    for estimated in results.estimate_tables:
        for row in _ranked(results, estimated):
            if estimated.is_quotable(row.Index):
                return estimated, row.Index
    return None


def _size(results: Results, row: Any) -> Statement:
    plan, estimated = results.plan, results.top
    units, where = plan.unit_name, estimated.where(row.Index)
    if estimated.masked[row.Index]:
        return Statement(
            f"The figures{where} are suppressed.", "They could disclose a small group."
        )
    amount = estimated.recorded[row.Index]
    recorded = f"{number(amount)} {'was' if amount == 1 else 'were'} recorded"
    if row.status != "ok":
        return Statement(
            f"There is no estimate of the {'total ' * estimated.is_total}number of {units}{where}.",
            f"{recorded}, but {glossary.reason(row.status)}." if amount else "None were recorded.",
        )
    shown = phrases.size(row)
    if not estimated.is_quotable(row.Index):
        return Statement(
            f"The number of {units}{where} cannot be estimated reliably.",
            f"{recorded}, none of them again, so the data set no upper limit. The figures in the "
            "tables should not be quoted.",
        )
    where += f", summed over {phrases.columns(plan.summed)}" * estimated.is_total
    interval, rate = phrases.interval(plan), phrases.rate(plan, row)
    if phrases.is_ranged(plan):
        lead = f"{number(amount)} {units} were recorded{where}. Counting those who were missed, "
        lead += f"there were probably {shown.interval}."
        text = f"That is the {interval}"
        text += f", and amounts to {rate.interval} {phrases.per(plan)} population" * bool(rate)
        text += (
            f". Where one figure is needed, say “at least {shown.low}”. The range is worked out "
            "from how often the same ones were recorded, and allows for how wrong such estimates "
            "have been in populations of known size."
        )
    else:
        more = " or more" * glossary.is_lower_bound(plan.headline)
        lead = f"There were an estimated {shown.value}{more} {units}{where}."
        text = f"Of these, {recorded} ({percent(row.completeness)})"
        if plan.options.unlinked:
            text = phrases.capital(recorded)
        clue = "the lists overlap" if plan.lists else "often those were recorded"
        text += f"; the rest are inferred from how {clue}." if row.hidden else "."
        if shown.interval != NOTHING:
            text += f" The {interval}{' of this bound' * bool(more)} is {shown.interval}."
        if rate:
            text += f" The estimate amounts to {rate.value} {phrases.per(plan)} population."
    if weak := glossary.weaknesses(row):
        text += f" The estimate is fragile: {'; '.join(map(glossary.meaning, weak[:2]))}."
    return Statement(lead, text)


def _ranked(results: Results, estimated: EstimateTable) -> list[Any]:
    """The current rows that have an estimate, the largest first; the fragile ones only if all are.

    The largest of many fragile estimates is usually the one with the largest error.
    """
    rows = estimated.headline.loc[results.current(estimated)]
    usable = list(rows[rows["status"] == "ok"].itertuples())
    firm = [row for row in usable if not glossary.weaknesses(row)]
    return sorted(firm or usable, key=lambda row: -row.estimate)


def _largest(results: Results, estimated: EstimateTable, leads: bool) -> Iterator[Statement]:
    plan, what, ranked = results.plan, phrases.noun(estimated), _ranked(results, estimated)
    statuses = estimated.headline["status"][results.current(estimated)]
    when = f" in {results.latest}" if estimated.time is not None and results.latest else ""
    if not ranked and estimated is results.top:
        reasons = phrases.capital(", or ".join(map(glossary.reason, statuses.unique())))
        yield Statement(f"No {what} has an estimate that can be shown{when}.", f"{reasons}.")
    if not ranked or len(statuses) < 2:
        return

    def name(row: Any) -> str:
        return estimated.name(row.Index, estimated.others)

    first, *rest = ranked[:3]
    quality = "a usable estimate" if len(ranked) < (statuses == "ok").sum() else "an estimate"
    among = counted(len(ranked), what)
    among += f" with {quality} (out of {len(statuses):,})" * (len(ranked) < len(statuses))
    lead = f"Of the {among}, {name(first)} has the largest estimate{when}."
    if not rest:
        lead = f"Of the {counted(len(statuses), what)}{when}, only {name(first)} has {quality}."
    shown = phrases.size(first)
    if not estimated.is_quotable(first.Index):
        yield Statement(
            f"No {what} can be estimated reliably{when}.",
            f"Too few {plan.unit_name} were recorded again. The figures should not be quoted.",
        )
        return
    if phrases.is_ranged(plan):
        text = f"There, {number(estimated.recorded[first.Index])} {plan.unit_name} were recorded. "
        text += f"Counting those who were missed, there were probably {shown.interval} "
        text += f"({phrases.interval(plan)}){f', so at least {shown.low}' * leads}."
    else:
        text = "The lower bound" if glossary.is_lower_bound(plan.headline) else "It"
        text += f" is {shown.with_interval(plan)}."
    if rest:
        following = [f"{name(row)} ({phrases.size(row).brief(plan)})" for row in rest]
        text += f" Next {phrases.verb(len(rest), 'comes', 'come')} {listed(following)}."
        if not phrases.direction(changes.between(estimated, first.Index, rest[0].Index)):
            text += " The first two do not clearly differ, so their order is uncertain."
    if glossary.weaknesses(first):
        text += " All of these estimates are fragile." if rest else " The estimate is fragile."
    if len(rated := [row for row in ranked if phrases.rate(plan, row)]) > 1:
        least, *_, most = sorted(rated, key=lambda row: row.estimate / row.denominator)
        low, high = (f"{name(r)} ({phrases.rate(plan, r).brief(plan)})" for r in (least, most))
        text += f" The rate {phrases.per(plan)} population is lowest for {low} and highest for "
        rivals = [row for row in rated if row is not most and row.rate_high >= most.rate_low]
        rivals += [row for row in rated if row is not least and row.rate_low <= least.rate_high]
        text += high + (", though that order is uncertain." if rivals else ".")
    yield Statement(lead, text)


def _quoted(estimated: EstimateTable, position: int) -> str:
    """Say which row a remark quotes, where the findings have spoken of several."""
    return f" for {estimated.name(position, estimated.others)}" if estimated.others else ""


def _conventional(estimated: EstimateTable, position: int) -> Statement:
    own, chao = (
        phrases.row(frame, position) for frame in (estimated.headline, estimated.conventional)
    )
    value = phrases.size(chao).value
    # The reader compares the figures as they are printed.
    low, high = rounded_interval(own.estimate, own.conf_low, own.conf_high, own.observed)[1:]
    place = "below" if chao.estimate < low else "above" if chao.estimate > high else "within"
    text = f"This is Chao’s figure, which lies {place} the range. "
    differ = f"some {estimated.plan.unit_name} are harder to record than others."
    if occasions := phrases.few_occasions(estimated.plan):
        text += f"Unlike the range, it does not allow for there being only {occasions} occasions, "
        text += f"which makes it run high. It is pulled down if {differ}"
    else:
        text += f"It tends to run low, because {differ}"
        if glossary.ALIKE in glossary.notes(own):
            text += " These counts show no sign of that, so here it may be near the truth."
    return Statement(f"The conventional estimate{_quoted(estimated, position)} is {value}.", text)


def _named(estimated: EstimateTable, position: int) -> Statement:
    plan = estimated.plan
    others = "A later section has the figures of other methods."
    chance = f"The {phrases.interval(plan)} allows for chance alone, not for a wrong assumption."
    if glossary.is_lower_bound(plan.headline):
        return Statement(
            "These are lower bounds." if estimated.others else "This is a lower bound.",
            f"If some {plan.unit_name} are harder to record than others, the true number is "
            f"higher. {chance} {others}",
        )
    if plan.lists:
        return Statement(
            "The estimate depends on how the lists influence each other.",
            f"{glossary.beyond_chance(plan.headline) or chance} No model can see a dependence "
            "among all the lists at once.",
        )
    text = f"{glossary.beyond_chance(plan.headline) or chance} {others}"
    return Statement("Another method could give another answer.", text)


def _unlinked(estimated: EstimateTable, position: int) -> Iterator[Statement]:
    """What records that fail to link would do, or what was allowed for them."""
    plan, lead = estimated.plan, "The figures depend on records being linked correctly."
    if share := plan.options.unlinked:
        net = estimated.headline["observed"][position]
        yield Statement(
            f"The figures allow for {100 * share:.10g}% of records failing to link.",
            "That share was supplied, not measured. Each such record looks like a newcomer, so "
            f"the {number(estimated.recorded[position])} recorded"
            f"{_quoted(estimated, position)} are taken "
            f"to be {number(net)} different {plan.unit_name}.",
        )
    if estimated.if_unlinked is None:
        return
    row = phrases.row(estimated.if_unlinked.headline, position)
    text = "If 1 record in 50 had failed to link, and so looked like a newcomer, "
    if row.status == "too_few_singletons":
        text += "that would account for all who were recorded only once, the only sign of any "
        text += f"being missed{_quoted(estimated, position)}."
    elif row.status != "ok":
        text += "they would be too high, by an amount that these counts cannot tell."
    elif phrases.is_ranged(plan):
        chao = phrases.size(phrases.row(estimated.if_unlinked.conventional, position)).value
        text += (
            f"the range{_quoted(estimated, position)} would be {phrases.size(row).interval}, and "
        )
        text += f"the conventional estimate {chao}."
    else:
        text += f"the estimate{_quoted(estimated, position)} would be {phrases.size(row).value}."
    yield Statement(lead, text)
