"""The look of the figures, and their files."""

from __future__ import annotations

import base64
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.rounding import number
from popsize_accessor.pipeline.report.tier import Tier

INK, BLUE, AMBER, GREY = "#1c2733", "#17568f", "#f7e3bb", "#b4bec9"
WIDTH = 8.6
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


@dataclass(frozen=True)
class Picture:
    """A finished figure."""

    svg: bytes
    png: bytes
    caption: str
    #: For readers who cannot see it.
    description: str
    inches: float

    @classmethod
    def of(cls, figure: Figure, caption: str, description: str) -> Picture:
        """Render a figure, with nothing in the files that changes from run to run."""
        svg, png = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
        figure.set_layout_engine("none")
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return cls(svg.getvalue(), png.getvalue(), caption, description, figure.get_figwidth())

    @property
    def address(self) -> str:
        """The figure as a data URL."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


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


def axis_end(estimates: pd.DataFrame, *beside: pd.DataFrame | None) -> tuple[float, bool]:
    """Return where the axis of sizes ends, and whether an interval runs past it."""
    largest = np.nanmax([1, *floats(estimates["estimate"]), *floats(estimates["observed"])])
    limits = [floats(frame["conf_high"]) for frame in (estimates, *beside) if frame is not None]
    highest = np.nanmax([largest, *np.concatenate(limits)])
    end = 1.04 * min(highest, _REACH * largest)
    return end, bool(highest > end)


def floats(values: pd.Series) -> np.ndarray:
    """A column for drawing, with NaN where it is suppressed."""
    return values.to_numpy(dtype=float, na_value=np.nan)


def add_legend(figure: Figure, tier: Tier, ensemble: bool, partial: bool) -> None:
    """Explain the marks, above the figure."""
    interval = phrases.interval(tier.plan)
    what = "Lower bound" if glossary.is_lower_bound(tier.plan.methods[0]) else "Estimate"
    marks: list[Any] = [Line2D([], [], color=BLUE, marker="o", label=f"{what}, {interval}")]
    marks += [Patch(color=AMBER, label=f"Ensemble, {interval}")] * ensemble
    marks += [Patch(color=GREY, label="Recorded")]
    hollow = Line2D([], [], color=BLUE, marker="o", mfc="white", ls="", label="Partly covered")
    marks += [hollow] * partial
    figure.legend(handles=marks, loc="outside upper left", ncols=len(marks), columnspacing=1.4)
