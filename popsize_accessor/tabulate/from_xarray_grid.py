"""The strata of an array: every combination of the labels along its other dimensions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from popsize_accessor.kernels.codes import dense, label_codes
from popsize_accessor.table import FrequencyTable, Ints
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.tabulate.strata import Strata


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of strata.

    Attributes
    ----------
    labels : Index
        A distinct label for each position.
    rank : array
        Where each position comes when the labels are sorted, as verbs expect strata to be.
    extras : dict
        Further stratum columns, with a label for each position.
    """

    name: Hashable
    labels: pd.Index
    rank: Ints
    extras: Mapping[Hashable, pd.Index] = field(default_factory=dict)

    @classmethod
    def of(cls, name: Hashable, labels: pd.Index) -> Axis:
        """Rank numbers and dates by value. Text keeps its order, as in spring, summer, autumn."""
        if isinstance(labels, pd.MultiIndex):
            labels = pd.Index([", ".join(map(str, parts)) for parts in labels])
        if not labels.is_unique:
            labels = pd.Index([f"{label} [{position}]" for position, label in enumerate(labels)])
        if labels.dropna().inferred_type == "string":
            labels = pd.CategoricalIndex(labels, categories=labels.dropna())
        return cls(name, labels, dense(label_codes(pd.Series(labels)))[0].values)

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class StrataGrid:
    """Strata are numbered through the whole array, in the order of their sorted labels."""

    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, cube: Cube, labelled: Sequence[Hashable]) -> tuple[StrataGrid, list[xr.Variable]]:
        """Lay out the strata. Also return arrays that add up to the stratum of each value.

        Along the dimensions that are not ``labelled``, positions serve as labels.
        """
        axes, ranks, coords = [], [], cube.coords.variables
        for dim in cube.strata:
            has_labels = dim in labelled and dim in coords and coords[dim].dims == (dim,)
            labels = coords[dim].to_index() if has_labels else pd.RangeIndex(cube.sizes[dim])
            axes.append(Axis.of(dim, labels))
            ranks.append(xr.Variable((dim,), axes[-1].rank))
        for array in cube.by:
            levels, rank = ranked_labels(array)
            axes.append(Axis(array.name, levels, np.arange(len(levels))))
            ranks.append(rank)
        grid = cls(tuple(axes))
        return grid, [rank * stride for rank, stride in zip(ranks, grid.strides, strict=True)]

    @property
    def names(self) -> list[Hashable]:
        """The stratum columns."""
        return [axis.name for axis in self.axes] + [n for axis in self.axes for n in axis.extras]

    @property
    def size(self) -> int:
        """The number of strata."""
        return math.prod(map(len, self.axes))

    @property
    def strides(self) -> list[int]:
        """By how much the number of a stratum grows with one step in rank along each axis."""
        return [math.prod(map(len, self.axes[i + 1 :])) for i in range(len(self.axes))]

    def strata(
        self,
        table: FrequencyTable,
        block: Mapping[Hashable, Ints],
        has_open_class: bool = False,
    ) -> Strata:
        """Label the table of a block: some positions along the axes named, all along the others."""
        picked = []
        numbers = np.zeros(1, dtype=np.int64)
        for axis, stride in zip(self.axes, self.strides, strict=True):
            positions = block.get(axis.name, np.arange(len(axis)))
            picked.append(positions[np.argsort(axis.rank[positions])])
            numbers = np.add.outer(numbers, axis.rank[picked[-1]] * stride).ravel()
        places = [place.ravel() for place in np.meshgrid(*picked, indexing="ij")]
        keys = {axis.name: axis.labels[at] for axis, at in zip(self.axes, places, strict=True)}
        for axis, at in zip(self.axes, places, strict=True):
            keys |= {name: labels[at] for name, labels in axis.extras.items()}
        if len(numbers) < self.size:
            stratum = np.searchsorted(numbers, table.stratum)
            occasions = None if table.occasions is None else table.occasions[numbers]
            table = replace(table, size=len(numbers), stratum=stratum, occasions=occasions)
        return Strata(pd.DataFrame(keys, index=range(len(numbers))), table, has_open_class)

    def none(self, has_open_class: bool, is_incidence: bool) -> Strata:
        """As few strata as can be, and no units, to learn the columns of a result."""
        table = FrequencyTable.from_dense(np.zeros((self.size, 0), dtype=np.int64))
        if is_incidence:
            table = replace(table, occasions=np.zeros(self.size, np.int64), is_incidence=True)
        return self.strata(table, {axis.name: np.arange(0) for axis in self.axes}, has_open_class)


def ranked_labels(array: xr.DataArray) -> tuple[pd.Index, xr.Variable]:
    """Return the distinct labels of an array in order, and the place of each value among them."""
    values = flat_labels(array.variable)
    codes, example = dense(label_codes(pd.Series(values)))
    return values[example], xr.Variable(array.dims, codes.values.reshape(array.shape))


def flat_labels(variable: xr.Variable) -> pd.Index:
    """Read labels into memory, in their own dtype."""
    if isinstance(variable, xr.IndexVariable):
        return variable.to_index().to_flat_index()
    if pd.api.types.is_extension_array_dtype(variable.dtype):
        return pd.Index(getattr(variable.data, "array", variable.data))
    return pd.Index(variable.to_numpy().ravel(), tupleize_cols=False)
