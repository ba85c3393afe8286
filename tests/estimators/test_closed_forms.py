"""Theorems, peers and independent calculations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from skbio.diversity import alpha

import popsize_accessor as ps
from popsize_accessor.estimators.registry import parse
from tests.helpers import one, table

some = st.integers(1, 5000)
tails = st.lists(st.integers(0, 500), max_size=5)


def sizes(frame, *methods):
    result = frame.popsize.estimate(method=list(methods))
    assume((result["status"] == "ok").all())
    return result["estimate"].tolist()


@given(some, some)
def test_with_only_ones_and_twos_zelterman_is_below_chao(f1, f2):
    zelterman, chao = sizes(table(f1, f2), "zelterman", "chao")
    assert zelterman < chao


@given(some, some, tails)
def test_when_zelterman_is_above_chao(f1, f2, tail):
    zelterman, chao = sizes(table(f1, f2, *tail), "zelterman", "chao")
    rate, n = 2 * f2 / f1, f1 + f2 + sum(tail)
    assert (zelterman >= chao) == (rate <= np.log1p(rate * n / f1))


@given(some, some, tails)
def test_modified_zelterman_never_exceeds_chao(f1, f2, tail):
    modified, chao = sizes(table(f1, f2, *tail), "zelterman_modified", "chao")
    assert modified <= chao


@given(some, some)
def test_with_two_occasions_the_binomial_forms_coincide(f1, f2):
    methods = (kind(kernel="binomial", occasions=2) for kind in (ps.Zelterman, ps.Chao))
    zelterman, chao = sizes(table(f1, f2), *methods)
    assert zelterman == pytest.approx(chao)


@given(some, some, tails)
def test_the_general_variance_is_chaos(f1, f2, tail):
    row = one(table(f1, f2, *tail), "chao")
    r = f1 / f2
    assert row.std_error**2 == pytest.approx(f2 * (r**2 / 2 + r**3 + r**4 / 4))


@given(st.integers(2, 80), st.integers(1, 80), st.lists(st.integers(0, 9), max_size=12))
def test_scikit_bio_agrees(f1, f2, tail):
    frame = table(f1, f2, *tail)
    counts = np.repeat(frame["count"], frame["frequency"]).to_numpy()
    assert sizes(frame, "chao_bc", "ace") == pytest.approx([alpha.chao1(counts), alpha.ace(counts)])


@pytest.mark.parametrize("model", ["log_linear", "hyperbolic"])
@pytest.mark.parametrize("weights", ["diagonal", "full", "none"])
def test_ratio_regression_across_a_gap_is_generalized_least_squares(model, weights):
    f = np.array([90, 41, 22, 9, 0, 5, 3, 4])
    x = np.array([1, 2, 3, 6, 7])
    difference = np.eye(8)[x] - np.eye(8)[x - 1]
    covariance = difference @ np.diag(1 / np.maximum(f, 1)) @ difference.T
    covariance = {"full": covariance, "diagonal": np.diag(np.diag(covariance)), "none": np.eye(5)}
    weight, linear = np.linalg.inv(covariance[weights]), model == "log_linear"
    y = np.log(f[x] / f[x - 1] * (x + 1 if linear else 1))
    design = np.column_stack([np.ones(5), x if linear else 1 / (x + 1)])
    inverse = np.linalg.inv(design.T @ weight @ design)
    beta = inverse @ design.T @ weight @ y
    residual, at_zero = y - design @ beta, np.array([1, 0 if linear else 1])
    spread = at_zero @ inverse @ at_zero * (residual @ weight @ residual) / 3
    f0, n = f[0] * np.exp(-at_zero @ beta), f.sum()
    row = one(table(*f), ps.RatioRegression(8, model, weights))
    assert row.hidden == pytest.approx(f0)
    assert row.std_error**2 == pytest.approx(n * f0 / (n + f0) + f0**2 * (spread + 1 / f[0]))


def test_two_ratios_give_an_estimate_and_no_interval():
    row = one(table(90, 41, 22), "ratio_regression")
    assert (row.status, np.isnan(row.conf_high)) == ("ok", True)
    assert "no analytic interval" in row.caution


@pytest.mark.parametrize(
    ("method", "status"),
    [
        *((m, "ok") for m in ["chao", "chao_bc", "zelterman", "zelterman_censored", "jackknife"]),
        *((m, "censored") for m in ["zelterman(order=2)", "turing", "ace", "chao_bunge", "ichao"]),
        ("ratio_regression", "censored"),
    ],
)
def test_an_open_class_is_never_an_exact_count(method, status):
    frame = pd.DataFrame({"count": ["1", "2", "3+"], "frequency": [90, 41, 22]})
    assert one(frame, method).status == status


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zeltermann", "Did you mean 'zelterman'"),
        ("zelterman(ordr=2)", "Did you mean 'order'"),
        ("zelterman(order=0)", "order must be"),
        ("chao(kernel='binomial')", "needs occasions"),
        ("chao(kernel=print(1))", "Cannot read"),
        ("chao(", "Cannot read"),
    ],
)
def test_bad_method_text(text, message):
    with pytest.raises(ps.OptionError, match=message):
        parse(text)


def test_bare_words_stand_for_text_and_for_constants():
    assert parse("ratio_regression(cutoff=none, weights=none)") == ps.RatioRegression(
        weights="none"
    )
    assert parse("geometric(one_inflated=true)") == ps.Geometric(one_inflated=True)


def test_a_ratio_regression_on_few_ratios_doubts_its_own_error():
    few, many = table(400, 200, 100, 50), table(400, 200, 100, 50, 25, 12)
    assert "unreliable" in one(few, "ratio_regression").caution
    assert "unreliable" not in one(many, "ratio_regression").caution
    assert "unreliable" not in one(few, "ratio_regression", interval="bootstrap", seed=0).caution
