"""Observed against expected frequencies, with the residuals below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1 import make_axes_locatable

from popsize_accessor.plots.drawing import GREY, Intervals, note, span_x
from popsize_accessor.plots.facets import Facets, Series

_BAR = "0.82"
#: A larger residual is drawn at this height, since one stray count can have one of 10^40.
_LARGEST_RESIDUAL = 10


def lay_out(keys: pd.DataFrame, options: dict[str, Any]) -> Facets:
    """Make the panels for fits labelled by ``keys``, which include ``method``."""
    return Facets(keys, {"sharex": False, "sharey": False, "aspect": 1.1} | options, None, "method")


def plot_fit(
    facets: Facets, fits: Sequence[pd.DataFrame], log: bool, residuals: bool, max_count: int
) -> sns.FacetGrid:
    """Draw the rows of ``fitted``, given apart for each row of the keys."""
    strips: dict[Axes, Axes] = {}
    scale = Intervals(facets, log, share=0.64 if residuals else 1)
    for series in facets:
        fit, ax = fits[series.rows[0]], series.ax
        _notes(series, fit, max_count)
        fit = fit[fit["count"] <= max_count]
        x, seen, due = (fit[name].to_numpy() for name in ("count", "frequency", "expected"))
        at = x + series.shift
        if facets.colours_strata:
            ax.bar(at, seen, facets.spacing, color=series.colour, alpha=0.35)
        else:
            ax.bar(x, seen, 0.8, color=_BAR)
        ax.plot(at, due, "o-", color=series.colour, markersize=3.5, linewidth=1)
        scale.include(ax, np.r_[0.7, seen, due[due > 0.7]])
        span_x(ax, 1, x.max(initial=2))
        if residuals:
            if ax not in strips:
                strips[ax] = _strip(ax)
            _residuals(strips[ax], at, fit["residual"].to_numpy(), series.colour)
    scale.draw()
    facets.explain("observed", Patch(color=_BAR))
    return facets.finish("" if residuals else "times seen", "units")


def _notes(series: Series, fit: pd.DataFrame, max_count: int) -> None:
    if beyond := fit.loc[fit["count"] > max_count, "frequency"].sum():
        note(series, f"{beyond:,} more above {max_count}", right=True)
    elif "censored" in fit and fit["censored"].any():
        note(series, f"last bar: {fit['count'].max()} or more", right=True)
    if (status := fit["status"].iloc[0]) != "ok":
        note(series, f"no fit: {status.replace('_', ' ')}", right=True)


def _strip(ax: Axes) -> Axes:
    strip = make_axes_locatable(ax).append_axes("bottom", "38%", pad=0.12, sharex=ax)
    ax.tick_params(labelbottom=False)
    strip.axhspan(-2, 2, color="0.93", linewidth=0)
    strip.axhline(0, color=GREY, linewidth=0.6)
    strip.yaxis.set_major_locator(MaxNLocator(3, integer=True, symmetric=True))
    strip.tick_params(labelsize=9)
    strip.set_xlabel("times seen")
    strip.set_ylabel("residual", size=9)
    sns.despine(ax=strip)
    return strip


def _residuals(strip: Axes, x: Any, residual: Any, colour: Any) -> None:
    shown = np.clip(residual, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    markers = {"o": shown == residual, "^": shown < residual, "v": shown > residual}
    for marker, where in markers.items():
        strip.plot(x[where], shown[where], marker, color=colour, markersize=3.5)
    reach = max(3.0, 1.2 * np.abs(np.nan_to_num(shown)).max(initial=0), strip.get_ylim()[1])
    strip.set_ylim(-reach, reach)
