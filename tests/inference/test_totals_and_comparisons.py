from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.estimators.base import Dependence
from tests.helpers import one, stacked, table

A, B, C = table(300, 120, 40), table(500, 130, 30), table(90, 60, 30)


def grid(tables):
    """Tables keyed by (region, year)."""
    return pd.concat(t.assign(region=region, year=year) for (region, year), t in tables.items())


def poisson_grid(sizes, samples, seed):
    """Many samples of one Poisson population per level, with rate 0.8."""
    rng, x = np.random.default_rng(seed), np.arange(9)
    shares = np.exp(-0.8) * 0.8**x / np.cumprod(np.maximum(x, 1))
    frequency = rng.multinomial(sizes, shares, size=(samples, len(sizes)))
    index = pd.MultiIndex.from_product(
        [range(samples), range(len(sizes)), x], names=["sample", "level", "count"]
    )
    return pd.DataFrame({"frequency": frequency.ravel()}, index=index).reset_index()


@dataclass(frozen=True)
class InStep(ps.Estimator):
    """Errors of size 10, all of which is shared."""

    def fit(self, table):
        shared = Dependence(np.full((table.size, 1), 10.0), np.zeros(table.size, dtype=int))
        return ps.Fit(table.f1 * 100, np.full(table.size, 100.0), dependence=shared)


def test_a_total_adds_estimates_and_variances():
    frame = grid({("n", 1): A, ("s", 1): B, ("n", 2): C})
    parts, totals = frame.popsize.estimate(), frame.popsize.estimate(sum_over="region")
    expected = parts.assign(variance=parts["std_error"] ** 2).groupby("year").sum(numeric_only=True)
    assert list(totals.columns[:2]) == ["year", "method"]
    np.testing.assert_allclose(totals["estimate"], expected["estimate"])
    np.testing.assert_allclose(totals["std_error"] ** 2, expected["variance"])
    assert list(totals["parts"]) == [2, 1]
    assert totals["conf_high"][1] == pytest.approx(one(C).conf_high)


@pytest.mark.parametrize("interval", ["analytic", "bootstrap"])
def test_a_failed_part_fails_its_total_and_no_other(interval):
    frame = grid({("n", 1): A, ("s", 1): table(7), ("n", 2): C})
    totals = frame.popsize.estimate("chao", sum_over="region", interval=interval, seed=1)
    assert list(totals["status"]) == ["failed_part", "ok"]
    assert list(totals["failed_parts"]) == [1, 0]
    assert list(totals["observed"]) == [467, 180]
    assert list(totals["estimate"].isna()) == [True, False]


def test_an_empty_part_is_named():
    row = one(stacked([A, table(0)]), sum_over="stratum")
    assert row.estimate == one(A).estimate
    assert "empty part" in row.caution


def test_a_total_of_parts_with_nothing_hidden_has_room_above():
    row = one(stacked([table(0, 8, 5), table(0, 9)]), sum_over="stratum")
    assert row.conf_low == row.estimate == 22
    assert row.conf_high > 23


def test_shared_errors_add_up_in_totals_and_cancel_in_differences():
    frame = grid({("n", 1): A, ("s", 1): B, ("n", 2): C, ("s", 2): B})
    assert one(frame, InStep(), sum_over=["region", "year"]).std_error == pytest.approx(40)
    change = frame.popsize.compare(method=InStep(), sum_over="region").iloc[0]
    assert change["difference_high"] - change["difference_low"] < 1


def test_totals_hold_their_level():
    totals = poisson_grid([400, 700, 1500], 2000, 1).popsize.estimate(sum_over="level")
    covered = (totals["conf_low"] <= 2600) & (totals["conf_high"] >= 2600)
    assert 0.93 < covered.mean() < 0.97


def test_comparisons_hold_their_level():
    changes = poisson_grid([600, 900], 2000, 2).popsize.compare(along="level")
    for name, truth in {"difference": 300, "ratio": 1.5}.items():
        covered = (changes[f"{name}_low"] <= truth) & (changes[f"{name}_high"] >= truth)
        assert 0.93 < covered.mean() < 0.97


def test_each_level_is_compared_with_the_one_before_in_its_own_group():
    frame = grid({("n", 1): A, ("n", 2): B, ("n", 3): C, ("s", 1): B, ("s", 3): A, ("w", 2): A})
    result = frame.popsize.compare(along="year")
    rows = result[["region", "year", "baseline"]].to_numpy().tolist()
    assert rows == [["n", 2, 1], ["n", 3, 2], ["s", 3, 1]]
    a, b, c = (one(t).estimate for t in (A, B, C))
    np.testing.assert_allclose(result["difference"], [b - a, c - b, a - b])
    np.testing.assert_allclose(result["ratio"], [b / a, c / b, a / b])
    assert result["difference_low"][0] == pytest.approx(-result["difference_high"][2])
    assert result["ratio_low"][0] == pytest.approx(1 / result["ratio_high"][2])


def test_rows_that_cannot_be_compared_say_why():
    tables = {("n", 1): table(5), ("n", 2): B, ("n", None): A, ("s", 1): A, ("w", 1): A}
    frame = grid(tables | {("w", 2): table(5)}).astype({"year": "Int64"})
    result = frame.popsize.compare(baseline=2, method="chao")
    expected = ["no_doubletons", "missing_level", "no_baseline", "failed_baseline"]
    assert list(result["status"]) == expected
    assert result[["difference", "ratio_high"]].isna().all(axis=None)


def test_an_unbounded_limit_stays_unbounded_in_a_comparison():
    frame = stacked([A, table(30, 1)], "year")
    row = frame.popsize.compare(method="chao", interval="bootstrap", seed=1).iloc[0]
    assert row["difference_high"] == row["ratio_high"] == np.inf
    assert np.isfinite(row["difference_low"])


def test_categories_give_the_order_and_dates_can_be_named_in_text():
    frame = stacked({"low": A, "high": B}, "dose")
    frame["dose"] = pd.Categorical(frame["dose"], ["low", "high"])
    assert list(frame.popsize.compare("dose")["baseline"]) == ["low"]
    dated = stacked({pd.Timestamp("2020-01-01"): A, pd.Timestamp("2021-01-01"): B}, "year")
    assert list(dated.popsize.compare(baseline="2021-01-01")["year"].dt.year) == [2020]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "yaer"}, "Did you mean 'year'"),
        ({"baseline": 2002}, "Unknown baseline"),
        ({"sum_over": "year"}, "along="),
        ({"sum_over": "region"}, "sum_over="),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ps.OptionError, match=message):
        ps.datasets.load("rotterdam").popsize.compare(**options)


def test_a_bootstrapped_total_of_many_small_strata_holds_the_truth():
    frame = poisson_grid([80] * 100, samples=30, seed=2)
    totals = frame.popsize.estimate(sum_over="level", interval="bootstrap", replicates=200, seed=1)
    assert totals["estimate"].between(totals["conf_low"], totals["conf_high"]).all()
    assert ((totals["conf_low"] <= 8000) & (totals["conf_high"] >= 8000)).sum() >= 26


def test_the_bootstrap_of_a_total_of_one_part_is_that_of_the_part():
    options = {"interval": "bootstrap", "seed": 1}
    assert one(stacked([C]), sum_over="stratum", **options).conf_low == one(C, **options).conf_low


@pytest.mark.parametrize(
    ("method", "sizes", "flagged"),
    [
        ("chao", [200] * 300, True),
        ("poisson", [200] * 300, True),
        ("chao_bc", [200] * 300, False),
        ("chao", [2000] * 30, False),
    ],
)
def test_bias_that_adds_up_over_small_parts_is_flagged(method, sizes, flagged):
    row = one(poisson_grid(sizes, samples=1, seed=0), method, sum_over="level")
    assert ("bias of small parts" in row.caution) == flagged


def test_totals_with_different_parts_are_flagged_when_compared():
    frame = grid({("n", 1): A, ("s", 1): B, ("n", 2): A, ("s", 2): B, ("n", 3): A, ("e", 4): A})
    change = frame.popsize.compare(sum_over="region")
    assert change["caution"].str.contains("different parts").tolist() == [False, True, True]


def test_a_column_that_is_no_stratum_is_pointed_to_by():
    with pytest.raises(ps.OptionError, match="when `by` names it"):
        grid({("n", 1): A}).popsize.compare(along="year", by=[])
