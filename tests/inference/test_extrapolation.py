"""Less and more effort: reference values, exact rarefaction, and the intervals."""

from itertools import combinations

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import popsize_accessor as ps
from tests.helpers import REFERENCE, frequency_tables, stacked, table


def published(name):
    if name.startswith("polyps_"):
        return ps.datasets.load("polyps").query(f"arm == '{name[7:]}'").drop(columns="arm")
    return ps.datasets.load(name)


@pytest.mark.parametrize(
    ("name", "expected"), list(pd.read_csv(REFERENCE / "extrapolation.csv").groupby("dataset"))
)
def test_reference_values(name, expected):
    result = published(name).popsize.extrapolate(expected["effort"])
    assert result["identifications"].tolist() == expected["identifications"].tolist()
    assert result["expected"].tolist() == pytest.approx(expected["expected"].tolist(), abs=6e-5)
    assert result["coverage"].tolist() == pytest.approx(expected["coverage"].tolist(), abs=6e-7)
    assert result["caution"].str.contains("twice").tolist() == (expected["effort"] > 2).tolist()


def test_rarefaction_is_the_mean_over_all_subsamples():
    records = "abccddd" + "eeee"
    means = [np.mean([len(set(some)) for some in combinations(records, m)]) for m in range(1, 12)]
    result = table(2, 1, 1, 1).popsize.extrapolate(identifications=range(1, 12))
    assert result["expected"].tolist() == pytest.approx(means)
    assert result["effort"].tolist() == pytest.approx(np.arange(1, 12) / 11)


def test_halves_round_up():
    assert table(50).popsize.extrapolate([0.29, 0.05])["identifications"].tolist() == [15, 3]


@given(frequency_tables())
def test_the_curve_rises_within_its_limits_or_says_why_not(frame):
    result = frame.popsize.extrapolate([0.01, 0.5, 1, 2, 50])
    seen = frame.query("count > 0 and frequency > 0")
    if seen.empty or seen["censored"].any():
        assert result["expected"].isna().all()
        assert set(result["caution"]) <= {"empty", "censored"}
        return
    assert result["expected"][2] == seen["frequency"].sum()
    assert (np.diff(result["expected"]) >= -1e-6 * result["expected"].max()).all()
    assert result["expected"].between(result["conf_low"], result["conf_high"]).all()
    assert result["coverage"].between(0, 1).all()


def test_intervals_hold_the_number_that_is_expected():
    rates = np.random.default_rng(0).gamma(3, 0.4, 600)
    counts = np.random.default_rng(1).poisson(rates, (400, 600))
    rows = pd.DataFrame({"run": np.repeat(range(400), 600), "times": counts.ravel()})
    result = rows.query("times > 0").popsize.extrapolate(count="times", by="run")
    truth = result["effort"].map(lambda effort: -np.expm1(-effort * rates).sum())
    held = truth.between(result["conf_low"], result["conf_high"]).groupby(result["effort"]).mean()
    assert held.between(0.9, 0.99).tolist() == [True] * 3


def test_dask_gives_the_rows_of_pandas():
    frame = stacked([table(30, 9, 2), table(0), table(1), table(0, 4)])
    lazy = dd.from_pandas(frame, npartitions=3).popsize.extrapolate()
    pd.testing.assert_frame_equal(lazy.compute(), frame.popsize.extrapolate())


@pytest.mark.parametrize("effort", [0, -1, "2", [], [1, np.nan]])
def test_an_effort_must_be_a_positive_number(effort):
    with pytest.raises(ps.OptionError, match="effort"):
        table(5, 2).popsize.extrapolate(effort)


def test_the_plot_passes_through_the_sample():
    lines = ps.datasets.load("cholera").popsize.plot.extrapolation().ax.lines
    assert [[86, 55]] in [line.get_xydata().tolist() for line in lines]
    assert max(line.get_xdata().max() for line in lines) == 172
