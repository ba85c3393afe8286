import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from popsize_accessor.estimators.ensemble import families, posterior
from popsize_accessor.estimators.ensemble.grid import _ratios, grid
from tests.helpers import frequency_tables, one, stacked, table

FAMILY_WEIGHTS = [f"weight_{group}" for group in families.GROUPS]
LIMITS = ["conf_low", "estimate", "conf_high"]
GAMMA = sim.NegativeBinomial(1, 2)


def expected(law, size):
    """The table that a SciPy distribution gives on average."""
    return table(*np.rint(size * law.pmf(np.arange(1, 80))))


def test_the_prior_is_a_distribution_and_the_grid_fits_its_index():
    models = grid(12, None)
    assert np.exp(models.log_prior).sum() == pytest.approx(1)
    assert len(models.log_prior) <= posterior._PLACES
    np.testing.assert_allclose(np.exp(models.cells[:, 0]).sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize("occasions", [None, 5])
def test_equal_rates_give_poisson_or_binomial_counts(occasions):
    point = np.array([[0.6]])
    rate = families.mean_rate(point[0])[0].item()
    law = stats.poisson(rate) if occasions is None else stats.binom(5, -np.expm1(-rate / 5))
    ratios = _ratios(families.FAMILIES[0], point, 4, occasions).ravel()
    np.testing.assert_allclose(ratios, [*law.pmf(range(4)), law.sf(3)] / law.sf(0), atol=1e-6)


@pytest.mark.parametrize(
    ("law", "size", "occasions"),
    [
        (sim.Poisson(1), 3000, None),
        (sim.Geometric(1), 3000, None),
        (sim.Mixture([0.5, 3], [0.7, 0.3]), 100_000, None),
        (sim.Mixture([sim.NegativeBinomial(0.6, 3), sim.NegativeBinomial(4, 3)]), 10_000, None),
        (sim.OneInflated(sim.Poisson(1.5), 0.2), 300, None),
        (sim.OneInflated(sim.NegativeBinomial(1.5, 2), 0.2), 3000, None),
        (sim.Mixture([sim.Binomial(4, 0.15), sim.Binomial(4, 0.5)]), 3000, 4),
    ],
    ids=str,
)
def test_the_interval_holds_the_true_size(law, size, occasions):
    (row,) = sim.evaluate(law, size, ps.Ensemble(occasions), runs=100, seed=0).itertuples()
    assert row.overall_coverage >= 0.8
    # Extra singletons may be occasional users instead, and the interval has to span both.
    assert row.interval_ratio < (4 if isinstance(law, sim.OneInflated) else 3)


@pytest.mark.parametrize(
    ("rates", "occasional", "size"),
    [
        ([0.2, 2], 0.9, 300),
        ([0.2, 2], 0.9, 3000),
        ([0.3, 15], 0.7, 300),
        ([0.3, 15], 0.7, 50_000),
        ([0.4, sim.Geometric(20)], 0.9, 3000),
    ],
    ids=str,
)
def test_occasional_users_are_not_written_off_as_extra_singletons(rates, occasional, size):
    law = sim.Mixture(rates, [occasional, 1 - occasional])
    (row,) = sim.evaluate(law, size, "ensemble", runs=100, seed=0).itertuples()
    assert row.overall_coverage >= 0.8


@pytest.mark.parametrize("law", [stats.poisson(2), stats.poisson(4), stats.nbinom(1, 1 / 3)])
def test_both_kinds_of_extra_singletons_are_covered(law):
    frequencies = 50_000 * law.pmf(np.arange(1, 80))
    extra = 0.3 * frequencies.sum()
    frequencies = 0.7 * frequencies + extra * (np.arange(79) == 0)
    row = one(table(*np.rint(frequencies)), "ensemble")
    # The same counts arise if the extra singletons are units of their own, with no hidden peers.
    assert row.conf_low < 0.7 * 50_000 + extra < 50_000 < row.conf_high


@pytest.mark.parametrize(
    ("name", "size"), [("edinburgh_taxicabs", 420), ("cottontail_rabbits", 135)]
)
def test_known_populations(name, size):
    row = one(ps.datasets.load(name), "ensemble")
    assert row.conf_low < size < row.conf_high
    assert row.estimate == pytest.approx(size, rel=0.1)


def test_the_weights_find_the_family():
    poisson = expected(stats.poisson(2), 100_000)
    inflated = poisson.assign(frequency=poisson["frequency"] + 100_000 * (poisson["count"] == 1))
    groups = pd.concat([expected(stats.poisson(rate), 50_000) for rate in (1, 6)])
    result = stacked([poisson, inflated, groups]).popsize.estimate(method="ensemble")
    np.testing.assert_allclose(result[FAMILY_WEIGHTS].sum(axis=1), 1)
    assert list(result[FAMILY_WEIGHTS].idxmax(axis=1).str.removeprefix("weight_")) == [
        "homogeneous",
        "homogeneous",
        "mixture",
    ]
    assert list(result["weight_one_inflated"] > 0.5) == [False, True, False]


@pytest.mark.parametrize("size", [10**5, 10**8, 10**11])
def test_doubt_about_the_model_outlasts_any_sample(size):
    row = one(expected(stats.nbinom(2, 2 / 3), size), "ensemble")
    assert row.estimate == pytest.approx(size, rel=0.03)
    assert 1.2 < row.conf_high / row.conf_low < 1.6


def test_the_shortlist_stands_for_the_whole_grid(monkeypatch):
    tables = sim.draw([GAMMA, sim.Mixture([0.5, 3])], [300, 100_000], runs=1, seed=0)
    short = tables.popsize.estimate(method="ensemble")[LIMITS]
    monkeypatch.setattr(posterior, "SHORTLIST", len(grid(12, None).log_prior) - 1)
    np.testing.assert_allclose(short, tables.popsize.estimate(method="ensemble")[LIMITS], rtol=0.06)


@settings(max_examples=15)
@given(frequency_tables())
def test_intervals_are_nested(frame):
    rows = [one(frame.assign(censored=False), "ensemble", level=p) for p in (0.5, 0.9, 0.95, 0.999)]
    limits = [*(r.conf_low for r in rows[::-1]), rows[0].estimate, *(r.conf_high for r in rows)]
    assert np.isnan(limits).all() or limits == sorted(limits)


def test_an_open_class_is_not_an_exact_count():
    exact = expected(stats.poisson(2.5), 5000)
    count = exact["count"].clip(upper=4)
    opened = one(exact.assign(count=count, censored=count == 4), "ensemble")
    assert opened.estimate == pytest.approx(5000, rel=0.01)
    assert opened.caution == ""
    assert "poor fit" in one(exact.assign(count=count), "ensemble").caution


@pytest.mark.parametrize(
    ("frame", "method", "status"),
    [
        (table(40), "ensemble", "no_doubletons"),
        (table(10**6, 3), "ensemble", "boundary"),
        (table(40, 9).assign(censored=[False, True]), "ensemble", "censored"),
        (table(40, 9, 2, 1, 1), "ensemble(occasions=4)", "count_above_occasions"),
    ],
)
def test_statuses(frame, method, status):
    assert one(frame, method).status == status


@pytest.mark.parametrize("occasions", [1, 2.5, "4"])
def test_bad_occasions_are_refused(occasions):
    with pytest.raises(ValueError, match="occasions"):
        ps.Ensemble(occasions)


def test_a_shared_model_error_does_not_average_out_of_a_total():
    parts = sim.draw(sim.Geometric(1), 1000, runs=60, seed=0)
    each = parts.popsize.estimate(method="ensemble")
    total = one(parts, "ensemble", sum_over="run")
    np.testing.assert_allclose(
        [total.conf_low, total.estimate, total.conf_high], each[LIMITS].sum()
    )
    assert total.conf_low < 60_000 < total.conf_high


def test_a_change_of_law_is_not_taken_for_a_change_of_size():
    tables = sim.draw([sim.Poisson(1), sim.Geometric(1)], 5000, runs=40, seed=0)
    result = tables.popsize.compare(along="setting", method=["chao", "ensemble"])
    holds = (result["ratio_low"] < 1) & (result["ratio_high"] > 1)
    coverage = holds.groupby(result["method"], observed=True).mean()
    assert coverage["chao"] == 0
    assert coverage["ensemble"] >= 0.95


@pytest.mark.parametrize(
    "frame", [table(0, 500), table(0, 18_011, 387_358), table(41, 0, 258, 685, 528_528)]
)
def test_a_table_that_no_model_fits_gets_a_caution_and_no_wild_estimate(frame):
    row = one(frame, "ensemble")
    assert "poor fit" in row.caution
    assert row.conf_high < 2 * row.observed


def test_nobody_is_hidden_when_all_are_seen_very_often():
    row = one(table(*[0] * 10, 51, 16_171), "ensemble")
    assert row.conf_high < row.observed + 2


def test_a_poor_fit_does_not_narrow_the_interval_as_the_table_grows():
    heaped = np.array([500, 150, 40, 15, 90, 3, 1, 0, 0, 40])
    small, large = (one(table(*heaped * times), "ensemble") for times in (1, 100))
    assert large.conf_high / large.conf_low == pytest.approx(small.conf_high / small.conf_low, 0.05)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 1, 50, 10**4, 10**7]), min_size=12, max_size=12).filter(any))
def test_no_model_fits_better_than_the_counts_themselves(frequencies):
    with np.errstate(all="ignore"):
        found = posterior.posterior(grid(12, None), np.array([frequencies], dtype=float))
    assert found.misfit > -0.01


def test_a_caution_says_when_singletons_are_discounted():
    result = stacked([table(3000, 160, 80, 40, 20), table(320, 160, 80, 40, 20, 10, 5)])
    result = result.popsize.estimate(method="ensemble")
    assert list(result["caution"].str.contains("relies on one-inflation")) == [True, False]
