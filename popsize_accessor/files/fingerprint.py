"""Tell whether the rows of a frame still have the labels that `read` gave them.

pandas keeps ``attrs`` when rows are shuffled or sorted and numbered anew, so the index alone proves
nothing. A fingerprint holds short hashes of a sample of cells, and no value.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.text import mix, text_hashes
from popsize_accessor.table import Ints
from popsize_accessor.values.text import at_rows, fold

MOST_ROWS, MOST_COLUMNS = 2000, 20
#: A column has moved if this share of its changed cells hold values from elsewhere in it.
_MOVED_SHARE = 0.9
#: So many cells do not agree by chance.
_CONVINCING_CELLS = 8

Hashes = NDArray[np.uint16]


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """For some labels of the index, in rising order, a hash of the cells of some columns."""

    labels: Ints
    hashes: dict[str, Hashes]
    #: The rows of the frame, of which ``labels`` may be a sample.
    rows: int

    @classmethod
    def of(
        cls, frame: pd.DataFrame, table_starts: Ints, expected: Sequence[str]
    ) -> Fingerprint | None:
        """Sample a frame whose index rises, with the first and last row of each table."""
        if not (rows := len(frame)):
            return None
        index = frame.index
        is_range = isinstance(index, pd.RangeIndex)
        firsts = table_starts - index[0] if is_range else index.searchsorted(table_starts)
        spread = np.linspace(0, rows - 1, min(rows, MOST_ROWS)).round().astype(np.int64)
        positions = np.unique(np.concatenate([spread, firsts, firsts - 1]).clip(0, rows - 1))
        hashes = {
            frame.columns[at]: _hashes(frame.iloc[:, at], positions)
            for at in _chosen_columns(frame.columns, expected)
        }
        return cls(index.take(positions).to_numpy(), hashes, rows)

    @classmethod
    def joined(cls, partitions: Iterable[Fingerprint | None]) -> Fingerprint | None:
        """The fingerprint of the partitions of one frame together."""
        by_start = {part.labels[0]: part for part in partitions if part is not None}
        if not (parts := [by_start[start] for start in sorted(by_start)]):
            return None
        hashes = {name: np.concatenate([p.hashes[name] for p in parts]) for name in parts[0].hashes}
        labels = np.concatenate([part.labels for part in parts])
        return cls(labels, hashes, sum(part.rows for part in parts))

    def matches(self, frame: pd.DataFrame) -> bool:
        """Whether a frame with rows and an index of integers has its cells under the same labels.

        A column that was dropped, renamed or rewritten is no evidence either way.
        """
        positions, sampled = self._find_labels(frame.index)
        if not len(positions):
            return False
        agreeing, has_changed_column = [], False
        for name, at in _places(frame.columns, list(self.hashes)).items():
            try:
                now = _hashes(frame.iloc[:, at], positions)
            except DataError:  # The column now holds lists.
                continue
            changed = now[now != self.hashes[name][sampled]]
            if not len(changed):
                agreeing.append(self.hashes[name])
            elif np.isin(changed, self.hashes[name]).mean() >= _MOVED_SHARE:
                return False
            else:
                has_changed_column = True
        if not any(map(_varies, self.hashes.values())):
            return bool(agreeing)
        if has_changed_column and self.rows > len(self.labels):
            # Identifiers that have moved are mostly outside the sample, and so seem rewritten.
            return any(_pins_rows(hashes[sampled]) for hashes in agreeing)
        return any(map(_varies, agreeing))

    def _find_labels(self, index: pd.Index) -> tuple[Ints, Ints]:
        """Where the sampled labels are in an index, and which they are. None if it cannot fit."""
        nowhere, first, last = np.zeros(0, np.int64), self.labels[0], self.labels[-1]
        if len(index) > self.rows or index.hasnans:
            return nowhere, nowhere
        if isinstance(index, pd.RangeIndex):
            if index.min() < first or index.max() > last:
                return nowhere, nowhere
            positions, rest = np.divmod(self.labels - index.start, index.step)
            sampled = np.flatnonzero((rest == 0) & (positions >= 0) & (positions < len(index)))
            return positions[sampled], sampled
        labels = index.to_numpy(np.int64)
        if labels.min() < first or labels.max() > last:
            return nowhere, nowhere
        # Pages of zeros cost nothing until they are touched, so this may start at label 0.
        is_sampled = np.zeros(last + 1, bool)
        is_sampled[self.labels] = True
        positions = np.flatnonzero(is_sampled.take(labels))
        sampled, distinct = np.unique(self.labels.searchsorted(labels[positions]), True)
        return (positions[distinct], sampled) if len(sampled) == len(positions) else (nowhere,) * 2


def _chosen_columns(columns: pd.Index, expected: Sequence[str]) -> list[int]:
    """The expected columns, the first ones, and then some from all over the frame."""
    spread = np.linspace(0, len(columns) - 1, min(len(columns), MOST_COLUMNS // 2)).astype(int)
    first = range(min(len(columns), MOST_COLUMNS))
    wanted = [*_places(columns, expected).values(), *first[: MOST_COLUMNS // 2], *spread, *first]
    return list(dict.fromkeys(map(int, wanted)))[:MOST_COLUMNS]


def _places(columns: pd.Index, names: Sequence[str]) -> dict[str, int]:
    """The position of each name that is among the columns, if need be in another letter case."""
    places = {name: columns.get_loc(name) for name in names if name in columns}
    if absent := {fold(name): name for name in names if name not in places}:
        for at, column in enumerate(columns.tolist()):
            if isinstance(column, str) and column not in names and fold(column) in absent:
                places[absent[fold(column)]] = at
    return {name: at for name, at in places.items() if isinstance(at, int)}


def _hashes(column: pd.Series, positions: Ints) -> Hashes:
    if isinstance(column.dtype, pd.CategoricalDtype):
        # Spelling all categories may take far longer than spelling these rows.
        column = column.iloc[positions].cat.remove_unused_categories()
        positions = np.arange(len(positions))
    return (mix(text_hashes(at_rows(column, positions))) >> np.uint64(48)).astype(np.uint16)


def _varies(hashes: Hashes) -> bool:
    return bool((hashes != hashes[0]).any())


def _pins_rows(hashes: Hashes) -> bool:
    """Whether cells cannot all have stayed in place by chance, or in a sort by their column."""
    distinct, runs = len(np.unique(hashes)), 1 + np.count_nonzero(hashes[1:] != hashes[:-1])
    is_key = distinct >= max(_CONVINCING_CELLS, 0.9 * len(hashes))
    return is_key or bool(runs - distinct >= _CONVINCING_CELLS)
