"""``unlinked=``: records that failed to link."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from tests.helpers import every_method, one, stacked, table

#: 1,000 records.
RECORDED = table(400, 150, 60, 30)


@pytest.mark.parametrize("method", every_method(), ids=lambda method: method.label)
def test_the_false_singletons_are_taken_away(method):
    net, expected = one(RECORDED, method, unlinked=0.02), one(table(380, 150, 60, 30), method)
    assert net.status == expected.status
    assert net.observed == (620 if net.status == "ok" else 640)
    if net.status == "ok":
        assert net.estimate == pytest.approx(expected.estimate)
        assert net.conf_high >= expected.conf_high


def test_the_variance_gains_that_of_their_number():
    net, plain = one(RECORDED, "chao", unlinked=0.02), one(table(380, 150, 60, 30), "chao")
    gained = (1 + 380 / 150) ** 2 * 1000 * 0.02 * 0.98
    assert net.std_error**2 - plain.std_error**2 == pytest.approx(gained)


@pytest.mark.parametrize("how", [{}, {"interval": "bootstrap", "replicates": 200, "seed": 0}])
def test_the_interval_holds_the_size_when_the_share_is_right(how):
    rng = np.random.default_rng(0)
    tables = sim.draw(sim.Poisson(2.5 * 0.9), 1000, runs=400, seed=0)
    false = pd.DataFrame({"run": tables["run"].unique(), "count": 1})
    false["frequency"] = rng.poisson(250, len(false))
    split = pd.concat([tables[list(false)], false])
    result = split.popsize.estimate("chao_bc", unlinked=0.1, **how)
    assert ((result["conf_low"] <= 1000) & (result["conf_high"] >= 1000)).mean() > 0.9
    assert (split.popsize.estimate("chao_bc")["conf_low"] > 1000).all()


def test_no_estimate_where_the_share_cannot_be_taken():
    open_top = pd.DataFrame({"count": ["1", "2", "3+"], "frequency": [50, 20, 9]})
    assert one(open_top, unlinked=0.02)[2::7] == (79, "censored")
    assert one(table(3, 50, 100), unlinked=0.02)[2::7] == (153, "too_few_singletons")


def test_a_list_of_shares_is_a_stratum_that_nothing_crosses():
    tables, shares = stacked([RECORDED, table(90, 30, 12)]), [0, 0.02, 0.05]
    for verb, how in [("estimate", {"sum_over": "stratum"}), ("compare", {"along": "stratum"})]:
        call = getattr(tables.popsize, verb)
        result = call(method="calibrated", unlinked=shares, **how)
        assert result.pop("unlinked").tolist() == shares
        each = [call(method="calibrated", unlinked=share, **how) for share in shares]
        assert_frame_equal(result, pd.concat(each, ignore_index=True))
    expected = tables.popsize.estimate(unlinked=shares)
    assert list(expected)[:3] == ["stratum", "unlinked", "method"]
    lazy = dd.from_pandas(tables, npartitions=2).popsize.estimate(unlinked=shares)
    assert_frame_equal(lazy.compute(), expected, check_dtype=False)
    cube = tables.set_index(["stratum", "count"]).to_xarray().popsize.estimate(unlinked=shares)
    assert cube["estimate"].values.ravel() == pytest.approx(expected["estimate"])


@pytest.mark.parametrize("share", [2, -0.1, "2%", True, [], [0.02, np.nan]])
def test_what_is_no_share_is_refused(share):
    with pytest.raises(ps.OptionError, match="share of the records"):
        RECORDED.popsize.estimate(unlinked=share)


@pytest.mark.parametrize("verb", ["frequencies", "diagnose", "backtest", "bootstrap", "fitted"])
def test_other_verbs_refuse_it(verb):
    with pytest.raises(ps.OptionError, match="unlinked"):
        getattr(RECORDED.popsize, verb)(unlinked=0.02)
