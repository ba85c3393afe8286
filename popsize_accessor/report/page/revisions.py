"""What has been revised since an earlier report, in sentences and tables."""

from collections.abc import Iterator

import pandas as pd

from popsize_accessor.report.page import phrases
from popsize_accessor.report.page.content import Block, Paragraph, Statement, Table
from popsize_accessor.report.results import Results
from popsize_accessor.report.revisions import PREVIOUS, REVISION
from popsize_accessor.report.rounding import listed, number, rounded_interval, span
from popsize_accessor.report.row_labels import spoken
from popsize_accessor.values import stratum_labels


def findings(results: Results) -> Iterator[Statement]:
    """Say on the first page that old figures no longer hold."""
    if results.revisions is None or (rows := _first_method(results, "results")).empty:
        return
    time, where = str(results.plan.time), ""
    if time in rows:
        where = f" for {listed(list(dict.fromkeys(map(_label, rows[time]))), 3)}"
    yield Statement(
        f"Some figures{where} have been revised.",
        "They replace those of the earlier report. The section on revisions has old beside new.",
    )


def section(results: Results) -> Iterator[Block]:
    """Old beside new."""
    plan, earlier = results.plan, results.earlier
    if earlier is None:
        return
    rows = _first_method(results, "results")
    within = "" if plan.time is None else " in the periods that both reports cover"
    name = stratum_labels.plain(earlier.name)
    text = f"These figures{within} differ from those of “{name}”. Late or "
    text += "corrected records, new populations and new settings can all revise a figure."
    if rows.empty:
        text = f"No figure{within} differs from that of “{stratum_labels.plain(earlier.name)}”."
    if others := {*rows[f"{PREVIOUS}method"].dropna()} - {plan.methods[0].label}:
        text += f" That report used another method, {others.pop()}."
    if earlier.level not in (None, plan.options.level):
        text += f" Its intervals were at the level of {100 * earlier.level:g}%."
    if plan.options.suppress_below:
        text += " Suppressed groups are left out, and so is any old figure that could reveal one."
    yield Paragraph(text)
    yield _table(results, "totals", "calibrated_totals")
    yield _table(results, "results", "calibrated")


def _first_method(results: Results, name: str) -> pd.DataFrame:
    assert results.revisions is not None
    rows = results.revisions.get(name, pd.DataFrame({"method": []}))
    return rows[rows["method"] == results.plan.methods[0].label]


def _table(results: Results, name: str, of_ranges: str) -> Table:
    plan, rows = results.plan, _first_method(results, name)
    table = Table("Revised totals" if name == "totals" else "Revised estimates")
    if rows.empty:
        return table
    keys = list(rows.columns[: list(rows.columns).index("method")])
    for key in keys:
        table.add(phrases.capital(spoken(key)), "label", map(_label, rows[key]))

    def old_beside_new(heading: str, old: list[str], new: list[str], *, was: str = "") -> None:
        table.add(f"{was or heading}, before", "range", old)
        table.add(f"{heading}, now", "number", new)

    def rounded(frame: pd.DataFrame, side: str) -> list[tuple[float, float, float]]:
        names = [side + own for own in ("estimate", "conf_low", "conf_high", "observed")]
        values = frame[names].to_numpy(dtype=float, na_value=float("nan"))
        return [rounded_interval(*row) for row in values]

    sides = (PREVIOUS, "")
    old_beside_new("Recorded", *([*map(number, rows[f"{side}observed"])] for side in sides))
    assert results.revisions is not None
    ranges = results.revisions.get(of_ranges)
    if ranges is not None and len(ranges):
        ranges = rows[keys].merge(ranges, "left", keys) if keys else ranges
        limits = ([span(*own[1:]) for own in rounded(ranges, side)] for side in sides)
        level = results.earlier and results.earlier.level
        old, new = limits
        old_beside_new(
            phrases.interval(plan), old, new, was=f"{100 * level:g}% range" if level else ""
        )
    heading = "Conventional" if phrases.is_ranged(plan) else "Estimate"
    old_beside_new(heading, *([number(own[0]) for own in rounded(rows, side)] for side in sides))
    notes = {
        "new group": rows[REVISION] == "added",
        "no records now": rows[REVISION] == "removed",
        "suppressed before": rows[f"{PREVIOUS}status"] == "suppressed",
    }
    if "denominator" in rows:
        then, now = (rows[f"{side}denominator"].fillna(0) for side in sides)
        notes["population revised"] = (rows[REVISION] == "revised") & (then != now)
    said = ("; ".join(text for text, own in notes.items() if own[at]) for at in rows.index)
    table.add("Notes", "text", said, optional=True)
    return table


def _label(text: str) -> str:
    # The apostrophe only keeps a spreadsheet from running the label.
    text = text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
    return stratum_labels.plain(text) or stratum_labels.NOT_GIVEN
