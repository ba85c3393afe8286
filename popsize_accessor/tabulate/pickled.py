"""Carry Python objects through Dask as the rows of a frame.

As bytes, objects of any kind fit one schema, so Dask can move, weigh and spill them.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    import dask.dataframe as dd

CONTENT = "content"
#: How many partitions one task adds up.
_FAN_IN = 4


def pickled(objects: Iterable[Any]) -> pd.DataFrame:
    """Return one row for each object."""
    content = [pickle.dumps(item, protocol=pickle.HIGHEST_PROTOCOL) for item in objects]
    return pd.DataFrame({CONTENT: pd.Series(content, dtype=object)})


def unpickled(rows: pd.DataFrame) -> list[Any]:
    """Return the objects of some rows."""
    return [pickle.loads(content) for content in rows[CONTENT]]


def map_pickled(
    frame: dd.DataFrame, step: Callable[[Any], Iterable[Any]], name: str
) -> dd.DataFrame:
    """Run a step on each partition of a Dask frame, and keep what it returns as rows."""
    return map_partitions(frame, partial(_pickled_results, step), meta=pickled([]), name=name)


def map_numbered(frame: dd.DataFrame, step: Callable[[pd.DataFrame, int], Any]) -> dd.DataFrame:
    """Run a step on each partition and its number, and keep what it returns as one row."""
    return map_partitions(frame, partial(_numbered, step), meta=pickled([]), name="count")


def _numbered(
    step: Callable[[pd.DataFrame, int], Any], partition: pd.DataFrame, partition_info: Any = None
) -> pd.DataFrame:
    return pickled([step(partition, partition_info["number"])])


def merged(objects: dd.DataFrame, merge: Callable[[list[Any]], Any]) -> dd.DataFrame:
    """Add up the objects of a Dask frame, a few at a time, until one is left."""
    while objects.npartitions > 1:
        fewer = objects.repartition(npartitions=-(-objects.npartitions // _FAN_IN))
        objects = map_pickled(fewer, partial(_merge, merge), "merge")
    return objects


def _merge(merge: Callable[[list[Any]], Any], objects: pd.DataFrame) -> list[Any]:
    # Dask may read several small files as one partition, which leaves later ones empty.
    return [merge(unpickled(objects))] if len(objects) else []


def map_partitions(
    frame: dd.DataFrame, step: Callable[..., Any], *others: Any, meta: Any, name: str
) -> dd.DataFrame:
    """Run a step whose result has an index of its own. ``name`` labels the tasks."""
    options = {"token": f"popsize-{name}", "enforce_metadata": False, "clear_divisions": True}
    return frame.map_partitions(step, *others, meta=meta, **options)


def _pickled_results(step: Callable[[Any], Iterable[Any]], partition: pd.DataFrame) -> pd.DataFrame:
    return pickled(step(partition))
