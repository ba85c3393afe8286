"""A real cluster, and a synthetic register with everything that makes partitions awkward."""

import logging
from contextlib import contextmanager

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from popsize_accessor import parallel
from popsize_accessor.accessors import blocks, scheduling


@contextmanager
def cluster_client():
    """Two worker processes on loopback. Nothing uses them unless it is told to."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def client():
    with cluster_client() as client:
        yield client


@pytest.fixture
def spare_client():
    """A cluster for one test to kill a worker in, since the worker may be slow to come back."""
    with cluster_client() as client:
        yield client


@pytest.fixture
def events():
    """Rows in the order of their years, some without a region."""
    rng = np.random.default_rng(5)
    person = rng.integers(0, 700, 3000)
    regions = np.array(["north", "south", "east", "west", "centre", None])
    frame = pd.DataFrame({"person": person, "year": np.sort(rng.integers(2001, 2004, 3000))})
    frame["region"] = pd.Series(regions[person % 6], dtype="string[pyarrow]").astype("category")
    frame.loc[2990:, ["year", "region"]] = 2004, "west"
    return frame


@pytest.fixture
def lazy_events(events):
    """The same rows, with two empty partitions and categories that Dask does not know."""
    parts = [events[:0], events[:1100], events[:0], events[1100:2990], events[2990:]]
    parts = [part.astype({"region": "string[pyarrow]"}) for part in parts]
    lazy = dd.from_map(lambda number: parts[number], range(5), meta=parts[0])
    return lazy.astype({"region": "category"})


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a few strata go the way of thousands, in this process."""
    monkeypatch.setattr(blocks, "BLOCK_WORK", 1e-3)
    monkeypatch.setattr(scheduling, "_WORTH_MOVING", 0)
    monkeypatch.setattr(parallel, "_BLOCKS", 4)
    monkeypatch.setattr(parallel, "_BLOCKS_PER_THREAD", 0)
