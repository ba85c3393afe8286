"""The rows in the order of unit, stratum and day. One sort tells how units recur."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import DAY, UNIT
from popsize_accessor.kernels.codes import (
    CAPACITY,
    Codes,
    combined,
    dense,
    narrow,
    narrow_label_codes,
    pack,
    renumbered,
    repeats,
    run_starts,
)
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.kernels.text import mix
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import group_keys


class AcrossStrata(NamedTuple):
    """Units that are in several strata, and their further appearances there."""

    anywhere: Ints
    #: The same, among the strata that one total adds up.
    within_totals: Ints
    #: The labels of each stratum with its first unit and with its last, which `UNIT` numbers.
    first_and_last: pd.DataFrame


@dataclass(frozen=True)
class Contacts:
    """Each unit once for every stratum that it is in, with its number of rows there."""

    unit: Ints
    stratum: Ints
    rows: Ints
    #: The labels of the strata, covariates included.
    keys: pd.DataFrame
    #: The units that have several rows in one stratum on one day.
    twice: Ints
    #: A number that no other group of rows has.
    group: int

    @classmethod
    def of(
        cls, frame: pd.DataFrame, unit: Codes, layout: Layout, covariates: Sequence[Hashable]
    ) -> Contacts:
        """Sort rows, whose units have these codes."""
        group, names = int(frame.index[0]), [*layout.by, *covariates]
        if layout.count is not None and not (is_seen := frame[layout.count].to_numpy() > 0).all():
            frame, unit = frame[is_seen], Codes(unit.values[is_seen], unit.size)
        labels = (narrow_label_codes(frame[name]) for name in names)
        stratum, first = dense(pack(labels, len(frame)))
        day = identifier_codes(frame[DAY]) if DAY in frame else Codes(np.zeros(len(frame), "i1"), 1)
        day = renumbered(day) if day.size > 2**20 else day
        low, middle = ((part.size - 1).bit_length() for part in (day, stratum))
        if unit.size << (middle + low) >= CAPACITY:
            # Without the days, more units are looked at for repeats, and that is all.
            day, low = Codes(np.zeros(len(frame), "i1"), 1), 0
        parts = [unit, Codes(stratum.values, 2**middle), Codes(day.values, 2**low)]
        key = combined(parts, np.empty(len(frame), np.int64))
        key.sort()
        twice = key[1:][key[1:] == key[:-1]] >> (middle + low)
        key >>= low
        starts = run_starts(key)
        rows, key = np.diff(starts, append=len(key)), key[starts]
        keys = frame[names].take(first).reset_index(drop=True)
        return cls(key >> middle, narrow(key & (2**middle - 1)), rows, keys, twice, group)

    def times(self, frame: pd.DataFrame, unit: Codes, layout: Layout) -> tuple[Ints, Ints]:
        """The sorted codes of the units, and how often each was seen in all."""
        if layout.count is None and not layout.occasion:
            starts = run_starts(self.unit)
            return self.unit[starts], np.add.reduceat(self.rows, starts)
        if layout.count is not None:
            weights = frame[layout.count].to_numpy()
        else:
            occasions = [identifier_codes(frame[name]) for name in layout.occasion]
            weights = ~repeats(
                [unit, *occasions, *(narrow_label_codes(frame[n]) for n in layout.by)]
            )
        totals = pd.Series(weights).groupby(unit.values).sum()
        return totals.index.to_numpy(), totals.to_numpy()

    def across_strata(
        self, by: tuple[Hashable, ...], total_columns: tuple[Hashable, ...]
    ) -> AcrossStrata | None:
        """Count the units that are in several strata. None if there are no strata to speak of."""
        if not len(self.keys.columns) or not len(self.unit):
            return None
        # The units are in order, so the last to be written are the last and the first.
        ends = np.empty((2, len(self.keys)), np.int64)
        ends[0, self.stratum], ends[1, self.stratum[::-1]] = self.unit, self.unit[::-1]
        marks = mix(mix(ends.ravel().view(np.uint64)) + np.uint64(self.group % 2**64))
        first_and_last = pd.concat([self.keys] * 2, ignore_index=True).assign(**{UNIT: marks})
        unit, stratum = self.unit, self.stratum
        if len(self.keys.columns) > len(by):
            once = ~repeats([Codes(unit, int(unit[-1]) + 1), self._groups(by, stratum)])
            unit, stratum = unit[once], stratum[once]
        group = self._groups(total_columns, stratum)
        pairs = unit.astype(np.int64) * group.size + group.values
        if total_columns != by[: len(total_columns)]:
            pairs.sort()
        further = [
            unit[1:][unit[1:] == unit[:-1]],
            pairs[1:][pairs[1:] == pairs[:-1]] // group.size,
        ]
        anywhere, within_totals = (
            np.array([len(run_starts(again)), len(again)]) for again in further
        )
        return AcrossStrata(anywhere, within_totals, first_and_last)

    def _groups(self, names: Sequence[Hashable], stratum: Ints) -> Codes:
        group, groups = group_keys(self.keys, names)
        return Codes(narrow(group).take(stratum), len(groups))
