"""The figures. They are drawn from suppressed results, so they show no more than the tables."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.drawing import (
    AMBER,
    BLUE,
    CUT,
    GREY,
    WIDTH,
    Picture,
    add_legend,
    axis_end,
    count_axis,
    floats,
    house_style,
)
from popsize_accessor.pipeline.report.extent import MOST_INTERVALS, MOST_PANELS
from popsize_accessor.pipeline.report.ratio_panels import ratio_panels
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.trend import trend
from popsize_accessor.plots.labels import wrapped

_BARS = "Grey bars are the number recorded."


def draw(results: Results) -> dict[str, Picture]:
    """Draw every figure for which there is something to show, by file name."""
    with house_style():
        pictures = {
            "trend": trend(results, results.top),
            "trend_by_group": trend(results, results.strata) if results.totals else None,
            "estimates": _estimates(results),
            "model": _model(results),
            "ratios": ratio_panels(results),
            "agreement": _agreement(results),
        }
    return {name: picture for name, picture in pictures.items() if picture is not None}


def _intervals(ax: Axes, rows: pd.DataFrame, names: list[str], end: float, units: str) -> None:
    y = np.arange(len(rows))
    ax.barh(y, floats(rows["observed"]), 0.56, color=GREY, linewidth=0, zorder=0.8)
    ax.hlines(y, floats(rows["conf_low"]), floats(rows["conf_high"]).clip(max=end), BLUE, lw=1.6)
    ax.plot(floats(rows["estimate"]), y, "o", color=BLUE, markersize=5.5)
    for at in y[rows["status"] != "ok"]:
        ax.annotate(
            "no estimate", (0.99, at), xycoords=ax.get_yaxis_transform(), ha="right", va="center"
        )
    ax.set_yticks(y, [wrapped(name, 36, 2) for name in names])
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, end), ylim=(len(rows) - 0.4, -0.6))
    ax.set_xlabel(wrapped(phrases.capital(units), 60, 2))
    count_axis(ax.xaxis, 7)


def _estimates(results: Results) -> Picture | None:
    """The current period's groups side by side, unless the trend already shows them all."""
    tier = results.strata
    current = results.current(tier)
    rows = results.foremost_current(tier)[:MOST_INTERVALS]
    has_trend = tier.time is not None and len(set(tier.period[tier.period >= 0])) > 1
    own, ensemble = tier.headline.loc[rows], tier.ensemble
    if not (own["status"] == "ok").any() or (has_trend and len(current) <= MOST_PANELS):
        return None
    wide = None if ensemble is None else ensemble.loc[rows]
    end, cut = axis_end(own, wide)
    names = [tier.name(row, tier.others or None) or "All" for row in rows]
    figure = Figure((WIDTH, 1.05 + _line(names) * len(rows)), layout="constrained")
    ax = figure.add_subplot()
    units = phrases.units(tier.plan)
    _intervals(ax, own, names, end, units)
    if wide is not None:
        low, high = floats(wide["conf_low"]), floats(wide["conf_high"]).clip(max=end)
        ax.barh(np.arange(len(rows)), high - low, 0.56, low, color=AMBER, linewidth=0)
    add_legend(figure, tier, wide is not None, False)
    caption = f"Estimated number of {units}{f' in {results.latest}' if results.latest else ''}."
    if len(rows) < len(current):
        caption += f" Of {len(current):,} groups, it shows the {len(rows)} with the most recorded."
    description = "Chart of the estimates with intervals. The table of estimates has the numbers."
    return Picture.of(figure, caption + CUT * cut, description)


def _agreement(results: Results) -> Picture | None:
    plan, tier = results.plan, results.top
    methods, rows = plan.methods + plan.checks, results.foremost(tier)[:1]
    if not len(rows) or not any(own.ok[rows[0]] for own in tier.sizes.values()):
        return None
    own = tier.estimates([method.label for method in methods]).loc[rows]
    figure, cut = _compared(results, own, [glossary.title(method) for method in methods])
    name = tier.name(rows[0])
    caption = (
        f"The {'total' if tier.is_total else 'estimate'}{f' for {name}' if name else ''} by each "
        f"method, with its {phrases.interval(plan)}. {_BARS}"
    )
    return Picture.of(figure, caption + CUT * cut, "Chart of one estimate by every method.")


def _model(results: Results) -> Picture | None:
    """The covariate model's subgroups in the current period."""
    model = results.model
    if model is None or model.by_subgroup.empty:
        return None
    keyed, current = model.subgroups, model.by_subgroup.loc[results.current(model.subgroups)]
    own = current.nlargest(MOST_INTERVALS, "observed").sort_index()
    if not (own["status"] == "ok").any():
        return None
    figure, cut = _compared(results, own, [keyed.name(row, keyed.others) for row in own.index])
    when = f" in {results.latest}" if keyed.time is not None else ""
    caption = f"The model’s estimates{when}, with {phrases.interval(results.plan)}s. {_BARS}"
    if len(own) < len(current):
        caption += f" Of {len(current):,} subgroups, the {len(own)} largest are shown."
    return Picture.of(figure, caption + CUT * cut, "Chart of the estimates for subgroups.")


def _compared(results: Results, rows: pd.DataFrame, names: list[str]) -> tuple[Figure, bool]:
    end, cut = axis_end(rows)
    figure = Figure((WIDTH, 0.75 + _line(names) * len(rows)), layout="constrained")
    _intervals(figure.add_subplot(), rows, names, end, phrases.units(results.plan))
    return figure, cut


def _line(names: list[str]) -> float:
    """The inches that a row needs."""
    return 0.36 if len(names) < 10 or max(map(len, names)) > 36 else 0.22
