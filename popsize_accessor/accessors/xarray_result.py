"""Lay the tidy result of a verb out as arrays."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from popsize_accessor.accessors.baselines import pair_up
from popsize_accessor.accessors.tidy import key_names
from popsize_accessor.accessors.verbs import Compare, Frequencies, Verb
from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.from_xarray_grid import Axis, StrataGrid
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.tabulate.layout import COUNT, N_OCCASIONS
from popsize_accessor.tabulate.strata import Strata

BASELINE = "baseline"

#: Text of any length. The metadata lets xarray write lazy text to a file chunk by chunk.
_TEXT = np.dtype(object, metadata={"element_type": str})

Block = Mapping[Hashable, Ints]


@dataclass(frozen=True, eq=False)
class Outline:
    """All that is known about a result before any unit is counted.

    Attributes
    ----------
    axes : tuple
        The dimensions of strata that remain, each with its column in the tidy frame.
    shown, baselines : dict
        For the dimension of a comparison: the positions that remain, and the label that each is
        compared with.
    labels : dict
        The verb's own dimensions, such as ``method``, with their labels.
    blanks : dict
        For each variable, what it holds where the tidy frame has no row.
    """

    axes: tuple[tuple[Axis, Hashable], ...]
    shown: Block
    baselines: Mapping[Hashable, pd.Index]
    labels: Mapping[str, list[Any]]
    blanks: dict[Hashable, NDArray[Any]]

    @classmethod
    def of(cls, verb: Verb, grid: StrataGrid, no_units: Strata, along: Hashable | None) -> Outline:
        """Try the verb on strata without units. That also checks its options, at once."""
        frame = verb(no_units)
        kept = verb.kept(grid.names)
        columns = dict(zip(kept, frame.columns, strict=False))
        axes = tuple((axis, columns[axis.name]) for axis in grid.axes if axis.name in kept)
        shown, baselines = {}, {}
        for axis, _ in axes:
            if isinstance(verb, Compare) and axis.name == along:
                shown[along], baselines[along] = _pairs(axis, verb.baseline)
        blanks = {
            name: _blank(frame[name], verb)
            for name in frame.columns[len(kept) :]
            if name not in (*verb.dims, *verb.labels, BASELINE)
        }
        return cls(axes, shown, baselines, verb.labels, blanks)

    def sizes(self, slots: Ints | None, block: Block) -> list[int]:
        """The shape of a block: the strata, then the verb's own dimensions, then ``count``."""
        strata = [self._positions(axis, block) for axis, _ in self.axes]
        return [len(part) for part in (*strata, *self.labels.values(), slots) if part is not None]

    def slots(self, frame: pd.DataFrame) -> Ints:
        """Place rows along ``count``: at twice the count, and an open class after its equal."""
        slots = 2 * frame[COUNT].to_numpy(np.int64)
        again = np.flatnonzero(slots[1:] == slots[:-1]) + 1
        keys = [column for _, column in self.axes] + list(self.labels)
        for column in keys:
            codes = pd.factorize(frame[column].iloc[np.append(again, again - 1)])[0]
            again = again[codes[: len(again)] == codes[len(again) :]]
        slots[again] += 1
        return slots

    def arrays(
        self, frame: pd.DataFrame, slots: Ints | None, block: Block
    ) -> dict[Hashable, NDArray[Any]]:
        """Put each row of a block's tidy frame in its place."""
        places = [
            _places(axis.labels[self._positions(axis, block)], frame[column])
            for axis, column in self.axes
        ]
        places += [_places(pd.Index(labels), frame[dim]) for dim, labels in self.labels.items()]
        if slots is not None:
            slot = self.slots(frame)
            listed = slot <= slots[-1] + 1
            frame, places = frame[listed], [place[listed] for place in places]
            places.append(pd.Index(slots).get_indexer_for(slot[listed]))
            if (places[-1] < 0).any():
                raise DataError(
                    "A stratum has both an exact count and an open class at "
                    f"{slot[listed][places[-1] < 0][0] // 2}, which need two places along "
                    "'count'. Leave max_count= out."
                )
        shape = self.sizes(slots, block)
        flat = np.ravel_multi_index(places, shape) if places and len(frame) else slice(len(frame))
        arrays = {}
        for name, blank in self.blanks.items():
            arrays[name] = np.full(shape, blank, dtype=blank.dtype)
            arrays[name].reshape(-1)[flat] = _values(frame[name], blank)
        return arrays

    def dataset(self, cube: Cube, slots: Ints | None, arrays: Mapping[Hashable, Any]) -> xr.Dataset:
        """Label the arrays with the coordinates of the input."""
        dims = [axis.name for axis, _ in self.axes]
        coords = cube.coords.drop_dims([dim for dim in cube.coords.dims if dim not in dims]).copy()
        by = {labels.name: labels.attrs for labels in cube.by}
        for axis, _ in self.axes:
            # Once a comparison leaves a level out, positions no longer say which is which.
            if axis.name in by or (axis.name in self.shown and axis.name not in coords):
                coords.coords[axis.name] = (axis.name, axis.labels.to_numpy(), by.get(axis.name))
        coords = coords.isel(self.shown)
        added: dict[Hashable, Any] = {
            dim: pd.Index(labels).to_numpy() for dim, labels in self.labels.items()
        }
        if slots is not None:
            added[COUNT] = slots // 2
        old = list(dict.fromkeys([*dims, *coords.variables]))
        taken = [*added, *arrays, *(BASELINE for _ in self.baselines)]
        new = dict(zip(old, key_names(old, taken), strict=True))
        coords = coords.rename({k: new[k] for k in coords.variables if new[k] != k})
        coords = coords.rename_dims({k: new[k] for k in coords.dims if new.get(k, k) != k})
        order = (*(new[dim] for dim in dims), *added)
        for dim, labels in self.baselines.items():
            added[BASELINE] = (new[dim], labels.to_numpy())
        result = coords.assign_coords(added).assign({k: (order, v) for k, v in arrays.items()})
        if N_OCCASIONS in arrays and slots is not None:
            result[N_OCCASIONS] = result[N_OCCASIONS].max(COUNT)
        return result

    def _positions(self, axis: Axis, block: Block) -> Ints:
        return block.get(axis.name, self.shown.get(axis.name, np.arange(len(axis))))


def _pairs(axis: Axis, baseline: Any) -> tuple[Ints, pd.Index]:
    """The positions that are compared, in the order of the array, and with which labels."""
    ranked = np.argsort(axis.rank)
    new, old, _ = pair_up(pd.DataFrame({axis.name: axis.labels[ranked]}), axis.name, baseline)
    order = np.argsort(ranked[new])
    return ranked[new][order], axis.labels[ranked[old][order]]


def _places(labels: pd.Index, column: pd.Series) -> Ints:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return labels.get_indexer_for(distinct)[codes]


def _blank(column: pd.Series, verb: Verb) -> NDArray[Any]:
    dtype = column.to_numpy().dtype
    if dtype.kind == "O":
        return np.array("", dtype=_TEXT)
    # Only in a frequency table does a row that is not there stand for zero.
    has_gaps = COUNT in verb.dims and not isinstance(verb, Frequencies)
    if dtype.kind == "f" or (has_gaps and dtype.kind != "b"):
        return np.array(np.nan)
    return np.zeros((), dtype=dtype)


def _values(column: pd.Series, blank: NDArray[Any]) -> NDArray[Any]:
    if blank.dtype.kind != "O":
        return column.to_numpy()
    # A million strata then share a few strings.
    codes, texts = pd.factorize(column)
    return np.append(texts.to_numpy(object), "")[codes]
