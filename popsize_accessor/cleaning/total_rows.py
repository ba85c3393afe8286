"""Find the rows of frequency tables that add up other rows, by their names and by arithmetic.

Left in, a total counts its units twice, and gives away a part that is suppressed.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import DATE, TIMES_SEEN, UNITS_SEEN, Partition
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.table import Floats, Ints, Mask
from popsize_accessor.values.ledger import CaseCounts, Cases
from popsize_accessor.values.stratum_labels import YEAR
from popsize_accessor.values.text import as_text, find_values, is_text, matches
from popsize_accessor.values.totals import (
    A_TOTAL,
    SPELLED_TOTALS,
    is_plain_total,
    is_qualified_total,
    may_be_total,
)

# A sum is a total if chance would give it this seldom, and may be one at the next.
_SURE, _POSSIBLE = np.log(0.001), np.log(0.05)
_MOST_COLUMNS = 8
_MOST_ROWS_TO_ADD_UP = 50_000


def drop_or_note_totals(
    rows: Partition, roles: Roles, columns_read: Collection[Hashable], adds_up: bool
) -> None:
    """Deal with the totals of a frequency table. Unless it ``adds_up`` rows, only names tell."""
    if not roles.is_table or rows.evidence.stops_the_run or not rows.in_use.any():
        return
    frame = rows.frame
    strata = [name for name in (*roles.labels, *roles.covariates, DATE) if name in frame.columns]
    # A column that is left aside may mark a total too.
    aside = [name for name in roles.header if name not in columns_read and name in frame.columns]
    aside = [name for name in aside if frame[name].ndim == 1 and is_text(frame[name])]
    # Only a program makes a table so large, and adding it up would take longer than all else.
    if not roles.drops_totals and len(frame) > _MOST_ROWS_TO_ADD_UP:
        adds_up = False
    if adds_up and not roles.keep_totals:
        worded = [name for name in aside if matches(as_text(frame[name]), r".*\pL.*").any()]
        _add_up(rows, strata, worded, roles.drops_totals)
    elif not roles.keep_totals:
        _notice_plain_totals(rows, [*strata, *aside])
    is_occupied = (frame[TIMES_SEEN].to_numpy() > 0) & (frame[UNITS_SEEN].to_numpy() > 0)
    cells = int(np.count_nonzero(is_occupied & rows.in_use))
    rows.evidence.ledger.noticed.add("cells", Cases(cells, 0))


def _notice_plain_totals(rows: Partition, names: Sequence[Hashable]) -> None:
    for name in (name for name in names if is_text(rows.frame[name])):
        positions, written = find_values(rows.frame[name], SPELLED_TOTALS)
        words = np.array(written.to_pylist(), object)
        if (is_total := words != "").any():
            rows.notice("possible_total", rows.flags(positions[is_total]), words[is_total][0])


def _add_up(
    rows: Partition, strata: Sequence[Hashable], aside: Sequence[Hashable], may_drop: bool
) -> None:
    frame = rows.frame
    # Subtotals stand beside their parts, so the rows are taken in the order of their file.
    live = np.flatnonzero(rows.in_use)
    live = live[np.argsort(frame.index[live], kind="stable")]
    cells = frame[[TIMES_SEEN, UNITS_SEEN]].take(live)
    spelled = {name: as_text(frame[name]).take(live).to_pandas() for name in (*strata, *aside)}
    labels = pd.DataFrame(spelled, range(len(live)), dtype="category")
    is_total, remarks = _find(cells, labels, strata)
    noticed = rows.evidence.ledger.noticed
    if may_drop or not is_total.any():
        rows.leave_out(A_TOTAL, rows.flags(live[is_total]))
        noticed.add_all(remarks)
    else:
        first = " / ".join(labels.iloc[int(is_total.argmax())])
        noticed.note("possible_total", cells.index[is_total], first)


def _find(
    cells: pd.DataFrame, labels: pd.DataFrame, strata: Sequence[Hashable]
) -> tuple[Mask, CaseCounts]:
    """Return which cells belong to a total, and remarks whose examples are labels."""
    is_total, remarks = np.zeros(len(cells), bool), CaseCounts()
    varying = [name for name in labels if len(labels[name].cat.categories) > 1]
    varying_strata = [name for name in varying if name in strata]
    for summed in _choices(varying[:_MOST_COLUMNS], varying_strata):
        left = np.flatnonzero(~is_total)
        kept = [name for name in varying_strata if name not in summed]
        tables = _Tables(cells.take(left), labels.take(left), summed, kept)
        for kind, chosen, is_proven in tables.verdicts(is_used={*summed} <= {*strata}):
            found = left[chosen[tables.table_of_cell]]
            is_total[found] |= is_proven
            if kind and len(found) and kind not in remarks:
                remarks.note(kind, cells.index[found].unique(), tables.text(int(chosen.argmax())))
    if (doubt := remarks.get("possible_total")) and doubt.first_row in cells.index[is_total]:
        del remarks["possible_total"]
    return is_total, remarks


def _choices(names: list[Hashable], used: list[Hashable]) -> list[tuple[Hashable, ...]]:
    """The columns that a total may add over. A code and a name for one thing go together."""
    few = [*combinations(names, 1), *combinations(names, 2)]
    most = [*combinations(used, max(len(used) - 1, 0)), tuple(used)]
    return list(dict.fromkeys(filter(None, few + most)))


def _codes(labels: pd.DataFrame, names: Sequence[Hashable]) -> Ints:
    """Number the combinations of labels, in the order in which they first occur."""
    if not names:
        return np.zeros(len(labels), np.int64)
    return labels.groupby(list(names), sort=False, observed=True).ngroup().to_numpy()


class _Tables:
    """One frequency table for each label of the summed columns, in each group of the others."""

    def __init__(
        self,
        rows: pd.DataFrame,
        labels: pd.DataFrame,
        summed: Sequence[Hashable],
        kept: Sequence[Hashable],
    ) -> None:
        self.table_of_cell = _codes(labels, [*kept, *summed])
        first = np.unique(self.table_of_cell, return_index=True)[1]
        self.labels = labels.iloc[first][list(summed)]
        self.group, self.label = _codes(labels, kept)[first], _codes(self.labels, list(summed))
        counted = rows[UNITS_SEEN].where(rows[TIMES_SEEN] > 0, 0)
        cells = counted.groupby([self.table_of_cell, rows[TIMES_SEEN].to_numpy()]).sum()
        line, count = (cells.index.get_level_values(at).to_numpy() for at in (0, 1))
        frequency, starts = cells.to_numpy(np.int64), np.unique(line, return_index=True)[1]
        self.size = np.add.reduceat(frequency, starts)
        # A hash that adds up as the tables do, so that one number stands for each.
        weights = pd.util.hash_array(count + 1).view(np.int64)
        self.digest = np.add.reduceat(frequency * weights, starts)
        # Two Poisson numbers with the same mean f agree about once in sqrt(2 pi f) times, or
        # more often if all are round numbers.
        step = max(np.gcd.reduce(frequency), 1)
        odds = np.log(np.maximum(2 * np.pi * frequency / step, 1)) / 2
        self.chance: Floats = -np.add.reduceat(odds, starts)
        self.chance[np.add.reduceat((frequency > 0).astype(int), starts) < 2] = 0
        # What the labels say: "Total", "All", "All Saints" or nothing, and "2024".
        self.named, self.qualified, self.hinted, self.dated = np.zeros((4, len(first)), bool)
        for name, column in self.labels.items():
            codes, texts = pd.factorize(column)
            texts = texts.tolist()
            self.named |= np.array([is_plain_total(text, str(name)) for text in texts])[codes]
            self.qualified |= np.array([is_qualified_total(text) for text in texts])[codes]
            self.hinted |= np.array([not text or may_be_total(text) for text in texts])[codes]
            self.dated |= np.array([bool(YEAR.fullmatch(text)) for text in texts])[codes]

    def text(self, line: int) -> str:
        return " / ".join(self.labels.iloc[line])

    def _in_group(self, values: Ints | Mask, among: Mask, how: np.ufunc = np.add) -> Ints:
        result = np.zeros(self.group.max() + 1, np.int64)
        how.at(result, self.group[among], values[among].astype(np.int64))
        return result[self.group]

    def _of_label(self, values: Floats | Mask) -> Floats:
        return np.bincount(self.label, values).astype(float)[self.label]

    def verdicts(self, is_used: bool) -> Iterator[tuple[str, Mask, bool]]:
        """Yield what to remark, the lines concerned, and whether they are left out."""
        plain = ~self.named & (self.size > 0)
        is_sum = self._sums_of_neighbours(plain)
        leaves = plain & ~is_sum
        others = self._in_group(leaves, leaves) - leaves
        is_rest = self._in_group(self.digest, leaves) - self.digest * leaves == self.digest
        is_sum |= leaves & is_rest & (others >= np.where(self.hinted, 1, 2))
        is_sum &= self.hinted | ~self.dated
        # A total that stands alone in its group is all there is to count.
        has_parts = (others > 0) & (self.size > 0)
        mostly = 2 * self._of_label(is_sum) > self._of_label(has_parts)
        chance = self._of_label(self.chance * is_sum) + np.log(self.label.max() + 1)
        sure = mostly & (self.qualified | (chance < _SURE)) & (others > 0)

        parts = plain & ~sure
        is_exact = self._in_group(self.digest, parts) == self.digest
        is_largest = self.size >= self._in_group(self.size, parts, np.maximum)
        beside = self._in_group(parts, parts) > 0
        named = self.named & beside & (is_exact | (is_largest & is_used))
        yield "", named | sure, True
        yield "unnamed_total", sure & ~self.hinted, True
        yield "unequal_total", (named & ~is_exact) | (sure & has_parts & ~is_sum), True
        # A blank label is as often a group of its own.
        spelled = (self.labels != "").any(axis=1).to_numpy()
        seems = (self.named | self.hinted) & spelled & is_largest & has_parts
        seems &= len(self.labels.columns) == 1
        is_unlikely = (chance < _POSSIBLE) | (self.hinted & spelled)
        yield "possible_total", (seems | (is_sum & is_unlikely)) & ~named & ~sure, False

    def _sums_of_neighbours(self, plain: Mask) -> Mask:
        """Subtotals: lines that equal the sum of some lines just above them, or just below."""
        found = np.zeros(len(plain), bool)
        fewest = np.where(self.hinted, 1, np.where(self.chance < _POSSIBLE, 2, len(plain)))
        lines = np.flatnonzero(plain & (self._in_group(plain, plain) > 2))
        lines = lines[np.argsort(self.group[lines], kind="stable")]
        for order in (lines, lines[::-1]):
            order, current, running, seen = order[~found[order]], -1, 0, {0: 0}
            values = (each[order].tolist() for each in (self.group, self.digest, fewest))
            for line, group, digest, least in zip(order.tolist(), *values, strict=True):
                if group != current:
                    current, running, seen = group, 0, {0: 0}
                since = seen.get((running - digest) % 2**64)
                if since is not None and len(seen) - 1 - since >= least:
                    found[line] = True
                else:
                    running = (running + digest) % 2**64
                    seen[running] = len(seen)
        return found
