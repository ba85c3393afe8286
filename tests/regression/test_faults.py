"""A model that the data cannot support gives a status and no number."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popsize_accessor.regression import solve
from tests.helpers import REFERENCE, frequency_tables
from tests.regression.cases import METHODS, levels, people, size

PEOPLE = people()
AWKWARD = pd.read_csv(REFERENCE / "awkward.csv")


def assert_fails(fit, status, *words):
    found, summary = size(fit), fit.summary().iloc[0]
    assert (found.status, summary["status"]) == (status, status)
    assert np.isnan([found.estimate, found.conf_low, found.conf_high, summary["aic"]]).all()
    assert fit.coefficients()["estimate"].isna().all()
    assert [word for word in words if word not in summary["message"]] == []


@pytest.mark.parametrize("method", METHODS)
def test_a_level_without_recaptures_is_named(method):
    thin = [30, 5] if "one_inflated" in method else [30]
    fit = levels(a=[90, 40, 15, 5, 2], b=thin).popsize.regress("count ~ group", method)
    assert_fails(fit, "separation", "'group'", "group = 'b'")


@pytest.mark.parametrize(
    ("formula", "lonely", "words"),
    [
        ("y ~ sex * region", "sex == 'm' and region == 'west'", ["'sex:region'", "'west'"]),
        ("y ~ sex + region", "region == 'east'", ["'region'", "'east'"]),
        ("y ~ sex + I(age > 60)", "age > 60", ["'I(age > 60)'", "from 61 to 69"]),
        ("y ~ sex + age", "age > 18", ["'age'"]),
    ],
)
def test_separation_by_other_kinds_of_term(formula, lonely, words):
    frame = PEOPLE.assign(y=PEOPLE["y"].mask(PEOPLE.eval(lonely), 1))
    assert_fails(frame.popsize.regress(formula), "separation", *words)


def test_one_recapture_is_enough_but_gets_a_caution():
    fit = levels(a=[900, 400, 150], b=[60, 1]).popsize.regress("count ~ group")
    few = fit.estimate(by="group")["caution"].str.contains("rests on few units")
    assert few.tolist() == [False, True]
    assert "rests on few units" in size(fit).caution


def test_an_outlying_covariate_gets_a_caution_and_a_wild_one_a_status():
    def with_age(age):
        frame = levels(a=[400, 200, 60], b=[400, 100, 20], c=[0, 0, 1])
        frame["age"] = frame["group"].map({"a": 20, "b": 40, "c": age})
        return frame.popsize.regress("count ~ age", "zelterman", frequency="frequency")

    assert size(with_age(40)).caution == ""
    assert "rests on few units" in size(with_age(240)).caution
    assert_fails(with_age(999), "implausible", "'age'")


@pytest.mark.parametrize(
    ("formula", "rows", "term"),
    [
        ("y ~ age + I(2 * age)", "y > 0", "'I(2 * age)'"),
        ("y ~ sex + year", "year == 2020", "'year'"),
        ("y ~ sex * region", "sex == 'f' or region != 'west'", "'sex:region'"),
    ],
)
def test_rank_deficiency(formula, rows, term):
    assert_fails(PEOPLE.query(rows).popsize.regress(formula), "rank_deficient", term)


def test_a_level_without_any_fitted_unit():
    fit = levels(a=[90, 40, 15], b=[0, 0, 7]).popsize.regress("count ~ group", "zelterman")
    assert_fails(fit, "rank_deficient", "group[T.b]", "once or twice")


def test_both_boundaries_of_the_negative_binomial():
    tail = [84, 15, 7, 5, 2, 1, 2, 2]
    fit = levels(a=tail, b=tail).popsize.regress("count ~ group", "negative_binomial")
    assert_fails(fit, "boundary", "dispersion")
    narrow = levels(a=[32, 16, 6, 1], b=[20, 25, 9])
    limit = size(narrow.popsize.regress("count ~ group", "negative_binomial"))
    assert limit.estimate == pytest.approx(size(narrow.popsize.regress("count ~ group")).estimate)
    assert "reduces to Poisson" in limit.caution


def test_a_harmless_outlier_does_not_stall_the_search():
    frame = levels(a=[400, 100], b=[400, 200], c=[0, 1])
    frame["income"] = frame["group"].map({"a": 1, "b": 2, "c": 10**5})
    found = size(frame.popsize.regress("count ~ income", "chao", frequency="frequency"))
    assert found.hidden == pytest.approx(400**2 / 200 + 400**2 / 400)


def test_a_search_that_is_cut_short(monkeypatch):
    monkeypatch.setattr(solve, "_MOST_STEPS", 1)
    assert_fails(PEOPLE.popsize.regress("y ~ sex + age"), "not_converged", "The term")


def assert_equals_the_plain_method(table, method):
    plain, fit = table.popsize.estimate(method=method), table.popsize.regress("~ 1", method)
    ours = fit.estimate()
    assert ours["status"].tolist() == plain["status"].tolist()
    np.testing.assert_allclose(ours["estimate"], plain["estimate"], rtol=1e-5)
    return ours, plain


@pytest.mark.parametrize("method", METHODS)
def test_without_covariates_awkward_tables_get_the_plain_answer(method):
    ours, plain = assert_equals_the_plain_method(AWKWARD, method)
    np.testing.assert_allclose(ours["conf_high"], plain["conf_high"], rtol=1e-3)


@given(frequency_tables(), st.sampled_from(METHODS))
def test_without_covariates_any_table_gets_the_plain_answer(table, method):
    assert_equals_the_plain_method(table, method)


CELLS = st.tuples(
    st.sampled_from("abc"),
    st.sampled_from([-1.0, 0.0, 0.5, 2.0, 40.0]),
    st.sampled_from(["1", "1", "2", "2", "3", "4", "9", "500", "4+"]),
    st.integers(0, 4) | st.integers(1, 300) | st.integers(1, 10**6),
)


@settings(max_examples=30)
@given(
    st.lists(CELLS, min_size=4, max_size=25),
    st.sampled_from(["group", "x", "group + x", "group * x", "0 + x"]),
    st.sampled_from(METHODS),
)
def test_the_contract_holds_on_any_cases(cells, terms, method):
    frame = pd.DataFrame(cells, columns=["group", "x", "y", "n"])
    fit = frame.popsize.regress(f"y ~ {terms}", method, frequency="n")
    for row in fit.estimate(by="group").itertuples():
        assert (row.status == "ok") == np.isfinite(row.estimate)
        if row.status == "ok" and "no analytic interval" not in row.caution:
            assert row.observed <= row.conf_low <= row.estimate <= row.conf_high
    summary = fit.summary().iloc[0]
    assert (summary["status"] == "ok") == (summary["message"] == "")
    assert summary["status"] in repr(fit)
