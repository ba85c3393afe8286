"""The numbers at the top of the page."""

from typing import Any, NamedTuple

from popsize_accessor.pipeline.report import changes, glossary, phrases
from popsize_accessor.pipeline.report.findings import is_unbounded, leading
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import NOTHING, number, percent


class KeyFigure(NamedTuple):
    """A number with its heading, and the lines below it."""

    label: str
    value: str
    details: list[str]


def key_figures(results: Results) -> list[KeyFigure]:
    """The current estimates; and where there is only one, what goes with it."""
    plan, tier, rows = results.plan, results.top, leading(results)
    usable = [row for row in rows if row.status == "ok" and not is_unbounded(results, row.Index)]
    figures = [_size(results, row) for row in usable]
    if len(rows) != 1 or not usable:
        return figures
    (row,), interval = rows, phrases.interval(plan)
    if tier.ensemble is not None:
        wide = phrases.size(next(tier.ensemble.loc[[row.Index]].itertuples())).interval
        if wide != NOTHING:
            figures.append(KeyFigure("Range across many models", wide, [f"Ensemble {interval}"]))
    share = f"{percent(row.completeness)} of the estimate"
    figures.append(KeyFigure("Recorded", number(row.observed), [share]))
    if (rate := phrases.rate(row)).value != NOTHING:
        figures.append(KeyFigure("Per 100,000", rate.value, _limits(interval, rate)))
    if (change := changes.step(tier, row.Index)) is not None:
        shown, old = phrases.relative(change), tier.name(change.baseline, [plan.along])
        details = _limits(interval, shown) + ["No clear change"] * (not phrases.direction(change))
        figures.append(KeyFigure(f"Change from {old}", shown.value, details))
    return figures


def _limits(interval: str, shown: phrases.Shown) -> list[str]:
    # The limits stay on one line, however narrow the box.
    limits = shown.interval.replace(" ", "\N{NO-BREAK SPACE}")
    return [] if limits == NOTHING else [f"{interval} {limits}"]


def _size(results: Results, row: Any) -> KeyFigure:
    plan, tier, shown = results.plan, results.top, phrases.size(row)
    what = "Lower bound" if glossary.is_lower_bound(plan.methods[0]) else "Estimate"
    details = _limits(phrases.interval(plan), shown)
    details += ["Fragile: see below"] * bool(glossary.weaknesses(row.caution))
    details += ["Period partly covered"] * bool(tier.partial[row.Index])
    return KeyFigure(", ".join(filter(None, [what, tier.name(row.Index)])), shown.value, details)
