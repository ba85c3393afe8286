"""The figures. They are drawn from suppressed results, so they show no more than the tables."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from popsize_accessor.plots.labels import wrapped
from popsize_accessor.plots.overlaps import draw_overlaps, panel_size
from popsize_accessor.report.page import glossary, phrases
from popsize_accessor.report.page.content import WIDTH, Picture
from popsize_accessor.report.page.drawing import (
    BLUE,
    CUT,
    GREY,
    MOST_PANELS,
    PALE,
    add_legend,
    axis_end,
    count_axis,
    drawn,
    finished,
    floats,
    house_style,
)
from popsize_accessor.report.page.ratio_panels import ratio_panels
from popsize_accessor.report.page.trend import trend
from popsize_accessor.report.results import Results

_MOST_INTERVALS = 30
_MOST_OVERLAPS, _MOST_PATTERNS = 4, 18
_BARS = "Grey bars are the number recorded."


def draw(results: Results) -> dict[str, Picture]:
    """Draw every figure for which there is something to show, by file name."""
    with house_style():
        pictures = {
            "trend": trend(results, results.top),
            "trend_by_group": trend(results, results.strata) if results.totals else None,
            "estimates": _estimates(results),
            "model": _model(results),
            "overlaps": _overlaps(results),
            "ratios": None if results.plan.lists else ratio_panels(results),
            "agreement": _agreement(results),
        }
    return {name: picture for name, picture in pictures.items() if picture is not None}


def _intervals(
    rows: pd.DataFrame, names: list[str], units: str, above: float = 0, as_range: bool = False
) -> tuple[Figure, str]:
    """Draw a line for each row, and return what the caption must add."""
    line = 0.36 if len(names) < 10 or max(map(len, names)) > 36 else 0.22
    figure = Figure((WIDTH, 0.75 + above + line * len(rows)), layout="constrained")
    ax, y, (end, cut) = figure.add_subplot(), np.arange(len(rows)), axis_end(rows)
    low, high = floats(rows["conf_low"]), floats(rows["conf_high"]).clip(max=end)
    ax.barh(y, floats(rows["observed"]), 0.56, color=GREY, linewidth=0, zorder=0.8)
    if as_range:
        ax.barh(y, high - low, 0.56, low, color=PALE, linewidth=0, zorder=0.7)
    else:
        ax.hlines(y, low, high, BLUE, lw=1.6)
    ax.plot(floats(rows.get("point", rows["estimate"])), y, "o", color=BLUE, markersize=5.5)
    for at in y[rows["status"] != "ok"]:
        ax.annotate(
            "no estimate", (0.99, at), xycoords=ax.get_yaxis_transform(), ha="right", va="center"
        )
    ax.set_yticks(y, [wrapped(name, 36, 2) for name in names])
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, end), ylim=(len(rows) - 0.4, -0.6))
    ax.set_xlabel(wrapped(phrases.capital(units), 60, 2))
    count_axis(ax.xaxis, 7)
    return figure, CUT * cut


def _estimates(results: Results) -> Picture | None:
    """The current period's groups side by side, unless the trend already shows them all."""
    estimated = results.strata
    current = results.current(estimated)
    rows = results.foremost_current(estimated)[:_MOST_INTERVALS]
    has_trend = estimated.time is not None and len(set(estimated.period[estimated.period >= 0])) > 1
    own, units = drawn(estimated, rows), estimated.plan.unit_name
    if not (own["status"] == "ok").any() or (has_trend and len(current) <= MOST_PANELS):
        return None
    names = [estimated.name(row, estimated.others or None) or "All" for row in rows]
    figure, cut = _intervals(own, names, units, 0.3, phrases.is_ranged(estimated.plan))
    add_legend(figure, estimated, False)
    caption = f"Estimated number of {units}{f' in {results.latest}' if results.latest else ''}."
    if len(rows) < len(current):
        caption += f" Of {len(current):,} groups, it shows the {len(rows)} with the most recorded."
    description = "Chart of the estimates with intervals. The table of estimates has the numbers."
    return finished(figure, caption + cut, description)


def _agreement(results: Results) -> Picture | None:
    plan, estimated = results.plan, results.top
    methods, rows = phrases.methods(plan), results.foremost(estimated)[:1]
    if not len(rows) or not any(own.ok[rows[0]] for own in estimated.sizes.values()):
        return None
    own = estimated.estimates([method.label for method in methods]).loc[rows]
    figure, cut = _intervals(own, [glossary.title(one) for one in methods], plan.unit_name)
    name = estimated.name(rows[0])
    caption = (
        f"The {'total' if estimated.is_total else 'estimate'}{f' for {name}' if name else ''} "
        "by each "
        f"method, with its {phrases.level(plan)}. {_BARS}"
    )
    return finished(figure, caption + cut, "Chart of one estimate by every method.")


def _overlaps(results: Results) -> Picture | None:
    """Who was on which lists, in the foremost strata whose cells may be shown."""
    estimated, lists, cells = results.strata, results.plan.lists, results.overlaps
    if not lists or cells is None:
        return None
    known = set(cells.index[floats(cells["frequency"]) > 0])
    rows = sorted([row for row in results.foremost(estimated) if row in known][:_MOST_OVERLAPS])
    if not rows:
        return None
    slots = min(max(len(cells.loc[[row]]) for row in rows), _MOST_PATTERNS)
    width, height = panel_size(lists, slots)
    across = min(max(int(WIDTH // width), 1), 2)
    rows = (
        rows
        if across > 1
        else sorted(sorted(rows, key=list(results.foremost(estimated)).index)[:2])
    )
    down = -(-len(rows) // across)
    figure = Figure((WIDTH / across * min(len(rows), across), height * down))
    for place, row in enumerate(rows, start=1):
        ax = figure.add_subplot(down, min(len(rows), across), place)
        draw_overlaps(ax, cells.loc[[row]], lists, slots, BLUE)
        ax.set_title(wrapped(estimated.name(row), 90 // across, 2), loc="left")
    figure.tight_layout()
    caption = f"Each bar counts the {results.plan.unit_name} who were on the lists that are marked "
    caption += "below it, and on no other. Each list’s own total is in brackets."
    if len(rows) < len(estimated.keys):
        caption += (
            f" It shows {len(rows)} of the {len(estimated.keys):,} {phrases.noun(estimated)}s."
        )
    return finished(figure, caption, "Chart of the overlaps. The table below has the numbers.")


def _model(results: Results) -> Picture | None:
    """The covariate model's subgroups in the current period."""
    model = results.model
    if model is None or model.by_subgroup.empty:
        return None
    keyed, current = model.subgroups, model.by_subgroup.loc[results.current(model.subgroups)]
    own = current.nlargest(_MOST_INTERVALS, "observed").sort_index()
    if not (own["status"] == "ok").any():
        return None
    names = [keyed.name(row, keyed.others) for row in own.index]
    figure, cut = _intervals(own, names, results.plan.unit_name)
    when = f" in {results.latest}" if keyed.time is not None else ""
    caption = f"The model’s estimates{when}, with {phrases.level(results.plan)}s. {_BARS}"
    if len(own) < len(current):
        caption += f" Of {len(current):,} subgroups, the {len(own)} largest are shown."
    return finished(figure, caption + cut, "Chart of the estimates for subgroups.")
