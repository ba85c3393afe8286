"""Join the columns of partitions whose dtypes or categories differ, and lose no value."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.kernels.codes import LARGEST
from popsize_accessor.tabulate.strata import group_keys

#: What Dask gives as the categories of an empty frame when it does not know them.
_UNKNOWN = "__UNKNOWN_CATEGORIES__"


def joined(arrays: Sequence[Any]) -> pd.Series:
    """Lay arrays end to end, in a dtype that holds every value exactly."""
    arrays = [array for array in arrays if len(array)] or arrays[:1]
    if all(isinstance(array, pd.Categorical) for array in arrays):
        dtype = united([array.dtype for array in arrays])
        codes = np.concatenate([array.set_categories(dtype.categories).codes for array in arrays])
        return series(pd.Categorical.from_codes(codes, dtype=dtype, validate=False))
    parts = [plain(series(array)) for array in arrays]
    if len({part.dtype for part in parts}) == 1:
        return pd.concat(parts, ignore_index=True)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        whole = pd.concat(parts, ignore_index=True)
        if whole.dtype.kind == "f" and (whole.abs() >= LARGEST).any():
            return pd.concat([part.astype(object) for part in parts], ignore_index=True)
    return whole


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Lay frames end to end, with the columns of the first, each `joined`."""
    columns = {name: joined([frame[name].array for frame in frames]) for name in frames[0]}
    return pd.DataFrame(columns, index=range(sum(map(len, frames))))


def united(dtypes: Sequence[pd.CategoricalDtype]) -> pd.CategoricalDtype:
    """Return the categories that all share, or else all that any has, sorted."""
    known = [one for one in dtypes if list(one.categories[:2]) not in ([], [_UNKNOWN])]
    first, *others = known or dtypes
    if all(first.categories.equals(other.categories) for other in others):
        return first
    labels = joined([dtype.categories.array for dtype in known])
    distinct = group_keys(labels.to_frame("label"), ["label"])[1]["label"]
    return pd.CategoricalDtype(pd.Index(distinct).rename(None), first.ordered)


def plain(values: pd.Series) -> pd.Series:
    """Spell out a categorical."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    categories, codes = values.cat.categories, values.cat.codes.to_numpy()
    if values.hasnans and categories.dtype.kind in "iub":
        categories = categories.astype(object)
    return series(categories.array.take(codes, allow_fill=True))


def series(values: Any) -> pd.Series:
    """Wrap an array, keeping objects as they are."""
    is_object = values.dtype.name == "object"
    return pd.Series(values, dtype=object if is_object else None, copy=False)
