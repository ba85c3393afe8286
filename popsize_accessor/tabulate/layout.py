"""The keywords that say what the rows are."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from popsize_accessor.errors import OptionError, PopsizeWarning, as_tuple, check_choice, unknown
from popsize_accessor.keywords import check_keywords

COUNT, FREQUENCY, CENSORED = "count", "frequency", "censored"
PATTERN, SOURCES = "pattern", "sources"
IN_COLUMNS, IN_ROWS = "samples_in_columns", "samples_in_rows"
LAYOUTS = (IN_COLUMNS, IN_ROWS, "frequencies")
_STRAY = re.compile(r"(?i)unnamed: \d+|%|pct|percent(age)?|proportion|share|cumulative")


@dataclass(frozen=True, eq=False)
class Layout:
    """Which columns of a frame play which role. ``by`` holds names, Series and Groupers.

    ``list_names`` spells out a saved table's patterns. ``matrix`` is one of the two layouts of
    samples, whose counts are among ``columns``; ``by_default`` says that its ``by`` was not given.
    """

    unit: tuple[Hashable, ...] = ()
    occasion: tuple[Hashable, ...] = ()
    count: Hashable | None = None
    frequency: Hashable | None = None
    censored: Hashable | None = None
    by: tuple[Any, ...] = ()
    missing: str = "raise"
    source: Hashable | None = None
    history: tuple[Hashable, ...] = ()
    list_names: Hashable | None = None
    matrix: str | None = None
    columns: tuple[Hashable, ...] = ()
    by_default: bool = False

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, keywords: Mapping[str, Any]) -> Layout:
        """Read the keywords against a frame's column and index names. No row is looked at."""
        given = _given(keywords)
        columns = list(frame.columns)
        says_rows = given.keys() & {"unit", "count", "source", "layout"}
        if not says_rows and COUNT not in columns and {PATTERN, FREQUENCY} <= set(columns):
            given.setdefault("history", PATTERN)
        if given.get("layout") in (IN_COLUMNS, IN_ROWS):
            layout = cls._of_matrix(columns, given)
        elif given.keys() & {"source", "history"}:
            layout = cls._of_lists(columns, given)
        else:
            layout = cls._of_counts(columns, given)
        layout._check_names(frame)
        return layout

    @classmethod
    def _of_matrix(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        kind = given["layout"]
        _allow_only(given, f"layout={kind!r}", "layout", *["unit"] * (kind == IN_COLUMNS))
        unit, by = as_tuple(given.get("unit")), as_tuple(given.get("by"))
        layout = cls(unit, by=by, missing=given["missing"], matrix=kind, columns=tuple(columns))
        return replace(layout, by_default="by" not in given)

    @classmethod
    def _of_lists(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        by, missing = given.get("by"), given["missing"]
        if "source" in given:
            _allow_only(
                given, "source=, where a row is a unit's record on a list", "source", "unit"
            )
            if not (unit := as_tuple(given.get("unit"))):
                raise OptionError("source= needs unit=, the identifier that links the lists.")
            if any(isinstance(key, str) and key == given["source"] for key in as_tuple(by)):
                raise OptionError(
                    "by= must not name the lists: their overlaps are what is counted."
                )
            return cls(unit, by=as_tuple(by), missing=missing, source=given["source"])
        _allow_only(given, "history=, where a row is one unit or pattern", "history", "frequency")
        history, frequency, names = as_tuple(given["history"]), given.get("frequency"), None
        if len({str(name) for name in history}) < max(len(history), 1):
            raise OptionError("history= takes one column of histories, or each 0/1 column once.")
        if history == (PATTERN,) and FREQUENCY in columns and frequency is None:
            frequency = FREQUENCY
            if by is None:
                by = [name for name in columns if name not in (PATTERN, SOURCES, FREQUENCY)]
                _warn_of_strays(by)
        elif frequency is None and FREQUENCY in columns:
            raise OptionError(
                "With history=, each row is one unit, but there is a column 'frequency'. Pass "
                "frequency='frequency' if it holds the units of each pattern, and else rename it."
            )
        if history == (PATTERN,) and SOURCES in columns:
            names = SOURCES
        layout = cls(frequency=frequency, by=as_tuple(by), missing=missing)
        return replace(layout, history=history, list_names=names)

    @classmethod
    def _of_counts(cls, columns: list[Hashable], given: dict[str, Any]) -> Layout:
        unit, occasion = as_tuple(given.get("unit")), as_tuple(given.get("occasion"))
        count, frequency, by = given.get("count"), given.get("frequency"), given.get("by")
        if occasion and (not unit or count is not None):
            raise OptionError(
                "occasion= goes with unit= and without count=: each unit then counts once for "
                "every occasion on which it has a row."
            )
        if unit and frequency is not None:
            raise OptionError("Give unit= for a register or frequency= for a table, not both.")
        is_plain_table = not unit and count is None
        if is_plain_table:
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
        if by is None and is_plain_table and "frequency" not in given:
            by = [name for name in columns if name not in (count, frequency, censored, CENSORED)]
            _warn_of_strays(by)
        return cls(unit, occasion, count, frequency, censored, as_tuple(by), given["missing"])

    @classmethod
    def of_series(cls, series: Any, keywords: Mapping[str, Any]) -> tuple[Any, Layout]:
        """View a pandas or Dask Series of counts as a frame with one row per unit."""
        given = _given(keywords)
        for name in given.keys() - {"by", "missing"}:
            raise OptionError(
                f"A Series holds one count per unit, so {name}= does not apply. For a Series of "
                "identifiers, use .value_counts() first."
            )
        empty = series if isinstance(series, pd.Series) else series._meta
        name = COUNT if series.name is None else str(series.name)
        while name in empty.index.names:
            name += "_"
        by = as_tuple(given.get("by"))
        if name in [key for key in by if isinstance(key, str)]:
            raise unknown("index level", name, [n for n in empty.index.names if n is not None])
        layout = cls(count=name, by=by, missing=given["missing"])
        layout._check_names(empty.to_frame(name))
        return series.to_frame(name), layout

    @classmethod
    def of(cls, data: Any, keywords: Mapping[str, Any]) -> tuple[Any, Layout]:
        """Return a pandas or Dask frame or Series as a frame, with its layout."""
        if data.ndim == 1:
            return cls.of_series(data, keywords)
        return data, cls.of_frame(data if isinstance(data, pd.DataFrame) else data._meta, keywords)

    @property
    def identifiers(self) -> tuple[Hashable, ...]:
        """The columns in which two rows of a stratum agree if they count as one."""
        return (*self.unit, *self.occasion, *(() if self.source is None else (self.source,)))

    @property
    def _roles(self) -> list[Hashable]:
        return [*self.identifiers, *self.history, self.count, self.frequency, self.censored]

    @property
    def names(self) -> list[Hashable]:
        """The columns and index levels that are read, each once."""
        roles = [*self._roles, self.list_names, *self.columns]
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
        known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
        times = Counter(frame.columns)
        named = [name for name in self.names if not times[name]]
        absent = [unknown("column", name, known) for name in named if name not in known]
        if absent:
            raise OptionError("\n".join(map(str, absent)))
        for name in self.names:
            if times[name] > 1:
                raise OptionError(f"The frame has more than one column named {name!r}.")


def _allow_only(given: Mapping[str, Any], what: str, *allowed: str) -> None:
    roles = ("unit", "occasion", "count", "frequency", "censored", "source", "history", "layout")
    for name in roles:
        if name not in allowed and given.get(name, False) is not False and as_tuple(given[name]):
            raise OptionError(f"{name}= does not go with {what}.")


def _warn_of_strays(names: Sequence[Hashable]) -> None:
    """Row numbers or percentages would cut a table into strata of one cell each."""
    if strays := [repr(name) for name in names if _STRAY.fullmatch(str(name))]:
        warnings.warn(
            "Without by=, every other column of a frequency table is a stratum, and so here is "
            f"{' and '.join(strays)}. Name the strata with by=, or give by=[] for none.",
            PopsizeWarning,
            stacklevel=2,
        )


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    check_keywords(keywords)
    given = {"missing": "raise"} | {k: v for k, v in keywords.items() if v is not None}
    check_choice("value of missing", given["missing"], ("raise", "drop"))
    check_choice("layout", given.get("layout", LAYOUTS[0]), LAYOUTS)
    for name in given.keys() & {"dim", "occasion_dim", "max_count"}:
        raise OptionError(f"{name}= is for xarray. On a frame, use unit=, count= or occasion=.")
    return given
