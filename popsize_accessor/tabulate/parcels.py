"""Carry Python objects through Dask as the rows of a frame.

As bytes, the tables of partitions with different dtypes or categories all fit one schema, so
Dask's shuffles can move them and its workers can weigh and spill them.
"""

import pickle
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

NUMBER, _CONTENT = "number", "content"


def wrap(objects: Iterable[Any]) -> pd.DataFrame:
    """Return one numbered row for each object."""
    content = [pickle.dumps(item, protocol=pickle.HIGHEST_PROTOCOL) for item in objects]
    return pd.DataFrame(
        {NUMBER: np.arange(len(content)), _CONTENT: pd.Series(content, dtype=object)}
    )


def unwrap(parcels: pd.DataFrame) -> list[Any]:
    """Return the objects of some rows."""
    return [pickle.loads(content) for content in parcels[_CONTENT]]


def unwrap_by_origin(parcels: pd.DataFrame) -> dict[int, Any]:
    """Return one object for each partition that sent some by `map_to_parcels` with ``signed``.

    Dask's shuffle on disk delivers a partition twice if a worker was lost after writing it.
    """
    return dict(sorted(unwrap(parcels), key=itemgetter(0)))


def map_to_parcels(
    frame: Any, step: Callable[[Any], Iterable[Any]], name: str, signed: bool = False
) -> dd.DataFrame:
    """Run a step on each partition, and wrap what it returns. ``name`` labels the tasks."""
    return frame.map_partitions(
        partial(_signed if signed else _wrapped, step),
        meta=wrap([]),
        token=f"popsize-{name}",
        enforce_metadata=False,
        clear_divisions=True,
    )


def _wrapped(step: Callable[[Any], Iterable[Any]], partition: Any) -> pd.DataFrame:
    return wrap(step(partition))


def _signed(
    step: Callable[[Any], Iterable[Any]], partition: Any, partition_info: Any = None
) -> pd.DataFrame:
    return wrap((partition_info["number"], item) for item in step(partition))
