"""What is known of some of the units, in a form that can be added up in any order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.table import sum_by
from popsize_accessor.tabulate.codes import Codes, label_codes, pack
from popsize_accessor.tabulate.counting import to_table
from popsize_accessor.tabulate.dtypes import joined, plain, united
from popsize_accessor.tabulate.from_pandas import (
    CodedRows,
    code_rows,
    count_coded,
    finish,
    missing_error,
    occasion_rows,
)
from popsize_accessor.tabulate.hashing import row_hashes
from popsize_accessor.tabulate.identifiers import MIXED, warn_of
from popsize_accessor.tabulate.keys import column
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import MOST_OCCASIONS, Strata, group_keys
from popsize_accessor.tabulate.values import Refusal


@dataclass
class Notes:
    """What partitions found beside the counts, to be acted on once all have been seen.

    ``categories`` has the dtype of each categorical column of strata or lists: its labels travel
    as plain values, since each partition may have other categories. ``holds`` has pairs of an
    identifier column and whether some partition has it as text.
    """

    gaps: Counter[Hashable] = field(default_factory=Counter)
    refusals: dict[Hashable, Refusal] = field(default_factory=dict)
    categories: dict[Hashable, pd.CategoricalDtype] = field(default_factory=dict)
    holds: set[tuple[Hashable, bool]] = field(default_factory=set)

    @classmethod
    def merged(cls, several: Sequence[Notes]) -> Notes:
        """Add up notes."""
        total = cls()
        for notes in several:
            total.gaps += notes.gaps
            total.holds |= notes.holds
            for name, found in notes.refusals.items():
                before = total.refusals.get(name, found._replace(number=0))
                total.refusals[name] = found._replace(
                    number=before.number + found.number, example=min(before.example, found.example)
                )
            for name, dtype in notes.categories.items():
                total.categories[name] = united([total.categories.get(name, dtype), dtype])
        return total


def code_partition(frame: pd.DataFrame, layout: Layout) -> tuple[CodedRows, Notes]:
    """Code some of the rows. Bad ones are noted, so that the error can count those of all."""
    notes = Notes()
    try:
        coded = code_rows(frame, layout)
    except DataError as error:
        if (refusal := getattr(error, "_refusal", None)) is None:
            raise
        notes.refusals[refusal.column] = refusal
        by = tuple(key.iloc[:0] if isinstance(key, pd.Series) else key for key in layout.by)
        coded = code_rows(frame.iloc[:0], replace(layout, by=by))
    notes.gaps, keys = Counter(coded.gaps), coded.keys
    dtypes = dict(keys.dtypes)
    if layout.source is not None:
        dtypes[layout.source] = column(frame, layout.source).dtype
    notes.categories = {n: d for n, d in dtypes.items() if isinstance(d, pd.CategoricalDtype)}
    keys = pd.DataFrame({name: plain(keys[name]) for name in keys}, index=keys.index)
    return replace(coded, keys=keys), notes


@dataclass(frozen=True)
class Tally:
    """The frequency tables of some of the units.

    Numbers of occasions cannot be added up, so ``occasions`` has a row for each occasion of each
    stratum, with a hash that stands for it.
    """

    strata: Strata
    notes: Notes
    occasions: pd.DataFrame | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, layout: Layout) -> Tally:
        """Count rows that share no unit with those of another tally."""
        coded, notes = code_partition(frame, layout)
        occasions = None
        if layout.occasion:
            stratum, rows = occasion_rows(coded)
            rows = rows if coded.kept is None else coded.kept[rows]
            hashes = row_hashes([column(frame, name).take(rows) for name in layout.occasion])
            occasions = pd.DataFrame({"stratum": stratum, "occasion": hashes})
        return cls(count_coded(coded, layout), notes, occasions)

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
        has_open_class = any(part.has_open_class for part in parts)
        whole = tables[0].concatenate(tables)
        table = to_table(
            Codes(group[whole.stratum], len(keys)),
            whole.count,
            whole.frequency,
            whole.censored if has_open_class else None,
        )
        if whole.zeros is not None:
            table = replace(table, zeros=sum_by(group, whole.zeros, len(keys)))
        occasions = None
        if seen := [
            own.assign(stratum=group[own["stratum"] + start])
            for tally, start in zip(tallies, starts, strict=False)
            if (own := tally.occasions) is not None
        ]:
            occasions = pd.concat(seen).drop_duplicates().groupby("stratum").head(MOST_OCCASIONS)
        notes = Notes.merged([tally.notes for tally in tallies])
        return cls(Strata(keys, table, has_open_class), notes, occasions)

    def finished(self, layout: Layout) -> Strata:
        """Given all units, refuse what pandas would refuse, or return the strata."""
        notes, strata = self.notes, self.strata
        for name in layout.names:
            if name in notes.refusals:
                raise notes.refusals[name].error()
            if {(name, True), (name, False)} <= notes.holds:
                warn_of(name, MIXED)
        if notes.gaps and layout.missing == "raise":
            raise missing_error({n: notes.gaps[n] for n in layout.names if n in notes.gaps})
        if self.occasions is not None:
            occasions = np.bincount(self.occasions["stratum"], minlength=strata.table.size)
            strata = replace(strata, table=replace(strata.table, occasions=occasions))
        if notes.categories:
            keys = strata.keys.copy()
            for name in notes.categories.keys() & set(keys):
                codes = notes.categories[name].categories.get_indexer(keys[name])
                if ((codes >= 0) | keys[name].isna()).all():
                    keys[name] = pd.Categorical.from_codes(codes, dtype=notes.categories[name])
            order = np.argsort(pack((label_codes(keys[name]) for name in keys), len(keys)).values)
            strata = replace(strata, keys=keys).take(order if len(keys.columns) else np.arange(1))
        return finish(strata, layout, notes.categories.get(layout.source))
