"""The rows in the order of unit, stratum and day. One sort tells how units recur."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.plan import DAY, Plan
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.codes import (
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
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.tabulate.text import mix

#: The column that stands for a unit without spelling it.
UNIT = "popsize unit"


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
    def of(cls, frame: pd.DataFrame, unit: Codes, plan: Plan) -> Contacts:
        """Sort rows, whose units have these codes."""
        layout, group = plan.layout, int(frame.index[0])
        names = [*layout.by, *plan.roles.also]
        if layout.count is not None and not (is_seen := frame[layout.count].to_numpy() > 0).all():
            frame, unit = frame[is_seen], Codes(unit.values[is_seen], unit.size)
        labels = (narrow_label_codes(frame[name]) for name in names)
        stratum, first = dense(pack(labels, len(frame)))
        day = (
            identifier_codes(frame[DAY])[0]
            if DAY in frame
            else Codes(np.zeros(len(frame), "i1"), 1)
        )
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

    def times(self, frame: pd.DataFrame, unit: Codes, layout: Layout) -> tuple[Ints, Any]:
        """The sorted codes of the units, and how often each was seen in all."""
        if layout.count is None and not layout.occasion:
            starts = run_starts(self.unit)
            return self.unit[starts], np.add.reduceat(self.rows, starts)
        if layout.count is not None:
            weights = frame[layout.count].to_numpy()
        else:
            occasions = [identifier_codes(frame[name])[0] for name in layout.occasion]
            weights = ~repeats(
                [unit, *occasions, *(narrow_label_codes(frame[n]) for n in layout.by)]
            )
        totals = pd.Series(weights).groupby(unit.values).sum()
        return totals.index.to_numpy(), totals.to_numpy()

    def among_strata(self, plan: Plan) -> tuple[Ints, pd.DataFrame | None]:
        """Units in several strata, anywhere and within those that may be added; and witnesses."""
        if plan.within is None or not len(self.keys.columns) or not len(self.unit):
            return np.zeros((2, 2), np.int64), None
        # The units are in order, so the last to be written are the last and the first.
        ends = np.empty((2, len(self.keys)), np.int64)
        ends[0, self.stratum], ends[1, self.stratum[::-1]] = self.unit, self.unit[::-1]
        marks = mix(mix(ends.ravel().view(np.uint64)) + np.uint64(self.group % 2**64))
        witnesses = pd.concat([self.keys] * 2, ignore_index=True).assign(**{UNIT: marks})
        unit, stratum = self.unit, self.stratum
        if plan.roles.also:
            once = ~repeats([Codes(unit, int(unit[-1]) + 1), self._groups(plan.layout.by, stratum)])
            unit, stratum = unit[once], stratum[once]
        within, by = plan.within, plan.layout.by
        group = self._groups(within, stratum)
        pairs = unit * group.size + group.values
        if within != by[: len(within)]:
            pairs.sort()
        further = [
            unit[1:][unit[1:] == unit[:-1]],
            pairs[1:][pairs[1:] == pairs[:-1]] // group.size,
        ]
        return np.array([[len(run_starts(own)), len(own)] for own in further]), witnesses

    def _groups(self, names: Sequence[Hashable], stratum: Ints) -> Codes:
        group, groups = group_keys(self.keys, names)
        return Codes(narrow(group).take(stratum), len(groups))
