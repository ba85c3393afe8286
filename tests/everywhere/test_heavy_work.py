"""Heavy work on pandas goes through Dask with a progress bar, and small calls do not."""

import sys
import types

import dask
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor import progress

BOOTSTRAP = {"interval": "bootstrap", "replicates": 400, "seed": 0}


def areas(size):
    frequency = np.random.default_rng(0).poisson([30, 12, 4], (size, 3)).ravel()
    index = pd.MultiIndex.from_product([range(size), [1, 2, 3]], names=["area", "count"])
    return pd.DataFrame({"frequency": frequency}, index=index).reset_index()


@pytest.fixture
def tasks():
    """The number of tasks in each graph that was computed."""
    sizes = []

    def get(graph, keys, **options):
        sizes.append(len(keys))
        return dask.get(graph, keys, **options)

    with dask.config.set(scheduler=get):
        yield sizes


@pytest.mark.parametrize(
    "options",
    [{"interval": "bootstrap"}, {"method": "poisson_mixture"}, {"method": "ensemble"}],
    ids=str,
)
def test_heavy_methods_go_in_blocks(options):
    class Counted(Exception):
        pass

    def get(graph, keys, **_):
        raise Counted(len(keys))

    with dask.config.set(scheduler=get), pytest.raises(Counted) as counted:
        areas(5000).popsize.estimate(**options)
    assert counted.value.args[0] >= 8


def test_small_calls_and_cheap_methods_leave_dask_alone(tasks, capsys):
    with dask.config.set({"popsize.progress": True}):
        ps.datasets.load("rotterdam").popsize.estimate(interval="bootstrap")
        areas(20).popsize.estimate(["poisson_mixture", "ensemble"])
        areas(50_000).popsize.estimate(["chao", "zelterman"])
    assert tasks == []
    assert capsys.readouterr().err == ""


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("place", "setting", "is_shown"),
    [
        ("terminal", {}, True),
        ("notebook", {}, True),
        ("pipe", {}, False),
        ("pipe", {"popsize.progress": True}, True),
        ("terminal", {"popsize.progress": False}, False),
    ],
)
def test_the_bar_is_for_those_who_watch(place, setting, is_shown, tasks, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "find_spec", lambda name: None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    if place == "notebook":
        shell = types.SimpleNamespace(kernel=None)
        monkeypatch.setitem(
            sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell)
        )
    with dask.config.set(setting):
        areas(8).popsize.estimate(**BOOTSTRAP)
    shown = capsys.readouterr()
    assert tasks == [4]
    assert ("Estimating" in shown.err) == is_shown
    assert shown.out == ""


def test_a_call_inside_a_task_does_not_wait_for_other_tasks(client):
    class Heavy(ps.ChaoBC):
        cost = 1e6

    table = areas(12)
    futures = [client.submit(lambda: table.popsize.estimate(Heavy()), pure=False) for _ in range(2)]
    for future in futures:
        assert_frame_equal(future.result(timeout=120), table.popsize.estimate(Heavy()))


@pytest.mark.usefixtures("small_blocks")
def test_an_error_in_a_block_reaches_the_user_as_it_is(client):
    class Broken(ps.Estimator):
        def fit(self, table):
            return None

    for scheduler in ("threads", client):
        with dask.config.set(scheduler=scheduler), pytest.raises(ps.OptionError, match="a Fit"):
            areas(8).popsize.estimate(Broken())
