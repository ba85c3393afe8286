"""Every verb gives the same numbers, to the last bit, wherever and in whatever blocks it runs."""

import os
from dataclasses import dataclass

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.accessors import blocks
from popsize_accessor.tabulate import shuffle

ROWS = {"unit": "person", "by": ["year", "region"]}
BOOTSTRAP = {"interval": "bootstrap", "replicates": 40, "seed": 3}
POOLED = ["chao_pooled", "chao_pooled(within='year')"]
CALLS = [
    ("frequencies", {}),
    ("ratios", {}),
    ("diagnose", {}),
    ("goodness_of_fit", {"method": ["poisson", "ratio_regression"]}),
    ("fitted", {"method": ["geometric", "poisson_mixture"]}),
    ("estimate", {"method": ["chao", "negative_binomial", "poisson_mixture", "ensemble"]}),
    ("estimate", {"method": ["chao", "poisson"], **BOOTSTRAP}),
    ("estimate", {"method": POOLED}),
    ("estimate", {"method": ["chao", "chao_pooled(within='region')"]}),
    ("estimate", {"method": ["chao_bc", POOLED[1]], "sum_over": "region"}),
    ("estimate", {"sum_over": "year", **BOOTSTRAP}),
    ("estimate", {"method": ["chao_bc", POOLED[0]], "sum_over": ["year", "region"]}),
    ("compare", {"along": "year", **BOOTSTRAP}),
    ("compare", {"along": "region", "method": ["chao", POOLED[1]]}),
    ("compare", {"along": "year", "baseline": 2002, "sum_over": "region"}),
]


def assert_same(found, expected):
    assert_frame_equal(found, expected, check_exact=True, check_categorical=False)


@pytest.fixture
def blocks_on_workers(client):
    def set_work(amount):
        from popsize_accessor.accessors import blocks

        blocks.BLOCK_WORK = amount

    usual = blocks.BLOCK_WORK
    client.run(set_work, 1e-3)
    yield
    client.run(set_work, usual)


@pytest.mark.usefixtures("blocks_on_workers")
@pytest.mark.parametrize(("verb", "options"), CALLS, ids=str)
def test_every_verb(verb, options, events, lazy_events, client, request):
    def call(frame):
        return getattr(frame.popsize, verb)(**ROWS, **options)

    expected = call(events)
    assert len(expected)
    request.getfixturevalue("small_blocks")
    lazy = call(lazy_events)
    for scheduler in ("threads", client):
        assert_same(lazy.compute(scheduler=scheduler), expected)
    with dask.config.set(scheduler=client if "seed" in options else "threads"):
        assert_same(call(events[::-1]), expected)


def refuse(*args, **kwargs):
    raise AssertionError("Something was computed.")


@pytest.mark.parametrize(("verb", "options"), CALLS, ids=str)
def test_building_a_result_computes_nothing(verb, options, lazy_events):
    with dask.config.set(scheduler=refuse):
        result = getattr(lazy_events.popsize, verb)(**ROWS, **options)
    assert isinstance(result, dd.DataFrame)


def test_chained_verbs_and_groupers_compute_nothing(lazy_events):
    dated = lazy_events.assign(date=lazy_events["person"].astype("M8[s]"))
    with dask.config.set(scheduler=refuse):
        table = dated.popsize.frequencies(unit="person", by=pd.Grouper(key="date", freq="2YS"))
        assert isinstance(table.popsize.estimate(), dd.DataFrame)


def test_an_unseeded_bootstrap_is_the_same_each_time_it_is_computed(lazy_events):
    result = lazy_events.popsize.estimate(**ROWS, interval="bootstrap", replicates=40)
    assert_same(result.compute(), result.compute())


def exit_once(marker):
    """Return a function that ends the first process to call it, with no farewell."""

    def die():
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os._exit(1)

    return die


@pytest.mark.parametrize("method", ["p2p", "disk"])
def test_a_worker_lost_in_the_shuffle_changes_no_number(method, events, spare_client, tmp_path):
    die = exit_once(tmp_path / "died")

    def read(number):
        # By then the worker holds pieces of other partitions, which are lost with it.
        (tmp_path / f"read {number}").touch()
        if len(list(tmp_path.glob("read *"))) > 6:
            die()
        return events[number::8]

    with spare_client.as_current(), dask.config.set({"dataframe.shuffle.method": method}):
        lazy = dd.from_map(read, range(8), meta=events[:0])
        found = lazy.popsize.estimate(**ROWS, **BOOTSTRAP).compute()
    assert (tmp_path / "died").exists()
    assert_same(found, events.popsize.estimate(**ROWS, **BOOTSTRAP))


@pytest.mark.parametrize("lost", [slice(0, 1), slice(-1, None), slice(None)])
def test_a_shuffle_that_loses_rows_gives_no_number(lost, lazy_events, monkeypatch):
    deliver, places = shuffle._by_origin, iter(range(5))

    def leaky(met):
        shares = deliver(met)
        if next(places) == 2:
            del shares[lost]
        return shares

    monkeypatch.setattr(shuffle, "_by_origin", leaky)
    with pytest.raises(ps.OptionError, match="lost rows"):
        lazy_events.popsize.estimate(**ROWS).compute()


def test_a_worker_lost_while_estimating_changes_no_number(events, spare_client, tmp_path):
    die, home = exit_once(tmp_path / "died"), os.getpid()

    @dataclass(frozen=True)
    class Mortal(ps.ChaoBC):
        cost = 2000.0

        def point(self, table):
            if os.getpid() != home:
                die()
            return super().point(table)

    with spare_client.as_current():
        found = events.popsize.estimate(Mortal(), **ROWS, **BOOTSTRAP)
    assert (tmp_path / "died").exists()
    expected = events.popsize.estimate(**ROWS, **BOOTSTRAP)
    assert_same(found.drop(columns="method"), expected.drop(columns="method"))


def test_the_portal_rodents(shared_data):
    path = shared_data / "portal" / "Portal_rodent.csv"
    options = {"usecols": ["yr", "tag"], "dtype": {"tag": str}}
    results = []
    for rodents in (pd.read_csv(path, **options), dd.read_csv(path, blocksize="1MB", **options)):
        tagged = rodents[rodents["tag"].notnull() & ~rodents["tag"].isin(["0", "-1"])]
        results.append(dask.compute(tagged.popsize.diagnose(unit="tag", by="yr"))[0])
    assert_same(*results)
    years = results[0].set_index("yr")
    assert len(years) == 40
    assert years.loc[2000, ["observed", "f1", "f2"]].tolist() == [664, 342, 146]
