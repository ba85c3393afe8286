"""Histograms of bootstrap replicates, with the estimate and its limits."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from popsize_accessor.plots.drawing import GREY, headroom, note
from popsize_accessor.plots.facets import Facets, Series
from popsize_accessor.table import Floats

_BINS = 40
#: The axis ends this many quartile ranges above the upper quartile: one replicate may be 10^6 times
#: the rest.
_REACH = 5


def lay_out(keys: pd.DataFrame, options: dict[str, Any]) -> Facets:
    """Make the panels for results labelled by ``keys``, which include ``method``."""
    return Facets(keys, {"sharex": False, "sharey": False, "aspect": 1.2} | options, None, "method")


def plot_bootstrap(
    facets: Facets, replicates: Floats, result: pd.DataFrame, level: float, log: bool
) -> sns.FacetGrid:
    """Draw a row of ``replicates``, NaN where they failed, for each row of an ``estimate``."""
    panels: dict[Axes, list[Series]] = defaultdict(list)
    for series in facets:
        panels[series.ax].append(series)
    for ax, drawn in panels.items():
        edges = _edges([replicates[series.rows[0]] for series in drawn], log)
        for series in drawn:
            values, row = replicates[series.rows[0]], result.iloc[series.rows[0]]
            whose = f"{row['method']}: " if len(drawn) > 1 and not facets.colours_strata else ""
            if row["status"] != "ok":
                note(series, f"{whose}no estimate: {row['status'].replace('_', ' ')}", right=True)
                continue
            ax.stairs(
                np.histogram(values, edges)[0], edges, fill=True, color=series.colour, alpha=0.4
            )
            for name, style in {"estimate": "-", "conf_low": "--", "conf_high": "--"}.items():
                if row[name] <= edges[-1]:
                    ax.axvline(row[name], color=series.colour, linestyle=style, linewidth=1.1)
            if failed := np.isnan(values).sum():
                note(series, f"{whose}{failed:,} without an estimate", right=True)
            if (high := row["conf_high"]) > edges[-1]:
                limit = "unbounded" if np.isinf(high) else f"{high:,.0f}"
                note(series, f"{whose}upper limit {limit}", right=True)
            if beyond := (values > edges[-1]).sum():
                note(series, f"{whose}{beyond:,} more above {edges[-1]:,.0f}", right=True)
        _scale(ax, edges, log)
        ax.margins(y=headroom(len(ax.texts), facets.plotted_height) - 1)
    facets.explain("estimate", Line2D([], [], color=GREY))
    facets.explain(f"{100 * level:g}% limits", Line2D([], [], color=GREY, linestyle="--"))
    return facets.finish("population size", "replicates")


def _edges(series: list[Floats], log: bool) -> Floats:
    """Return bins that the series of one panel share, and that hold the bulk of each."""
    ends = []
    for values in series:
        values = values[np.isfinite(values)]
        if len(values):
            values = np.log(values) if log else values
            least, low, high, most = np.quantile(values, [0, 0.25, 0.75, 1])
            ends += [least, min(most, high + _REACH * (high - low)) if high > low else most]
    edges = np.histogram_bin_edges(ends, _BINS)
    # Rounding must not put the least or the greatest replicate outside.
    edges[[0, -1]] += [-1e-9, 1e-9]
    return np.exp(edges) if log else edges


def _scale(ax: Axes, edges: Floats, log: bool) -> None:
    if not ax.patches:
        ax.tick_params(left=False, labelleft=False, bottom=False, labelbottom=False)
    if log:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    if log and edges[-1] > 4 * edges[0]:
        ax.xaxis.set_major_locator(LogLocator(subs=[1] if edges[-1] > 60 * edges[0] else [1, 2, 5]))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
