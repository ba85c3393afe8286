"""The keywords that say what the rows are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from popsize_accessor.errors import OptionError, as_tuple, check_choice, check_flag, unknown
from popsize_accessor.keywords import check_keywords
from popsize_accessor.keywords.rows import SERIES_KEYWORDS, XARRAY_ONLY
from popsize_accessor.tabulate.frames import AnyFrame, AnySeries, column_names, empty_like

COUNT, FREQUENCY, CENSORED = "count", "frequency", "censored"
PATTERN, SOURCES, N_OCCASIONS = "pattern", "sources", "n_occasions"
IN_COLUMNS, IN_ROWS = "samples_in_columns", "samples_in_rows"
LAYOUTS = (IN_COLUMNS, IN_ROWS, "frequencies")
_MOST_NAMED = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """Which columns of a frame play which role. ``by`` holds names, Series and Groupers.

    ``list_names`` spells out a saved table's patterns. ``matrix`` is one of the two layouts of
    samples, whose counts are in ``matrix_counts`` and whose other labels in ``matrix_labels``.
    """

    unit: tuple[Hashable, ...] = ()
    occasion: tuple[Hashable, ...] = ()
    count: Hashable | None = None
    frequency: Hashable | None = None
    censored: Hashable | None = None
    by: tuple[Any, ...] = ()
    source: Hashable | None = None
    history: tuple[Hashable, ...] = ()
    list_names: Hashable | None = None
    matrix: str | None = None
    matrix_counts: tuple[Hashable, ...] = ()
    matrix_labels: tuple[Hashable, ...] = ()
    #: Where samples are columns: stratum columns, each with a label for every one of them.
    sample_labels: Mapping[Hashable, pd.Series] = field(default_factory=dict)
    incidence: bool = False
    #: The column of a table that gives each stratum's number of occasions.
    n_occasions: Hashable | None = None
    #: The stratum columns that only tell units apart, so that their strata share the occasions.
    unit_strata: tuple[Hashable, ...] = ()

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, keywords: Mapping[str, Any]) -> Layout:
        """Read the keywords against a frame's column and index names. No row is looked at."""
        given = _given(keywords)
        columns = column_names(frame)
        if is_saved_overlaps(columns, given):
            given |= {"history": PATTERN, "frequency": FREQUENCY}
        if given.get("layout") in (IN_COLUMNS, IN_ROWS):
            layout = cls._of_matrix(list(frame.columns), given)
        elif given.keys() & {"source", "history"}:
            layout = cls._of_lists(columns, given)
        else:
            layout = cls._of_counts(columns, given)
        if as_tuple(given.get("metadata")) and layout.matrix is None:
            raise OptionError("`metadata` names columns of a matrix, so it needs `layout`.")
        layout = layout._with_incidence(columns, given.get("incidence", False))
        layout._check_names(frame)
        return layout

    def _with_incidence(self, columns: list[Hashable], is_asked: bool) -> Layout:
        """A table that ``frequencies`` made of incidence data says so itself, by its column."""
        is_free = N_OCCASIONS in columns and N_OCCASIONS not in self.names
        is_saved = (self.count, self.frequency) == (COUNT, FREQUENCY)
        if is_free and self.count is not None and not self.unit and (is_asked or is_saved):
            return replace(self, incidence=True, n_occasions=N_OCCASIONS)
        if is_asked and not (self.identifiers != self.unit or self.history or self.matrix):
            raise OptionError(
                "`incidence` needs the occasions: `unit` with `occasion`, a `history`, a matrix "
                f"with its `layout`, or counts beside a column {N_OCCASIONS!r}."
            )
        return replace(self, incidence=is_asked)

    @classmethod
    def _of_matrix(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        kind = given["layout"]
        allowed = ("layout", "unit") if kind == IN_COLUMNS else ("layout",)
        _allow_only(given, f"layout={kind!r}", *allowed)
        unit, by = as_tuple(given.get("unit")), as_tuple(given.get("by"))
        return cls(unit, by=by, matrix=kind, matrix_counts=tuple(columns))

    @classmethod
    def _of_lists(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        by = as_tuple(given.get("by"))
        if "source" in given:
            _allow_only(
                given, "source=, where a row is a unit's record on a list", "source", "unit"
            )
            if not (unit := as_tuple(given.get("unit"))):
                raise OptionError("source= needs unit=, the identifier that links the lists.")
            if any(isinstance(key, str) and key == given["source"] for key in by):
                raise OptionError(
                    "by= must not name the lists: their overlaps are what is counted."
                )
            return cls(unit, by=by, source=given["source"])
        _allow_only(given, "history=, where a row is one unit or pattern", "history", "frequency")
        history, frequency, names = as_tuple(given["history"]), given.get("frequency"), None
        if len({str(name) for name in history}) < max(len(history), 1):
            raise OptionError("history= takes one column of histories, or each 0/1 column once.")
        if frequency is None and FREQUENCY in columns:
            raise OptionError(
                "With history=, each row is one unit, but there is a column 'frequency'. Pass "
                "frequency='frequency' if it holds the units of each pattern, and else rename it."
            )
        if history == (PATTERN,) and SOURCES in columns:
            names = SOURCES
        return cls(frequency=frequency, by=by, history=history, list_names=names)

    @classmethod
    def _of_counts(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        unit, occasion = as_tuple(given.get("unit")), as_tuple(given.get("occasion"))
        count, frequency, by = given.get("count"), given.get("frequency"), given.get("by")
        if occasion and (not unit or (count is not None and not given.get("incidence"))):
            raise OptionError(
                "occasion= goes with unit= and without count=: each unit then counts once for "
                "every occasion on which it has a row. With `incidence=True`, a count may say "
                "whether it was there."
            )
        if unit and frequency is not None:
            raise OptionError("Give unit= for a register or frequency= for a table, not both.")
        if not unit and count is None:
            count, frequency = COUNT, FREQUENCY if frequency is None else frequency
            if COUNT not in columns or (FREQUENCY not in columns and "frequency" not in given):
                raise OptionError(
                    "Say what the rows are: unit= for one row per identification, count= for one "
                    "row per unit, count= and frequency= for a frequency table, history= for "
                    "capture histories, or layout= for a matrix. The columns "
                    f"are: {', '.join(map(str, columns[:20]))}."
                )
        censored = given.get("censored", CENSORED if CENSORED in columns else False)
        if censored is False or (count is None and "censored" not in given):
            censored = None
        elif count is None:
            raise OptionError("censored= marks a count as 'this many or more', so it needs count=.")
        return cls(unit, occasion, count, frequency, censored, as_tuple(by))

    @classmethod
    def of_series(cls, series: AnySeries, keywords: Mapping[str, Any]) -> tuple[AnyFrame, Layout]:
        """View a pandas or Dask Series of counts as a frame with one row per unit."""
        given = _given(keywords)
        for name in given.keys() - SERIES_KEYWORDS:
            raise OptionError(
                f"A Series holds one count per unit, so {name}= does not apply. For a Series of "
                "identifiers, use .value_counts() first."
            )
        empty = empty_like(series)
        name = COUNT if series.name is None else str(series.name)
        while name in empty.index.names:
            name += "_"
        by = as_tuple(given.get("by"))
        if name in [key for key in by if isinstance(key, str)]:
            raise unknown("index level", name, [n for n in empty.index.names if n is not None])
        layout = cls(count=name, by=by)
        layout._check_names(empty.to_frame(name))
        return series.to_frame(name), layout

    @property
    def identifiers(self) -> tuple[Hashable, ...]:
        """The columns in which two rows of a stratum agree if they count as one."""
        return (*self.unit, *self.occasion, *(() if self.source is None else (self.source,)))

    @property
    def counts_every_row(self) -> bool:
        """Whether each row of a unit is one identification: it has no count, occasion or list."""
        return self.count is None and self.identifiers == self.unit

    @property
    def _roles(self) -> list[Hashable]:
        return [*self.identifiers, *self.history, self.count, self.frequency, self.censored]

    @property
    def names(self) -> list[Hashable]:
        """The columns and index levels that are read, each once."""
        roles = [*self._roles, self.list_names, self.n_occasions]
        roles += [*self.matrix_labels, *self.matrix_counts]
        for key in self.by:
            if isinstance(key, pd.Grouper):
                roles.append(key.key)
            elif not hasattr(key, "dtype") and pd.api.types.is_hashable(key):
                roles.append(key)
        return list(dict.fromkeys(name for name in roles if name is not None))

    def _check_names(self, frame: pd.DataFrame) -> None:
        for role in self._roles:
            if not pd.api.types.is_hashable(role):
                raise OptionError(
                    "unit=, occasion=, source=, history=, count=, frequency= and censored= take "
                    f"column names, not a {type(role).__name__}."
                )
        known = column_names(frame)
        times = Counter(frame.columns)
        named = [name for name in self.names if not times[name] and name not in frame.index.names]
        absent = [unknown("column", name, known) for name in named[:_MOST_NAMED]]
        if absent:
            raise OptionError("\n".join(map(str, absent)))
        for name in self.names:
            if times[name] > 1:
                raise OptionError(f"The frame has more than one column named {name!r}.")


def is_saved_overlaps(columns: Collection[Hashable], given: Mapping[str, Any]) -> bool:
    """Whether the rows are a result of ``overlaps``, which needs no keywords."""
    if given.keys() & {"unit", "count", "source", "layout"} or not {PATTERN, FREQUENCY} <= {
        *columns
    }:
        return False
    if given.get("frequency", FREQUENCY) != FREQUENCY:
        return False
    return as_tuple(given["history"]) == (PATTERN,) if "history" in given else COUNT not in columns


def _allow_only(given: Mapping[str, Any], what: str, *allowed: str) -> None:
    roles = ("unit", "occasion", "count", "frequency", "censored", "source", "history", "layout")
    for name in roles:
        if name not in allowed and given.get(name, False) is not False and as_tuple(given[name]):
            raise OptionError(f"{name}= does not go with {what}.")


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    check_keywords(keywords)
    given = {"missing": "raise"} | {k: v for k, v in keywords.items() if v is not None}
    check_choice("value of missing", given["missing"], ("raise", "drop"))
    check_flag("incidence", given.get("incidence", False))
    if not given.get("incidence"):
        given.pop("incidence", None)
    check_choice("layout", given.get("layout", LAYOUTS[0]), LAYOUTS)
    for name in given.keys() & XARRAY_ONLY:
        raise OptionError(f"{name}= is for xarray. On a frame, use unit=, count= or occasion=.")
    return given
