"""The ratio plot."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.lines import Line2D

from popsize_accessor.estimators.kernels import coefficient_ratio
from popsize_accessor.estimators.ratio_regression import RatioRegression
from popsize_accessor.inference.estimates import run
from popsize_accessor.inference.ratios import kernel_for, ratios
from popsize_accessor.plots.drawing import GREY, Intervals, note, span_x
from popsize_accessor.plots.facets import Facets, Series
from popsize_accessor.table import Floats, Ints
from popsize_accessor.tabulate.strata import Strata

_X_LABEL = "times seen, x"
_Y_LABELS = {
    "poisson": "(x + 1) f(x + 1) / f(x)",
    "geometric": "f(x + 1) / f(x)",
    "binomial": "(x + 1) f(x + 1) / ((T − x) f(x))",
}
_COLUMNS = ("count", "ratio", "conf_low", "conf_high")
_FITTED: dict[str, Any] = {"linewidth": 1.3}
_CARRIED: dict[str, Any] = {"ls": ":", "marker": "o", "mfc": "white", "ms": 4.5, "markevery": [0]}


def plot_ratios(
    strata: Strata,
    kernel: str,
    occasions: int | None,
    level: float,
    line: RatioRegression | None,
    log: bool,
    max_count: int,
    options: dict[str, Any],
) -> sns.FacetGrid:
    """Draw each stratum's ratios, and its regression line carried back to zero."""
    table = strata.table
    stratum, columns = ratios(table, kernel, occasions, level)
    kernel, of_strata = kernel_for(table, kernel, occasions)
    facets, points = _lay_out(strata.keys, options, log)
    values = np.array([columns[name] for name in _COLUMNS], dtype=float)
    fit = None if line is None else run(line, table)[0]
    for series in facets:
        (i,), ax = series.rows, series.ax
        if not (has_ratios := _add_points(points, series, values[:, stratum == i], max_count)):
            note(series, f"no ratios: {table.n[i]:,.0f} seen")
        if fit is None or fit.model is None or np.isnan(fit.hidden[i]):
            if fit is not None and has_ratios:
                note(series, "too few ratios for a line" if table.f1[i] else "no singletons")
            continue
        most = np.inf if of_strata is None else of_strata[i]
        end = min(fit.model.cutoff[i] - 1, max_count, most - 1)
        for start, stop, style in ((1, end, _FITTED), (0, 1, _CARRIED)):
            at: Any = np.linspace(start, stop, 40)
            here, above = (fit.model.expected(np.full(len(at), i), at + step) for step in (0, 1))
            height = coefficient_ratio(kernel, at, most) * above / here
            ax.plot(at, height, color=series.colour, **style)
            points.include(ax, height)
        facets.explain("ratio regression", Line2D([], [], color=GREY))
        facets.explain("carried back to zero", Line2D([], [], color=GREY, **_CARRIED))
    points.draw()
    return facets.finish(_X_LABEL, _Y_LABELS[kernel])


def plot_finished_ratios(
    keys: pd.DataFrame,
    result: pd.DataFrame,
    stratum: Ints,
    log: bool,
    max_count: int,
    options: dict[str, Any],
) -> sns.FacetGrid:
    """Draw the rows of a ``ratios`` result, each of which is in a ``stratum`` of the keys."""
    facets, points = _lay_out(keys, options, log)
    values = np.array([result[name].to_numpy(float, na_value=np.nan) for name in _COLUMNS])
    for series in facets:
        if not _add_points(points, series, values[:, stratum == series.rows[0]], max_count):
            note(series, "no ratios")
    points.draw()
    return facets.finish(_X_LABEL, "ratio")


def _lay_out(keys: pd.DataFrame, options: dict[str, Any], log: bool) -> tuple[Facets, Intervals]:
    facets = Facets(keys, {"sharex": False, "sharey": False, "aspect": 1.1} | options)
    return facets, Intervals(facets, log, reach=1.5)


def _add_points(points: Intervals, series: Series, values: Floats, max_count: int) -> bool:
    """Add the ratios of one stratum, and say whether it has any."""
    values = values[:, np.isfinite(values[1])]
    x, y, low, high = values[:, values[0] <= max_count]
    points.add(series, x + series.shift, y, low, high)
    span_x(series.ax, 0, x.max(initial=2))
    if beyond := values.shape[1] - len(x):
        note(series, f"{beyond} more above x = {max_count}")
    return bool(values.size)
