"""``.popsize`` on xarray DataArrays and Datasets."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from popsize_accessor.accessors import xarray_checks as checks
from popsize_accessor.accessors.accessor import Accessor
from popsize_accessor.accessors.parameters import Parameters
from popsize_accessor.accessors.scheduling import in_blocks
from popsize_accessor.accessors.verbs import Compare, Frequencies, MethodVerb, Verb
from popsize_accessor.accessors.xarray_result import Block, Outline
from popsize_accessor.cleaning import chronology, disclosure
from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.errors import OptionError, as_tuple, check_whole
from popsize_accessor.kernels.codes import Codes
from popsize_accessor.kernels.count import to_table
from popsize_accessor.keywords import Rows
from popsize_accessor.table import FrequencyTable, Ints
from popsize_accessor.tabulate.from_xarray import is_lazy, lazy_tables, may_be_open, table_of
from popsize_accessor.tabulate.from_xarray_grid import StrataGrid, flat_labels
from popsize_accessor.tabulate.from_xarray_incidence import with_occasions_counted
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.tabulate.layout import COUNT
from popsize_accessor.tabulate.strata import Strata, find_key

_MOST_COUNTS = 10**6


class ForXarray(Accessor[xr.Dataset]):
    """xarray in, a Dataset out, lazy when the input is chunked."""

    def _strata(self, rows: Rows, sum_over: Sequence[Hashable] = ()) -> Strata:
        cube = with_occasions_counted(_read(self._data, rows, has_counts=False)[0])
        grid, parts = StrataGrid.of(cube, labelled=cube.strata)
        has_open_class = may_be_open(cube)
        table = table_of(cube, parts, grid.size)
        if checks.may_be_presence(cube):
            checks.warn_of_presence(table)
        if sum_over:
            summed = [find_key(grid.names, name, "sum_over=") for name in sum_over]
            kept = [name for name in grid.names if name not in summed]
            checks.warn_of_shared_units(*dask.compute(checks.shared_units(cube, kept)))
        return grid.strata(table, {}, has_open_class and bool(table.censored.any()))

    def _prepared(self, rows: Rows, sum_over: Sequence[Hashable], along: Hashable) -> Prepared:
        strata = self._strata(rows, sum_over)
        disclosure.check_names(as_tuple(rows.get("dim")), list(strata.keys.columns))
        disclosure.check_labels(strata, list(strata.keys.columns))
        return Prepared(chronology.ordered(strata, along), rows=dict(rows))

    def _apply(self, verb: Verb, rows: Rows) -> xr.Dataset:
        cube, max_count = _read(self._data, rows, has_counts=COUNT in verb.dims)
        top = max_count if isinstance(verb, Frequencies) else None
        if max_count is None and cube.occasions and COUNT in verb.dims:
            max_count = max(1, int(np.prod([cube.sizes[dim] for dim in cube.occasions])))
        cube = with_occasions_counted(replace(cube, with_zeros=verb.needs_zeros))
        if isinstance(verb, Parameters):
            verb = replace(verb, of_incidence=cube.is_incidence)
        along = _compared(cube, verb.along) if isinstance(verb, Compare) else None
        grid, parts = StrataGrid.of(cube, labelled=[along])
        grid = _with_pooling_groups(grid, cube, verb, along)
        has_open_class = may_be_open(cube) or top is not None
        outline = Outline.of(verb, grid, grid.none(has_open_class, cube.is_incidence), along)
        job = _Job(verb, grid, outline, has_open_class, top, checks.may_be_presence(cube))
        shared_units = checks.shared_units(cube, verb.kept(grid.names))

        slots = None if max_count is None else 2 * np.arange(1, max_count + 1)
        if is_lazy(cube):
            # Every block of a grid has every level, the baseline too.
            unbound = replace(verb, baseline=None) if isinstance(verb, Compare) else verb
            free = unbound.independent(grid.names)
            split = tuple(dim for dim in cube.strata if dim in free)
            tables = lazy_tables(cube, parts, grid.size, split)
            job = replace(job, split=split)
            return outline.dataset(cube, *_lazy_arrays(job, tables, slots, shared_units))
        checks.warn_of_shared_units(shared_units)
        frame = in_blocks(verb, job.strata(table_of(cube, parts, grid.size), {}))
        if slots is None and COUNT in verb.dims:
            slots = _all_slots([outline.slots(frame)])
        return outline.dataset(cube, slots, outline.arrays(frame, slots, {}))


@dataclass(frozen=True, eq=False)
class _Job:
    """The work on one block of strata, which is given by its positions along ``split``."""

    verb: Verb
    grid: StrataGrid
    outline: Outline
    has_open_class: bool
    top: int | None
    may_be_presence: bool
    split: tuple[Hashable, ...] = ()

    def after_warning(self, shared_units: int) -> _Job:
        checks.warn_of_shared_units(shared_units)
        return self

    def strata(self, table: FrequencyTable, block: Block) -> Strata:
        if self.may_be_presence:
            checks.warn_of_presence(table)
        table = table if self.top is None else _capped(table, self.top)
        return self.grid.strata(table, block, self.has_open_class)

    def slots(self, table: FrequencyTable, *positions: Ints) -> Ints:
        block = dict(zip(self.split, positions, strict=True))
        return np.unique(self.outline.slots(self.verb(self.strata(table, block))))

    def arrays(self, slots: Ints | None, table: FrequencyTable, *positions: Ints) -> Any:
        block = dict(zip(self.split, positions, strict=True))
        return self.outline.arrays(self.verb(self.strata(table, block)), slots, block)


def _lazy_arrays(
    job: _Job, tables: da.Array, slots: Ints | None, shared_units: int | da.Array
) -> tuple[Ints | None, dict[Hashable, da.Array]]:
    """Run the verb once per block, and let each variable pick its array from that."""
    inner = tuple(range(tables.ndim))
    blocks: list[Any] = [tables, inner]
    for axis, chunks in enumerate(tables.chunks):
        blocks += [da.arange(sum(chunks), chunks=(chunks,), dtype=np.int64), (axis,)]
    # As one task of its own, so that the labels are not copied into every block's.
    shared = dask.delayed(job, traverse=False)
    if isinstance(shared_units, da.Array):
        shared = shared.after_warning(shared_units)
    meta = np.empty((0,) * tables.ndim, dtype=object)
    if slots is None and COUNT in job.verb.dims:
        found = da.blockwise(_Job.slots, inner, shared, None, *blocks, meta=meta)
        slots = _all_slots(dask.compute(*found.to_delayed().ravel()))
    results = da.blockwise(
        _Job.arrays, inner, shared, None, slots, None, *blocks, meta=meta, token="popsize-verb"
    )
    sizes = job.outline.sizes(slots, {})
    dims = [axis.name for axis, _ in job.outline.axes]
    source = tuple(dims.index(dim) for dim in job.split)
    return slots, {
        name: da.blockwise(
            operator.getitem,
            range(len(sizes)),
            *(results, source, name, None),
            new_axes={axis: size for axis, size in enumerate(sizes) if axis not in source},
            meta=np.empty((0,) * len(sizes), dtype=blank.dtype),
            token=f"popsize-{name}",
        )
        for name, blank in job.outline.blanks.items()
    }


def _all_slots(found: Sequence[Ints]) -> Ints:
    """The counts that occur. Count 1 is always there, so that the dimension is never empty."""
    return np.unique(np.concatenate([[2], *found]))


def _capped(table: FrequencyTable, top: int) -> FrequencyTable:
    """Gather the counts from ``top`` up into one class, open in the strata that go beyond it."""
    beyond = table.stratum[(table.count > top) | ((table.count == top) & table.censored)]
    censored = np.where(table.count >= top, np.isin(table.stratum, beyond), table.censored)
    strata = Codes(table.stratum, table.size)
    capped = to_table(strata, np.minimum(table.count, top), table.frequency, censored)
    return replace(capped, occasions=table.occasions, is_incidence=table.is_incidence)


def _read(data: Any, rows: Rows, has_counts: bool) -> tuple[Cube, int | None]:
    keywords: dict[str, Any] = dict(rows)
    max_count = keywords.pop("max_count", None)
    if max_count is not None:
        if not has_counts:
            raise OptionError(
                "max_count= sets the length of the dimension 'count', which only frequencies, "
                "ratios and fitted have."
            )
        check_whole("max_count", max_count, 1, _MOST_COUNTS)
    return Cube.of(data, keywords), max_count


def _compared(cube: Cube, along: Hashable) -> Hashable:
    along = find_key([*cube.strata, *(labels.name for labels in cube.by)], along, "along=")
    if along in cube.coords.indexes and not cube.coords.indexes[along].is_unique:
        raise OptionError(f"Cannot compare along {along!r}, because some of its labels repeat.")
    return along


def _with_pooling_groups(
    grid: StrataGrid, cube: Cube, verb: Verb, along: Hashable | None
) -> StrataGrid:
    """Let a method pool within a coordinate that is no dimension, such as the region of a site."""
    methods = verb.methods if isinstance(verb, MethodVerb) else ()
    wanted = [name for method in methods for name in method.pools_within or ()]
    axes = []
    for axis in grid.axes:
        extras: dict[Hashable, pd.Index] = {
            name: flat_labels(coord)
            for name, coord in cube.coords.variables.items()
            if name in wanted and name != axis.name and coord.dims == (axis.name,)
        }
        if extras and (axis.name == along or axis.name not in verb.kept(grid.names)):
            raise OptionError(
                f"Cannot pool within {next(iter(extras))!r} while adding up or comparing along "
                f"{axis.name!r}. Make it a dimension of its own first, with .set_index() and "
                ".unstack()."
            )
        axes.append(replace(axis, extras=extras))
    return StrataGrid(tuple(axes))
