"""What a reader must know before quoting the findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from popsize_accessor.report.page import changes, covariates, glossary, phrases
from popsize_accessor.report.page.content import Statement
from popsize_accessor.report.page.phrases import capital, share_of
from popsize_accessor.report.results import SIGNIFICANT, Results
from popsize_accessor.report.rounding import counted, listed, number, percent
from popsize_accessor.values import stratum_labels

#: So many failed strata are named for each reason. The table has them all.
_NAMED = 8
_ABSENCES = 3
#: Spans that are longer than this share of those expected matter too little for the first page.
_SHORT_SPAN = 0.9


def caveats(results: Results) -> list[Statement]:
    """The caveats, those that change the meaning of the headline first."""
    checks = (
        _partial,
        _different_parts,
        _double_counting,
        _turnover,
        _too_many_ones,
        _gaps,
        covariates.caveats,
        _suppressed,
        _data,
    )
    return [statement for check in checks for statement in check(results)]


def _partial(results: Results) -> Iterator[Statement]:
    estimated = results.strata
    periods = list(
        dict.fromkeys(
            estimated.name(int(i), [estimated.time]) for i in np.flatnonzero(estimated.partial)
        )
    )
    if periods:
        one = len(periods) == 1
        text = f"{'Its estimates are' if one else 'Their estimates are'} not comparable with those "
        text += f"of a full {phrases.period_noun(estimated)}"
        left_out = results.latest not in periods and results.top.time is not None
        text += f", so the findings leave {'it' if one else 'them'} out." if left_out else "."
        yield Statement(f"The records cover only part of {listed(periods)}.", text)
    for finding in results.quality:
        if finding.code == "thin_period":
            yield Statement(f"{finding.title}.", "If so, a fall in its estimate means nothing.")
    now = estimated.period[results.current(estimated)].max()
    if (~estimated.partial & (estimated.period > now)).any():
        yield Statement(
            f"The findings are for {results.latest}, which is not the last "
            f"{phrases.period_noun(estimated)}.",
            "No later one has an estimate that can be shown.",
        )


def _different_parts(results: Results) -> Iterator[Statement]:
    if (estimated := results.totals) is None:
        return
    rows = [row for row in estimated.headline_changes.itertuples() if row.status == "ok"]
    # Only some can be named, so those that matter come first, and then the latest.
    rows.sort(
        key=lambda row: (not changes.hangs_on_parts(estimated, row), -estimated.period[row.Index])
    )
    along = results.plan.along
    if said := list(
        dict.fromkeys(s for row in rows for s in changes.absences(estimated, row, along))
    ):
        more = "; and so on" * (len(said) > _ABSENCES)
        yield Statement(
            "The totals do not all have the same parts.",
            f"Among the groups, {'; '.join(said[:_ABSENCES])}{more}. A total leaves out what was "
            "not recorded, so no change is claimed where that could explain it.",
        )


def _double_counting(results: Results) -> Iterator[Statement]:
    plan, overlap = results.plan, results.overlap
    units, summed = plan.unit_name, phrases.columns(plan.summed)
    if results.totals is None:
        if overlap and results.strata.others:
            yield Statement(
                "Do not add up the groups.",
                f"Some {units} occur in more than one, so a sum would count them more than once.",
            )
    elif overlap is None:
        yield Statement(
            f"Totals assume that no {units} occur under more than one {summed}.",
            "Any that do are counted once for each, which makes the totals too high.",
        )
    elif overlap:
        text = f"Some occur in more than one group, and a total over {summed} adds the groups up."
        if (excess := results.excess) is not None:
            which = "conventional estimate" if phrases.is_ranged(plan) else "estimate"
            amount = phrases.higher_or_lower(1 + excess, times=False)
            text += f" The {which} of the total is {amount} than it is when the {units} are not "
            text += f"divided by {summed}."
        yield Statement(f"Totals count some {units} more than once.", text)


def turnover(results: Results) -> Statement | None:
    """What the spans from first to last record say of the current period, if they were tested."""
    estimated, units = results.strata, results.plan.unit_name
    if results.turnover is None or (tested := _tested(results, results.turnover["p_value"])).empty:
        return None
    during = f"during {results.latest}" if results.latest else "while the records were kept"
    if not len(found := _significant(tested)):
        return Statement(
            f"There is no clear sign that {units} came and went {during}.",
            "The time from first to last record is about what it would be if all had stayed, as "
            "the estimate assumes. In a small group, the test could miss that they did not.",
        )
    ratios = results.turnover["span_ratio"][found]
    share = " to ".join(dict.fromkeys(map(percent, (ratios.min(), ratios.max()))))
    where = f" ({listed([estimated.name(i, estimated.others) for i in found], 3)})" * bool(
        estimated.others
    )
    return Statement(
        f"{capital(units)} seem to have come and gone {during}{where}.",
        f"The time from their first to their last record is {share} of what it would be if all "
        "had stayed. So the estimate is of all who were present at some time, which is more than "
        "were present at once, and it can miss many who stayed only briefly.",
    )


def _turnover(results: Results) -> Iterator[Statement]:
    if (spans := results.turnover) is None:
        return
    found = _significant(_tested(results, spans["p_value"]))
    if (spans["span_ratio"][found] < _SHORT_SPAN).any():
        yield from filter(None, [turnover(results)])


def _tested(results: Results, p: pd.Series) -> pd.Series:
    return p.loc[results.current(results.strata)].dropna()


def _significant(p: pd.Series) -> pd.Index:
    # Bonferroni's correction, or any report with many groups would carry the warning.
    return p.index[p * len(p) < SIGNIFICANT]


def _too_many_ones(results: Results) -> Iterator[Statement]:
    plan, estimated = results.plan, results.strata
    if plan.lists or glossary.allows_for_ones(plan.headline):
        return
    every = results.diagnostics["one_inflation_p"]
    if names := [estimated.name(i) for i in _significant(_tested(results, every))]:
        where = f" ({listed(names, 3)})" if estimated.keys.shape[1] else ""
        often, tested = int((every < SIGNIFICANT).sum()), int(every.notna().sum())
        if not estimated.others and often > max(tested / 2, 1):
            where = f", in {share_of(often, tested, phrases.noun(estimated))}"
        what = "more records than were allowed for" if plan.options.unlinked else "many records"
        yield Statement(
            f"Unexpectedly many {plan.unit_name} were recorded only once{where}.",
            f"They may be hard to record, or have been present only briefly. But if {what} "
            "have failed to link, the estimates are too high, and so are their lower limits.",
        )


def _gaps(results: Results) -> Iterator[Statement]:
    for estimated in results.estimate_tables:
        rows, what = estimated.headline, "total" if estimated.is_total else phrases.noun(estimated)
        # The findings have dealt with a row that stands alone.
        if len(rows) < 2 and estimated is results.top:
            continue
        # Where only some can be named, those of the latest period come first.
        if (rows["status"] != "ok").sum() > _NAMED:
            rows = rows.loc[np.argsort(-estimated.period, kind="stable")]
        failed = rows[(rows["status"] != "ok") & ~estimated.masked[rows.index]]
        if len(failed):
            lead = f"{share_of(len(failed), len(rows), what)} "
            lead += f"{phrases.verb(len(failed), 'has', 'have')} no estimate."
            if len(failed) == len(rows):
                lead = f"{share_of(0, len(rows), what)} has an estimate."
            reasons = [
                f"For {listed([estimated.name(i) for i in own], _NAMED)}, "
                f"{glossary.reason(str(why))}."
                for why, own in failed.groupby("status").groups.items()
            ]
            yield Statement(capital(lead), " ".join(reasons))
        fragile = [row.Index for row in rows.itertuples() if glossary.weaknesses(row)]
        if fragile and not estimated.is_total:
            verb = "has a fragile estimate" if len(fragile) == 1 else "have fragile estimates"
            yield Statement(
                f"{capital(share_of(len(fragile), len(rows), what))} {verb}.",
                f"The table says why, for {listed([estimated.name(i) for i in fragile], 3)}.",
            )


def _suppressed(results: Results) -> Iterator[Statement]:
    plan, estimated = results.plan, results.strata
    if plan.masks_any:
        amount = int(estimated.masked.sum())
        text = (
            f"Figures based on fewer than {number(plan.options.suppress_below)} recorded "
            f"{plan.unit_name} are not shown"
        )
        if results.totals:
            text += (
                ", nor are any from which they could be worked out. Totals include the suppressed "
                "groups, which are estimated together as one, and are rounded"
            )
        verb = "is" if amount == 1 else "are"
        share = share_of(amount, len(estimated.keys), phrases.noun(estimated))
        yield Statement(f"{capital(share)} {verb} suppressed.", f"{text}.")


def _data(results: Results) -> Iterator[Statement]:
    rows = results.rows
    # Rows outside the case definition are no fault, and the methods section has them.
    if rows and (faults := [why for why in rows.left_out if why not in rows.requested]):
        lead = "Some rows could not be used."
        if rows.read:
            lost = sum(rows.left_out[why] or 0 for why in faults)
            lead = f"{counted(lost, 'row')} of {number(rows.read)} ({percent(lost / rows.read)}) "
            lead += "could not be used."
        reasons = "; ".join(map(stratum_labels.plain, faults))
        yield Statement(lead, f"The {'reasons' if len(faults) > 1 else 'reason'}: {reasons}.")
    said = ("partial_period", "thin_period", "several_strata", "absent_strata")
    titles = [
        one.title[:1].lower() + one.title[1:].rstrip(".")
        for one in results.quality
        if one.serious and one.code not in said
    ]
    if titles:
        yield Statement(
            f"The checks on the data raised {counted(len(titles), 'point')} that could bias the "
            "estimates.",
            f"{capital('; '.join(titles))}. The section on data quality says more.",
        )
