"""The units found, as the sample shrinks or grows."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from popsize_accessor.plots.drawing import GREY, note
from popsize_accessor.plots.facets import Facets

_STYLES: dict[str, dict[str, Any]] = {
    "with less effort": {},
    "as recorded": {"marker": "o", "linestyle": ""},
    "with more effort": {"linestyle": "--"},
    "beyond twice: runs low": {"linestyle": ":"},
}
_FEW_CURVES = 6


def lay_out(keys: pd.DataFrame, options: dict[str, Any]) -> Facets:
    """A few strata of one column share a panel, where they can be compared at equal effort."""
    together = keys.columns[0] if keys.shape[1] == 1 and len(keys) <= _FEW_CURVES else None
    return Facets(keys, {"aspect": 1.3} | options, None, together)


def plot_extrapolation(facets: Facets, result: pd.DataFrame, strata: int) -> sns.FacetGrid:
    """Draw an ``extrapolate`` result whose efforts rise, and include 1."""
    names = ["effort", "identifications", "expected", "conf_low", "conf_high"]
    curves = result[names].to_numpy().reshape(strata, -1, len(names))
    for series in facets:
        effort, x, y, low, high = curves[series.rows[0]].T
        if np.isnan(y).all():
            note(series, "no curve: an open class, or nobody seen")
            continue
        series.ax.fill_between(x, low, high, color=series.colour, alpha=0.18, linewidth=0)
        parts = effort <= 1, effort == 1, (effort >= 1) & (effort <= 2), effort >= 2
        for (text, style), part in zip(_STYLES.items(), parts, strict=True):
            if part.sum() > 1 or "marker" in style:
                series.ax.plot(x[part], y[part], color=series.colour, **style)
                facets.explain(text, Line2D([], [], color=GREY, **style))
    for ax in facets.grid.axes.flat:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
        ax.set(xlim=(0, None), ylim=(0, None))
    return facets.finish("identifications", "units found")
