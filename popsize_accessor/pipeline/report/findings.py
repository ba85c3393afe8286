"""What the estimates say, in sentences that claim no more than the data support."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from popsize_accessor.pipeline.report import changes, glossary, naming, phrases
from popsize_accessor.pipeline.report.phrases import Statement
from popsize_accessor.pipeline.report.plan import ENSEMBLE
from popsize_accessor.pipeline.report.rates import RATE
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import NOTHING, counted, listed, number, percent
from popsize_accessor.pipeline.report.tier import Tier

#: With more rows than this in the current period, the findings name only the largest.
_FEW_ROWS = 3


class KeyFigure(NamedTuple):
    """A number for the top of the page."""

    label: str
    value: str
    detail: str


def leading(results: Results) -> list[Any]:
    """The rows that the findings spell out: the current ones, if they are few."""
    rows = results.current(results.top)
    return list(results.top.headline.loc[rows].itertuples()) if len(rows) <= _FEW_ROWS else []


def key_figures(results: Results) -> list[KeyFigure]:
    """The headline numbers."""
    plan, tier, rows = results.plan, results.top, leading(results)
    is_bound = glossary.is_lower_bound(plan.methods[0])
    figures = []
    for row in rows:
        if row.status == "ok":
            shown, name = phrases.size(row), tier.name(row.Index)
            details = [
                f"{phrases.interval(plan)} {shown.interval}" if shown.interval != NOTHING else "",
                "a lower bound" if is_bound else "",
                "fragile: see below" if glossary.weaknesses(row.caution) else "",
                "period partly covered" if tier.partial[row.Index] else "",
            ]
            label = ", ".join(
                filter(None, [f"Estimated {'total' if tier.is_total else 'size'}", name])
            )
            figures.append(KeyFigure(label, shown.value, "\n".join(filter(None, details))))
    if len(rows) == 1 and figures:
        (row,) = rows
        share = f"{percent(row.completeness)} of the estimate"
        figures.append(KeyFigure("Recorded", number(row.observed), share))
        if (rate := phrases.rate(row)).value != NOTHING:
            detail = f"{phrases.interval(plan)} {rate.interval}"
            figures.append(KeyFigure("Per 100,000 population", rate.value, detail))
        if (change := changes.step(tier, row.Index)) is not None:
            shown, old = phrases.relative(change), tier.name(change.baseline, [plan.along])
            verdict = "" if phrases.direction(change) else "\nno clear change"
            detail = f"{phrases.interval(plan)} {shown.interval}{verdict}"
            figures.append(KeyFigure(f"Change from {old}", shown.value, detail))
    return figures


def findings(results: Results) -> list[Statement]:
    """The findings, the most important first."""
    statements = [_size(results, row) for row in leading(results)]
    if not statements:
        statements += _largest(results, results.top)
    statements += _bound(results)
    statements += changes.statements(results)
    if results.totals:
        statements += _largest(results, results.strata)
    return statements


def _where(tier: Tier, row: int) -> str:
    period = f" in {tier.name(row, [tier.time])}" if tier.time is not None else ""
    return period + (f" for {tier.name(row, tier.others)}" if tier.others else "")


def _size(results: Results, row: Any) -> Statement:
    plan, tier = results.plan, results.top
    units, where = phrases.units(plan), _where(tier, row.Index)
    if tier.masked[row.Index]:
        return Statement(
            f"The figures{where} are suppressed.", "They could disclose a small group."
        )
    recorded = f"{number(row.observed)} {'was' if row.observed == 1 else 'were'} recorded"
    if row.status != "ok":
        (note,) = glossary.notes(row.status, "")
        text = "None were recorded." if not row.observed else ""
        return Statement(
            f"There is no estimate of the {'total ' * tier.is_total}number of {units}{where}.",
            text or f"{recorded}, but {glossary.meaning(note)}.",
        )
    shown = phrases.size(row)
    summed = listed([naming.plain(name) for name in plan.summed])
    lead = f"There were an estimated {shown.value} {units}{where}"
    lead += f", summed over {summed}." if tier.is_total else "."
    text = f"The {phrases.interval(plan)} is {shown.interval}. " * (shown.interval != NOTHING)
    text += f"Of these, {recorded} ({percent(row.completeness)})"
    text += "; the rest are inferred from how often those were recorded." if row.hidden else "."
    if (rate := phrases.rate(row)).value != NOTHING:
        text += f" The estimate amounts to {rate.value} per 100,000 population."
    if not tier.is_total and _never_again(results, row.Index):
        lead = f"The number of {units}{where} cannot be estimated reliably."
        text = (
            f"{recorded}, none of them twice, so the data set no upper limit. "
            f"The formula gives {shown.value}, which should not be quoted."
        )
    elif weak := glossary.weaknesses(row.caution):
        text += f" The estimate is fragile: {'; '.join(map(glossary.meaning, weak[:2]))}."
    return Statement(lead, text)


def _never_again(results: Results, position: int) -> bool:
    table = results.published.table
    return bool(table.n[position] == table.f1[position])


def _largest(results: Results, tier: Tier) -> Iterator[Statement]:
    plan, what = results.plan, phrases.noun(tier)
    rows = tier.headline.loc[results.current(tier)]
    when = f" in {results.latest}" if tier.time is not None and results.latest else ""
    usable = rows[rows["status"] == "ok"]
    if usable.empty:
        if tier is results.top:
            yield Statement(f"No {what} has an estimate that can be shown{when}.", "")
        return
    if len(rows) < 2:
        return
    # The largest of many fragile estimates is usually the one with the largest error.
    firm = usable[[not glossary.weaknesses(caution) for caution in usable["caution"]]]
    ranked = firm if len(firm) else usable
    among = f"the {counted(len(rows), what)}"
    if len(ranked) < len(rows):
        quality = "a firm estimate" if len(firm) and len(firm) < len(usable) else "an estimate"
        among = f"the {counted(len(ranked), what)} with {quality} to show, out of {len(rows):,}"
    first, *rest = ranked.nlargest(3, "estimate").itertuples()
    text = f"It is {phrases.size(first).with_interval(plan, phrases.units(plan))}"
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
    yield Statement(f"Of {among}, {name} has the largest estimate{when}.", text)


def _bound(results: Results) -> Iterator[Statement]:
    """Chao's figure and the ensemble's interval, and why they differ."""
    plan, tier = results.plan, results.top
    units, headline = phrases.units(plan), plan.methods[0]
    current = np.intersect1d(results.current(tier), np.flatnonzero(tier.sizes[headline.label].ok))
    rows = [row for row in results.foremost(tier) if row in current][:1]
    if not rows or (not tier.is_total and _never_again(results, rows[0])):
        return
    lead, text = "Another model could give another answer.", ""
    if glossary.is_lower_bound(headline):
        lead = f"{'This is a lower bound' if len(current) == 1 else 'These are lower bounds'}."
        text = f"If some {units} are harder to record than others, the true number is higher. "
    bound = headline if text else plan.named("chao_bc", "chao")
    ensemble = plan.named(ENSEMBLE)
    if ensemble is not None and bound is not None:
        wide, floor = (
            phrases.size(next(tier.estimates([one.label]).loc[rows].itertuples()))
            for one in (ensemble, bound)
        )
        if NOTHING not in (wide.interval, floor.value):
            text += (
                f"The ensemble of many models gives a {phrases.interval(plan)} of {wide.interval}"
                f"{_where(tier, rows[0])}, beside Chao’s lower bound of {floor.value}. Chao’s "
                "interval allows for chance alone; the ensemble’s also allows for not knowing how "
                f"much {units} differ, or whether too many appear only once, so it is more likely "
                "to hold the true number."
            )
    if text:
        yield Statement(lead, text.strip())
