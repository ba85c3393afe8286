"""The units found, as the sample shrinks or grows."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from popsize_accessor.plots.drawing import GREY, note
from popsize_accessor.plots.facets import Facets, Series
from popsize_accessor.table import Floats, Ints
from popsize_accessor.tabulate.layout import N_OCCASIONS

#: The stretches of a curve: their words, the effort at which each ends, and their line.
_STRETCHES = (
    ("with less effort", 1, "-"),
    ("with more effort", 2, "--"),
    ("beyond twice: runs low", np.inf, ":"),
)
_RECORDED: dict[str, Any] = {"marker": "o", "linestyle": ""}
_COMPUTED: dict[str, Any] = _RECORDED | {"markersize": 4, "markerfacecolor": "white"}
#: The columns that can go along the axis, the best first, with its label.
_X_LABELS = {N_OCCASIONS: "occasions", "identifications": "identifications", "effort": "effort"}
_FEW_CURVES, _FEW_POINTS = 6, 12


def lay_out(keys: pd.DataFrame, options: dict[str, Any]) -> Facets:
    """A few strata of one column share a panel, where they can be compared at equal effort."""
    together = keys.columns[0] if keys.shape[1] == 1 and len(keys) <= _FEW_CURVES else None
    return Facets(keys, {"aspect": 1.3} | options, None, together)


def plot_extrapolation(
    facets: Facets, result: pd.DataFrame, stratum: Ints, marks_points: bool
) -> sns.FacetGrid:
    """Draw the rows of an ``extrapolate`` result, each of which is in a ``stratum`` of the keys."""
    along = next(name for name in _X_LABELS if name in result)
    names = [along, "effort", "expected", "conf_low", "conf_high"]
    values = np.array([result[name].to_numpy(float, na_value=np.nan) for name in names])
    for series in facets:
        points = values[:, (stratum == series.rows[0]) & np.isfinite(values[2])]
        if points.size:
            _draw_curve(facets, series, points[:, np.argsort(points[1])], marks_points)
        else:
            few = "one occasion" if along == N_OCCASIONS else "an open class"
            note(series, f"no curve: {few}, or nobody seen")
    for ax in facets.grid.axes.flat:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=along != "effort", steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
    for ax in facets.grid.axes.flat:
        ax.set(xlim=(0, None), ylim=(0, None))
    return facets.finish(_X_LABELS[along], "units found")


def _draw_curve(facets: Facets, series: Series, points: Floats, marks_points: bool) -> None:
    (x, effort, y, low, high), ax, colour = points, series.ax, series.colour

    def draw(text: str, chosen: Any, style: dict[str, Any]) -> None:
        ax.plot(x[chosen], y[chosen], color=colour, **style)
        facets.explain(text, Line2D([], [], color=GREY, **style))

    if np.ptp(x) > 0:
        ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    else:
        ax.vlines(x, low, high, color=colour, linewidth=1.2)
    start = 0.0
    for text, end, line in _STRETCHES:
        # A stretch begins at the last point of the one before it.
        if len(inside := np.flatnonzero((effort[1:] > start) & (effort[1:] <= end))):
            draw(text, slice(inside[0], inside[-1] + 2), {"linestyle": line})
        start = end
    if marks_points and len(x) <= _FEW_POINTS and (effort != 1).any():
        draw("expected", effort != 1, _COMPUTED)
    if (effort == 1).any():
        draw("as recorded", effort == 1, _RECORDED)
