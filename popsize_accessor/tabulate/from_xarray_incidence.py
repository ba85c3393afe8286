"""Turn a cube of incidence data into counts of occasions, with each stratum's number of them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from popsize_accessor.tabulate.from_xarray import was_seen
from popsize_accessor.tabulate.from_xarray_grid import ranked_labels
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.tabulate.layout import N_OCCASIONS


def with_occasions_counted(cube: Cube) -> Cube:
    """Each label of the occasions becomes a dimension of strata. Any other cube stays.

    An occasion on which every unit is NaN did not take place.
    """
    if not (cube.is_incidence and cube.occasions):
        return cube
    levels: dict[Hashable, pd.Index] = {}
    members = []
    for labels in cube.occasion_labels:
        levels[labels.name], rank = ranked_labels(labels)
        is_member = rank.values[..., None] == np.arange(len(levels[labels.name]))
        members.append(xr.DataArray(is_member.astype(np.float32), dims=(*labels.dims, labels.name)))
    add_up = partial(_added_up, members=members, dims=cube.occasions)
    is_known = xr.DataArray(cube.count.variable.notnull())
    counts = add_up(xr.DataArray(was_seen(cube)))
    if cube.with_zeros:
        counts = counts.where(add_up(is_known) > 0)
    n_occasions = add_up(is_known.any([dim for dim in cube.units if dim in is_known.dims]))
    return replace(
        cube,
        count=counts.rename(cube.count.name),
        n_occasions=n_occasions.rename(N_OCCASIONS),
        strata=(*cube.strata, *levels),
        occasions=(),
        occasion_labels=(),
        coords=cube.coords.assign_coords({k: (k, v.to_numpy()) for k, v in levels.items()}),
        missing=None,
    )


def _added_up(
    flags: xr.DataArray, members: list[xr.DataArray], dims: tuple[Hashable, ...]
) -> xr.DataArray:
    """Count the occasions of each group. A product of matrices does so without a copy for each."""
    if not members:
        return flags.sum(dims)
    return xr.dot(flags.astype(np.float32), *members, dim=dims, optimize=True).astype(np.int64)
