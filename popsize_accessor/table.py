"""The frequency table of many strata."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_LOOKED_UP = 1000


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

    @cached_property
    def offsets(self) -> Ints:
        """Stratum ``i`` owns the cells from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.stratum, minlength=self.size))])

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
        """Keep some cells, and every stratum."""
        return replace(
            self,
            stratum=self.stratum[cells],
            count=self.count[cells],
            frequency=self.frequency[cells],
            censored=self.censored[cells],
        )

    def take(self, strata: ArrayLike) -> FrequencyTable:
        """Pick strata by position, in the order given and with repeats."""
        strata = np.asarray(strata, dtype=np.int64)
        first = self.offsets[strata]
        stratum, step = ragged(self.offsets[strata + 1] - first)
        cells = first[stratum] + step
        group = None if self.group is None else self.group[strata]
        return FrequencyTable(
            len(strata),
            stratum,
            self.count[cells],
            self.frequency[cells],
            self.censored[cells],
            group,
        )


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
