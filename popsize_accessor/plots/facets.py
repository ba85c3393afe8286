"""Give every series of a plot a panel and a colour."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D

from popsize_accessor.errors import (
    DataError,
    OptionError,
    check_choice,
    check_flag,
    check_whole,
    unknown,
)
from popsize_accessor.plots.labels import MISSING, describe, spell, wrapped
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import find_key, group_keys

MOST_PANELS, _MOST_COLOURS = 100, 24
_LETTERS_PER_INCH = 11
#: The values of seaborn's `legend`. Ours is always the full one.
_LEGENDS = (True, False, "auto", "brief", "full")


class Series(NamedTuple):
    """Some rows of the keys that are drawn together. ``shift`` keeps colours from overlapping."""

    rows: Ints
    ax: Axes
    colour: Any
    shift: float


class _Role:
    """The levels that some stratum columns give to the rows, columns or colours of a grid."""

    def __init__(self, keys: pd.DataFrame, names: Sequence[Hashable], order: Any) -> None:
        self.names = list(names)
        self.codes, levels = group_keys(keys, names)
        rows = list(zip(*(levels[name].tolist() for name in names), strict=True)) or [()]
        if order is not None:
            if len(names) != 1:
                raise OptionError("An order needs its role, as in col='year', col_order=[...].")
            spelt = [spell(value) for (value,) in rows]
            for value in order:
                if spell(value) not in spelt:
                    raise unknown(f"level of {names[0]!r}", value, spelt)
            chosen = list(dict.fromkeys(spelt.index(spell(value)) for value in order))
            self.codes = pd.Index(chosen).get_indexer(self.codes)
            rows = [rows[code] for code in chosen]
        self.rows = rows

    @property
    def titles(self) -> list[str]:
        return [", ".join(map(describe, self.names, row)) for row in self.rows]

    @property
    def levels(self) -> list[Any]:
        """The values themselves where seaborn can take them. It drops a missing one."""
        if len(self.names) == 1:
            values = [MISSING if pd.isna(value) is True else value for (value,) in self.rows]
        else:
            values = self.titles
        return values if len(set(values)) == len(values) else list(range(len(values)))


class Facets:
    """A `seaborn.FacetGrid` for the rows of ``keys``, without ever overlaying two strata.

    Columns that have no role, other than ``within`` (the x axis), go to the colour if ``col`` is
    taken, and otherwise to the panels. A column that is ``coloured`` prefers the colour.
    """

    def __init__(
        self,
        keys: pd.DataFrame,
        options: dict[str, Any],
        within: Hashable | None = None,
        coloured: Hashable | None = None,
    ) -> None:
        options = {name: value for name, value in options.items() if value is not None}
        most = options.pop("max_panels", MOST_PANELS)
        check_whole("max_panels", most, 1)
        if not len(keys):
            raise DataError("There is nothing to plot: the data have no rows.")
        self.roles = {
            role: _Role(keys, names, options.pop(f"{role}_order", None))
            for role, names in _assign(keys, options, within, coloured).items()
        }
        row, col, hue = self.roles.values()
        check_number(len(row.rows) * len(col.rows), most, "panels", ", or raise max_panels")
        check_number(len(hue.rows), _MOST_COLOURS, "colours")
        if row.names and "col_wrap" in options:
            raise OptionError("col_wrap cannot be used together with row.")
        wrap = options.pop("col_wrap", _columns(len(col.rows)))
        check_whole("col_wrap", wrap, 1)
        if col.names and not row.names:
            options["col_wrap"] = min(wrap, len(col.rows))
        options.setdefault("height", 3.4 if len(row.rows) * len(col.rows) <= 4 else 2.3)
        self.colours = _colours(options.pop("palette", None), options.pop("color", None), hue)
        check_choice("legend", legend := options.pop("legend", True), _LEGENDS)
        check_flag("margin_titles", options.get("margin_titles", False))
        self._has_legend = bool(legend)
        self._letters = int(options["height"] * options.get("aspect", 1) * _LETTERS_PER_INCH)
        #: Roughly the height of a panel's axes in points, once its title and labels have theirs.
        self.plotted_height = 72 * max(options["height"] - 0.85, 0.3)
        self._margin_titles: dict[Axes, str] = {}
        self.grid = self._build(options)
        self._entries: dict[str, Artist] = {}

    def __iter__(self) -> Iterator[Series]:
        row, col, hue = self.roles.values()
        codes = pd.DataFrame({"row": row.codes, "col": col.codes, "hue": hue.codes})
        for (i, j, k), rows in codes.groupby(list(codes)).indices.items():
            if min(i, j, k) >= 0:
                shift = (k - (len(hue.rows) - 1) / 2) * self.spacing
                yield Series(rows, self.grid.facet_axis(i, j, False), self.colours[k], shift)

    @property
    def spacing(self) -> float:
        """How far apart the colours are drawn, as a share of one step along x."""
        return min(0.16, 0.7 / len(self.colours))

    @property
    def colours_strata(self) -> bool:
        """Whether the colours in a panel stand for different data, not only different methods."""
        return self.roles["hue"].names not in ([], ["method"])

    def explain(self, text: str, mark: Artist) -> None:
        """Add an entry to the legend, once."""
        self._entries.setdefault(text, mark)

    def finish(self, x_label: str, y_label: str) -> sns.FacetGrid:
        """Label the axes, add the legend and lay the figure out."""
        grid, hue = self.grid, self.roles["hue"]
        grid.set_axis_labels(x_label, y_label, parse_math=False)
        for ax, title in self._margin_titles.items():
            place: dict[str, Any] = {"xycoords": "axes fraction", "ha": "left", "va": "center"}
            ax.annotate(title, (1.02, 0.5), rotation=270, size=10, parse_math=False, **place)
        entries: list[tuple[str, Artist]] = []
        if hue.names:
            marks = (Line2D([], [], color=colour, marker="o") for colour in self.colours)
            entries += zip(hue.titles, marks, strict=True)
        entries += self._entries.items()
        if not (entries and self._has_legend):
            return grid.tight_layout()
        # Matplotlib leaves out a label that starts with an underscore.
        texts = [" " * text.startswith("_") + wrapped(text, 30) for text, _ in entries]
        marks_by_text = dict(zip(texts, (mark for _, mark in entries), strict=True))
        with mpl.rc_context({"text.parse_math": False}):
            grid.add_legend(marks_by_text, title="", label_order=texts, fontsize=9)
        return grid.tight_layout()

    def _build(self, options: dict[str, Any]) -> sns.FacetGrid:
        data = {}
        for role in ("row", "col"):
            if (own := self.roles[role]).names:
                name = ", ".join(map(str, own.names))
                data[name] = pd.Series(own.levels, dtype=object)
                options |= {role: name, f"{role}_order": own.levels}
        with mpl.rc_context({"text.parse_math": False}):
            grid = sns.FacetGrid(pd.DataFrame(data), **options)
        in_margin = options.get("margin_titles") and self.roles["row"].names
        # seaborn's own titles, as text in the margin, would pass for notes.
        for text in [text for ax in grid.axes.flat for text in ax.texts]:
            text.remove()
        for i, of_row in enumerate(self.roles["row"].titles):
            for j, of_col in enumerate(self.roles["col"].titles):
                ax = grid.facet_axis(i, j, False)
                parts = [of_col if i == 0 else ""] if in_margin else [of_row, of_col]
                title = ", ".join(filter(None, parts))
                ax.set_title(wrapped(title, self._letters), size=10, parse_math=False)
                ax.tick_params(labelsize=9)
            if in_margin:
                self._margin_titles[ax] = wrapped(
                    of_row, int(options["height"] * _LETTERS_PER_INCH)
                )
        return grid


def check_number(number: int, most: int, things: str, otherwise: str = "") -> None:
    """Refuse a plot that nobody could read, before any time is spent on it."""
    if number > most:
        raise OptionError(
            f"Too many strata: this plot would have {number:,} {things}, and the most is {most}. "
            "Choose some first, by filtering the rows or as in data.popsize.frequencies(...)"
            f".query('year >= 2020').popsize.plot, or use fewer columns in by={otherwise}."
        )


def _assign(
    keys: pd.DataFrame, options: dict[str, Any], within: Hashable | None, coloured: Hashable | None
) -> dict[str, list[Hashable]]:
    names = list(keys.columns)
    roles = {
        role: [find_key(names, options.pop(role), f"{role}=")] if role in options else []
        for role in ("row", "col", "hue")
    }
    if roles["row"] and roles["row"] == roles["col"]:
        raise OptionError("row and col must be different stratum columns.")
    taken = {within, *(name for given in roles.values() for name in given)}
    free = [name for name in names if name not in taken]
    if coloured in free and not roles["hue"]:
        roles["hue"] = [free.pop(free.index(coloured))]
    elif coloured in free and keys[coloured].nunique() == 1:
        free.remove(coloured)
    roles["hue" if roles["col"] and not roles["hue"] else "col"] += free
    return roles


def _columns(panels: int) -> int:
    return panels if panels <= 4 else int(np.clip(np.ceil(np.sqrt(panels)), 3, 8))


def _colours(palette: Any, colour: Any, hue: _Role) -> list[Any]:
    """As in seaborn, ``palette`` is for several colours and ``color`` for one."""
    if colour is not None and not is_color_like(colour):
        raise OptionError(f"color must be a colour, such as 'teal' or '#008080', not {colour!r}.")
    if colour is not None and len(hue.rows) == 1:
        return [colour]
    if colour is not None and palette is None:
        return list(sns.dark_palette(colour, len(hue.rows), reverse=True))
    if isinstance(palette, dict):
        for level in hue.levels:
            if level not in palette:
                raise OptionError(f"The palette has no colour for {level!r}.")
        return [palette[level] for level in hue.levels]
    default = "colorblind" if len(hue.rows) <= 10 else "husl"
    try:
        return list(sns.color_palette(default if palette is None else palette, len(hue.rows)))
    except ValueError as error:
        raise OptionError(f"palette cannot be used: {error}") from None
