"""The page's tables, as text."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from popsize_accessor.estimators.registry import single
from popsize_accessor.report.page import glossary, phrases
from popsize_accessor.report.page.changes import hangs_on_parts, is_comparable
from popsize_accessor.report.page.content import LONG_TABLE, Table
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import NOTHING, listed, number, p_value, percent, tenths
from popsize_accessor.report.row_labels import RowLabels
from popsize_accessor.report.suppression import SUPPRESSED
from popsize_accessor.values import stratum_labels


def add_labels(table: Table, labels: RowLabels, rows: Iterable[int]) -> None:
    """Add the stratum columns."""
    rows = list(rows)
    for name, texts in labels.texts.items():
        table.add(phrases.capital(labels.heading(name)), "label", (texts[row] for row in rows))


def add_shown(table: Table, heading: str, interval: str, cells: Iterable[phrases.Shown]) -> None:
    """Add values, and their intervals beside them."""
    cells = list(cells)
    table.add(heading, "main", (cell.value for cell in cells))
    table.add(interval, "range", (cell.interval for cell in cells))


def add_notes(table: Table, rows: Iterable[Any]) -> None:
    """Add statuses and cautions if there are any, and explain them below the table."""
    notes = list(map(glossary.notes, rows))
    table.add("Notes", "text", map("; ".join, notes), optional=True)
    for note in sorted({note for own in notes for note in own}):
        if glossary.meaning(note) != note:
            table.legend[note] = glossary.meaning(note)


def estimates(estimated: EstimateTable) -> Table:
    """The numbers recorded, the headline's estimates and any rates."""
    plan, order = estimated.plan, np.arange(len(estimated.keys))
    if estimated.others and len(order) > LONG_TABLE:
        # The period that readers came for must not lie pages away.
        order = np.argsort(-estimated.period, kind="stable")
    rows = list(estimated.headline.loc[order].itertuples())
    what = f"Totals over {phrases.columns(plan.summed)}{',' * bool(estimated.by)}"
    table = Table(f"{what if estimated.is_total else 'Estimates'}{estimated.by}")
    add_labels(table, estimated, order)
    table.add("Recorded", "number", map(number, estimated.recorded[order]))
    interval, per = phrases.interval(plan), phrases.per(plan)
    sizes, rates = map(phrases.size, rows), [phrases.rate(plan, row) for row in rows]
    if estimated.conventional is not None:
        chao = list(estimated.conventional.loc[order].itertuples())
        table.add(interval, "main", (size.interval for size in sizes))
        table.add("Conventional estimate", "range", (phrases.size(row).value for row in chao))
        if "denominator" in estimated.headline:
            table.add(f"{interval} {per}", "main", (rate.interval for rate in rates))
            table.add(f"Conventional {per}", "range", (phrases.rate(plan, r).value for r in chao))
    else:
        add_shown(table, "Estimate", interval, sizes)
        table.add("Share recorded", "number", (percent(r.completeness) for r in rows), True)
        if "denominator" in estimated.headline:
            add_shown(table, f"Rate {per}", interval, rates)
    add_notes(table, rows)
    return table


def changes(estimated: EstimateTable) -> Table:
    """Differences and ratios."""
    rows, plan = list(estimated.headline_changes.itertuples()), estimated.plan
    what = "Changes" if plan.along == estimated.time else "Differences"
    table = Table(
        f"{what} in the {'totals' if estimated.is_total else 'estimates'}{estimated.by}", True
    )
    if not any(row.status == "ok" for row in rows):
        return table

    def reading(row: Any) -> str:
        if is_comparable(estimated, row):
            words = {1: "higher", -1: "lower", 0: "no clear difference"}
            fragile = " (fragile)" if glossary.weaknesses(row) else ""
            return words[phrases.direction(row) or 0] + fragile
        if row.status != "ok":
            return row.status.replace("_", " ")
        if hangs_on_parts(estimated, row):
            return "not comparable: different parts"
        return "no interval" if phrases.direction(row) is None else "not comparable: partly covered"

    add_labels(table, estimated, estimated.headline_changes.index)
    table.add("Against", "text", (estimated.texts[plan.along][row.baseline] for row in rows))
    interval = phrases.interval(plan)
    differences, shares = map(phrases.difference, rows), map(phrases.relative, rows)
    if phrases.is_ranged(plan):
        table.add(f"Difference, {interval}", "range", (one.interval for one in differences))
        table.add(f"In per cent, {interval}", "main", (one.interval for one in shares))
    else:
        add_shown(table, "Difference", interval, differences)
        add_shown(table, "In per cent", interval, shares)
    table.add("Reading", "text", map(reading, rows))
    return table


def diagnostics(results: Results) -> Table:
    """The counts that the estimates rest on, and the two tests."""
    estimated, frame = results.strata, results.diagnostics
    table = Table(f"Diagnostics{estimated.by}", supporting=True)
    add_labels(table, estimated, frame.index)
    for heading, name in {"Recorded": "observed", "Once": "f1", "Twice": "f2"}.items():
        table.add(heading, "number", map(number, frame[name]))
    table.add("Unequal chances, p", "number", map(p_value, frame["heterogeneity_p"]))
    table.add("Too many once, p", "number", map(p_value, frame["one_inflation_p"]))
    if (spans := results.turnover) is not None:
        table.add("Span", "number", map(percent, spans["span_ratio"]))
        table.add("Coming and going, p", "number", map(p_value, spans["p_value"]))
        table.legend["span"] = (
            "the time from first to last record, as a share of what it would be if all had stayed"
        )
    add_notes(table, frame.itertuples())
    return table


def readings(results: Results) -> Table:
    """What the diagnostics suggest, with the strata that share each reading."""
    estimated, table = results.strata, Table("What the counts suggest")
    frame = results.diagnostics[~estimated.masked]
    groups = sorted(frame.groupby("reading").groups.items(), key=lambda item: -len(item[1]))
    table.add(
        "Reading",
        "text",
        (text.replace("unlinked=", "the option “unlinked”") for text, _ in groups),
    )
    suggested = (frame["suggested_method"][rows[0]] for _, rows in groups)
    table.add(
        "Suggested method",
        "text",
        (own and glossary.title(single(own, "method")) for own in suggested),
    )
    if estimated.keys.shape[1]:
        table.add(
            f"{phrases.noun(estimated).title()}s", "number", (number(len(r)) for _, r in groups)
        )
        table.add(
            "Which", "text", (listed([estimated.name(i) for i in rows], 3) for _, rows in groups)
        )
    return table


def fit(results: Results) -> Table:
    """How well each fitted model matches the counts."""
    table, frame = Table("Goodness of fit", supporting=True), results.fit
    if frame is not None:
        titles = {method.label: glossary.title(method) for method in results.plan.methods}
        add_labels(table, results.strata, frame.index)
        table.add("Method", "label", frame["method"].map(titles))
        for heading, name in {"AIC": "aic", "χ²": "chi2"}.items():
            table.add(heading, "number", map(tenths, frame[name]), optional=True)
        table.add("Degrees of freedom", "number", map(number, frame["df"].round(1)))
        table.add("p", "number", map(p_value, frame["p_value"]))
        add_notes(table, frame.itertuples())
    return table


def agreement(results: Results) -> Table:
    """Each method against the headline, over all strata."""
    plan, estimated = results.plan, results.strata
    methods, what = phrases.methods(plan), phrases.noun(estimated)
    against = "the conventional estimate" if phrases.is_ranged(plan) else "the headline method"
    table = Table(f"Each method against {against}, over all {what}s")
    if len(estimated.keys) < 2 or not (estimated.headline["status"] == "ok").any():
        return table
    frames = [estimated.estimates([method.label]) for method in methods]
    first = estimated.estimates([plan.methods[0].label])
    ratios = [(frame["estimate"] / first["estimate"]).dropna() for frame in frames]

    def times(ratio: float) -> str:
        return NOTHING if np.isnan(ratio) else f"{ratio:,.2f}" if ratio < 10 else f"{ratio:,.0f}"

    table.add("Method", "label", map(glossary.title, methods))
    table.add(
        f"{what.title()}s with an estimate",
        "number",
        (f"{(f['status'] == 'ok').sum():,} of {(~estimated.masked).sum():,}" for f in frames),
    )
    table.add("Median ratio", "main", (times(r.median() if len(r) else np.nan) for r in ratios))
    table.add("Lowest", "number", (times(ratio.min()) for ratio in ratios))
    table.add("Highest", "number", (times(ratio.max()) for ratio in ratios))
    table.legend["ratio"] = f"the method’s estimate divided by {against}"
    return table


def by_method(estimated: EstimateTable) -> Table:
    """Every method's estimate."""
    methods = phrases.methods(estimated.plan)
    frame = estimated.estimates([method.label for method in methods])
    frame = frame[frame["status"] != SUPPRESSED]
    rows, titles = list(frame.itertuples()), {m.label: glossary.title(m) for m in methods}
    table = Table(
        f"{'Totals' if estimated.is_total else 'Estimates'} by every method", supporting=True
    )
    add_labels(table, estimated, frame.index)
    table.add("Method", "label", frame["method"].map(titles))
    add_shown(table, "Estimate", phrases.level(estimated.plan), [phrases.size(row) for row in rows])
    add_notes(table, rows)
    return table


def overlaps(results: Results) -> Table:
    """How many were on each combination of lists."""
    estimated, frame = results.strata, results.overlaps
    table = Table(f"Recorded on each combination of lists{estimated.by}", supporting=True)
    if frame is not None:
        add_labels(table, estimated, frame.index)
        table.add(
            "On these lists and no other", "label", map(stratum_labels.plain, frame["sources"])
        )
        table.add("Recorded", "number", map(number, frame["frequency"]))
    return table


def accounting(results: Results) -> Table:
    """Where the rows of the input went."""
    table, rows = Table("What became of the rows"), results.rows
    if rows is not None:
        small = f"fewer than {number(results.plan.options.suppress_below)}"
        lines = [("Read", rows.read, "withheld")]
        lines += [(f"Left out: {why}", amount, small) for why, amount in rows.left_out.items()]
        lines += [("Used", rows.used, "withheld")]
        table.add("Rows", "label", (stratum_labels.plain(text) for text, _, _ in lines))
        table.add("Number", "number", (other if n is None else number(n) for _, n, other in lines))
        if whole := rows.read:
            table.add("Share", "number", (percent((n or 0) / whole) for _, n, _ in lines))
        else:
            table.legend["withheld"] = "a suppressed number could be worked out from it"
    return table


def quality(results: Results) -> Table:
    """What the checks on the data found."""
    table, found = Table("What the checks found"), results.quality
    table.add("Check", "label", (one.title.rstrip(".") for one in found))
    table.add("Finding", "text", (stratum_labels.plain(one.detail) or "Withheld." for one in found))
    table.add("Effect", "text", (one.effect for one in found))
    return table
