"""What is known of some partitions, in a form that can be merged in any order."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.utils import UNKNOWN_CATEGORIES

from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.codes import Codes, label_codes, pack
from popsize_accessor.tabulate.counting import to_table
from popsize_accessor.tabulate.from_pandas import missing_error
from popsize_accessor.tabulate.identifiers import warn_of
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.tabulate.values import LARGEST, Refusal


@dataclass
class Notes:
    """What partitions found beside the counts, to be acted on once all have been seen.

    ``categories`` has the dtype of each categorical stratum column: its labels travel as plain
    values, since each partition may have other categories. ``holds`` has pairs of an identifier
    column and whether some partition has it as text. ``senders`` has the number of partitions
    heard from at each place of the shuffle, which must be the same at all.
    """

    gaps: Counter[Hashable] = field(default_factory=Counter)
    refusals: dict[Hashable, Refusal] = field(default_factory=dict)
    categories: dict[Hashable, pd.CategoricalDtype] = field(default_factory=dict)
    holds: set[tuple[Hashable, bool]] = field(default_factory=set)
    senders: set[int] = field(default_factory=set)

    @classmethod
    def merged(cls, several: Sequence[Notes]) -> Notes:
        """Add up notes."""
        total = cls()
        for notes in several:
            total.gaps += notes.gaps
            total.holds |= notes.holds
            total.senders |= notes.senders
            for name, found in notes.refusals.items():
                before = total.refusals.get(name, found._replace(number=0))
                total.refusals[name] = found._replace(
                    number=before.number + found.number, example=min(before.example, found.example)
                )
            for name, dtype in notes.categories.items():
                total.categories[name] = _united(total.categories.get(name, dtype), dtype)
        return total


@dataclass(frozen=True)
class Tally:
    """The frequency tables of some of the units."""

    strata: Strata
    notes: Notes

    @classmethod
    def merged(cls, tallies: Sequence[Tally]) -> Tally:
        """Add up tallies that have no unit in common."""
        if len(tallies) == 1:
            return tallies[0]
        parts = [tally.strata for tally in tallies]
        tables, names = [part.table for part in parts], list(parts[0].keys.columns)
        starts = np.cumsum([0, *(table.size for table in tables)])
        labels = {name: joined([part.keys[name].array for part in parts]) for name in names}
        group, keys = group_keys(pd.DataFrame(labels, index=range(starts[-1])), names)
        stratum = [group[t.stratum + start] for t, start in zip(tables, starts, strict=False)]
        has_open_class = any(part.has_open_class for part in parts)
        table = to_table(
            Codes(np.concatenate(stratum), len(keys)),
            np.concatenate([table.count for table in tables]),
            np.concatenate([table.frequency for table in tables]),
            np.concatenate([table.censored for table in tables]) if has_open_class else None,
        )
        return cls(Strata(keys, table, has_open_class), Notes.merged([t.notes for t in tallies]))

    def finished(self, layout: Layout) -> Strata:
        """Given all partitions, refuse what pandas would refuse, or return the strata."""
        notes, strata = self.notes, self.strata
        if len(notes.senders) > 1:
            raise lost_error()
        for name in layout.names:
            if name in notes.refusals:
                raise notes.refusals[name].error()
            if {(name, True), (name, False)} <= notes.holds:
                warn_of(name, "text in some partitions only, so '7' and 7 count as two units")
        if notes.gaps and layout.missing == "raise":
            raise missing_error({n: notes.gaps[n] for n in layout.names if n in notes.gaps})
        if not notes.categories:
            return strata
        keys = strata.keys.copy()
        for name, dtype in notes.categories.items():
            codes = dtype.categories.get_indexer(keys[name])
            if ((codes >= 0) | keys[name].isna()).all():
                keys[name] = pd.Categorical.from_codes(codes, dtype=dtype)
        order = np.argsort(pack((label_codes(keys[name]) for name in keys), len(keys)).values)
        return Strata(keys, strata.table, strata.has_open_class).take(order)


def lost_error() -> OptionError:
    """Build the error for a shuffle that did not deliver every partition to every place."""
    return OptionError(
        "Dask's shuffle lost rows, as its 'disk' method does when workers share no disk. Make "
        "your client the default one, or set dataframe.shuffle.method to 'p2p' in Dask's config."
    )


def plain(values: pd.Series) -> pd.Series:
    """Spell out a categorical."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    categories, codes = values.cat.categories, values.cat.codes.to_numpy()
    if values.hasnans and categories.dtype.kind in "iub":
        categories = categories.astype(object)
    return series(categories.array.take(codes, allow_fill=True))


def series(values: Any) -> pd.Series:
    """Wrap an array, keeping objects as they are."""
    is_object = values.dtype.name == "object"
    return pd.Series(values, dtype=object if is_object else None, copy=False)


def joined(arrays: Sequence[Any]) -> pd.Series:
    """Lay arrays end to end, in a dtype that holds every value exactly."""
    parts = [series(array) for array in arrays if len(array)] or [series(arrays[0])]
    if len({part.dtype for part in parts}) == 1:
        return pd.concat(parts, ignore_index=True)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        whole = pd.concat(parts, ignore_index=True)
        if whole.dtype.kind == "f" and (whole.abs() >= LARGEST).any():
            return pd.concat([part.astype(object) for part in parts], ignore_index=True)
    return whole


def _united(first: pd.CategoricalDtype, second: pd.CategoricalDtype) -> pd.CategoricalDtype:
    if first.categories.equals(second.categories) or _is_blank(second):
        return first
    if _is_blank(first):
        return second
    # Sorted, as if the whole column had been made categorical at once.
    labels = joined([first.categories.array, second.categories.array])
    distinct = group_keys(labels.to_frame("label"), ["label"])[1]["label"]
    return pd.CategoricalDtype(pd.Index(distinct).rename(None), first.ordered)


def _is_blank(dtype: pd.CategoricalDtype) -> bool:
    return list(dtype.categories[:2]) in ([], [UNKNOWN_CATEGORIES])
