"""The keywords that say what the rows are."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

import pandas as pd

from popsize_accessor.errors import OptionError, PopsizeWarning, as_tuple, check_choice, unknown

COUNT, FREQUENCY, CENSORED = "count", "frequency", "censored"
_STRAY = re.compile(r"(?i)unnamed: \d+|%|pct|percent(age)?|proportion|share|cumulative")


class Rows(TypedDict, total=False):
    """The keywords that every verb takes."""

    unit: Hashable | Sequence[Hashable]
    occasion: Hashable | Sequence[Hashable]
    count: Hashable
    frequency: Hashable
    censored: Hashable
    by: Any
    missing: Literal["raise", "drop"]
    dim: Hashable | Sequence[Hashable]
    occasion_dim: Hashable
    max_count: int


def check_keywords(keywords: Mapping[str, Any], own: Sequence[str] = ()) -> None:
    """Refuse a keyword that is neither a row keyword nor one of the verb's ``own``."""
    for name in keywords:
        if name not in Rows.__annotations__:
            raise unknown("keyword", name, [*Rows.__annotations__, *own])


@dataclass(frozen=True, eq=False)
class Layout:
    """Which columns of a frame play which role. ``by`` holds names, Series and Groupers."""

    unit: tuple[Hashable, ...] = ()
    occasion: tuple[Hashable, ...] = ()
    count: Hashable | None = None
    frequency: Hashable | None = None
    censored: Hashable | None = None
    by: tuple[Any, ...] = ()
    missing: str = "raise"

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, keywords: Mapping[str, Any]) -> Layout:
        """Read the keywords against a frame's column and index names. No row is looked at."""
        given = _given(keywords)
        columns = list(frame.columns)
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
                    "row per unit, or count= and frequency= for a frequency table. The columns "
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
        layout = cls(unit, occasion, count, frequency, censored, as_tuple(by), given["missing"])
        layout._check_names(frame)
        return layout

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
    def names(self) -> list[Hashable]:
        """The columns and index levels that are read, each once."""
        roles = [*self.unit, *self.occasion, self.count, self.frequency, self.censored]
        for key in self.by:
            if isinstance(key, pd.Grouper):
                roles.append(key.key)
            elif not hasattr(key, "dtype") and pd.api.types.is_hashable(key):
                roles.append(key)
        return list(dict.fromkeys(name for name in roles if name is not None))

    def _check_names(self, frame: pd.DataFrame) -> None:
        for role in (*self.unit, *self.occasion, self.count, self.frequency, self.censored):
            if not pd.api.types.is_hashable(role):
                raise OptionError(
                    "unit=, occasion=, count=, frequency= and censored= take column names, "
                    f"not a {type(role).__name__}."
                )
        known = [*frame.columns, *(name for name in frame.index.names if name is not None)]
        absent = [unknown("column", name, known) for name in self.names if name not in known]
        if absent:
            raise OptionError("\n".join(map(str, absent)))
        for name in self.names:
            if list(frame.columns).count(name) > 1:
                raise OptionError(f"The frame has more than one column named {name!r}.")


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
    for name in given.keys() & {"dim", "occasion_dim", "max_count"}:
        raise OptionError(f"{name}= is for xarray. On a frame, use unit=, count= or occasion=.")
    return given
