"""Read a group-by of pandas or Dask as its data, and the items of ``by`` that make its groups."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from popsize_accessor.cleaning.groupers import GroupKeys, is_name
from popsize_accessor.errors import as_tuple
from popsize_accessor.tabulate.frames import AnyFrame, AnySeries, empty_like

if TYPE_CHECKING:
    import dask.dataframe as dd


def of_pandas(
    groups: DataFrameGroupBy | SeriesGroupBy,
) -> tuple[pd.DataFrame | pd.Series, GroupKeys]:
    """Keys that ``by`` takes are passed on. For any other, pandas labels the rows."""
    data = groups.obj
    if groups.keys is None:
        keys = [_level(data, level) for level in as_tuple(groups.level)]
    else:
        keys = groups.keys if isinstance(groups.keys, list) else [groups.keys]
    if not all(_is_item_of_by(data, key) for key in keys):
        labels = _labels(groups)
        # A list may itself hold a label for each row.
        keys = keys if len(keys) == len(labels) else [None]
        keys = [k if _is_item_of_by(data, k) else one for k, one in zip(keys, labels, strict=True)]
    # pandas has no public name for the columns that were chosen, as in groups[["a", "b"]].
    if data.ndim == 2 and (chosen := groups._selection) is not None:
        used = [getattr(key, "key", key) for key in keys if not isinstance(key, pd.Series)]
        data = data.loc[:, [name in chosen or name in used for name in data.columns]]
    return data, GroupKeys(keys, required=keys if groups.dropna else ())


def of_dask(groups: dd.api.GroupBy) -> tuple[AnyFrame | AnySeries, GroupKeys]:
    """Dask keeps names as they are, a Series as its expression, and a function of the index."""
    from dask.dataframe.api import SeriesGroupBy, new_collection

    data, keys = groups.obj, []
    is_column = isinstance(groups, SeriesGroupBy) and data.ndim == 2
    for key in groups.by:
        if hasattr(key, "_meta"):
            keys.append(new_collection(key))
        elif callable(key):
            keys.append(_mapped_index(data, key))
        else:
            keys.append(data[key] if is_column and key in data.columns else key)
    required = () if groups.dropna is False else keys
    return data[groups._slice] if is_column else data, GroupKeys(keys, required)


def _level(data: pd.DataFrame | pd.Series, level: Hashable) -> Hashable | pd.Grouper:
    names = list(data.index.names)
    name = level if level in names else names[level]  # type: ignore[call-overload]
    is_clear = name is not None and [*names, *getattr(data, "columns", ())].count(name) == 1
    return name if is_clear else pd.Grouper(level=level)


def _is_item_of_by(data: pd.DataFrame | pd.Series, key: Any) -> bool:
    """One column of a group-by no longer has the columns that its keys name."""
    columns = getattr(data, "columns", ())
    if isinstance(key, pd.Grouper):
        return key.key is None or key.key in columns
    if isinstance(key, pd.Series):
        return key.index.equals(data.index)
    return key is not None and is_name(key) and (key in columns or key in data.index.names)


def _labels(groups: DataFrameGroupBy | SeriesGroupBy) -> list[pd.Series]:
    """For each key, the label of every row. A row that is in no group lacks one of its labels."""
    sizes = groups.size()
    if isinstance(sizes, pd.DataFrame):
        sizes = sizes.set_index(list(sizes.columns[:-1])).iloc[:, 0]
    found, codes = sizes.index[sizes.to_numpy() > 0], pd.factorize(groups.ngroup(), sort=True)[0]
    levels = [found.get_level_values(at) for at in range(found.nlevels)]
    # Whole numbers would turn into floats to make room for a missing label.
    lacks = [isinstance(one.dtype, np.dtype) and one.dtype.kind in "iub" for one in levels]
    gap = lacks.index(False) if False in lacks else 0
    return [
        pd.Series(
            level.array.take(codes if at == gap or found.empty else codes.clip(0), allow_fill=True),
            groups.obj.index,
            level.dtype if level.dtype == object else None,
            level.name,
        )
        for at, level in enumerate(levels)
    ]


def _mapped_index(data: AnyFrame | AnySeries, function: Callable[[Any], Any]) -> dd.Series:
    from dask.dataframe.api import meta_nonempty

    dtype: Any = object
    # A function that looks labels up does not know the made-up ones by which Dask learns a dtype.
    with suppress(LookupError, ValueError):
        dtype = meta_nonempty(empty_like(data)).index.map(function).dtype
    return data.index.to_series().map(function, meta=(empty_like(data).index.name, dtype))
