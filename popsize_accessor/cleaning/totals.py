"""Find the rows of frequency tables that add up other rows, by their names and by arithmetic.

Left in, a total counts its units twice, and gives away a part that is suppressed.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import naming
from popsize_accessor.cleaning.account import ByKind
from popsize_accessor.cleaning.names import fold
from popsize_accessor.table import Floats, Ints, Mask
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY

PLACE = "place"
A_TOTAL = "a total, not data"
TOTAL = r"(grand |sub-? ?)?(totals?|totaal|totale|gesamt|insgesamt|summe|sum):?"
# "All Saints" and "Total hip" are strata, so these names need the arithmetic to agree.
_HINT = re.compile(
    rf"|(.*\W)?{TOTAL}(\W.*)?|(all|alle|both|any|tous|toutes|todos|todas|tutti|whole)(\W.*)?"
    r"|national|nationwide|combined|ensemble|persons"
)
# Without a name, a sum is a total if chance would give it this seldom, and may be one at the next.
_SURE, _POSSIBLE = np.log(0.001), np.log(0.05)
_MOST_COLUMNS = 8


def is_named_total(label: str, column: str) -> bool:
    """Whether a label says plainly that it is a total.

    Examples
    --------
    >>> [is_named_total(label, "county") for label in ("TOTAL", "All counties", "All Saints")]
    [True, True, False]
    """
    stem = re.escape(fold(column).removesuffix("y"))
    return bool(re.fullmatch(rf"{TOTAL}|overall|(all|both|total) {stem}(y|e?s|ies)?", fold(label)))


@dataclass
class Totals:
    """The places of rows to leave out, and cases whose examples are labels."""

    places: set[int] = field(default_factory=set)
    noticed: ByKind = field(default_factory=ByKind)


def find(
    rows: pd.DataFrame, labels: pd.DataFrame, used: Sequence[Any], titles: Mapping[Any, str]
) -> Totals:
    """Search cells, given by place, count and frequency. ``used`` labels tell strata apart.

    ``titles`` are the names that the columns of labels have in the file.
    """
    totals = Totals()
    varying = [name for name in labels if labels[name].nunique() > 1]
    varying = sorted(varying, key=lambda name: name not in used)
    for summed in _choices(varying[:_MOST_COLUMNS], [name for name in varying if name in used]):
        left = ~rows[PLACE].isin(totals.places).to_numpy()
        kept = [name for name in varying if name in used and name not in summed]
        lines = _Lines(
            rows[left], labels[left], {name: titles.get(name, "") for name in summed}, kept
        )
        for kind, chosen, leave_out in lines.verdicts(is_used={*summed} <= {*used}):
            places = np.unique(rows[PLACE].to_numpy()[left][chosen[lines.of_cell]])
            if len(places):
                totals.places.update(places.tolist() if leave_out else ())
                if kind and kind not in totals.noticed:
                    totals.noticed.note(kind, places, lines.text(int(chosen.argmax())))
    if (doubt := totals.noticed.get("possible_total")) and doubt.place in totals.places:
        del totals.noticed["possible_total"]
    return totals


def _choices(names: list[str], used: list[str]) -> list[tuple[str, ...]]:
    """The columns that a total may add over. A code and a name for one thing go together."""
    few = [*combinations(names, 1), *combinations(names, 2)]
    most = [*combinations(used, max(len(used) - 1, 0)), tuple(used)]
    return list(dict.fromkeys(filter(None, few + most)))


def _codes(labels: pd.DataFrame, names: Sequence[str]) -> Ints:
    """Number the combinations of labels, in the order in which they first occur."""
    if not names:
        return np.zeros(len(labels), np.int64)
    return labels.groupby(list(names), sort=False, observed=True).ngroup().to_numpy()


class _Lines:
    """One frequency table for each label of the summed columns, in each group of the others."""

    def __init__(
        self, rows: pd.DataFrame, labels: pd.DataFrame, summed: dict[Any, str], kept: list[str]
    ) -> None:
        self.of_cell = _codes(labels, [*kept, *summed])
        first = np.unique(self.of_cell, return_index=True)[1]
        self.labels = labels.iloc[first][list(summed)]
        self.group, self.label = _codes(labels, kept)[first], _codes(self.labels, list(summed))
        counted = rows[FREQUENCY].where(rows[COUNT] > 0, 0)
        cells = counted.groupby([self.of_cell, rows[COUNT].to_numpy()]).sum()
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
        self.named, self.hinted, self.dated = np.zeros((3, len(first)), bool)
        for name, column in self.labels.items():
            codes, texts = pd.factorize(column)
            self.named |= np.array([is_named_total(text, summed[name]) for text in texts])[codes]
            self.hinted |= np.array([bool(_HINT.fullmatch(fold(text))) for text in texts])[codes]
            self.dated |= np.array([bool(naming.YEAR.fullmatch(text)) for text in texts])[codes]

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
        # A blank label is as often a group of its own, which may equal another by chance.
        spelled = (self.labels != "").any(axis=1).to_numpy()
        says_so = self.hinted & (spelled | (chance < _POSSIBLE))
        sure = mostly & (says_so | (chance < _SURE)) & (others > 0)

        parts = plain & ~sure
        is_exact = self._in_group(self.digest, parts) == self.digest
        is_largest = self.size >= self._in_group(self.size, parts, np.maximum)
        beside = self._in_group(parts, parts) > 0
        named = self.named & beside & (is_exact | (is_largest & is_used))
        yield "", named | sure, True
        yield "unnamed_total", sure & ~self.hinted, True
        yield "unequal_total", (named & ~is_exact) | (sure & has_parts & ~is_sum), True
        seems = (self.named | self.hinted) & spelled & is_largest & has_parts
        seems &= len(self.labels.columns) == 1
        yield "possible_total", (seems | (is_sum & (chance < _POSSIBLE))) & ~named & ~sure, False

    def _sums_of_neighbours(self, plain: Mask) -> Mask:
        """Subtotals: lines that equal the sum of some lines just above them, or just below."""
        found = np.zeros(len(plain), bool)
        fewest = np.where(self.hinted, 1, np.where(self.chance < _POSSIBLE, 2, len(plain)))
        lines = np.flatnonzero(plain & (self._in_group(plain, plain) > 2))
        lines = lines[np.argsort(self.group[lines], kind="stable")]
        for order in (lines, lines[::-1]):
            order, current, running, seen = order[~found[order]], -1, 0, {0: 0}
            values = (own[order].tolist() for own in (self.group, self.digest, fewest))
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
