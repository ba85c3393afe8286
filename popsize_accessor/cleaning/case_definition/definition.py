"""The keywords of the case definition, checked."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from popsize_accessor.cleaning.case_definition.bands import Band
from popsize_accessor.cleaning.case_definition.labels import spelled
from popsize_accessor.cleaning.case_definition.recode import replacements
from popsize_accessor.errors import OptionError, as_tuple, check_choice, check_whole
from popsize_accessor.values.text import fold


@dataclass(frozen=True)
class CaseDefinition:
    """The steps apply in the order of these fields. Duplicates go between recode and keep."""

    columns: dict[Hashable, tuple[Hashable, ...]]
    recode: dict[Hashable, dict[str, Any]]
    keep: dict[Hashable, tuple[str, ...]]
    episode_days: int | None
    bands: tuple[Band, ...]
    one_stratum: str | None

    @classmethod
    def of(cls, rows: Mapping[str, Any]) -> CaseDefinition:
        """Read the row keywords."""
        definition = cls(
            _lists("columns", rows.get("columns")),
            {
                column: replacements(column, _lists(f"recode of {column!r}", given))
                for column, given in _table("recode", rows.get("recode")).items()
            },
            {
                column: tuple(map(spelled, given))
                for column, given in _lists("keep", rows.get("keep")).items()
            },
            rows.get("episode_days"),
            tuple(Band.of(*one) for one in _table("bands", rows.get("bands")).items()),
            rows.get("one_stratum"),
        )
        definition._check({name for name, value in rows.items() if as_tuple(value)})
        return definition

    def _check(self, given: set[str]) -> None:
        owner: dict[str, Hashable] = {}
        for name, former in self.columns.items():
            for column in (name, *former):
                if owner.setdefault(fold(str(column)), name) != name:
                    raise OptionError(f"columns gives the column {column!r} two names.")
        needs = {f"born in the band {one.name!r}": "unit date" for one in self.bands if one.is_born}
        if self.episode_days is not None:
            check_whole("episode_days", self.episode_days, 0)
            needs["episode_days"] = "unit date"
            for other in given & {"count", "frequency", "occasion", "source", "history"}:
                raise OptionError(
                    f"episode_days cannot be combined with `{other}`: episodes are made of single "
                    "contacts with one register, and are what is counted."
                )
        if self.one_stratum is not None:
            check_choice("one_stratum", self.one_stratum, ("first", "last", "most"))
            by_date = self.one_stratum != "most"
            needs[f"one_stratum {self.one_stratum!r}"] = "unit date" if by_date else "unit"
        for step, keywords in needs.items():
            if lacking := [f"`{name}`" for name in keywords.split() if name not in given]:
                raise OptionError(f"{step} needs {' and '.join(lacking)}.")

    @property
    def columns_read(self) -> list[Hashable]:
        """The columns that the steps after renaming look at."""
        return list(dict.fromkeys([*self.recode, *self.keep, *(one.source for one in self.bands)]))

    @property
    def columns_made(self) -> list[Hashable]:
        """The columns that the rows do not have yet."""
        return [one.name for one in self.bands]

    @property
    def applies(self) -> bool:
        """Whether any step after recoding has something to do."""
        return bool(self.keep or self.bands or self.one_stratum) or self.episode_days is not None

    @property
    def needs_days(self) -> bool:
        """Whether a step needs the day of each contact."""
        is_by_age = any(band.is_born for band in self.bands)
        return is_by_age or self.episode_days is not None or self.one_stratum in ("first", "last")


def _table(keyword: str, given: Any) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise OptionError(
            f"{keyword} must be a dict, or a table in a pipeline file, not {given!r}."
        )
    return given or {}


def _lists(keyword: str, given: Any) -> dict[Any, tuple[Any, ...]]:
    lists = {}
    for key, value in _table(keyword, given).items():
        lists[key] = tuple(value) if pd.api.types.is_list_like(value) else (value,)
        are_labels = lists[key] and all(map(pd.api.types.is_scalar, lists[key]))
        if isinstance(value, Mapping) or not are_labels:
            raise OptionError(f"In {keyword}, {key!r} must have a list of names, not {value!r}.")
    return lists
