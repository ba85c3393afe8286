"""The parts that one of two compared totals has, and the other lacks."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from popsize_accessor.report.row_labels import RowLabels
from popsize_accessor.table import Floats, Mask
from popsize_accessor.tabulate.strata import group_keys


class Unshared(NamedTuple):
    """The strata of one total that the other lacks, by position, and the most they add to it."""

    rows: list[int]
    size: float


class Parts:
    """The strata in each total. It goes by what is published, so its answers disclose nothing."""

    def __init__(self, strata: RowLabels, sizes: Floats) -> None:
        plan = strata.plan
        self.strata = strata
        self._rows: defaultdict[int, dict[int, int]] = defaultdict(dict)
        part = group_keys(strata.keys, plan.summed)[0]
        self.present: Mask = (plan.shown.table.n > 0) | plan.masks[0]
        for row in np.flatnonzero(self.present).tolist():
            self._rows[int(plan.total_of[row])][int(part[row])] = row
        self._sizes = sizes

    def only_in(self, one: int, other: int, estimate: float) -> Unshared:
        """What the total ``one``, which has this estimate, holds and ``other`` does not."""
        own = self._rows[one]
        rows = [row for part, row in own.items() if part not in self._rows[other]]
        size = np.nansum(self._sizes[rows])
        if np.isnan(self._sizes[rows]).any():
            size += max(estimate - np.nansum(self._sizes[list(own.values())]), 0)
        return Unshared(rows, float(size))

    def names(self, rows: list[int]) -> list[str]:
        """Name strata as parts of a total."""
        return [self.strata.name(row, self.strata.plan.summed) for row in rows]
