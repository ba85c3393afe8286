"""The overlaps of lists, in the manner of an UpSet plot: bars above a matrix of dots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from mpl_toolkits.axes_grid1 import make_axes_locatable

from popsize_accessor.errors import OptionError
from popsize_accessor.plots.drawing import GREY
from popsize_accessor.plots.facets import Facets
from popsize_accessor.tabulate.strata import find_key

#: Inches for each list's row of dots, for each pattern's bar, and for a letter of a list's name.
_ROW, _BAR, _LETTER = 0.22, 0.36, 0.068
_LONGEST_NAME = 36


def panel_size(lists: Sequence[str], patterns: int) -> tuple[float, float]:
    """Return a width and a height in inches at which a panel reads well."""
    names = min(max(map(len, lists), default=0), _LONGEST_NAME) + 9
    return max(_BAR * patterns, 2.2) + _LETTER * names + 0.3, 2.3 + _ROW * len(lists)


def plot_overlaps(
    keys: pd.DataFrame,
    tables: Sequence[pd.DataFrame],
    lists: Sequence[str],
    max_patterns: int,
    options: dict[str, Any],
) -> sns.FacetGrid:
    """Draw the rows of ``overlaps``, given apart for each row of the keys."""
    if "hue" in options:
        raise OptionError("Overlaps get a panel for each stratum. Use col= and row=, not hue=.")
    names = list(keys.columns)
    if "col" in options:
        # What has no role would otherwise become a colour.
        taken = [find_key(names, options[role], f"{role}=") for role in {"col", "row"} & {*options}]
        free = [name for name in names if name not in taken]
        if len(free) > ("row" not in options):
            raise OptionError("With so many stratum columns, leave out col= to get every panel.")
        options = options | dict(zip(["row"], free, strict=False))
    slots = min(max(map(len, tables), default=1), max_patterns)
    width, height = panel_size(lists, slots)
    layout = {"sharex": False, "sharey": False, "height": height, "aspect": width / height}
    if "row" not in options:
        layout["col_wrap"] = max(int(14 // width), 1)
    facets = Facets(keys, layout | options)
    for series in facets:
        draw_overlaps(series.ax, tables[series.rows[0]], lists, slots, series.colour)
    return facets.finish("", "units")


def draw_overlaps(
    ax: Axes, table: pd.DataFrame, lists: Sequence[str], slots: int, colour: Any
) -> None:
    """Draw the commonest patterns of one stratum, with room for ``slots`` of them.

    A frequency of NaN is one that is withheld. It has no bar, its place does not depend on its
    size, and the lists that it is part of show no total.
    """
    table = table[table["frequency"] != 0]
    on = np.array([[digit == "1" for digit in text] for text in table["pattern"]], dtype=bool)
    on = on.reshape(len(table), len(lists))
    units = table["frequency"].to_numpy(dtype=float, na_value=np.nan)
    by_size = np.argsort(-units, kind="stable")
    shown, rest = by_size[:slots], by_size[slots:]
    shown = shown[np.argsort(on[shown].sum(axis=1), kind="stable")]
    x, heights = np.arange(len(shown)), np.nan_to_num(units[shown])

    bars = ax.bar(x, heights, 0.7, color=colour)
    texts = ["*" if np.isnan(value) else f"{value:,.0f}" for value in units[shown]]
    is_long = max(map(len, texts), default=0) > 5
    ax.bar_label(bars, texts, size=8, padding=2, rotation=90 * is_long)
    ax.set_xlim(-0.6, slots - 0.4)
    ax.set_ylim(0, max(heights.max(initial=0), 1) * (1.4 if is_long else 1.14))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_xticks([])
    notes = {
        "nobody is on any list": not len(table),
        f"rarer combinations not shown: {len(rest):,}": len(rest),
        "* withheld": "*" in texts,
    }
    note = "; ".join(text for text, applies in notes.items() if applies)

    dots = make_axes_locatable(ax).append_axes("bottom", _ROW * len(lists), pad=0.05)
    for row in range(0, len(lists), 2):
        dots.axhspan(row - 0.5, row + 0.5, color="0.96", linewidth=0)
    for place, pattern in zip(x, on[shown], strict=True):
        off, rows = np.flatnonzero(~pattern), np.flatnonzero(pattern)
        dots.plot(np.full(len(off), place), off, "o", color="0.85", markersize=6)
        dots.plot(np.full(len(rows), place), rows, "o-", color="0.2", markersize=6, linewidth=1.4)
    totals = [units[column].sum() for column in on.T]
    labels = [
        _shortened(name) + ("" if np.isnan(total) else f" ({total:,.0f})")
        for name, total in zip(lists, totals, strict=True)
    ]
    dots.set_yticks(range(len(lists)), labels, size=9, parse_math=False)
    dots.set(xlim=ax.get_xlim(), ylim=(len(lists) - 0.5, -0.5), xticks=[])
    dots.set_xlabel(note, size=8, color=GREY, loc="right")
    dots.tick_params(length=0)
    dots.spines[:].set_visible(False)


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
