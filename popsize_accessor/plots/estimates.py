"""Estimates with their intervals, along a stratum column or along the cutoff."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from popsize_accessor.inference.estimates import analytic
from popsize_accessor.inference.unlinked import UNLINKED
from popsize_accessor.plots.drawing import GREY, Intervals, span_x
from popsize_accessor.plots.facets import Facets, check_number
from popsize_accessor.plots.labels import spell, wrapped
from popsize_accessor.tabulate.dtypes import plain
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.values.stratum_labels import is_about_time, period_column

_RUNAWAY = 4
_MOST_LABELS, _MOST_POINTS = 80, 2000
_OBSERVED: dict[str, Any] = {"marker": "_", "markersize": 9, "mew": 1.8, "linestyle": ""}
_VALUES = ("estimate", "conf_low", "conf_high", "observed")


def is_ordered(column: pd.Series) -> bool:
    """Whether labels are numbers or times, so that not each needs a tick of its own."""
    return _is_number_or_date(column) or is_time(column)


def is_time(column: pd.Series) -> bool:
    """Whether labels are periods, which sort in the order of time. Numbers need a fitting name."""
    column = plain(column)
    if _is_number_or_date(column):
        return is_about_time(column)
    return period_column(column.to_frame()) is not None


def _is_number_or_date(column: pd.Series) -> bool:
    return column.dtype.kind in "iufM" or isinstance(column.dtype, pd.PeriodDtype)


def default_x(keys: pd.DataFrame) -> Hashable:
    """The first column of periods, or else the first of numbers, or else the first."""
    return min(keys, key=lambda name: (not is_time(keys[name]), not is_ordered(keys[name])))


def lay_out(keys: pd.DataFrame, x: Hashable, options: dict[str, Any]) -> Facets:
    """Make the panels for estimates labelled by ``keys``, which include ``method``."""
    labels = keys[x].nunique(dropna=False)
    check_number(labels, _MOST_POINTS if is_ordered(keys[x]) else _MOST_LABELS, f"levels of {x!r}")
    aspect = float(np.clip(labels / 14, 1.3, 2.6 if is_ordered(keys[x]) else 5))
    is_alone = UNLINKED in keys and x != UNLINKED and keys["method"].nunique() == 1
    if is_alone and "method" not in [x, *(options.get(role) for role in ("col", "row", "hue"))]:
        keys = keys.drop(columns="method")
    coloured = "method" if "method" in keys else UNLINKED
    return Facets(keys, {"sharey": False, "aspect": aspect} | options, x, coloured)


def plot_estimates(facets: Facets, along: pd.Series, result: Any, log: bool) -> sns.FacetGrid:
    """Draw the columns of an ``estimate`` result against the labels in ``along``."""
    position, levels = group_keys(along.to_frame(), [along.name])
    labels = levels[along.name]
    is_scale = along.dtype.kind in "iuf" and not along.hasnans and bool((labels % 1 == 0).all())
    x = along.to_numpy(dtype=float) if is_scale else position.astype(float)
    step = np.diff(np.unique(x)).min() if len(labels) > 1 else 1.0
    joined = along.notna().to_numpy() & (is_time(along) or along.name == UNLINKED)
    values = np.array([result[name].to_numpy(float, na_value=np.nan) for name in _VALUES])
    points = Intervals(facets, log)
    dash = _OBSERVED | {"markersize": np.clip(200 / len(labels), 2, 9)}
    for series in facets:
        rows, ax = series.rows[np.argsort(x[series.rows], kind="stable")], series.ax
        y, low, high, observed = values[:, rows]
        shifted = x[rows] + series.shift * step
        line = np.where(joined[rows], y, np.nan)
        if joined.any():
            ax.plot(shifted, line, color=series.colour, linewidth=1, alpha=0.5)
        points.add(series, shifted, y, low, high, shows_usual=True)
        at, colour = (shifted, series.colour) if facets.colours_strata else (x[rows], GREY)
        ax.plot(at, observed, color=colour, **dash)
        points.include(ax, observed)
    for ax in facets.grid.axes.flat:
        span_x(ax, x.min(), x.max())
        if not is_scale:
            _label_x(ax, labels)
    _make_room_for_labels(facets.grid)
    facets.explain("observed", Line2D([], [], color=GREY, **_OBSERVED))
    points.draw()
    return facets.finish(str(along.name), "population size")


def plot_cutoffs(
    strata: Strata,
    keys: pd.DataFrame,
    methods: Sequence[Any],
    cutoffs: Sequence[int],
    level: float,
    log: bool,
    options: dict[str, Any],
) -> sns.FacetGrid:
    """Draw each method at each cutoff. ``keys`` has a row per stratum and method, in that order."""
    moved = [replace(method, cutoff=cutoff) for method in methods for cutoff in cutoffs]
    options = {"sharex": False, "sharey": False, "aspect": 1.3} | options
    facets = Facets(keys, options, None, "method")
    results = [analytic(method, strata.table, level).columns() for method in moved]
    values = np.array([[result[name] for name in _VALUES] for result in results])
    values = values.reshape(len(methods), len(cutoffs), len(_VALUES), -1)
    table = strata.table
    # Beyond the last count that occurs, a higher cutoff changes nothing.
    highest = table.where(~table.censored & (table.count <= max(cutoffs))).largest
    points, x = Intervals(facets, log), np.array(cutoffs)
    for series in facets:
        i, method = divmod(int(series.rows[0]), len(methods))
        shown = x <= max(highest[i], x.min())
        y, low, high, observed = values[method, shown, :, i].T
        series.ax.plot(x[shown] + series.shift, y, color=series.colour, linewidth=1, alpha=0.5)
        series.ax.axhline(observed[0], color=GREY, linewidth=1, linestyle="--")
        # A few cutoffs at which the estimate runs away must not flatten all the others.
        usual = np.nanquantile(y, 0.25) if np.isfinite(y).any() and not log else np.inf
        points.add(series, x[shown] + series.shift, y, low, high, _RUNAWAY * usual)
        points.include(series.ax, observed)
        span_x(series.ax, x[shown].min(), x[shown].max())
    facets.explain("observed", Line2D([], [], color=GREY, linewidth=1, linestyle="--"))
    points.draw()
    return facets.finish("cutoff", "population size")


def _make_room_for_labels(grid: sns.FacetGrid) -> None:
    """Add the height that slanted labels take, so that they do not squeeze the panels."""
    ticks = [tick for tick in grid.axes.flat[-1].get_xticklabels() if tick.get_rotation()]
    letters = max((len(line) for tick in ticks for line in tick.get_text().split("\n")), default=0)
    grid.figure.set_figheight(grid.figure.get_figheight() + 0.055 * letters)


def _label_x(ax: Axes, labels: pd.Series) -> None:
    every = -(-len(labels) // 8) if is_ordered(labels) else 1
    texts = [spell(label) for label in labels.tolist()[::every]]
    is_crowded = max(map(len, texts)) * len(texts) > 30
    slanted: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    texts = [wrapped(text, 32, lines=2) for text in texts]
    ax.set_xticks(np.arange(0, len(labels), every), texts, parse_math=False, **slanted)
