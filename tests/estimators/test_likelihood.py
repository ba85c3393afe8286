"""The likelihood methods against scalar optimizers built on scipy.stats, and at their limits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import popsize_accessor as ps
from popsize_accessor.estimators.registry import parse
from popsize_accessor.inference.estimates import analytic, run

AWKWARD = pd.read_csv(Path(__file__).parents[1] / "reference" / "awkward.csv")
FAMILIES = {
    "poisson(": lambda p: stats.poisson(np.exp(p[0])),
    "geometric(": lambda p: stats.nbinom(1, 1 / (1 + np.exp(p[0]))),
    "negative_binomial(": lambda p: stats.nbinom(np.exp(p[1]), 1 / (1 + np.exp(p[0] - p[1]))),
    "binomial(40, ": lambda p: stats.binom(40, 1 / (1 + 40 * np.exp(-p[0]))),
}
METHODS = [f"{name}one_inflated={flag})" for name in FAMILIES for flag in (False, True)]


def table_of(*strata):
    """Each stratum maps counts to frequencies; a negative count is an open class."""
    cells = sorted((i, abs(x), x < 0, f) for i, own in enumerate(strata) for x, f in own.items())
    stratum, count, censored, frequency = np.array(cells, dtype=np.int64).reshape(-1, 4).T
    return ps.FrequencyTable(len(strata), stratum, count, frequency, censored.astype(bool))


def estimate(method, cells):
    columns = analytic(parse(method), table_of(cells)).columns()
    return {k: (v if isinstance(v, np.ndarray) else v.to_numpy())[0] for k, v in columns.items()}


def brute_force(family, loss, hidden, n):
    """Minimize the loss of n units; return f0, its variance and the log-likelihood."""
    start = [0.5, 0.5] if family.startswith("negative") else [0.5]
    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-7}).x
    steps = 5e-4 * np.eye(len(best))
    slope = np.array([hidden(best + a) - hidden(best - a) for a in steps]) / 1e-3
    information = [
        [sum(i * j * loss(best + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    f0 = hidden(best)
    variance = slope @ np.linalg.solve(information, slope) * 1e-6 + f0 * (1 + f0 / n)
    return f0, variance, -loss(best)


def scalar_fit(family, cells, lowest):
    """Return f0, its variance and the log-likelihood, by brute force."""
    x, f = np.array([cell for cell in cells.items() if abs(cell[0]) >= lowest]).T

    def loss(p):
        law = FAMILIES[family](p)
        terms = np.where(x < 0, law.logsf(-x - 1), law.logpmf(np.abs(x)))
        return -f @ (terms - law.logsf(lowest - 1))

    def hidden(p):
        law = FAMILIES[family](p)
        return f.sum() * law.pmf(0) / law.sf(lowest - 1)

    return brute_force(family, loss, hidden, f.sum())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("lowest", [1, 2])
@pytest.mark.parametrize(
    "top", [{6: 30, 7: 17, 8: 9, 9: 5, 11: 3, 16: 1}, {-6: 65}, {6: 20, -5: 8, -7: 30}]
)
def test_agrees_with_a_scalar_optimizer(family, lowest, top):
    cells = {1: 260, 2: 210, 3: 150, 4: 95, 5: 55} | top
    f0, variance, log_lik = scalar_fit(family, cells, lowest)
    if lowest == 2:
        n = sum(cells.values())
        log_lik += 260 * np.log(260 / n) + (n - 260) * np.log(1 - 260 / n)
    fit, _ = run(parse(f"{family}one_inflated={lowest == 2})"), table_of(cells))
    assert fit.hidden[0] == pytest.approx(f0, rel=1e-5)
    assert fit.variance[0] == pytest.approx(variance, rel=1e-3)
    assert fit.model.log_lik[0] == pytest.approx(log_lik, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_expected_frequencies_add_up_to_the_units_and_their_counts(method):
    cells = {1: 300, 2: 210, 3: 150, 4: 95, 5: 55, 6: 30, 7: 17, 9: 12}
    fit, _ = run(parse(method), table_of(cells))
    x = np.arange(1, 400)
    expected = fit.model.expected(np.zeros_like(x), x)
    assert expected.sum() == pytest.approx(sum(cells.values()))
    assert expected @ x == pytest.approx(sum(x * f for x, f in cells.items()))


@pytest.mark.parametrize(
    ("method", "law"),
    [
        ("poisson(", stats.poisson(1.2)),
        ("geometric(", stats.nbinom(1, 0.45)),
        ("negative_binomial(", stats.nbinom(3, 0.5)),
        ("binomial(6, ", stats.binom(6, 0.25)),
    ],
)
@pytest.mark.parametrize("inflated", [False, True])
def test_standard_error_matches_the_simulated_spread(method, law, inflated):
    shares, samples = law.pmf(np.arange(60)), 2000
    if inflated:
        shares[1] += 0.2 * shares[2:].sum()
        shares[2:] *= 0.8
    dense = np.random.default_rng(5).multinomial(5000, shares / shares.sum(), samples)
    table = ps.FrequencyTable.from_dense(dense[:, 1:])
    result = analytic(parse(f"{method}one_inflated={inflated})"), table)
    spread = np.std(table.n + result.hidden)
    assert np.sqrt(result.variance).mean() == pytest.approx(spread, rel=0.15)
    # The caution joins a test at 1% and one at 0.1%.
    assert result.cautions["poor fit"].sum() <= stats.binom.isf(1e-4, samples, 0.011)


def test_cutoff_sets_units_aside_and_adds_them_back():
    low = {1: 40, 2: 15, 3: 6, 4: 2}
    for top in ({10**9: 3}, {-5: 3}):
        result = estimate("poisson(cutoff=4)", low | top)
        assert result["estimate"] == pytest.approx(estimate("poisson", low)["estimate"] + 3)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("lowest", [1, 2])
def test_every_family_takes_a_cutoff_below_an_open_class(family, lowest):
    low = {1: 260, 2: 210, 3: 150, 4: 95, 5: 55, 6: 30, 7: 17, 8: 9, 9: 5}
    result = estimate(f"{family}cutoff=9, one_inflated={lowest == 2})", low | {12: 4, -20: 3})
    assert result["hidden"] == pytest.approx(scalar_fit(family, low, lowest)[0], rel=1e-5)
    assert result["observed"] == sum(low.values()) + 7


def test_an_open_class_within_the_cutoff_is_fitted_with_a_caution():
    cells = {1: 1162, 2: 555, -3: 107}
    result = estimate("poisson(cutoff=5)", cells)
    assert result["estimate"] == estimate("poisson", cells)["estimate"]
    assert "open class within the cutoff" in result["caution"]


def test_negative_binomial_without_overdispersion_is_the_poisson():
    cells = {1: 32, 2: 16, 3: 6, 4: 1}
    result, poisson = estimate("negative_binomial", cells), estimate("poisson", cells)
    assert result["estimate"] == pytest.approx(poisson["estimate"], rel=1e-10)
    assert result["std_error"] == pytest.approx(poisson["std_error"], rel=1e-8)
    assert "reduces to Poisson" in result["caution"]


def test_at_the_boundary_the_log_likelihood_is_that_of_the_logarithmic_series():
    cells = {1: 84, 2: 15, 3: 7, 4: 5, 5: 2, 6: 1, 7: 2, 8: 2}
    x, f = np.array(list(cells.items())).T
    best = optimize.minimize_scalar(lambda p: -f @ stats.logser.logpmf(x, p), bounds=(0.1, 0.9))
    fit, status = run(parse("negative_binomial"), table_of(cells))
    assert status.to_numpy()[0] == "boundary"
    assert fit.model.log_lik[0] == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "cells", "status"),
    [
        ("poisson", {1: 12}, "boundary"),
        ("geometric(one_inflated=True)", {1: 12, 2: 3}, "boundary"),
        ("geometric(one_inflated=True)", {1: 12}, "too_few_counts"),
        ("poisson(cutoff=3)", {7: 2}, "too_few_counts"),
        ("poisson", {-3: 9}, "censored"),
        ("poisson(one_inflated=True)", {1: 20, -2: 9}, "censored"),
        ("poisson(one_inflated=True)", {-1: 4, 2: 9, 3: 4}, "censored"),
        ("negative_binomial", {1: 20, -2: 9}, "censored"),
        ("negative_binomial", {1: 40, 2: 15, 10**9: 1}, "boundary"),
        ("negative_binomial", {1: 40, 2: 15, -(10**9): 1}, "boundary"),
        ("binomial(3)", {1: 5, 4: 1}, "count_above_occasions"),
        ("poisson", {1: 20, -2: 9}, "ok"),
        ("poisson", {1: 4000, 2: 1500, -5000: 1}, "ok"),
    ],
)
def test_status(method, cells, status):
    assert estimate(method, cells)["status"] == status


def test_binomial_with_everyone_seen_every_time_hides_nobody():
    result = estimate("binomial(4)", {4: 9})
    assert (result["estimate"], result["status"]) == (9, "ok")
    assert "all seen on every occasion" in result["caution"]


def test_too_few_ones_keep_the_formula_and_get_a_caution():
    rest = {2: 40, 3: 20, 4: 10, 5: 6}
    few, many = (estimate("geometric(one_inflated=True)", {1: f1} | rest) for f1 in (10, 300))
    assert few["hidden"] == many["hidden"]
    assert "fewer ones" in few["caution"]
    assert "fewer ones" not in many["caution"]


@pytest.mark.parametrize("method", ["poisson", "geometric", "poisson(one_inflated=True)"])
def test_one_huge_count_does_not_pass_unremarked(method):
    assert "poor fit" in estimate(method, {1: 40, 2: 15, 3: 6, 4: 2, 10**9: 1})["caution"]


@pytest.mark.parametrize("method", METHODS)
def test_every_awkward_table_is_settled(method):
    result = AWKWARD.popsize.estimate(method=method)
    assert not result["status"].eq("not_converged").any()
    assert result["std_error"].notna().equals(result["status"].eq("ok"))


COUNTS = st.integers(1, 6) | st.integers(-8, 40).filter(bool) | st.sampled_from([900, 10**9])
STRATA = st.dictionaries(COUNTS, st.integers(1, 30) | st.integers(1, 10**6), max_size=6)


@given(st.lists(STRATA, min_size=2, max_size=4), st.sampled_from(METHODS))
def test_a_stratum_does_not_depend_on_the_others(strata, method):
    together, _ = run(parse(method), table_of(*strata))
    alone, _ = run(parse(method), table_of(strata[-1]))
    point, _ = run(parse(method), table_of(strata[-1]), point_only=True)
    np.testing.assert_array_equal(together.hidden[-1:], alone.hidden)
    np.testing.assert_array_equal(together.variance[-1:], alone.variance)
    np.testing.assert_array_equal(point.hidden, alone.hidden)


@given(STRATA)
def test_negative_binomial_fits_no_worse_than_its_special_cases(cells):
    free, *fixed = (
        run(parse(name), table_of(cells))[0].model.log_lik[0]
        for name in ("negative_binomial", "poisson", "geometric")
    )
    rounding = 1e-12 * sum(abs(x) * f for x, f in cells.items())
    assert not free < np.max(fixed) - rounding - 1e-9


@pytest.mark.parametrize(
    "text",
    ["poisson(cutoff=1)", "geometric(one_inflated=1)", "binomial", "binomial(2, None, True)"],
)
def test_bad_options_are_refused(text):
    with pytest.raises(ps.OptionError):
        parse(text)
