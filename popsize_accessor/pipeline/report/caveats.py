"""What a reader must know before quoting the findings."""

from collections.abc import Iterator

import numpy as np

from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report import changes, glossary, model_text, phrases
from popsize_accessor.pipeline.report.phrases import Statement, capital, share_of
from popsize_accessor.pipeline.report.results import SIGNIFICANT, Results
from popsize_accessor.pipeline.report.rounding import counted, listed, number, percent

#: So many failed strata are named for each reason. The table has them all.
_NAMED = 8
_ABSENCES = 3


def caveats(results: Results) -> list[Statement]:
    """The caveats, those that change the meaning of the headline first."""
    checks = (
        _partial,
        _different_parts,
        _double_counting,
        _too_many_ones,
        _gaps,
        model_text.caveats,
        _suppressed,
        _data,
    )
    return [statement for check in checks for statement in check(results)]


def _partial(results: Results) -> Iterator[Statement]:
    tier = results.strata
    periods = list(
        dict.fromkeys(tier.name(int(i), [tier.time]) for i in np.flatnonzero(tier.partial))
    )
    if periods:
        one = len(periods) == 1
        text = f"{'Its estimates are' if one else 'Their estimates are'} not comparable with those "
        text += f"of a full {phrases.period_noun(tier)}"
        left_out = results.latest not in periods and results.top.time is not None
        text += f", so the findings leave {'it' if one else 'them'} out." if left_out else "."
        yield Statement(f"The records cover only part of {listed(periods)}.", text)
    for finding in results.quality:
        if finding.code == "thin_period":
            yield Statement(f"{finding.title}.", "If so, a fall in its estimate means nothing.")
    now = tier.period[results.current(tier)].max()
    if (~tier.partial & (tier.period > now)).any():
        yield Statement(
            f"The findings are for {results.latest}, which is not the last "
            f"{phrases.period_noun(tier)}.",
            "No later one has an estimate that can be shown.",
        )


def _different_parts(results: Results) -> Iterator[Statement]:
    if (tier := results.totals) is None:
        return
    rows = [row for row in tier.headline_changes.itertuples() if row.status == "ok"]
    # Only some can be named, so those that matter come first, and then the latest.
    rows.sort(key=lambda row: (not changes.hangs_on_parts(tier, row), -tier.period[row.Index]))
    along = results.plan.along
    if said := list(dict.fromkeys(s for row in rows for s in changes.absences(tier, row, along))):
        more = "; and so on" * (len(said) > _ABSENCES)
        yield Statement(
            "The totals do not all have the same parts.",
            f"Among the groups, {'; '.join(said[:_ABSENCES])}{more}. A total leaves out what was "
            "not recorded, so no change is claimed where that could explain it.",
        )


def _double_counting(results: Results) -> Iterator[Statement]:
    plan, overlap = results.plan, results.plan.prepared.overlap
    units = phrases.units(plan)
    if results.totals is None:
        if overlap and results.strata.others:
            yield Statement(
                "Do not add up the groups.",
                f"Some {units} occur in more than one, so a sum would count them more than once.",
            )
        return
    summed = listed([naming.plain(name) for name in plan.summed])
    if overlap is None or plan.time in plan.summed or plan.time != plan.prepared.period:
        yield Statement(
            f"Totals assume that no {units} occur under more than one {summed}.",
            "Any that do are counted once for each, which makes the totals too high.",
        )
    elif overlap:
        # Where columns are kept beside time, the overlap may lie between totals, not within them.
        may = "may " if results.totals.others else ""
        text = f"Some occur in more than one group, and a total over {summed} adds the groups up."
        if not plan.masks_any and overlap >= (plan.settings.suppress_below or 0) and not may:
            share = percent(overlap / plan.prepared.strata.table.n.sum())
            text += f" Such repeats make up {share} of the numbers recorded in the totals."
        yield Statement(f"Totals {may}count some {units} more than once.", text)


def _too_many_ones(results: Results) -> Iterator[Statement]:
    method, tier = results.plan.methods[0], results.strata
    if method.name in ("ensemble", "chao_one_inflated") or getattr(method, "one_inflated", False):
        return
    p = results.diagnostics["one_inflation_p"].loc[results.current(tier)].dropna()
    # Bonferroni's correction, or any report with many groups would carry this warning.
    if names := [tier.name(i) for i in p.index[p * len(p) < SIGNIFICANT]]:
        where = f" ({listed(names, 3)})" if tier.keys.shape[1] else ""
        bound = ", and is no lower bound" if glossary.is_lower_bound(method) else ""
        every = results.diagnostics["one_inflation_p"].dropna()
        if not tier.others and (often := int((every < SIGNIFICANT).sum())) > max(len(every) / 2, 1):
            where = f", in {share_of(often, len(every), phrases.noun(tier))}"
        yield Statement(
            f"Unexpectedly many {phrases.units(results.plan)} were recorded only once{where}.",
            "They may be hard to record, or have been present only briefly. But if records that "
            f"belong together have failed to link, the estimate is too high{bound}.",
        )


def _gaps(results: Results) -> Iterator[Statement]:
    for tier in results.tiers:
        rows, what = tier.headline, "total" if tier.is_total else phrases.noun(tier)
        # The findings have dealt with a row that stands alone.
        if len(rows) < 2 and tier is results.top:
            continue
        # Where only some can be named, those of the latest period come first.
        if (rows["status"] != "ok").sum() > _NAMED:
            rows = rows.loc[np.argsort(-tier.period, kind="stable")]
        failed = rows[(rows["status"] != "ok") & ~tier.masked[rows.index]]
        if len(failed):
            lead = f"{share_of(len(failed), len(rows), what)} "
            lead += f"{phrases.verb(len(failed), 'has', 'have')} no estimate."
            if len(failed) == len(rows):
                lead = f"{share_of(0, len(rows), what)} has an estimate."
            reasons = [
                f"For {listed([tier.name(i) for i in own], _NAMED)}, {glossary.reason(str(why))}."
                for why, own in failed.groupby("status").groups.items()
            ]
            yield Statement(capital(lead), " ".join(reasons))
        fragile = [row.Index for row in rows.itertuples() if glossary.weaknesses(row.caution)]
        if fragile and not tier.is_total:
            verb = "has a fragile estimate" if len(fragile) == 1 else "have fragile estimates"
            yield Statement(
                f"{capital(share_of(len(fragile), len(rows), what))} {verb}.",
                f"The table says why, for {listed([tier.name(i) for i in fragile], 3)}.",
            )


def _suppressed(results: Results) -> Iterator[Statement]:
    plan, tier = results.plan, results.strata
    if plan.masks_any:
        amount = int(tier.masked.sum())
        text = (
            f"Figures based on fewer than {number(plan.settings.suppress_below)} recorded "
            f"{phrases.units(plan)} are not shown"
        )
        if results.totals:
            text += (
                ", nor are any from which they could be worked out. Totals include the suppressed "
                "groups, and are rounded"
            )
        verb = "is" if amount == 1 else "are"
        share = share_of(amount, len(tier.keys), phrases.noun(tier))
        yield Statement(f"{capital(share)} {verb} suppressed.", f"{text}.")


def _data(results: Results) -> Iterator[Statement]:
    rows = results.rows
    if rows is not None and rows.left_out:
        lead = "Some rows could not be used."
        if rows.read and rows.used is not None:
            lost = rows.read - rows.used
            lead = f"{counted(lost, 'row')} of {number(rows.read)} ({percent(lost / rows.read)}) "
            lead += "could not be used."
        reasons = "; ".join(naming.plain(why) for why in rows.left_out)
        yield Statement(
            lead, f"The {'reasons' if len(rows.left_out) > 1 else 'reason'}: {reasons}."
        )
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
            f"{capital('; '.join(titles))}.",
        )
