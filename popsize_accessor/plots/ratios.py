"""The ratio plot."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.lines import Line2D

from popsize_accessor.estimators.kernels import coefficient_ratio
from popsize_accessor.estimators.ratio_regression import RatioRegression
from popsize_accessor.inference.estimates import run
from popsize_accessor.inference.ratios import ratios
from popsize_accessor.plots.drawing import GREY, Intervals, note, span_x
from popsize_accessor.plots.facets import Facets
from popsize_accessor.tabulate.strata import Strata

_Y_LABELS = {
    "poisson": "(x + 1) f(x + 1) / f(x)",
    "geometric": "f(x + 1) / f(x)",
    "binomial": "(x + 1) f(x + 1) / ((T − x) f(x))",
}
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
    facets = Facets(strata.keys, {"sharex": False, "sharey": False, "aspect": 1.1} | options)
    points = Intervals(facets, log, reach=1.5)
    table = strata.table
    stratum, columns = ratios(table, kernel, occasions, level)
    fit = None if line is None else run(line, table)[0]
    for series in facets:
        (i,), ax = series.rows, series.ax
        own = (stratum == i) & np.isfinite(columns["ratio"])
        shown = own & (columns["count"] <= max_count)
        x, y, low, high = (values[shown] for values in columns.values())
        points.add(series, x + series.shift, y, low, high)
        span_x(ax, 0, x.max(initial=2))
        if not own.any():
            note(series, f"no ratios: {table.n[i]:,.0f} seen")
        elif (own > shown).any():
            note(series, f"{(own > shown).sum()} more above x = {max_count}")
        if fit is None or fit.model is None or np.isnan(fit.hidden[i]):
            if fit is not None and own.any():
                note(series, "too few ratios for a line" if table.f1[i] else "no singletons")
            continue
        end = min(fit.model.cutoff[i] - 1, max_count, (occasions or np.inf) - 1)
        for start, stop, style in ((1, end, _FITTED), (0, 1, _CARRIED)):
            at: Any = np.linspace(start, stop, 40)
            here, above = (fit.model.expected(np.full(len(at), i), at + step) for step in (0, 1))
            height = coefficient_ratio(kernel, at, occasions) * above / here
            ax.plot(at, height, color=series.colour, **style)
            points.include(ax, height)
        facets.explain("ratio regression", Line2D([], [], color=GREY))
        facets.explain("carried back to zero", Line2D([], [], color=GREY, **_CARRIED))
    points.draw()
    return facets.finish("times seen, x", _Y_LABELS[kernel])
