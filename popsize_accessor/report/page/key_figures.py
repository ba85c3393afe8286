"""The numbers at the top of the page."""

from collections.abc import Iterator
from typing import Any

from popsize_accessor.report.page import changes, glossary, phrases
from popsize_accessor.report.page.content import KeyFigure
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import NOTHING, number, percent

_MOST = 5


def key_figures(results: Results) -> list[KeyFigure]:
    """The current estimates, if they are few; and where there is one, what goes with it."""
    estimated, current = results.top, results.current(results.top)
    if len(current) > _MOST:
        return []
    rows = [phrases.row(estimated.headline, at) for at in current if estimated.is_quotable(at)]
    if len(current) == 1 and rows:
        return [*_alone(estimated, rows[0], results.overlap is False), *_change(estimated, rows[0])]
    return [_one_of_several(estimated, row) for row in rows]


def _alone(estimated: EstimateTable, row: Any, each_once: bool) -> Iterator[KeyFigure]:
    plan, shown, rate = estimated.plan, phrases.size(row), phrases.rate(estimated.plan, row)
    name, recorded = estimated.name(row.Index), number(estimated.recorded[row.Index])
    interval, per = phrases.interval(plan), phrases.capital(phrases.per(plan))
    if phrases.is_ranged(plan):
        is_sum = estimated.is_total and not each_once
        what = "Sum of the groups" if is_sum else f"Different {plan.unit_name}"
        yield KeyFigure(_joined("Recorded", name), recorded, [what])
        details = [interval, *_flags(estimated, row)]
        yield KeyFigure("With those who were missed", shown.interval, details, is_main=True)
        yield KeyFigure(
            "Conventional estimate",
            _chao(estimated, row),
            [phrases.capital(phrases.tendency(estimated.plan))],
        )
        if rate:
            yield KeyFigure(per, rate.interval, [interval])
        return
    details = [*_limits(estimated, shown), *_flags(estimated, row)]
    yield KeyFigure(_joined(glossary.figure(plan.headline), name), shown.value, details, True)
    share = [f"{percent(row.completeness)} of the estimate"]
    yield KeyFigure("Recorded", recorded, [] if plan.options.unlinked else share)
    if rate:
        yield KeyFigure(per, rate.value, _limits(estimated, rate))


def _change(estimated: EstimateTable, row: Any) -> Iterator[KeyFigure]:
    if (change := changes.step(estimated, row.Index)) is None:
        return
    shown, moved = phrases.relative(change), phrases.direction(change) or 0
    label = f"Change from {estimated.name(change.baseline, [estimated.plan.along])}"
    if phrases.is_ranged(estimated.plan):
        yield KeyFigure(
            label, {1: "Rose", -1: "Fell", 0: "Not clear"}[moved], _limits(estimated, shown)
        )
    else:
        yield KeyFigure(
            label, shown.value, _limits(estimated, shown) + ["No clear change"] * (not moved)
        )


def _one_of_several(estimated: EstimateTable, row: Any) -> KeyFigure:
    plan, shown, name = estimated.plan, phrases.size(row), estimated.name(row.Index)
    recorded, flags = f"{number(estimated.recorded[row.Index])} recorded", _flags(estimated, row)
    if phrases.is_ranged(plan):
        details = [f"{phrases.interval(plan)}, with those who were missed"]
        details += [f"Conventional estimate {_chao(estimated, row)}", *flags]
        return KeyFigure(f"{name}: {recorded}", shown.interval, details, is_main=True)
    details = [*_limits(estimated, shown), recorded, *flags]
    return KeyFigure(_joined(glossary.figure(plan.headline), name), shown.value, details, True)


def _chao(estimated: EstimateTable, row: Any) -> str:
    return phrases.size(phrases.row(estimated.conventional, row.Index)).value


def _joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def _limits(estimated: EstimateTable, shown: phrases.Shown) -> list[str]:
    # The limits stay on one line, however narrow the box.
    limits = shown.interval.replace(" ", "\N{NO-BREAK SPACE}")
    return [] if limits == NOTHING else [f"{phrases.interval(estimated.plan)} {limits}"]


def _flags(estimated: EstimateTable, row: Any) -> list[str]:
    fragile = ["Fragile: see below"] * bool(glossary.weaknesses(row))
    return fragile + ["Period partly covered"] * bool(estimated.partial[row.Index])
