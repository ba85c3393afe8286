"""The ratio plots of the foremost strata."""

from __future__ import annotations

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from popsize_accessor.accessors.plot import Plots
from popsize_accessor.estimators.incidence import given_occasions
from popsize_accessor.report.page import phrases
from popsize_accessor.report.page.content import WIDTH, Picture
from popsize_accessor.report.page.drawing import BLUE, MOST_PANELS, finished
from popsize_accessor.report.results import Results
from popsize_accessor.tabulate.strata import Strata

#: Higher counts are few, so their ratios would set the scale, and they say little about zero.
_MOST_COUNT = 5


def ratio_panels(results: Results) -> Picture | None:
    """Draw a panel for each stratum, if any has a ratio."""
    estimated, table = results.strata, results.published.table
    has_more = table.count[table.pairs] > _MOST_COUNT
    has_ratio = np.isin(np.arange(table.size), table.stratum[table.pairs][~has_more])
    order = results.foremost(estimated)
    rows = np.sort(order[has_ratio[order]][:MOST_PANELS])
    if not len(rows):
        return None
    # The page's own names, in its own order; numbering keeps two that read alike apart.
    names = pd.Series([estimated.name(row) for row in rows])
    names = names.mask(names.duplicated(), names + " (" + (names.index + 1).astype(str) + ")")
    keys = pd.DataFrame(
        {"stratum": pd.Categorical(names, names)} if estimated.keys.shape[1] else {}
    )
    low_counts = table.where((table.count <= _MOST_COUNT + 1) | table.censored).take(rows)
    strata = Strata(keys.reindex(range(len(rows))), low_counts)
    across = len(rows) if len(rows) < 4 else 3 if len(rows) in (5, 6, 9) else 4
    occasions = given_occasions(estimated.plan.methods[0])
    width, height = WIDTH / max(across, 2), 2.4 if len(rows) < 4 else 1.8
    with plt.ioff():
        grid = Plots(lambda *_: strata).ratios(
            "poisson" if occasions is None else "binomial",
            occasions,
            estimated.plan.options.level,
            line=False,
            col_wrap=across,
            height=height,
            aspect=width / height,
            palette=[BLUE],
        )
    try:
        formula = grid.axes.flat[0].get_ylabel()
        of_occasions = " and T the number of occasions" if "T" in formula else ""
        caption = f"The ratio {formula}, where f(x) is the number recorded x times{of_occasions}"
        caption += ", with "
        caption += f"{phrases.level(estimated.plan)}s"
        caption += f", up to x = {_MOST_COUNT}." if has_more.any() else "."
        # The caption can say in a line what the legend would take a column of panels for.
        for legend in list(grid.figure.legends):
            legend.remove()
            caption += " An arrow means that the interval goes on."
        # No line is carried back to zero here, so the axis starts with the first ratio.
        last = int(low_counts.count[low_counts.pairs].max())
        grid.set(xticks=range(1, last + 1), xlim=(0.5, last + 0.5))
        grid.set_axis_labels("Times recorded, x", "Ratio")
        grid.figure.set_size_inches(width * across, height * math.ceil(len(rows) / across))
        grid.figure.tight_layout()
        if len(rows) < len(estimated.keys):
            which = ["latest"] * (estimated.time is not None) + ["largest"] * bool(estimated.others)
            caption += f" Of {len(estimated.keys):,} {phrases.noun(estimated)}s, the {len(rows)} "
            caption += f"{' and '.join(which)} that have ratios are drawn."
        description = "Ratios of neighbouring frequencies. The diagnostics give the same in words."
        return finished(grid.figure, caption, description)
    finally:
        plt.close(grid.figure)
