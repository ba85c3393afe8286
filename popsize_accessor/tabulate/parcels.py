"""Carry Python objects through Dask as the rows of a frame.

As bytes, the tables of partitions with different dtypes or categories all fit one schema, so
Dask's shuffles can move them and its workers can weigh and spill them.
"""

import pickle
from collections.abc import Callable, Iterable
from functools import partial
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


def map_to_parcels(frame: Any, step: Callable[[Any], Iterable[Any]], name: str) -> dd.DataFrame:
    """Run a step on each partition, and wrap what it returns. ``name`` labels the tasks."""
    return frame.map_partitions(
        partial(_wrapped, step),
        meta=wrap([]),
        token=f"popsize-{name}",
        enforce_metadata=False,
        clear_divisions=True,
    )


def _wrapped(step: Callable[[Any], Iterable[Any]], partition: Any) -> pd.DataFrame:
    return wrap(step(partition))
