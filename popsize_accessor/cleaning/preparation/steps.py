"""The preparation keywords, checked, and applied in their order."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.preparation import bands, contacts, labels
from popsize_accessor.cleaning.preparation.bands import Band
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.wording import listed, some
from popsize_accessor.errors import OptionError, as_tuple, check_choice, check_whole
from popsize_accessor.table import Ints, Mask

#: What some rows hold: the labels of a column, or under a `Band`, the values that gave no band.
Seen = dict[Hashable, set[str]]
EPISODE = "a contact that continues an episode"
_DAY = np.int64(86_400 * 10**6)


@dataclass(frozen=True)
class Preparation:
    """The steps apply in the order of these fields. Duplicates go between recode and keep."""

    columns: dict[Hashable, tuple[Hashable, ...]]
    recode: dict[Hashable, dict[str, Any]]
    keep: dict[Hashable, tuple[str, ...]]
    episode_days: int | None
    bands: tuple[Band, ...]
    one_stratum: str | None
    #: Where a row stands for several contacts, or a contact has several rows.
    count: Hashable | None = None
    occasion: tuple[Hashable, ...] = ()
    unit: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, rows: Mapping[str, Any]) -> Preparation:
        """Read the row keywords."""
        steps = cls(
            _lists("columns", rows.get("columns")),
            {
                column: labels.replacements(column, _lists(f"recode of {column!r}", given))
                for column, given in _table("recode", rows.get("recode")).items()
            },
            {
                column: tuple(map(labels.spelled, given))
                for column, given in _lists("keep", rows.get("keep")).items()
            },
            rows.get("episode_days"),
            tuple(Band.of(*one) for one in _table("bands", rows.get("bands")).items()),
            rows.get("one_stratum"),
            rows.get("count"),
            as_tuple(rows.get("occasion")),
            as_tuple(rows.get("unit")),
        )
        steps._check({name for name, value in rows.items() if as_tuple(value)})
        return steps

    def _check(self, given: set[str]) -> None:
        owner: dict[str, Hashable] = {}
        for name, former in self.columns.items():
            for own in (name, *former):
                if owner.setdefault(fold(str(own)), name) != name:
                    raise OptionError(f"columns gives the column {own!r} two names.")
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
        """Whether `applied` has anything to do."""
        return bool(self.keep or self.bands or self.needs_units)

    @property
    def needs_units(self) -> bool:
        """Whether `applied` must see all the rows of a unit together."""
        is_born = any(one.is_born for one in self.bands)
        return is_born or self.episode_days is not None or self.one_stratum is not None

    def renamed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Apply ``columns``."""
        for name, former in self.columns.items():
            frame = labels.renamed(frame, name, former)
        return frame

    def recoded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Apply ``recode``."""
        frame = frame.copy(deep=False)
        for column, new_of in self.recode.items():
            column = labels.find(frame, column, "recode")
            frame[column] = labels.recoded(frame[column], new_of).array
        return frame

    def applied(
        self,
        frame: pd.DataFrame,
        unit: Ints | None = None,
        day: Ints | None = None,
        period: Hashable | None = None,
        by: Sequence[Hashable] = (),
        date_order: str | None = None,
        time: Ints | int = 0,
    ) -> tuple[pd.DataFrame, dict[str, Mask]]:
        """Apply the other steps. Return every row, and by reason those that are to be left out.

        ``unit`` holds codes and ``day`` ordinals. ``date_order`` is that of the contacts, and
        ``time`` the microseconds since midnight.
        """
        frame, left_out = frame.copy(deep=False), {}
        stays = np.ones(len(frame), dtype=bool)
        for column, wanted in self.keep.items():
            goes = stays & ~labels.kept(frame[labels.find(frame, column, "keep")], wanted)
            left_out[f"a label in {column!r} that is not kept"], stays = goes, stays & ~goes
        sources = [
            frame.pop(one.read)
            if one.read in frame
            else frame[labels.find(frame, one.source, "bands")]
            for one in self.bands
        ]
        unit, day = (np.zeros(len(frame), np.int64) if own is None else own for own in (unit, day))
        strata = [name for name in by if name != period]

        if self.episode_days is not None:
            given = [frame[name] for name in strata if name not in self.columns_made]
            clock = pd.Series(np.broadcast_to(time, len(frame)))
            rank = contacts.ranks([clock, *given, *sources], len(frame))
            goes = np.zeros_like(stays)
            goes[stays] = contacts.continuing(
                unit[stays], day[stays], rank[stays], self.episode_days
            )
            left_out[EPISODE], stays = goes, stays & ~goes

        # Rows that are left out form groups of their own, and so have no say.
        within = [pd.Series(unit), pd.Series(stays), *([] if period is None else [frame[period]])]
        group = contacts.ranks(within, len(frame)) if self.needs_units else unit
        for band, source in zip(self.bands, sources, strict=True):
            if band.name in frame.columns and band.name != band.source:
                raise OptionError(f"The band {band.name!r} has the name of a column. Rename it.")
            values = (
                bands.ages(source, group, day, date_order)
                if band.is_born
                else bands.numbers(source)
            )
            frame[band.name] = band.of_values(values)

        if self.one_stratum is not None and strata:
            rank = contacts.ranks([frame[name] for name in strata], len(frame))
            if self.one_stratum == "most":
                merit = self._contacts(frame, group, rank)
            else:
                merit = (day * _DAY + time) * (1 if self.one_stratum == "last" else -1)
            rows = contacts.deciding(group, rank, merit)
            for name in strata:
                frame[name] = frame[name].array.take(rows)
        return frame, left_out

    def _contacts(self, frame: pd.DataFrame, group: Ints, rank: Ints) -> Any:
        """For each row, how often its unit was seen in its stratum."""
        if self.occasion:
            occasion = contacts.ranks([frame[name] for name in self.occasion], len(frame))
            return pd.Series(occasion).groupby([group, rank]).transform("nunique").to_numpy()
        counts = np.ones(len(frame)) if self.count is None else bands.numbers(frame[self.count])
        return pd.Series(counts).groupby([group, rank]).transform("sum").to_numpy()

    def seen(self, frame: pd.DataFrame) -> Seen:
        """What `findings` needs of some rows, before recoding. The sets of parts can be united."""
        seen: Seen = {
            column: set(labels.distinct(frame[labels.find(frame, column, keyword)])[1])
            for keyword, step in (("recode", self.recode), ("keep", self.keep))
            for column in step
        }
        for band in self.bands:
            source = frame[labels.find(frame, band.source, "bands")]
            seen[band] = band.unreadable(labels.recoded(source, self.recode.get(band.source, {})))
        return seen

    def findings(self, seen: Seen) -> list[Finding]:
        """Labels that match no row, and values that give no band."""
        found = []
        for column, new_of in self.recode.items():
            found += self._unmatched("recode", column, list(new_of), seen.get(column, set()))
        for column, wanted in self.keep.items():
            new_of = self.recode.get(column, {})
            present = {labels.spelled(new_of.get(one, one)) for one in seen.get(column, ())}
            found += self._unmatched("keep", column, wanted, present)
        for band in self.bands:
            if number := len(seen.get(band, ())):
                kind = "date" if band.is_born else "number"
                detail = f"{some(number, 'distinct value')} of {band.source!r} cannot be read."
                effect = f"Their rows have no label in {band.name!r}, and form a stratum."
                advice = "Mend them at the source, or with `recode`."
                title = f"Values that are not a {kind}"
                found.append(Finding("unreadable_band", title, detail, effect, number, advice))
        return found

    def _unmatched(
        self, keyword: str, column: Hashable, wanted: Sequence[str], present: set[str]
    ) -> list[Finding]:
        lacking = [label for label in wanted if label not in present]
        if not lacking:
            return []
        # A near match must not be an identifier, from its own column or from a row that slipped.
        is_unit = fold(str(column)) in {fold(str(name)) for name in self.unit}
        others = {
            fold(label): label
            for label in sorted(present - set(wanted))
            if not (is_unit or re.search(r"\d{3}", label))
        }
        hints = [
            repr(label) + "".join(f" (did you mean {others[near]!r}?)" for near in nearest)
            for label in lacking
            for nearest in [get_close_matches(fold(label), others, n=1)]
        ]
        return [
            Finding(
                f"unmatched_{keyword}",
                f"Labels in {keyword} that match no row",
                f"{some(len(lacking), 'label', 'matches', 'match')} no row of {column!r}.",
                "If they are misspelt, rows are left out or stay under another label.",
                len(lacking),
                f"Check the spelling of {listed(hints)}.",
            )
        ]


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
