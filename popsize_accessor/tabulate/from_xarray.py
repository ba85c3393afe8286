"""Tabulate an array, chunk by chunk."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.core import flatten
from dask.sizeof import sizeof
from numpy.typing import NDArray

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import Codes
from popsize_accessor.kernels.count import to_table
from popsize_accessor.table import FrequencyTable, Ints, Mask, sum_by
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.tabulate.layout import N_OCCASIONS
from popsize_accessor.values.numbers import amounts_as_counts, truth_values, whole_numbers

#: Values read at a time, so that the work arrays stay small beside a large cube.
_SLAB = 2**18
#: Tables merged at a time.
_FAN_IN = 8
_CELLS = ("stratum", "count", "frequency", "censored")


@sizeof.register(FrequencyTable)
def _bytes_held(table: FrequencyTable) -> int:
    """Let a worker know how much memory its tables take, so that it can spill them."""
    return sum(getattr(table, name).nbytes for name in _CELLS)


def is_lazy(cube: Cube) -> bool:
    """Whether there are chunks to work through."""
    return any(array.chunks is not None for array in cube.arrays) and all(cube.sizes.values())


def table_of(cube: Cube, parts: Sequence[xr.Variable], size: int) -> FrequencyTable:
    """Compute the table of all strata. ``parts`` add up to the stratum of each value."""
    if is_lazy(cube):
        return lazy_tables(cube, parts, size, ()).to_delayed().item().compute()
    reader, variables = _Reader.of(cube, size)
    dims = (*cube.strata, *cube.units)
    return reader(*(_spread(variable, dims) for variable in (*variables, *parts)))


def lazy_tables(
    cube: Cube, parts: Sequence[xr.Variable], size: int, split: Sequence[Hashable]
) -> da.Array:
    """Return an array with the dimensions ``split``, each chunk of which is a table.

    Every chunk of the cube is reduced where it lies, and only tables are merged.
    """
    reader, variables = _Reader.of(cube, size)
    dims = (*split, *(dim for dim in (*cube.strata, *cube.units) if dim not in split))
    chunks: dict[Hashable, Any] = dict.fromkeys(dims, -1)
    for variable in reversed(variables):
        chunks |= variable.chunksizes
    arguments: list[Any] = []
    for variable in (*variables, *parts):
        sizes = tuple(chunks[dim] if dim in variable.dims else -1 for dim in dims)
        values = _spread(variable, dims)
        lazy = (
            values.rechunk(sizes) if isinstance(values, da.Array) else da.from_array(values, sizes)
        )
        arguments += [lazy, range(len(dims))]
    meta = np.empty((0,) * len(dims), dtype=object)
    return da.reduction(
        da.blockwise(reader, range(len(dims)), *arguments, meta=meta, token="popsize-tabulate"),
        _merged,
        _merged,
        axis=tuple(range(len(split), len(dims))),
        dtype=object,
        split_every=_FAN_IN,
        concatenate=False,
        name="popsize-merge",
        meta=np.empty((0,) * len(split), dtype=object),
    )


def may_be_open(cube: Cube) -> bool:
    """Whether a count can be an open class, as far as that shows without reading any."""
    count, marked = cube.count, cube.censored is not None
    is_text = count.dtype.kind not in "biuf" and not cube.occasions
    if count.chunks is not None:
        return marked or is_text
    # Reading the classes of a table also checks those that no unit falls in.
    if is_text or cube.frequency is not None:
        _, is_open = whole_numbers(pd.Series(count.to_numpy().ravel(), name=count.name), True)
        return marked or is_open is not None
    return marked


@dataclass(frozen=True)
class _Reader:
    """Turns arrays that broadcast together into a table.

    They are the roles named, the number of occasions if there are any, and the stratum parts.
    """

    size: int
    count: Hashable
    frequency: Hashable | None
    censored: Hashable | None
    missing: str | None
    has_occasions: bool
    with_zeros: bool
    is_incidence: bool

    @classmethod
    def of(cls, cube: Cube, size: int) -> tuple[_Reader, list[xr.Variable]]:
        frequency, censored = (a if a is None else a.name for a in (cube.frequency, cube.censored))
        roles = cube.count.name, frequency, censored
        has_occasions = bool(cube.occasions) or cube.is_incidence
        reader = cls(size, *roles, cube.missing, has_occasions, cube.with_zeros, cube.is_incidence)
        if cube.occasions:
            return reader, _occasions_seen(cube)
        return reader, [array.variable for array in cube.arrays]

    def __call__(self, *arrays: Any) -> FrequencyTable:
        return _merged([self._read(*slab) for slab in _slabs(arrays)])

    def _read(self, *arrays: NDArray[Any]) -> FrequencyTable:
        # Most values in a cube are 0 or padding, and need no further look.
        is_table = self.frequency is not None
        name = self.frequency if is_table else self.count
        held = _holds_something(arrays[0], name, self.missing)
        # A stratum in which nothing was found still has its occasions.
        if self.with_zeros or self.is_incidence:
            held = ~pd.isna(arrays[0])
        marks = arrays[1 + is_table] if self.censored is not None else None
        if marks is not None:
            held |= _holds_something(marks, self.censored, None)
        cells = np.flatnonzero(held)
        values = (array.ravel().take(cells) for array in arrays)
        frequency = (
            whole_numbers(pd.Series(next(values), name=self.frequency))[0] if is_table else None
        )
        count, censored = whole_numbers(pd.Series(next(values), name=self.count), True)
        if marks is not None:
            marked = truth_values(pd.Series(next(values), name=self.censored))
            censored = marked if censored is None else censored | marked
        if censored is not None and (censored & (count == 0)).any():
            raise DataError(
                f"{self.count!r} has the open class '0 or more', which does not say whether those "
                "units were seen."
            )
        if frequency is not None and self.missing != "drop":
            _refuse_missing((count < 0) & (frequency > 0), self.count)
        occasions = None
        if self.has_occasions:
            occasions = whole_numbers(pd.Series(next(values), name=N_OCCASIONS))[0]
            _refuse_missing(occasions < 0, N_OCCASIONS)
        stratum = sum(values, np.zeros(len(count), dtype=np.int64))
        table = _gathered(self.size, stratum, count, frequency, censored)
        if occasions is not None:
            of_stratum = np.zeros(self.size, dtype=np.int64)
            of_stratum[stratum] = occasions
            if (of_stratum[stratum] != occasions).any():
                raise DataError(f"The cells of one stratum differ in {N_OCCASIONS!r}.")
            table = replace(table, occasions=of_stratum, is_incidence=self.is_incidence)
        if self.with_zeros:
            unseen = (count == 0) * (1 if frequency is None else frequency)
            table = replace(table, zeros=sum_by(stratum, unseen, self.size))
        return table


def _occasions_seen(cube: Cube) -> list[xr.Variable]:
    """Count the occasions on which each unit was seen, and those on which any was."""
    history, seen = cube.count.variable, was_seen(cube)
    counts = seen.sum(cube.occasions)
    if cube.with_zeros:
        counts = counts.where(history.notnull().any(cube.occasions))
    units = [dim for dim in cube.units if dim in history.dims]
    return [counts, seen.any(units).sum(cube.occasions)]


def was_seen(cube: Cube) -> xr.Variable:
    """Whether each unit was seen on each occasion."""
    history = cube.count.variable
    read = partial(_seen, name=cube.count.name, missing=cube.missing, any_amount=cube.is_incidence)
    if is_lazy(cube):
        seen = history.data.map_blocks(read, meta=np.empty((0,) * history.ndim, dtype=bool))
    else:
        seen = read(history.to_numpy())
    return xr.Variable(history.dims, seen)


def _seen(block: Any, name: Hashable, missing: str | None, any_amount: bool) -> Mask:
    values = _in_numpy(block)
    if values.dtype == bool:
        return values
    seen = _holds_something(values, name, missing)
    amounts = values[seen]
    if any_amount and values.dtype.kind == "f":
        amounts = amounts_as_counts(amounts)
    seen[seen] = whole_numbers(pd.Series(amounts, name=name))[0] > 0
    return seen


def _holds_something(values: NDArray[Any], name: Hashable, missing: str | None) -> Mask:
    padding = pd.isna(values)
    if missing == "raise":
        _refuse_missing(padding, name)
    return ~padding & (values != 0) if values.dtype.kind in "biuf" else ~padding


def _refuse_missing(gaps: Mask, name: Hashable) -> None:
    if gaps.any():
        raise DataError(
            f"Values are missing in {name!r}, at least {int(gaps.sum()):,} of them. Fill them in, "
            "or pass missing='drop' to leave them out."
        )


def _spread(variable: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """Return the values with these dimensions, those that they lack having length 1."""
    if variable.size:
        values = _in_numpy(variable) if variable.chunks is None else variable.data
    else:
        values = np.zeros(variable.shape, dtype=np.int64)
    values = values.transpose([variable.get_axis_num(dim) for dim in dims if dim in variable.dims])
    return values[tuple(slice(None) if dim in variable.dims else None for dim in dims)]


def _in_numpy(values: Any) -> NDArray[Any]:
    """Unwrap the other kinds of array that xarray can hold, such as sparse ones."""
    if not isinstance(values, xr.Variable):
        values = xr.Variable([f"dim_{axis}" for axis in range(values.ndim)], values)
    return values.to_numpy()


def _slabs(arrays: Sequence[Any]) -> Iterator[list[NDArray[Any]]]:
    """Broadcast arrays, and cut them into views of a bounded size."""
    pending = [list(np.broadcast_arrays(*map(_in_numpy, arrays)))]
    while pending:
        views = pending.pop()
        shape = views[0].shape
        if math.prod(shape) <= _SLAB:
            yield views
            continue
        # Along the widest stride, so that a slab lies together in memory.
        axis = int(np.argmax(np.where(np.array(shape) > 1, np.abs(views[0].strides), -1)))
        pending += map(list, zip(*(np.array_split(v, 2, axis) for v in views), strict=True))


def _gathered(
    size: int, stratum: Ints, count: Ints, frequency: Ints | None, censored: Mask | None
) -> FrequencyTable:
    """Count within the span of strata that occur, which is faster than within all."""
    low = int(stratum.min(initial=size))
    span = max(int(stratum.max(initial=0)) - low + 1, 1)
    part = to_table(Codes(stratum - low, span), count, frequency, censored)
    return FrequencyTable(size, part.stratum + low, part.count, part.frequency, part.censored)


def _merged(tables: Any, axis: object = None, keepdims: object = None) -> Any:
    """Add up tables, given in nested lists. Dask also tries this on an empty array."""
    tables = list(flatten([tables]))
    if len(tables) == 1:
        return tables[0]
    stratum, count, frequency, censored = (
        np.concatenate([getattr(table, name) for table in tables]) for name in _CELLS
    )
    whole = _gathered(tables[0].size, stratum, count, frequency, censored)
    whole = replace(whole, is_incidence=tables[0].is_incidence)
    for name, combine in (("occasions", np.maximum), ("zeros", np.add)):
        if getattr(tables[0], name) is not None:
            whole = replace(whole, **{name: combine.reduce([getattr(t, name) for t in tables])})
    return whole
