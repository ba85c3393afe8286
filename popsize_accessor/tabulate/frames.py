"""What pandas and Dask frames have in common."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from popsize_accessor.kernels.text import unviewed

if TYPE_CHECKING:
    import dask.dataframe as dd

AnyFrame: TypeAlias = "pd.DataFrame | dd.DataFrame"
AnySeries: TypeAlias = "pd.Series | dd.Series"
_MANY_COLUMNS = 90


def is_lazy(data: AnyFrame | AnySeries) -> bool:
    """Whether a frame or Series is Dask's."""
    return not isinstance(data, pd.DataFrame | pd.Series)


def empty_like(data: AnyFrame | AnySeries) -> pd.DataFrame | pd.Series:
    """A pandas frame or Series with the same columns and dtypes, and no rows."""
    return (data._meta if is_lazy(data) else data).iloc[:0]


def index_levels(frame: AnyFrame) -> list[Hashable]:
    """The names of those index levels that have one, unless a column has it too."""
    index = (frame._meta if is_lazy(frame) else frame).index
    return [name for name in index.names if name is not None and name not in frame.columns]


def column_names(frame: AnyFrame) -> list[Hashable]:
    """All that a keyword can name: the columns, then the index levels."""
    return [*frame.columns.tolist(), *index_levels(frame)]


def column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """Return a column, or else the index level of that name."""
    if name in frame.columns:
        return unviewed(frame[name])
    return pd.Series(frame.index.get_level_values(list(frame.index.names).index(name)))


def with_column(frame: pd.DataFrame, name: Hashable, values: object) -> pd.DataFrame:
    """Return a frame with a column added or replaced. ``values`` are in the order of its rows."""
    if isinstance(values, np.ndarray):
        # pandas would copy a bare array.
        values = pd.Series(values, frame.index, copy=False)
    if name in frame.columns or len(frame.columns) < _MANY_COLUMNS:
        frame = frame.copy(deep=False)
        frame[name] = values
        return frame
    # pandas warns of each column that is inserted into a frame of many.
    wider = pd.concat([frame, pd.DataFrame({name: values}, frame.index)], axis=1)
    wider.attrs = frame.attrs
    return wider


def each_partition(frame: AnyFrame, step: Callable[[pd.DataFrame], pd.DataFrame]) -> AnyFrame:
    """Apply a step that keeps the rows to a pandas frame, or lazily to a Dask one."""
    if not is_lazy(frame):
        return step(frame)
    return frame.map_partitions(step, meta=step(frame._meta), enforce_metadata=False)
