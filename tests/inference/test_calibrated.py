"""The calibrated range: its formula, its totals and its comparisons."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from tests.helpers import one, stacked, table

UNEQUAL = table(4000, 2000, 1000, 500, 250, 125, 60, 30)
BOOTSTRAP = {"interval": "bootstrap", "replicates": 4000, "seed": 0}
INTERVALS = pytest.mark.parametrize("how", [{}, BOOTSTRAP], ids=["analytic", "bootstrap"])


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_the_range_is_a_t_law_for_the_log_of_the_hidden_units(level):
    bound, row = (one(UNEQUAL, method, level=level) for method in ("chao_bc", "calibrated"))
    method = ps.Calibrated()
    scale = np.hypot(method.spread, bound.std_error / bound.hidden)
    law = stats.t(method.df, np.log(bound.hidden) + method.shift, scale)
    low, high = bound.observed + np.exp(law.interval(level))
    assert row.hidden == pytest.approx(np.exp(law.median()))
    assert (row.conf_low, row.conf_high) == pytest.approx((max(low, bound.conf_low), high), 1e-4)
    assert (low > bound.conf_low) == (level == 0.5)


def test_a_replicate_draws_the_error_of_the_calibration_too():
    analytic, resampled = (one(UNEQUAL, "calibrated", **how) for how in ({}, BOOTSTRAP))
    assert resampled.conf_low == pytest.approx(analytic.conf_low, rel=0.03)
    assert resampled.conf_high == pytest.approx(analytic.conf_high, rel=0.1)


@INTERVALS
def test_the_error_does_not_average_away_in_a_total(how):
    part = one(UNEQUAL, "calibrated", **how)
    total = one(stacked([UNEQUAL] * 20), "calibrated", sum_over="stratum", **how)
    assert total.estimate == pytest.approx(20 * part.estimate)
    assert total.conf_high == pytest.approx(20 * part.conf_high, rel=0.02)


@INTERVALS
def test_the_error_mostly_cancels_in_a_comparison(how):
    halved = UNEQUAL.assign(frequency=UNEQUAL["frequency"] // 2)
    result = stacked([UNEQUAL, UNEQUAL, halved]).popsize.compare(
        "stratum", None, "calibrated", **how
    )
    same, fall = result.itertuples()
    assert 0.7 < same.ratio_low < 1 < same.ratio_high < 1.4
    assert same.difference_low < 0 < same.difference_high
    assert fall.ratio_low < 0.5 < fall.ratio_high < 0.7
    assert fall.difference_low < fall.difference < fall.difference_high < 0


def test_units_that_seem_alike_get_a_caution():
    alike = sim.draw(sim.Poisson(1.2), 3000, runs=200, seed=0).popsize.estimate("calibrated")
    assert alike["caution"].str.contains("no sign that units differ").mean() > 0.9
    assert one(UNEQUAL, "calibrated").caution == ""


def test_an_open_class_from_three_up_changes_nothing():
    lumped = pd.DataFrame({"count": ["1", "2", "3+"], "frequency": [4000, 2000, 1965]})
    assert one(lumped, "calibrated")[2:8] == pytest.approx(one(UNEQUAL, "calibrated")[2:8])


def test_dask_and_xarray_give_the_same_totals():
    tables = stacked([UNEQUAL, table(50, 20, 9), table(7)])
    how = {"method": "calibrated", "sum_over": "stratum"}
    expected = tables.popsize.estimate(**how)
    lazy = dd.from_pandas(tables, npartitions=3).popsize.estimate(**how)
    assert_frame_equal(lazy.compute(), expected, check_dtype=False)
    cube = tables.set_index(["stratum", "count"]).to_xarray().chunk(stratum=1)
    assert cube.popsize.estimate(**how)["conf_high"].values == pytest.approx(expected["conf_high"])
