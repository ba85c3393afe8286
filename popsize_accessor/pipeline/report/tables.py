"""The page's tables, as text."""

from typing import Any

import numpy as np

from popsize_accessor.estimators.registry import parse
from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.changes import hangs_on_parts, is_comparable
from popsize_accessor.pipeline.report.extent import LONG_TABLE
from popsize_accessor.pipeline.report.grid import LABEL, MAIN, NUMBER, RANGE, TEXT, Table
from popsize_accessor.pipeline.report.rates import RATE
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import (
    NOTHING,
    listed,
    number,
    p_value,
    percent,
    tenths,
)
from popsize_accessor.pipeline.report.tier import Tier


def estimates(tier: Tier) -> Table:
    """The headline method's estimates, with the ensemble's interval beside them."""
    plan, order = tier.plan, np.arange(len(tier.keys))
    if tier.others and len(order) > LONG_TABLE:
        # The period that readers came for must not lie pages away.
        order = np.argsort(-tier.period, kind="stable")
    rows = list(tier.headline.loc[order].itertuples())
    what = f"Totals over {listed([naming.plain(name) for name in plan.summed])}"
    table = Table(f"{what + ',' * bool(tier.by) if tier.is_total else 'Estimates'}{tier.by}")
    table.add_labels(tier, order)
    table.add_sizes(plan, rows)
    if tier.ensemble is not None:
        wide = tier.ensemble.loc[order]
        limits = (phrases.size(row).interval for row in wide.itertuples())
        table.add(f"Ensemble {phrases.interval(plan)}", RANGE, limits)
        lacking = wide["status"][(wide["status"] != "ok") & (tier.headline["status"] == "ok")]
        if reasons := [glossary.reason(status) for status in lacking.unique()]:
            table.legend["no ensemble interval"] = ", or ".join(reasons)
    table.add("Share recorded", NUMBER, (percent(row.completeness) for row in rows), optional=True)
    if RATE in tier.headline:
        table.add_shown("Rate per 100,000", phrases.interval(plan), [phrases.rate(r) for r in rows])
    table.add_notes(rows)
    return table


def changes(tier: Tier) -> Table:
    """Differences and ratios."""
    rows, plan = list(tier.headline_changes.itertuples()), tier.plan
    what = "Changes" if plan.along == tier.time else "Differences"
    table = Table(f"{what} in the {'totals' if tier.is_total else 'estimates'}{tier.by}", True)
    if not any(row.status == "ok" for row in rows):
        return table

    def reading(row: Any) -> str:
        if is_comparable(tier, row):
            words = {1: "higher", -1: "lower", 0: "within the uncertainty"}
            fragile = " (fragile)" if glossary.weaknesses(row.caution) else ""
            return words[phrases.direction(row) or 0] + fragile
        if row.status != "ok":
            return row.status.replace("_", " ")
        if hangs_on_parts(tier, row):
            return "not comparable: different parts"
        return "no interval" if phrases.direction(row) is None else "not comparable: partly covered"

    table.add_labels(tier, tier.headline_changes.index)
    table.add("Against", TEXT, (tier.texts[plan.along][row.baseline] for row in rows))
    table.add_shown("Difference", phrases.interval(plan), [phrases.difference(r) for r in rows])
    table.add_shown("In per cent", phrases.interval(plan), [phrases.relative(r) for r in rows])
    table.add("Reading", TEXT, map(reading, rows))
    return table


def diagnostics(results: Results) -> Table:
    """The counts that the estimates rest on, and the two tests."""
    tier, frame = results.strata, results.diagnostics
    table = Table(f"Diagnostics{tier.by}", supporting=True)
    table.add_labels(tier, frame.index)
    for heading, name in {"Recorded": "observed", "Once": "f1", "Twice": "f2"}.items():
        table.add(heading, NUMBER, map(number, frame[name]))
    table.add("Unequal chances, p", NUMBER, map(p_value, frame["heterogeneity_p"]))
    table.add("Too many once, p", NUMBER, map(p_value, frame["one_inflation_p"]))
    table.add_notes(frame.itertuples())
    return table


def readings(results: Results) -> Table:
    """What the diagnostics suggest, with the strata that share each reading."""
    tier, table = results.strata, Table("What the counts suggest")
    frame = results.diagnostics[~tier.masked]
    groups = sorted(frame.groupby("reading").groups.items(), key=lambda item: -len(item[1]))
    table.add("Reading", TEXT, (text for text, _ in groups))
    suggested = (frame["suggested_method"][rows[0]] for _, rows in groups)
    table.add("Suggested method", TEXT, (own and glossary.title(parse(own)) for own in suggested))
    if tier.keys.shape[1]:
        table.add(f"{phrases.noun(tier).title()}s", NUMBER, (number(len(r)) for _, r in groups))
        table.add("Which", TEXT, (listed([tier.name(i) for i in rows], 3) for _, rows in groups))
    return table


def fit(results: Results) -> Table:
    """How well each fitted model matches the counts."""
    table, frame = Table("Goodness of fit", supporting=True), results.fit
    if frame is not None:
        titles = {method.label: glossary.title(method) for method in results.plan.methods}
        table.add_labels(results.strata, frame.index)
        table.add("Method", LABEL, frame["method"].map(titles))
        for heading, name in {"AIC": "aic", "χ²": "chi2"}.items():
            table.add(heading, NUMBER, map(tenths, frame[name]), optional=True)
        table.add("Degrees of freedom", NUMBER, map(number, frame["df"]))
        table.add("p", NUMBER, map(p_value, frame["p_value"]))
        table.add_notes(frame.itertuples())
    return table


def agreement(results: Results) -> Table:
    """Each method against the headline, over all strata."""
    plan, tier = results.plan, results.strata
    methods, what = plan.methods + plan.checks, phrases.noun(tier)
    table = Table(f"Each method against the headline method, over all {what}s")
    if len(tier.keys) < 2 or not (tier.headline["status"] == "ok").any():
        return table
    frames = [tier.estimates([method.label]) for method in methods]
    ratios = [(frame["estimate"] / tier.headline["estimate"]).dropna() for frame in frames]

    def times(ratio: float) -> str:
        return NOTHING if np.isnan(ratio) else f"{ratio:,.2f}" if ratio < 10 else f"{ratio:,.0f}"

    table.add("Method", LABEL, map(glossary.title, methods))
    table.add(
        f"{what.title()}s with an estimate",
        NUMBER,
        (f"{(f['status'] == 'ok').sum():,} of {(~tier.masked).sum():,}" for f in frames),
    )
    table.add("Median ratio", MAIN, (times(r.median() if len(r) else np.nan) for r in ratios))
    table.add("Lowest", NUMBER, (times(ratio.min()) for ratio in ratios))
    table.add("Highest", NUMBER, (times(ratio.max()) for ratio in ratios))
    table.legend["ratio"] = "the method’s estimate divided by the headline method’s"
    return table


def by_method(tier: Tier) -> Table:
    """Every method's estimate."""
    methods = tier.plan.methods + tier.plan.checks
    frame = tier.estimates([method.label for method in methods])
    rows, titles = list(frame.itertuples()), {m.label: glossary.title(m) for m in methods}
    table = Table(f"{'Totals' if tier.is_total else 'Estimates'} by every method", supporting=True)
    table.add_labels(tier, frame.index)
    table.add("Method", LABEL, frame["method"].map(titles))
    table.add_shown("Estimate", phrases.interval(tier.plan), [phrases.size(row) for row in rows])
    table.add_notes(rows)
    return table


def accounting(results: Results) -> Table:
    """Where the rows of the input went."""
    table, rows = Table("What became of the rows"), results.rows
    if rows is not None:
        small = f"fewer than {number(results.plan.settings.suppress_below)}"
        lines = [("Read", rows.read, "withheld")]
        lines += [(f"Left out: {why}", amount, small) for why, amount in rows.left_out.items()]
        lines += [("Used", rows.used, "withheld")]
        table.add("Rows", LABEL, (naming.plain(text) for text, _, _ in lines))
        table.add("Number", NUMBER, (other if n is None else number(n) for _, n, other in lines))
        if whole := rows.read:
            table.add("Share", NUMBER, (percent((n or 0) / whole) for _, n, _ in lines))
        else:
            table.legend["withheld"] = "a suppressed number could be worked out from it"
    return table


def quality(results: Results) -> Table:
    """What the checks on the data found."""
    table, found = Table("What the checks found"), results.quality
    table.add("Check", LABEL, (one.title.rstrip(".") for one in found))
    table.add("Finding", TEXT, (naming.plain(one.detail) for one in found), optional=True)
    table.add("Effect", TEXT, (one.effect for one in found))
    return table
