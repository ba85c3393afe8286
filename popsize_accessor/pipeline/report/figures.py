"""The figures. They are drawn from suppressed results, so they show no more than the tables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from popsize_accessor.accessors.plot import Plots
from popsize_accessor.pipeline.report import glossary, naming, phrases
from popsize_accessor.pipeline.report.drawing import (
    AMBER,
    BLUE,
    GREY,
    WIDTH,
    Picture,
    axis_end,
    count_axis,
    floats,
    house_style,
)
from popsize_accessor.pipeline.report.extent import MOST_INTERVALS, MOST_PANELS
from popsize_accessor.pipeline.report.plan import ENSEMBLE
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import listed
from popsize_accessor.pipeline.report.tier import Tier
from popsize_accessor.plots.labels import wrapped
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import Strata, group_keys

_CUT = " An interval that reaches the edge goes on beyond it."
_MOST_COUNT = 10


def draw(results: Results) -> dict[str, Picture]:
    """Draw every figure for which there is something to show, by file name."""
    with house_style():
        pictures = {
            "trend": _trend(results, results.top),
            "trend_by_group": _trend(results, results.strata) if results.totals else None,
            "estimates": _estimates(results),
            "ratios": _ratios(results),
            "agreement": _agreement(results),
        }
    return {name: picture for name, picture in pictures.items() if picture is not None}


def _ensemble(tier: Tier) -> pd.DataFrame | None:
    method = tier.plan.named(ENSEMBLE)
    if method is None or method is tier.plan.methods[0] or not tier.sizes[method.label].ok.any():
        return None
    return tier.estimates([method.label])


def _legend(figure: Figure, tier: Tier, ensemble: bool, partial: bool) -> None:
    interval = phrases.interval(tier.plan)
    what = "Lower bound" if glossary.is_lower_bound(tier.plan.methods[0]) else "Estimate"
    marks: list[Any] = [Line2D([], [], color=BLUE, marker="o", label=f"{what}, {interval}")]
    marks += [Patch(color=AMBER, label=f"Ensemble, {interval}")] * ensemble
    marks += [Patch(color=GREY, label="Recorded")]
    hollow = Line2D([], [], color=BLUE, marker="o", mfc="white", ls="", label="Partly covered")
    marks += [hollow] * partial
    figure.legend(handles=marks, loc="outside upper left", ncols=len(marks), columnspacing=1.4)


def _trend(results: Results, tier: Tier) -> Picture | None:
    dated = np.flatnonzero(tier.period >= 0)
    shown = [row for row in results.foremost(tier) if tier.period[row] >= 0]
    if tier.time is None or len(set(tier.period[dated])) < 2 or not shown:
        return None
    series = group_keys(tier.keys, tier.others)[0]
    chosen = sorted(list(dict.fromkeys(series[shown]))[:MOST_PANELS])
    across = {1: 1, 2: 2, 4: 2}.get(len(chosen), 3)
    down = math.ceil(len(chosen) / across)
    figure = Figure((WIDTH, 3.7 if len(chosen) == 1 else 0.5 + 2.05 * down), layout="constrained")
    labels = np.array(tier.texts[tier.time], dtype=object)
    x = tier.period.astype(float)
    if naming.are_years(tier.keys[tier.time]):
        # A year without records must show as a gap.
        x[dated] = labels[dated].astype(float)
    ticks = sorted(dict(zip(x[dated], labels[dated], strict=True)).items())
    ensemble, cut = _ensemble(tier), False
    for place, code in enumerate(chosen, start=1):
        ax, rows = figure.add_subplot(down, across, place), dated[series[dated] == code]
        rows = rows[np.argsort(x[rows])]
        cut |= _over_time(ax, tier, rows, x[rows], ensemble)
        _time_axis(ax, ticks, WIDTH / across)
        if tier.others:
            ax.set_title(wrapped(tier.name(rows[0], tier.others), 90 // across, 2), loc="left")
    units = phrases.units(tier.plan)
    figure.supylabel(wrapped(phrases.capital(units), 40, 2), fontsize=9.5)
    _legend(figure, tier, ensemble is not None, bool(tier.partial.any()))
    by = listed([phrases.period_noun(tier), *map(naming.plain, tier.others)])
    caption = f"Estimated {'total ' * tier.is_total}number of {units} by {by}."
    if len(chosen) < len(set(series)):
        caption += f" The {len(chosen)} largest of {len(set(series)):,} are shown."
    caption += " Each panel has its own scale." * (len(chosen) > 1) + _CUT * cut
    if (tier.headline["status"] != "ok").any():
        caption += " Where a point is missing, the table says why."
    description = f"Chart of the estimates from {ticks[0][1]} to {ticks[-1][1]}, with intervals."
    return Picture.of(figure, caption, f"{description} The table of estimates has the numbers.")


def _over_time(
    ax: Axes, tier: Tier, rows: Ints, x: np.ndarray, ensemble: pd.DataFrame | None
) -> bool:
    own, partial = tier.headline.loc[rows], tier.partial[rows]
    wide = None if ensemble is None else ensemble.loc[rows]
    end, cut = axis_end(own, wide)
    y, dense = floats(own["estimate"]), len(rows) > 15
    ax.bar(x, floats(own["observed"]), 0.7 if dense else 0.36, color=GREY, linewidth=0)
    if wide is not None:
        low, high = floats(wide["conf_low"]), floats(wide["conf_high"]).clip(max=end)
        ax.bar(x, high - low, 0.7 if dense else 0.36, low, color=AMBER, linewidth=0)
    ax.vlines(x, floats(own["conf_low"]), floats(own["conf_high"]).clip(max=end), BLUE, lw=1.6)
    gaps = np.flatnonzero(np.diff(x) > 1) + 1
    joined = np.insert(np.where(partial, np.nan, y), gaps, np.nan)
    ax.plot(np.insert(x, gaps, np.nan), joined, color=BLUE, linewidth=1)
    for which, fill in ((~partial, BLUE), (partial, "white")):
        ax.plot(x[which], y[which], "o", color=BLUE, mfc=fill, markersize=3.6 if dense else 5.5)
    ax.set_ylim(0, end)
    count_axis(ax.yaxis)
    return cut


def _time_axis(ax: Axes, ticks: list[tuple[float, str]], inches: float) -> None:
    first, last = ticks[0][0], ticks[-1][0]
    room = max(int((inches - 0.7) * 10.5 / (max(len(text) for _, text in ticks) + 1.5)), 2)
    needed = (last - first + 1) / room
    every = next((n for n in (1, 2, 4, 5, 10, 12, 20, 24) if n >= needed), math.ceil(needed))
    kept = [tick for tick in ticks if tick[0] % every == 0] or ticks[:1]
    ax.set_xticks([at for at, _ in kept], [wrapped(text, 20, 2) for _, text in kept])
    ax.set_xlim(first - 0.6, last + 0.6)


def _intervals(ax: Axes, rows: pd.DataFrame, names: list[str], end: float) -> None:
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
    count_axis(ax.xaxis, 7)


def _estimates(results: Results) -> Picture | None:
    """The current period's groups side by side, unless the trend already shows them all."""
    tier = results.strata
    current = results.current(tier)
    rows = [row for row in results.foremost(tier) if row in current][:MOST_INTERVALS]
    has_trend = tier.time is not None and len(set(tier.period[tier.period >= 0])) > 1
    if not rows or (has_trend and len(current) <= MOST_PANELS):
        return None
    own, ensemble = tier.headline.loc[rows], _ensemble(tier)
    wide = None if ensemble is None else ensemble.loc[rows]
    end, cut = axis_end(own, wide)
    names = [tier.name(row, tier.others or None) or "All" for row in rows]
    line = 0.36 if len(rows) < 10 or max(map(len, names)) > 36 else 0.22
    figure = Figure((WIDTH, 1.05 + line * len(rows)), layout="constrained")
    ax = figure.add_subplot()
    _intervals(ax, own, names, end)
    if wide is not None:
        low, high = floats(wide["conf_low"]), floats(wide["conf_high"]).clip(max=end)
        ax.barh(np.arange(len(rows)), high - low, 0.56, low, color=AMBER, linewidth=0)
    units = phrases.units(tier.plan)
    ax.set_xlabel(wrapped(phrases.capital(units), 60, 2))
    _legend(figure, tier, wide is not None, False)
    caption = f"Estimated number of {units}{f' in {results.latest}' if results.latest else ''}."
    if len(rows) < len(current):
        caption += f" Of {len(current):,} groups, it shows the {len(rows)} with the most recorded."
    description = "Chart of the estimates with intervals. The table of estimates has the numbers."
    return Picture.of(figure, caption + _CUT * cut, description)


def _ratios(results: Results) -> Picture | None:
    import matplotlib.pyplot as plt

    tier, table = results.strata, results.published.table
    has_ratio = np.isin(np.arange(table.size), table.stratum[table.pairs])
    order = results.foremost(tier)
    rows = np.sort(order[has_ratio[order]][:MOST_PANELS])
    if not len(rows):
        return None
    # The page's own names, in its own order; numbering keeps two that read alike apart.
    names = pd.Series([tier.name(row) for row in rows])
    names = names.mask(names.duplicated(), names + " (" + (names.index + 1).astype(str) + ")")
    keys = pd.DataFrame({"stratum": pd.Categorical(names, names)} if tier.keys.shape[1] else {})
    strata = Strata(keys.reindex(range(len(rows))), table.take(rows))
    across = len(rows) if len(rows) < 4 else 3 if len(rows) in (5, 6, 9) else 4
    occasions = getattr(tier.plan.methods[0], "occasions", None)
    height = 2.6 if len(rows) < 4 else 1.9
    with plt.ioff():
        grid = Plots(lambda _: strata).ratios(
            "poisson" if occasions is None else "binomial",
            occasions,
            tier.plan.settings.level,
            line=False,
            max_count=_MOST_COUNT,
            col_wrap=across,
            height=height,
            aspect=WIDTH / max(across, 2) / height,
            palette=[BLUE],
        )
    caption = f"Ratio plots with {phrases.interval(tier.plan)}s."
    if len(rows) < len(tier.keys):
        which = (
            "latest"
            if not tier.others
            else "largest"
            if tier.time is None
            else "latest and largest"
        )
        caption += f" Of {len(tier.keys):,} {phrases.noun(tier)}s, the {len(rows)} {which} "
        caption += "that have ratios to show are drawn."
    try:
        description = "Ratios of neighbouring frequencies. The diagnostics give the same in words."
        return Picture.of(grid.figure, caption, description)
    finally:
        plt.close(grid.figure)


def _agreement(results: Results) -> Picture | None:
    plan, tier = results.plan, results.top
    methods, rows = plan.methods + plan.checks, results.foremost(tier)[:1]
    if not len(rows) or not any(own.ok[rows[0]] for own in tier.sizes.values()):
        return None
    own = tier.estimates([method.label for method in methods]).loc[rows]
    end, cut = axis_end(own)
    figure = Figure((WIDTH, 0.75 + 0.36 * len(methods)), layout="constrained")
    ax = figure.add_subplot()
    _intervals(ax, own, [glossary.title(method) for method in methods], end)
    ax.set_xlabel(wrapped(phrases.capital(phrases.units(plan)), 60, 2))
    name = tier.name(rows[0])
    caption = (
        f"The {'total' if tier.is_total else 'estimate'}{f' for {name}' if name else ''} by each "
        f"method, with its {phrases.interval(plan)}. Grey bars are the number recorded."
    )
    return Picture.of(figure, caption + _CUT * cut, "Chart of one estimate by every method.")
