"""The estimates over time."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from popsize_accessor.plots.labels import wrapped
from popsize_accessor.report.page import changes, phrases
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
)
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.results import Results
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.values import stratum_labels

_MOST_YEARS_APART = 8


def trend(results: Results, estimated: EstimateTable) -> Picture | None:
    """Draw a panel for each of the largest series, if there are periods and estimates."""
    dated = np.flatnonzero(estimated.period >= 0)
    shown = [row for row in results.foremost(estimated) if estimated.period[row] >= 0]
    has_estimate = (estimated.headline["status"].loc[shown] == "ok").any()
    if estimated.time is None or len(set(estimated.period[dated])) < 2 or not has_estimate:
        return None
    series = group_keys(estimated.keys, estimated.others)[0]
    chosen = sorted(list(dict.fromkeys(series[shown]))[:MOST_PANELS])
    across = {1: 1, 2: 2, 4: 2}.get(len(chosen), 3)
    down = math.ceil(len(chosen) / across)
    figure = Figure((WIDTH, 2.9 if len(chosen) == 1 else 0.5 + 1.9 * down), layout="constrained")
    labels = np.array(estimated.texts[estimated.time], dtype=object)
    x = estimated.period.astype(float)
    if stratum_labels.are_years(estimated.keys[estimated.time]):
        # A year without records must show as a gap, unless a stray one would squeeze the rest.
        years = labels[dated].astype(float)
        if np.ptp(years) <= _MOST_YEARS_APART * len(set(years)):
            x[dated] = years
    ticks = sorted(dict(zip(x[dated], labels[dated], strict=True)).items())
    cut = False
    for place, code in enumerate(chosen, start=1):
        ax, rows = figure.add_subplot(down, across, place), dated[series[dated] == code]
        rows = rows[np.argsort(x[rows])]
        cut |= _over_time(ax, estimated, rows, x[rows])
        _time_axis(ax, ticks, WIDTH / across)
        if estimated.others:
            ax.set_title(
                wrapped(estimated.name(rows[0], estimated.others), 90 // across, 2), loc="left"
            )
    units = estimated.plan.unit_name
    figure.supylabel(wrapped(phrases.capital(units), 40, 2), fontsize=9.5)
    add_legend(figure, estimated, bool(estimated.partial.any()))
    caption = f"Estimated {'total ' * estimated.is_total}number of {units}{estimated.by}."
    if len(chosen) < len(set(series)):
        caption += (
            f" Of {len(set(series)):,}, the {len(chosen)} largest that can be shown are drawn."
        )
    caption += " Each panel has its own scale." * (len(chosen) > 1) + CUT * cut
    if any(
        changes.hangs_on_parts(estimated, row) for row in estimated.headline_changes.itertuples()
    ):
        caption += " Some totals lack groups that others have, so not every step is a change."
    if (estimated.headline["status"][dated[np.isin(series[dated], chosen)]] != "ok").any():
        caption += " Where a point is missing, the table says why."
    description = f"Chart of the estimates from {ticks[0][1]} to {ticks[-1][1]}, with intervals."
    return finished(figure, caption, f"{description} The table of estimates has the numbers.")


def _over_time(ax: Axes, estimated: EstimateTable, rows: Ints, x: np.ndarray) -> bool:
    own, partial = drawn(estimated, rows), estimated.partial[rows]
    end, cut = axis_end(own)
    y, dense = floats(own["point"]), len(rows) > 15
    ax.bar(x, floats(own["observed"]), 0.7 if dense else 0.36, color=GREY, linewidth=0)
    low, high = floats(own["conf_low"]), floats(own["conf_high"]).clip(max=end)
    if phrases.is_ranged(estimated.plan):
        # A period that is partly covered must not pull the band down, as if numbers fell.
        for which in (partial, ~partial):
            _band(ax, x[which], low[which], high[which])
    else:
        ax.vlines(x, low, high, BLUE, lw=1.6)
    gaps = np.flatnonzero(np.diff(x) > 1) + 1
    joined = np.insert(np.where(partial, np.nan, y), gaps, np.nan)
    ax.plot(np.insert(x, gaps, np.nan), joined, color=BLUE, linewidth=1)
    for which, fill in ((~partial, BLUE), (partial, "white")):
        ax.plot(x[which], y[which], "o", color=BLUE, mfc=fill, markersize=3.6 if dense else 5.5)
    ax.set_ylim(0, end)
    count_axis(ax.yaxis)
    return cut


def _band(ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Shade between limits. Bars would seem to be stacked on those of the numbers recorded."""
    known = np.flatnonzero(~np.isnan(low + high))
    for run in np.split(known, np.flatnonzero(np.diff(x[known]) > 1) + 1):
        if len(run):
            # The overhang gives a period that stands alone a width.
            at, rows = np.r_[x[run[0]] - 0.3, x[run], x[run[-1]] + 0.3], np.r_[run[0], run, run[-1]]
            ax.fill_between(at, low[rows], high[rows], color=PALE, linewidth=0, zorder=0.4)


def _time_axis(ax: Axes, ticks: list[tuple[float, str]], inches: float) -> None:
    first, last = ticks[0][0], ticks[-1][0]
    room = max(int((inches - 0.7) * 10.5 / (max(len(text) for _, text in ticks) + 1.5)), 2)
    needed = (last - first + 1) / room
    steps = (1, 2, 5, 10, 20) if ticks[0][1].isdecimal() else (1, 2, 4, 6, 12, 24)
    every = next((n for n in steps if n >= needed), math.ceil(needed))
    kept = [tick for tick in ticks if tick[0] % every == 0] or ticks[:1]
    ax.set_xticks([at for at, _ in kept], [wrapped(text, 20, 2) for _, text in kept])
    ax.set_xlim(first - 0.6, last + 0.6)
