"""The look of the figures, and their files."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from popsize_accessor.report.page import glossary, phrases
from popsize_accessor.report.page.content import WIDTH, Picture
from popsize_accessor.report.published import EstimateTable
from popsize_accessor.report.rounding import number

INK, BLUE, PALE, GREY = "#1c2733", "#17568f", "#c5dcf1", "#9aa5b1"
MOST_PANELS = 12
CUT = " An interval that reaches the edge goes on beyond it."
_DPI = 150
#: An axis ends at this multiple of the largest estimate, however far an interval reaches.
_REACH = 3
_STYLE: Any = {
    "font.size": 9.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#7b8794",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "xtick.color": "#4a5663",
    "ytick.color": "#4a5663",
    "grid.color": "#e4e8ed",
    "legend.frameon": False,
    # Text stays text, so the browser's fonts can show any script.
    "svg.fonttype": "none",
    "svg.hashsalt": "popsize",
}


def finished(figure: Figure, caption: str, description: str) -> Picture:
    """Render a figure, with nothing in the files that changes from run to run."""
    svg, png = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
    figure.set_layout_engine("none")
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    share = min(figure.get_figwidth() / WIDTH, 1)
    return Picture(svg.getvalue(), png.getvalue(), caption, description, share)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw the same way whatever the user's own Matplotlib settings are."""
    from matplotlib import style

    fonts = logging.getLogger("matplotlib.font_manager")
    before = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with style.context("default"), mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        fonts.setLevel(before)


def count_axis(axis: Axis, ticks: int = 5) -> None:
    """Mark an axis with whole numbers, written in full."""
    axis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.grid(True)


def drawn(estimated: EstimateTable, rows: Any) -> pd.DataFrame:
    """The headline's rows. With a range, the point is the conventional estimate."""
    points = estimated.headline if estimated.conventional is None else estimated.conventional
    own = estimated.headline.assign(point=points["estimate"], observed=estimated.recorded)
    return own.loc[rows]


def axis_end(rows: pd.DataFrame) -> tuple[float, bool]:
    """Return where the axis of sizes ends, and whether an interval runs past it."""
    largest = np.nanmax([1, *floats(rows["estimate"]), *floats(rows["observed"])])
    highest = np.nanmax([largest, *floats(rows["conf_high"])])
    end = 1.04 * min(highest, _REACH * largest)
    return end, bool(highest > end)


def floats(values: pd.Series) -> np.ndarray:
    """A column for drawing, with NaN where it is suppressed."""
    return values.to_numpy(dtype=float, na_value=np.nan)


def add_legend(figure: Figure, estimated: EstimateTable, partial: bool) -> None:
    """Explain the marks, above the figure."""
    interval, marks = phrases.interval(estimated.plan), list[Any]()
    if phrases.is_ranged(estimated.plan):
        marks += [Patch(color=PALE, label=f"{interval} for the true number")]
        point = "Conventional estimate"
    else:
        point = f"{glossary.figure(estimated.plan.headline)}, {interval}"
    marks += [Line2D([], [], color=BLUE, marker="o", label=point)]
    marks += [Patch(color=GREY, label="Recorded")]
    hollow = Line2D([], [], color=BLUE, marker="o", mfc="white", ls="", label="Partly covered")
    marks += [hollow] * partial
    figure.legend(handles=marks, loc="outside upper left", ncols=len(marks), columnspacing=1.4)
