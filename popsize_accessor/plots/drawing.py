"""Points with intervals, notes and axes, drawn alike in all plots."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from popsize_accessor.plots.facets import Facets, Series
from popsize_accessor.table import Floats

GREY = "0.45"
#: The height of a line of notes, in points.
_NOTE_LINE = 11
#: An upper limit is usual up to this many times the median one, and this many times the top point.
_USUAL, _MOST_REACH = 2.5, 15


class Intervals:
    """Draws points with intervals, and scales the axes so that no one interval flattens them.

    An interval may stretch a linear axis to ``reach`` times the highest point, and is cut there.
    The axes have that ``share`` of a panel's height.
    """

    def __init__(self, facets: Facets, log: bool, reach: float = 2.0, share: float = 1.0) -> None:
        self._height = facets.plotted_height * share
        self._facets, self._log, self._reach = facets, log, 4.0 if log else reach
        self._bars: list[tuple[Series, Floats, Floats, Floats, Floats]] = []
        self._shown: dict[Axes, list[float]] = defaultdict(list)

    def include(self, ax: Axes, values: Floats) -> None:
        """Keep these heights in view."""
        self._shown[ax] += values[np.isfinite(values) & (values > 0)].tolist()

    def add(
        self,
        series: Series,
        x: Floats,
        y: Floats,
        low: Floats,
        high: Floats,
        ceiling: float = np.inf,
        shows_usual: bool = False,
    ) -> None:
        """Note points to draw. Where ``y`` is NaN, a cross on the axis says so.

        Points above the ``ceiling`` do not stretch the axis. With ``shows_usual``, intervals that
        are no longer than is usual among these are shown whole, as far as the points stay legible.
        """
        self._bars.append((series, x, y, low, high))
        y, low, high = np.where(y > ceiling, np.nan, [y, low, high])
        if np.isfinite(y).any():
            bottom, top = np.nanmin(y) / self._reach, np.nanmax(y) * self._reach
            self.include(series.ax, np.r_[y, np.clip(np.r_[low, high], bottom, top)])
            if shows_usual and len(bounded := high[np.isfinite(high)]):
                most = np.nanmax(y) * (np.inf if self._log else _MOST_REACH)
                usual = min(_USUAL * np.median(bounded), most)
                self.include(series.ax, bounded[bounded <= usual])

    def draw(self) -> None:
        """Scale every panel and draw its points."""
        for ax in self._facets.grid.axes.flat:
            shared = ax.get_shared_y_axes().get_siblings(ax)
            values = [value for other in shared for value in self._shown[other]]
            notes = max(len(other.texts) for other in shared)
            _scale_y(ax, values, self._log, headroom(notes, self._height))
        for series, x, y, low, high in self._bars:
            ax, colour, top = series.ax, series.colour, series.ax.get_ylim()[1]
            spans = np.maximum([y - low, np.where(np.isinf(high), top, high) - y], 0)
            ax.errorbar(x, y, spans, fmt="o", color=colour, markersize=4.5, elinewidth=1.2)
            above = np.fmax(y, high) > top
            edges = {"interval goes on": ("^", 1, above), "no estimate": ("x", 0, np.isnan(y))}
            for text, (marker, height, where) in edges.items():
                if where.any():
                    style: Any = {"marker": marker, "markersize": 5, "linestyle": ""}
                    along = {"transform": ax.get_xaxis_transform(), "clip_on": False}
                    ax.plot(x[where], np.full(where.sum(), height), color=colour, **style | along)
                    self._facets.explain(text, Line2D([], [], color=GREY, **style))


def headroom(notes: int, height: float) -> float:
    """By how much an axis of so many points in ``height`` must be stretched to clear its notes."""
    return 1.06 / (1 - min(notes * _NOTE_LINE / height, 0.6))


def _scale_y(ax: Axes, values: list[float], log: bool, stretch: float) -> None:
    """Show positive values from zero, or on a log scale, with plain numbers on the axis."""
    low, high = min(values, default=1.0), max(values, default=1.0)
    if not values:
        ax.tick_params(axis="y", which="both", left=False, labelleft=False)
    if log:
        ax.set_yscale("log")
        ax.set_ylim(low / 1.3, low / 1.3 * (1.5 * high / low) ** stretch)
        steps = [1] if high > 100 * low else [1, 2, 5] if high > 4 * low else [1, 1.5, 2, 3, 5, 7]
        ax.yaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_ylim(0, high * stretch)
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))


def span_x(ax: Axes, low: float, high: float) -> None:
    """Show ``low`` to ``high`` at least, with a margin and ticks on whole numbers."""
    ax.update_datalim([(low - 0.3, 1), (high + 0.3, 1)], updatey=False)
    ax.margins(x=0.03)
    ax.autoscale_view(scaley=False)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))


def note(series: Series, text: str, right: bool = False) -> None:
    """Say in a panel, once, what it cannot show."""
    ax = series.ax
    if text not in [written.get_text() for written in ax.texts]:
        ax.annotate(
            text,
            (1 if right else 0.03, 1),
            (0, -2 - _NOTE_LINE * len(ax.texts)),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if right else "left",
            va="top",
            size=8,
            color=GREY,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            in_layout=False,
        )
