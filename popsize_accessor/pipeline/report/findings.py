"""What the estimates say, in sentences that claim no more than the data support."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report import changes, glossary, model_text, phrases
from popsize_accessor.pipeline.report.extent import FEW_ROWS
from popsize_accessor.pipeline.report.phrases import Statement
from popsize_accessor.pipeline.report.plan import ENSEMBLE
from popsize_accessor.pipeline.report.rates import RATE
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import NOTHING, counted, listed, number, percent
from popsize_accessor.pipeline.report.tier import Tier


def leading(results: Results) -> list[Any]:
    """The rows that the findings spell out: the current ones, if they are few."""
    rows = results.current(results.top)
    return list(results.top.headline.loc[rows].itertuples()) if len(rows) <= FEW_ROWS else []


def findings(results: Results) -> list[Statement]:
    """The findings, the most important first."""
    statements = [_size(results, row) for row in leading(results)]
    if not statements:
        statements += _largest(results, results.top)
    statements += _bound(results)
    statements += changes.statements(results)
    if results.totals:
        statements += _largest(results, results.strata)
    statements += model_text.findings(results)
    return statements


def _size(results: Results, row: Any) -> Statement:
    plan, tier = results.plan, results.top
    units, where = phrases.units(plan), tier.where(row.Index)
    if tier.masked[row.Index]:
        return Statement(
            f"The figures{where} are suppressed.", "They could disclose a small group."
        )
    recorded = f"{number(row.observed)} {'was' if row.observed == 1 else 'were'} recorded"
    if row.status != "ok":
        text = "None were recorded." if not row.observed else ""
        return Statement(
            f"There is no estimate of the {'total ' * tier.is_total}number of {units}{where}.",
            text or f"{recorded}, but {glossary.reason(row.status)}.",
        )
    shown = phrases.size(row)
    summed = listed([naming.plain(name) for name in plan.summed])
    more = " or more" if glossary.is_lower_bound(plan.methods[0]) else ""
    lead = f"There were an estimated {shown.value}{more} {units}{where}"
    lead += f", summed over {summed}." if tier.is_total else "."
    text = f"Of these, {recorded} ({percent(row.completeness)})"
    text += "; the rest are inferred from how often those were recorded." if row.hidden else "."
    if shown.interval != NOTHING:
        text += f" The {phrases.interval(plan)}{' of this bound' * bool(more)} is {shown.interval}."
    if (rate := phrases.rate(row)).value != NOTHING:
        text += f" The estimate amounts to {rate.value} per 100,000 population."
    if is_unbounded(results, row.Index):
        lead = f"The number of {units}{where} cannot be estimated reliably."
        text = (
            f"{recorded}, none of them again, so the data set no upper limit. "
            f"The formula gives {shown.value}, which should not be quoted."
        )
    elif weak := glossary.weaknesses(row.caution):
        text += f" The estimate is fragile: {'; '.join(map(glossary.meaning, weak[:2]))}."
    return Statement(lead, text)


def is_unbounded(results: Results, position: int) -> bool:
    """Whether no unit of a leading row was recorded again, so that any number would be a guess."""
    plan, table = results.plan, results.published.table
    if plan.methods[0].pools_within is not None:
        return False
    parts = plan.total_of == position if results.totals else np.arange(table.size) == position
    # What a suppressed part holds must not decide the wording.
    return bool((table.n == table.f1)[parts].all() and not results.strata.masked[parts].any())


def _largest(results: Results, tier: Tier) -> Iterator[Statement]:
    plan, what = results.plan, phrases.noun(tier)
    rows = tier.headline.loc[results.current(tier)]
    when = f" in {results.latest}" if tier.time is not None and results.latest else ""
    usable = rows[rows["status"] == "ok"]
    if usable.empty:
        if tier is results.top:
            reasons = ", or ".join(map(glossary.reason, rows["status"].unique()))
            lead = f"No {what} has an estimate that can be shown{when}."
            yield Statement(lead, f"{phrases.capital(reasons)}.")
        return
    if len(rows) < 2:
        return
    # The largest of many fragile estimates is usually the one with the largest error.
    firm = usable[[not glossary.weaknesses(caution) for caution in usable["caution"]]]
    ranked = firm if len(firm) else usable
    among = f"the {counted(len(rows), what)}"
    if len(ranked) < len(rows):
        quality = "a usable estimate" if 0 < len(firm) < len(usable) else "an estimate"
        among = f"the {counted(len(ranked), what)} with {quality} (out of {len(rows):,})"
    first, *rest = ranked.nlargest(3, "estimate").itertuples()
    what = "The lower bound" if glossary.is_lower_bound(plan.methods[0]) else "It"
    text = f"{what} is {phrases.size(first).with_interval(plan, phrases.units(plan))}"
    following = [f"{tier.name(r.Index, tier.others)} ({phrases.size(r).value})" for r in rest]
    text += f", followed by {listed(following)}." if rest else "."
    if rest and not rest[0].conf_high < first.conf_low:
        text += " The intervals of the first two overlap, so their order is uncertain."
    if firm.empty:
        text += " All of these estimates are fragile."
    if RATE in ranked and ranked[RATE].notna().sum() > 1:
        most, least = (
            next(ranked.loc[[place]].itertuples())
            for place in (ranked[RATE].idxmax(), ranked[RATE].idxmin())
        )
        text += (
            f" Per 100,000 population, the estimates run from {phrases.rate(least).value} "
            f"({tier.name(least.Index, tier.others)}) to {phrases.rate(most).value} "
            f"({tier.name(most.Index, tier.others)})"
        )
        text += "." if least.rate_high < most.rate_low else ", with overlapping intervals."
    name = tier.name(first.Index, tier.others)
    if len(ranked) == 1:
        yield Statement(f"Of the {len(rows):,} groups{when}, only {name} has {quality}.", text)
    else:
        yield Statement(f"Of {among}, {name} has the largest estimate{when}.", text)


def _bound(results: Results) -> Iterator[Statement]:
    """That the headline is a lower bound, if it is one, and how the ensemble differs."""
    plan, tier = results.plan, results.top
    rows = _with_estimate(results, tier, plan.methods[0].label)
    if not rows or all(is_unbounded(results, row) for row in rows):
        return
    if glossary.is_lower_bound(plan.methods[0]):
        yield Statement(
            "This is a lower bound." if len(rows) == 1 else "These are lower bounds.",
            f"If some {phrases.units(plan)} are harder to record than others, the true number is "
            f"higher. {_beside_the_ensemble(results)}".strip(),
        )
    elif text := _beside_the_ensemble(results):
        yield Statement("Another model could give another answer.", text)


def _with_estimate(results: Results, tier: Tier, *labels: str) -> list[int]:
    ok = np.logical_and.reduce([tier.sizes[label].ok for label in labels])
    return [row for row in results.foremost_current(tier) if ok[row]]


def _beside_the_ensemble(results: Results) -> str:
    """For the total, or if the ensemble has none, for the largest group that it can estimate."""
    plan = results.plan
    ensemble, bound = plan.named(ENSEMBLE), plan.named("chao_bc", "chao", "chao_pooled")
    if ensemble is None or bound is None:
        return ""
    for tier in results.tiers:
        for row in _with_estimate(results, tier, ensemble.label, bound.label):
            wide, floor = (
                next(tier.estimates([one.label]).loc[[row]].itertuples())
                for one in (ensemble, bound)
            )
            text = (
                f"Beside Chao’s bound of {phrases.size(floor).value}{tier.where(row)}, an ensemble "
                f"of many models gives a {phrases.interval(plan)} of {phrases.size(wide).interval}"
                ". Chao’s interval allows for chance alone, while the ensemble’s also allows for "
                "not knowing which model is right"
            )
            if wide.conf_low < floor.conf_low:
                text += "; it can start lower, as some models allow for records that fail to link"
            return f"{text}."
    return ""
