"""Values from Rcapture, SparseMSE and CARE1, and from a general-purpose optimiser."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize
from scipy.special import gammaln, xlogy

import popsize_accessor as ps
from tests.helpers import REFERENCE, one
from tests.lists.tables import drawn, on_list, patterns, strata, thin

VALUES = pd.read_csv(REFERENCE / "list_estimates.csv").fillna({"interval": "analytic"})


@pytest.mark.parametrize(
    "row", list(VALUES.itertuples()), ids=lambda row: f"{row.dataset}-{row.method}-{row.column}"
)
def test_reference_value(row):
    table = ps.datasets.load(row.dataset).popsize
    if row.column in ("aic", "deviance"):
        result = table.goodness_of_fit(row.method)
    else:
        result = table.estimate(row.method, interval=row.interval)
    assert (result["status"].item() == "ok") == pd.notna(row.expected)
    assert_allclose(result[row.column].item(), row.expected, 0, np.nan_to_num(row.tolerance))


@pytest.mark.parametrize(
    ("name", "coverage", "one_step"),
    [("hepatitis_a_taiwan", 0.513, 507.8), ("diabetes_casale", 0.803, 2458.0)],
)
def test_coverage_and_the_one_step_estimate(name, coverage, one_step):
    row = one(ps.datasets.load(name), "sample_coverage")
    assert (round(row.coverage, 3), round(row.one_step, 1)) == (coverage, one_step)
    assert ("low coverage" in row.caution) == (coverage < 0.55)


def design(model, y):
    """The columns and cells that the rules for sparse tables leave."""
    w = on_list(len(y).bit_length())
    present = np.flatnonzero(y @ w)
    kept = w.sum(axis=1) == w[:, present].sum(axis=1)
    columns = [np.ones(len(y)), *w.T[present]]
    if model.startswith("["):
        groups = [[int(digit) - 1 for digit in group] for group in model[1:-1].split(",")]
        terms = {t for g in groups for k in range(2, len(g) + 1) for t in combinations(g, k)}
        for term in terms:
            column = w[:, list(term)].prod(axis=1)
            if y @ column:
                columns.append(column)
            else:
                kept &= column == 0
    else:
        k = w.sum(axis=1)
        columns += {"Mth_darroch": [k**2 / 2], "Mth_poisson2": [2.0**k - 1]}.get(model, [])
    return np.array(columns).T[kept], y[kept]


def status_by_linear_programme(X, y):
    cells, columns = X.shape
    if np.linalg.matrix_rank(X) < columns:
        return "not_identifiable"
    # With x = z + s and z ≥ 0, maximise s.
    A = np.column_stack([X.T, X.sum(axis=0)])
    best = linprog(np.r_[np.zeros(cells), -1], A_eq=A, b_eq=X.T @ y)
    return "ok" if -best.fun > 1e-7 else "no_maximum"


@pytest.mark.parametrize(
    ("lists", "model"),
    [
        (3, "independence"),
        (3, "[12,13]"),
        (3, "[12,13,23]"),
        (4, "Mth_darroch"),
        (4, "[123,234]"),
        (5, "Mth_poisson2"),
        (5, "[12,13,14,15,23,24,25,34,35,45]"),
    ],
)
def test_the_checks_answer_as_the_linear_programme_does(lists, model):
    rows = thin(lists, 200, seed=lists)
    rows = rows[rows @ (on_list(lists).sum(axis=1) > 1) > 0]
    expected = [status_by_linear_programme(*design(model, y)) for y in rows]
    assert list(strata(rows).popsize.estimate(ps.LogLinear(model))["status"]) == expected
    assert {"ok", "no_maximum"} <= set(expected)


def test_chaos_model_is_the_maximum_under_its_constraints():
    rows = thin(5, 40, seed=1)
    rows = rows[(rows @ on_list(5) > 0).all(axis=1)]
    k = on_list(5).sum(axis=1)
    X = np.column_stack([k**0, on_list(5), *(np.maximum(k - j, 0) for j in (2, 3, 4))])
    found = strata(rows).popsize.estimate("loglinear(Mth_chao)").query("status == 'ok'")
    assert len(found) > 20
    for y, hidden in zip(rows[found["stratum"]], found["hidden"], strict=True):
        best = minimize(
            lambda b, y=y: (np.exp(X @ b).sum() - y @ X @ b, X.T @ (np.exp(X @ b) - y)),
            np.zeros(9),
            jac=True,
            bounds=[(-9, 9)] * 6 + [(0, 9)] * 3,
            options={"ftol": 1e-15, "gtol": 1e-9},
        )
        assert hidden == pytest.approx(np.exp(best.x[0]), rel=1e-4)


def test_chaos_model_for_three_lists_is_chaos_bound_or_else_equal_chances():
    table = strata(thin(3, 100, seed=2) + 1).popsize
    methods = ["loglinear(Mh_chao)", "chao(kernel=binomial, occasions=3)", "loglinear(M0)"]
    model, bound, alike = table.estimate(methods)["estimate"].to_numpy().reshape(-1, 3).T
    assert_allclose(model, np.maximum(bound, alike), rtol=1e-8)


def test_the_profile_interval_of_two_lists_against_a_grid():
    n1, n2, n = 30, 25, 52
    N = np.arange(n, 2000, 0.01)
    log_lik = gammaln(N + 1) - gammaln(N - n + 1)
    log_lik += sum(xlogy(own, own / N) + xlogy(N - own, 1 - own / N) for own in (n1, n2))
    passing = N[2 * (log_lik.max() - log_lik) <= 2.705543]
    table = patterns({"11": 3, "10": 27, "01": 22})
    row = one(table, "loglinear(independence)", interval="profile", level=0.9)
    assert_allclose([row.conf_low, row.conf_high], passing[[0, -1]], atol=0.02)


@pytest.mark.parametrize(
    ("method", "chances"),
    [
        ("chapman", [0.3, 0.2]),
        ("sample_coverage", [0.5, 0.4, 0.3]),
        ("sample_coverage", [0.3, 0.4, 0.3, 0.2]),
        ("loglinear(model=[12,3])", [0.3, 0.2, 0.2]),
    ],
)
def test_the_standard_error_is_the_spread_of_the_estimates(method, chances):
    result = strata(drawn(5000, chances, 600, seed=0)).popsize.estimate(method)
    assert result["estimate"].mean() == pytest.approx(5000, rel=0.01)
    assert result["std_error"].mean() == pytest.approx(result["estimate"].std(), rel=0.1)
