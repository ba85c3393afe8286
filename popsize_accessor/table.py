"""The frequency table of many strata."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_LOOKED_UP = 1000
#: A pattern is held in the bits of one integer.
LONGEST_PATTERN = 62


@dataclass(frozen=True, eq=False)
class Overlaps:
    """How many units are on each combination of several lists, in each of many strata.

    Only occupied cells are stored, sorted by stratum and pattern.

    Attributes
    ----------
    lists : tuple of str
        The names of the lists, which all strata share.
    size : int
        The number of strata.
    stratum, pattern, frequency : arrays with one item per cell
        ``frequency`` units of ``stratum`` are on the lists of ``pattern`` and on no other. The
        first list is the highest bit, so that ``int("110", 2)`` means the first two of three.

    Examples
    --------
    >>> from popsize_accessor.table import Overlaps
    >>> overlaps = Overlaps.from_cells(["a", "b"], 1, [0, 0, 0], [0b10, 0b11, 0b10], [5, 2, 1])
    >>> overlaps.dense()
    array([[0., 0., 6., 2.]])
    """

    lists: tuple[str, ...]
    size: int
    stratum: Ints
    pattern: Ints
    frequency: NDArray[Any]

    @classmethod
    def from_cells(
        cls,
        lists: Sequence[object],
        size: int,
        stratum: ArrayLike,
        pattern: ArrayLike,
        frequency: ArrayLike,
    ) -> Overlaps:
        """Build from cells in any order. Repeats add up, and units on no list are left out."""
        frequency = np.where(np.asarray(pattern) > 0, frequency, 0)
        return cls(tuple(map(str, lists)), size, *_added_up(stratum, pattern, frequency))

    @cached_property
    def offsets(self) -> Ints:
        """Stratum ``i`` owns the cells from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return _offsets(self.stratum, self.size)

    @cached_property
    def on_list(self) -> Mask:
        """A row per cell and a column per list: whether the cell's units are on that list."""
        return bits(self.pattern, len(self.lists))

    def dense(self) -> Floats:
        """Return a row per stratum and a column per pattern, from 0 to 2^t - 1."""
        cells = np.zeros((self.size, 2 ** len(self.lists)))
        cells[self.stratum, self.pattern] = self.frequency
        return cells

    def take(self, strata: ArrayLike) -> Overlaps:
        """Pick strata by position, in the order given and with repeats."""
        strata = np.asarray(strata, dtype=np.int64)
        stratum, cells = _cells_of(strata, self.offsets)
        return Overlaps(
            self.lists, len(strata), stratum, self.pattern[cells], self.frequency[cells]
        )


@dataclass(frozen=True, eq=False)
class FrequencyTable:
    """How many units were seen once, twice, ..., in each of many strata.

    Only occupied cells are stored, sorted by stratum, count and censoring, so a unit seen a
    billion times costs one cell. A stratum may have no cell at all.

    Attributes
    ----------
    size : int
        The number of strata.
    stratum, count, frequency, censored : arrays with one item per cell
        ``frequency`` units (more than 0) of ``stratum`` were seen ``count`` times (at least 1),
        or that many times or more where ``censored``.
    group : array with one item per stratum, or None
        For methods that pool strata: those with the same code belong together.
    overlaps : Overlaps or None
        Where the units come from several lists or capture histories, which lists they are on.
        A unit's count is then its number of lists.
    occasions : array with one item per stratum, or None
        The number of lists or occasions, where the rows showed it.
    zeros : array with one item per stratum, or None
        The units that the rows give a count of 0. No estimator reads them: they are the truth
        that a backtest needs.
    is_incidence : bool
        Whether methods that were given no number of occasions take each stratum's own.

    Examples
    --------
    >>> table = FrequencyTable.from_dense([[32, 16, 6, 1], [5, 0, 0, 0]])
    >>> table.n, table.f2
    (array([55.,  5.]), array([16.,  0.]))
    """

    size: int
    stratum: Ints
    count: Ints
    frequency: NDArray[Any]
    censored: Mask
    group: Ints | None = None
    overlaps: Overlaps | None = None
    occasions: Ints | None = None
    zeros: Floats | None = None
    is_incidence: bool = False
    _moments: dict[tuple[int, int, float], Floats] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def from_dense(cls, frequencies: ArrayLike, open_top: bool = False) -> FrequencyTable:
        """Build from one row per stratum, holding f1, f2, ...

        With ``open_top``, the last column means "this many or more".
        """
        dense = np.atleast_2d(frequencies)
        stratum, column = np.nonzero(dense)
        censored = (column == dense.shape[1] - 1) & open_top
        return cls(len(dense), stratum, column + 1, dense[stratum, column], censored)

    @classmethod
    def from_overlaps(cls, overlaps: Overlaps) -> FrequencyTable:
        """Count each unit once for every list that it is on, and keep the overlaps."""
        counts = overlaps.on_list.sum(axis=1)
        stratum, count, frequency = _added_up(overlaps.stratum, counts, overlaps.frequency)
        censored = np.zeros(len(count), dtype=bool)
        occasions = np.full(overlaps.size, len(overlaps.lists))
        return cls(overlaps.size, stratum, count, frequency, censored, None, overlaps, occasions)

    @classmethod
    def concatenate(cls, tables: Sequence[FrequencyTable]) -> FrequencyTable:
        """Lay the strata of tables end to end. Those with overlaps must have the same lists."""
        starts = np.cumsum([0, *(table.size for table in tables)]).tolist()

        def cells(parts: Sequence[Any], *names: str) -> list[Any]:
            strata = [part.stratum + start for part, start in zip(parts, starts, strict=False)]
            columns = ([getattr(part, name) for part in parts] for name in names)
            return [np.concatenate(column) for column in (strata, *columns)]

        whole = cls(starts[-1], *cells(tables, "count", "frequency", "censored"))
        overlaps = [table.overlaps for table in tables if table.overlaps is not None]
        if len(overlaps) == len(tables):
            (lists,) = {own.lists for own in overlaps}
            joined = Overlaps(lists, whole.size, *cells(overlaps, "pattern", "frequency"))
            whole = replace(whole, overlaps=joined)
        for name in ("occasions", "zeros"):
            known = [own for table in tables if (own := getattr(table, name)) is not None]
            if len(known) == len(tables):
                column: dict[str, Any] = {name: np.concatenate(known)}
                whole = replace(whole, **column)
        return replace(whole, is_incidence=all(table.is_incidence for table in tables))

    @cached_property
    def offsets(self) -> Ints:
        """Stratum ``i`` owns the cells from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return _offsets(self.stratum, self.size)

    @cached_property
    def open_from(self) -> Floats:
        """The lowest open class, or infinity. Frequencies are known below it only."""
        lowest = np.full(self.size, np.inf)
        cells = np.flatnonzero(self.censored)
        np.minimum.at(lowest, self.stratum[cells], self.count[cells].astype(float))
        return lowest

    @cached_property
    def largest(self) -> Ints:
        """The highest count, or 0 in an empty stratum."""
        occupied = np.diff(self.offsets) > 0
        highest = np.zeros(self.size, dtype=np.int64)
        highest[occupied] = self.count[self.offsets[1:][occupied] - 1]
        return highest

    @cached_property
    def pairs(self) -> Ints:
        """The cells of a count x for which f_x and f_{x+1} are both known and not zero."""
        follows = (np.diff(self.stratum) == 0) & (np.diff(self.count) == 1)
        return np.flatnonzero(follows & (self.count[1:] < self.open_from[self.stratum[1:]]))

    def sum(self, cells: ArrayLike) -> Floats:
        """Add up one value per cell within each stratum."""
        return sum_by(self.stratum, cells, self.size)

    def moment(self, power: int, low: int = 1, high: float = np.inf) -> Floats:
        """Return Σ x^power f_x over ``low <= x <= high``; NaN where an open class hides it."""
        key = (power, low, high)
        if key not in self._moments:
            total = self._sum_of_powers(power, low, high)
            if self.censored.any():
                counts_the_tail = power == 0 and high == np.inf
                hidden = self.open_from < low if counts_the_tail else self.open_from <= high
                total[hidden & np.isfinite(self.open_from)] = np.nan
            total.flags.writeable = False
            self._moments[key] = total
        return self._moments[key]

    def _sum_of_powers(self, power: int, low: int, high: float) -> Floats:
        if low < high < _LOOKED_UP:
            # Most cells lie in such a range, so a weight for each count beats picking them out.
            x = np.arange(int(high) + 2.0)
            terms = np.where((x >= low) & (x <= high), x**power, 0).take(self.count, mode="clip")
            return self.sum(np.multiply(terms, self.frequency, out=terms))
        cells: Any = slice(None)
        if low > 1 or high < np.inf:
            cells = np.flatnonzero((self.count >= low) & (self.count <= high))
        terms = self.frequency[cells]
        if power:
            terms = terms * self.count[cells].astype(float) ** power
        return sum_by(self.stratum[cells], terms, self.size)

    def f(self, x: int) -> Floats:
        """Return the number of units seen exactly ``x`` times; NaN within an open class."""
        return self.moment(0, x, x)

    @property
    def n(self) -> Floats:
        """The number of units observed."""
        return self.moment(0)

    @property
    def f1(self) -> Floats:
        """The number of units seen once."""
        return self.f(1)

    @property
    def f2(self) -> Floats:
        """The number of units seen twice."""
        return self.f(2)

    def where(self, cells: Mask) -> FrequencyTable:
        """Keep some cells, and every stratum. The overlaps would no longer match, so they go."""
        return replace(
            self,
            stratum=self.stratum[cells],
            count=self.count[cells],
            frequency=self.frequency[cells],
            censored=self.censored[cells],
            overlaps=None,
        )

    def take(self, strata: ArrayLike) -> FrequencyTable:
        """Pick strata by position, in the order given and with repeats."""
        strata = np.asarray(strata, dtype=np.int64)
        stratum, cells = _cells_of(strata, self.offsets)
        return FrequencyTable(
            len(strata),
            stratum,
            self.count[cells],
            self.frequency[cells],
            self.censored[cells],
            None if self.group is None else self.group[strata],
            None if self.overlaps is None else self.overlaps.take(strata),
            None if self.occasions is None else self.occasions[strata],
            None if self.zeros is None else self.zeros[strata],
            self.is_incidence,
        )

    def merge(self, codes: Ints, size: int) -> FrequencyTable:
        """Add up the units of the strata that have the same code, into ``size`` strata."""
        classes = 2 * self.count + self.censored
        stratum, classes, frequency = _added_up(codes[self.stratum], classes, self.frequency)
        whole = FrequencyTable(size, stratum, classes // 2, frequency, classes % 2 == 1)
        if (own := self.overlaps) is not None:
            cells = codes[own.stratum], own.pattern, own.frequency
            whole = replace(whole, overlaps=Overlaps.from_cells(own.lists, size, *cells))
        if self.occasions is not None:
            most = np.zeros(size, dtype=np.int64)
            np.maximum.at(most, codes, self.occasions)
            whole = replace(whole, occasions=most, is_incidence=self.is_incidence)
        if self.zeros is not None:
            whole = replace(whole, zeros=sum_by(codes, self.zeros, size))
        return whole


def bits(patterns: Ints, lists: int) -> Mask:
    """Spell patterns out, with a column for each list."""
    return (patterns[:, None] >> np.arange(lists - 1, -1, -1)) & 1 == 1


def _offsets(stratum: Ints, size: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(stratum, minlength=size))])


def _cells_of(strata: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """Return the cells of these strata, each with its stratum's place among them."""
    first = offsets[strata]
    stratum, step = ragged(offsets[strata + 1] - first)
    return stratum, first[stratum] + step


def _added_up(stratum: ArrayLike, kind: ArrayLike, frequency: ArrayLike) -> tuple[Any, Any, Any]:
    """Sort the occupied cells by stratum and kind, and make one of those that agree in both."""
    stratum, kind = np.asarray(stratum, dtype=np.int64), np.asarray(kind, dtype=np.int64)
    frequency = np.asarray(frequency)
    order = np.lexsort((kind, stratum))
    order = order[frequency[order] > 0]
    stratum, kind, frequency = stratum[order], kind[order], frequency[order]
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (stratum[1:] != stratum[:-1]) | (kind[1:] != kind[:-1])
    first = np.flatnonzero(is_first)
    return stratum[first], kind[first], np.add.reduceat(frequency, first)


def sum_by(codes: Ints, values: ArrayLike, size: int) -> Floats:
    """Add up values by code, in their order, so that no sum depends on the other codes."""
    return np.bincount(codes, weights=values, minlength=size).astype(float, copy=False)  # type: ignore[arg-type]


def ragged(lengths: Ints) -> tuple[Ints, Ints]:
    """Lay rows of unequal length end to end; return each item's row and place in that row."""
    row = np.repeat(np.arange(len(lengths)), lengths)
    return row, np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]


def batches(weights: NDArray[Any], budget: float) -> Iterator[Ints]:
    """Split positions into runs whose weights add up to about ``budget`` at most."""
    ends = np.cumsum(weights)
    start = 0
    while start < len(ends):
        spent = ends[start - 1] if start else 0
        stop = max(start + 1, int(np.searchsorted(ends, spent + budget, side="right")))
        yield np.arange(start, stop)
        start = stop
