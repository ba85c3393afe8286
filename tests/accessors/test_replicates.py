"""``bootstrap`` and its plot."""

import dask.dataframe as dd
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from tests.helpers import stacked, table

POLYPS, SNAKES = ps.datasets.load("polyps"), ps.datasets.load("dice_snakes")
HOW = {"replicates": 300, "seed": 4}


@pytest.mark.parametrize(
    ("data", "method"),
    [
        (POLYPS, "chao_bc"),
        (POLYPS, "calibrated"),
        (POLYPS, "geometric"),
        (ps.datasets.load("diabetes_casale").assign(arm=1), "loglinear(independence)"),
    ],
)
def test_they_are_the_replicates_behind_the_interval(data, method):
    draws = data.popsize.bootstrap(method, **HOW)
    assert list(draws)[1:] == ["method", "replicate", "estimate", "status"]
    limits = draws.groupby(draws.columns[0])["estimate"].quantile([0.025, 0.975]).unstack()
    result = data.popsize.estimate(method, interval="bootstrap", **HOW)
    assert limits.to_numpy() == pytest.approx(result[["conf_low", "conf_high"]].to_numpy())


def test_failed_replicates_keep_their_rows():
    method = "geometric(one_inflated=True)"
    draws = SNAKES.popsize.bootstrap(method, **HOW)
    failed = SNAKES.popsize.estimate(method, interval="bootstrap", **HOW)["failed_replicates"]
    assert draws["estimate"].isna().equals(draws["status"] != "ok")
    assert draws["estimate"].isna().sum() == failed.item() > 0


def test_a_stratum_without_an_estimate_lends_its_status():
    draws = stacked([table(9), table(30, 20)]).popsize.bootstrap("chao", 5, seed=0)
    assert draws["status"].tolist() == ["no_doubletons"] * 5 + ["ok"] * 5


def test_dask_and_xarray_draw_the_same():
    methods = ["chao", "zelterman"]
    expected = POLYPS.popsize.bootstrap(methods, **HOW)
    lazy = dd.from_pandas(POLYPS, npartitions=3).popsize.bootstrap(methods, **HOW)
    assert_frame_equal(lazy.compute(), expected, check_dtype=False)
    cube = POLYPS.set_index(list(POLYPS)[:2]).to_xarray().popsize.bootstrap(methods, **HOW)
    assert cube["estimate"].values.ravel() == pytest.approx(expected["estimate"])


def test_a_method_with_its_own_interval_has_none():
    with pytest.raises(ps.OptionError, match="no replicates"):
        SNAKES.popsize.bootstrap("ensemble")


@pytest.mark.parametrize("log", [False, True])
def test_the_histogram_accounts_for_every_replicate(log):
    ax = SNAKES.popsize.plot.bootstrap("geometric(one_inflated=True)", log=log, **HOW).ax
    notes = [text.get_text() for text in ax.texts]
    apart = [int(note.split()[0]) for note in notes if note[0].isdigit()]
    assert np.sum(ax.patches[0].get_data().values) + sum(apart) == HOW["replicates"]
    assert "upper limit unbounded" in notes
