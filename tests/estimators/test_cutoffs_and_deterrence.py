"""The right-truncated likelihood, and one-inflation after truncation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import popsize_accessor as ps
from popsize_accessor.estimators.likelihood.engine import CUTOFF_BIAS
from popsize_accessor.estimators.registry import parse
from popsize_accessor.inference.estimates import analytic, run
from tests.estimators.test_likelihood import FAMILIES, brute_force, estimate, table_of
from tests.helpers import one, table

CELLS = {1: 260, 2: 210, 3: 150, 4: 95, 5: 55, 6: 30, 7: 17, 8: 9, 11: 3, 16: 1}
LAWS = {
    "poisson(": stats.poisson(2),
    "geometric(": stats.nbinom(1, 0.35),
    "negative_binomial(": stats.nbinom(3, 0.6),
    "binomial(6, ": stats.binom(6, 0.35),
}
#: The Dutch police's arrests of illegal immigrants (van der Heijden et al. 2003).
IMMIGRANTS = table(1645, 183, 37, 13, 1, 1)


def scalar_fit(family, cells, lowest, cutoff):
    """Return f0, its variance and the log-likelihood, by brute force."""
    x, f = np.array([cell for cell in cells.items() if lowest <= cell[0] <= cutoff]).T

    def window(p):
        return FAMILIES[family](p).pmf(np.arange(lowest, cutoff + 1)).sum()

    def loss(p):
        return -f @ (FAMILIES[family](p).logpmf(x) - np.log(window(p)))

    def hidden(p):
        return f.sum() * FAMILIES[family](p).pmf(0) / window(p)

    return brute_force(family, loss, hidden, f.sum())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("lowest", [1, 2])
def test_right_truncation_agrees_with_a_scalar_optimizer(family, lowest):
    f0, variance, log_lik = scalar_fit(family, CELLS, lowest, 5)
    method = parse(f"{family}cutoff=5, right_truncated=True, one_inflated={lowest == 2})")
    fit, _ = run(method, table_of(CELLS | {-20: 2}))
    assert fit.hidden[0] == pytest.approx(f0, rel=1e-5)
    assert fit.variance[0] == pytest.approx(variance, rel=1e-3)
    assert fit.model.expected(np.zeros(5, int), np.arange(1, 6)).sum() == pytest.approx(770)
    if lowest == 1:
        assert fit.model.log_lik[0] == pytest.approx(log_lik, abs=1e-7)


@pytest.mark.parametrize("family", ["geometric(", "negative_binomial("])
@pytest.mark.parametrize("cutoff", [100, 101])
def test_a_long_run_of_counts_is_truncated_too(family, cutoff):
    x = np.arange(1, 300)
    cells = dict(zip(x, np.rint(1e5 * stats.nbinom(1.3, 0.02).pmf(x)).astype(int), strict=True))
    f0, variance, _ = scalar_fit(family, cells, 1, cutoff)
    found = estimate(f"{family}cutoff={cutoff}, right_truncated=True)", cells)
    assert found["hidden"] == pytest.approx(f0, rel=1e-5)
    assert found["std_error"] ** 2 == pytest.approx(variance, rel=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_cutoff_far_above_the_counts_changes_nothing(family):
    plain = estimate(f"{family})", CELLS)
    for flag in (False, True):
        far = estimate(f"{family}cutoff={10**9}, right_truncated={flag})", CELLS)
        assert far["estimate"] == pytest.approx(plain["estimate"], rel=1e-9)
        assert far["caution"] == plain["caution"]


@pytest.mark.parametrize("family", LAWS)
def test_only_the_plain_cutoff_is_biased_and_it_says_so(family):
    shares = LAWS[family].pmf(np.arange(80))
    dense = np.random.default_rng(2).multinomial(20_000, shares / shares.sum(), 600)
    tables = ps.FrequencyTable.from_dense(dense[:, 1:])
    plain, right = (
        analytic(parse(f"{family}cutoff=4, right_truncated={flag})"), tables)
        for flag in (False, True)
    )
    sizes = tables.n + right.hidden
    assert sizes.mean() == pytest.approx(20_000, rel=0.002)
    assert np.sqrt(right.variance).mean() == pytest.approx(sizes.std(), rel=0.1)
    assert abs(np.mean(tables.n + plain.hidden) - 20_000) > sizes.std()
    assert plain.cautions[CUTOFF_BIAS].all()
    assert CUTOFF_BIAS not in right.cautions


@pytest.mark.parametrize(
    ("method", "cells", "status"),
    [
        ("poisson(3", {1: 20, 2: 9, -3: 4}, "censored"),
        ("poisson(2", {1: 20, 2: 9, -3: 4}, "ok"),
        ("poisson(3", {1: 9, 7: 2}, "boundary"),
        ("poisson(3", {3: 9, 7: 2}, "boundary"),
        ("poisson(3", {1: 1, 2: 20, 3: 90}, "ok"),
        ("geometric(3", {1: 10, 2: 10, 3: 10}, "boundary"),
        ("geometric(3", {1: 10, 2: 20, 3: 30}, "boundary"),
        ("negative_binomial(3", {1: 50, 2: 5, 3: 30}, "boundary"),
    ],
)
def test_status_under_right_truncation(method, cells, status):
    assert estimate(f"{method}, right_truncated=True)", cells)["status"] == status


def test_truncating_at_two_gives_chaos_bound():
    chao = estimate("chao", CELLS)
    found = estimate("poisson(cutoff=2, right_truncated=True)", CELLS)
    for name in ("estimate", "std_error"):
        assert found[name] == pytest.approx(chao[name])


@pytest.mark.parametrize(
    ("family", "after", "before"),
    [
        ("poisson", (3454.5, 261.7), (2455.6, 155.5)),
        ("geometric", (8191.4, 875.2), (5317.5, 860.5)),
    ],
)
def test_two_kinds_of_one_inflation_fit_alike_and_differ_in_size(family, after, before):
    methods = [f"{family}(one_inflated={kind})" for kind in ("behavioural", True)]
    for method, expected in zip(methods, (after, before), strict=True):
        found = one(IMMIGRANTS, method)
        assert (found.estimate, found.std_error) == pytest.approx(expected, abs=0.06)
    fits = IMMIGRANTS.popsize.goodness_of_fit(methods).drop(columns="method")
    pd.testing.assert_series_equal(fits.iloc[0], fits.iloc[1], check_names=False)


@pytest.mark.parametrize("family", LAWS)
def test_deterred_units_stand_for_hidden_ones(family):
    shares = LAWS[family].pmf(np.arange(80))
    shares[1] += 0.3 * shares[2:].sum()
    shares[2:] *= 0.7
    dense = np.random.default_rng(3).multinomial(20_000, shares / shares.sum(), 600)
    tables = ps.FrequencyTable.from_dense(dense[:, 1:])
    found = analytic(parse(f"{family}one_inflated=behavioural)"), tables)
    sizes = tables.n + found.hidden
    assert sizes.mean() == pytest.approx(20_000, rel=0.004)
    assert np.sqrt(found.variance).mean() == pytest.approx(sizes.std(), rel=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("poisson(right_truncated=True)", "give one"),
        ("poisson(cutoff=4, right_truncated=1)", "True or False"),
        ("negative_binomial(cutoff=2, right_truncated=True)", "at least 3"),
        ("poisson(one_inflated=behavioral)", "'behavioural'"),
    ],
)
def test_bad_options_are_explained(text, message):
    with pytest.raises(ps.OptionError, match=message):
        parse(text)
