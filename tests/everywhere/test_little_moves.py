"""What Dask moves and gathers is small, and a crowded stratum still spreads."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from popsize_accessor.kernels.shares import split
from popsize_accessor.tabulate.from_dask import reduce_rows
from popsize_accessor.tabulate.layout import Layout

ROWS = {"unit": "person", "by": "year"}


def share_sizes(frame, ways):
    _, hashes = reduce_rows(frame, Layout.of_frame(frame, ROWS))
    return np.array([len(rows) for rows in next(split(hashes, ways, [hashes]))])


def test_a_partition_is_reduced_before_it_is_shuffled():
    frame = pd.DataFrame({"person": np.arange(50_000) % 100, "year": 2000})
    assert share_sizes(frame, 8).sum() == 100


@pytest.mark.parametrize(
    "people", [np.arange(8000), np.arange(8000) << 40, [f"P{i:09}" for i in range(8000)]]
)
def test_one_stratum_spreads_evenly(people):
    sizes = share_sizes(pd.DataFrame({"person": people, "year": 2000}), 8)
    assert sizes.max() < 1.2 * sizes.mean()


def test_the_same_few_identifiers_in_many_strata_spread_evenly():
    sizes = share_sizes(pd.DataFrame({"person": 1, "year": np.arange(8000)}), 8)
    assert sizes.max() < 1.2 * sizes.mean()


@pytest.mark.parametrize(
    "show",
    [
        lambda events, folder: events.popsize.plot.ratios(**ROWS),
        lambda events, folder: events.popsize.plot.estimates(**ROWS),
        lambda events, folder: events.popsize.plot.fit(**ROWS),
        lambda events, folder: events.popsize.plot.cutoffs(**ROWS),
        lambda events, folder: events.popsize.report(folder / "report.html", **ROWS),
    ],
    ids=["ratios", "estimates", "fit", "cutoffs", "report"],
)
def test_plots_and_reports_gather_only_tables(show, tmp_path):
    gathered = []

    def read(number):
        person = np.random.default_rng(number).integers(0, 100_000, 50_000)
        return pd.DataFrame({"person": person, "year": 2000})

    def get(graph, keys, **options):
        results = dask.get(graph, keys, **options)
        gathered.append(len(pickle.dumps(results)))
        return results

    events = dd.from_map(read, range(3), meta={"person": "int64", "year": "int64"})
    with dask.config.set(scheduler=get):
        show(events, tmp_path)
    assert len(gathered) == 1
    assert gathered[0] < 10_000
