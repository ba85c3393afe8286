import numpy as np
import pandas as pd
import pytest
from scipy import stats

import popsize_accessor as ps
from tests.helpers import REFERENCE, one, stacked, table


def diagnosis(frame, **options):
    return frame.popsize.diagnose(**options).iloc[0]


@pytest.mark.parametrize(
    ("name", "ratio"), [("dice_snakes", 2.99), ("drink_driving", 117.70), ("flare_stars", 14.67)]
)
def test_one_inflation_has_the_published_statistic(name, ratio):
    row = diagnosis(ps.datasets.load(name))
    assert row["one_inflation_lr"] == pytest.approx(ratio, abs=0.01)
    assert row["one_inflation_p"] == pytest.approx(stats.chi2.sf(row["one_inflation_lr"], 1) / 2)


def test_too_few_ones_are_not_inflation():
    row = diagnosis(table(20, 60, 30, 10))
    assert (row["one_inflation_lr"], row["one_inflation_p"]) == (0, 1)


@pytest.mark.parametrize(
    ("frame", "words", "method"),
    [
        (table(3679, 1839, 613, 153, 31, 5), "No sign", "poisson"),
        (table(2500, 1250, 625, 312, 156, 78, 39, 20, 10), "Units differ", "chao_bc"),
        (
            table(5000, *(1280 >> x for x in range(11))),
            "failed to link",
            "chao_bc",
        ),
        (table(4500, 1100, 368, 92, 18, 3), "alike, with too many", "chao_bc"),
        (table(9000, 1100, 368, 92, 18, 3), "alike, with too many", "chao_bc"),
        (table(120, 36, 14, 4, 1), "fit both", "chao_bc"),
        (table(1200, 1800, 1200, 300), "binomial kernel", "chao_bc"),
        (table(12, 3), "Few units", "chao_bc"),
        (table(12), "No unit was seen twice", "chao_bc"),
    ],
)
def test_the_reading_follows_the_data(frame, words, method):
    row = diagnosis(frame)
    assert words in row["reading"]
    assert row["suggested_method"] == method


@pytest.mark.parametrize("base", ["geometric", "poisson", "negative_binomial", "binomial(25)"])
def test_awkward_tables_get_a_suggestion_that_works(base):
    awkward = pd.read_csv(REFERENCE / "awkward.csv")
    for row in awkward.popsize.diagnose(base=base).itertuples():
        if row.observed:
            assert one(awkward[awkward["case"] == row.case], row.suggested_method).status == "ok"
        else:
            assert row.status == "empty"


def test_open_classes_hide_only_what_they_must():
    row = diagnosis(ps.datasets.load("rotterdam"))
    assert np.isnan(row["identifications"])
    assert 0 <= row["heterogeneity_p"] <= 1
    two = diagnosis(pd.DataFrame({"count": ["1", "2+"], "frequency": [80, 20]}))
    assert two["status"] == "censored"
    assert two[["f2", "heterogeneity_p", "one_inflation_p"]].isna().all()


def test_zelterman_against_chao():
    result = stacked([table(510, 11), table(84, 15, 7, 5)]).popsize.diagnose()
    assert list(result["zelterman_exceeds_chao"]) == [False, True]


def test_chi_squared_pools_the_thin_tail():
    frame = ps.datasets.load("dystrophin")
    fitted, fit = frame.popsize.fitted(), frame.popsize.goodness_of_fit().iloc[0]
    n = frame["frequency"].sum()
    rate = -np.log(1 - n / one(frame, "poisson").estimate)
    expected = n * stats.poisson.pmf(fitted["count"], rate) / -np.expm1(-rate)
    np.testing.assert_allclose(fitted["expected"], expected, rtol=1e-6)
    seen = fitted["frequency"].to_numpy()
    np.testing.assert_allclose(fitted["residual"], (seen - expected) / expected**0.5, atol=1e-5)
    test = stats.chisquare(
        [*seen[:3], seen[3:].sum()], [*expected[:3], n - expected[:3].sum()], ddof=1
    )
    assert [fit["chi2"], fit["df"], fit["p_value"]] == pytest.approx([test[0], 2, test[1]], 1e-5)
    assert fit["aic"] == pytest.approx(2 - 2 * fit["log_lik"])
    assert fit["bic"] == pytest.approx(np.log(n) - 2 * fit["log_lik"])


def test_an_open_class_is_expected_to_hold_the_whole_tail():
    fitted = ps.datasets.load("rotterdam").popsize.fitted()
    assert list(fitted["censored"]) == [False, False, True] * 3
    sums = fitted.groupby("year")[["frequency", "expected"]].sum()
    np.testing.assert_allclose(sums["expected"], sums["frequency"])


def test_fitted_fills_gaps_but_not_up_to_a_huge_count():
    frame = pd.DataFrame({"count": [1, 2, 4, 10**9], "frequency": [40, 15, 2, 1]})
    fitted = frame.popsize.fitted("geometric")
    assert list(fitted["count"]) == [1, 2, 3, 4, 10**9]
    assert list(fitted["frequency"]) == [40, 15, 0, 2, 1]


def test_a_saturated_fit_has_no_p_value():
    fit = table(30, 8).popsize.goodness_of_fit().iloc[0]
    assert np.isnan(fit["p_value"])
    assert fit["caution"] == "too few cells for a test"


def test_a_poor_fit_is_a_caution_on_the_estimate():
    assert "poor fit" in one(ps.datasets.load("los_angeles_drug_users"), "poisson").caution
    assert "poor fit" not in one(ps.datasets.load("cholera"), "poisson").caution


def test_methods_without_a_model_are_refused():
    with pytest.raises(ps.OptionError, match="chao fits no model"):
        table(3, 2).popsize.goodness_of_fit("chao")
    with pytest.raises(ps.OptionError, match="base must be"):
        table(3, 2).popsize.diagnose(base="chao")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [2 * 20 / 40, 3 * 5 / 20]),
        ({"kernel": "geometric"}, [20 / 40, 5 / 20]),
        ({"kernel": "binomial", "occasions": 6}, [2 / 5 * 20 / 40, 3 / 4 * 5 / 20]),
    ],
)
def test_ratios_skip_gaps_and_open_classes(options, expected):
    frame = pd.DataFrame({"count": [1, 2, 3, 5, "6+"], "frequency": [40, 20, 5, 2, 1]})
    result = frame.popsize.ratios(**options)
    assert list(result["count"]) == [1, 2]
    np.testing.assert_allclose(result["ratio"], expected)
    factor = np.exp(stats.norm.ppf(0.975) * np.sqrt(1 / 40 + 1 / 20))
    assert result["conf_high"][0] == pytest.approx(expected[0] * factor)


@pytest.mark.parametrize("mean", [0.5, 6, 90])
def test_pooling_agrees_with_a_plain_walk_up_the_counts(mean):
    counts = pd.Series(np.random.default_rng(5).geometric(1 / (1 + mean), 400))
    n, ratio = len(counts), 1 - 1 / counts.mean()
    edges = [0]
    for x in range(1, 1000):
        if n * (ratio ** edges[-1] - ratio**x) >= 5 and n * ratio**x >= 5:
            edges.append(x)
    edges = np.array([*edges, np.inf])
    test = stats.chisquare(np.histogram(counts, edges + 0.5)[0], -n * np.diff(ratio**edges), ddof=1)
    fit = counts.popsize.goodness_of_fit("geometric").iloc[0]
    assert [fit["chi2"], fit["p_value"]] == pytest.approx(list(test), rel=1e-5)
