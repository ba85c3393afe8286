"""What every method promises on every table. A newly registered method is covered at once."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popsize_accessor.estimators.registry import parse
from tests.helpers import REFERENCE, every_method, frequency_tables, stacked

AWKWARD = pd.read_csv(REFERENCE / "awkward.csv")
METHODS = every_method()
ALONE = [method for method in METHODS if method.pools_within is None]
NUMBERS = ["hidden", "estimate", "std_error", "conf_low", "conf_high", "completeness"]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.label)


def quietly(verb, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return verb(**options)


def check_contract(result, analytic=True):
    ok, failed = result[result["status"] == "ok"], result[result["status"] != "ok"]
    assert failed[NUMBERS].isna().all(axis=None)
    assert (result.loc[result["observed"] == 0, "status"] == "empty").all()
    assert np.isfinite(ok["estimate"]).all()
    assert (ok["estimate"] >= ok["observed"]).all()
    assert (ok["hidden"] <= 1e6 * ok["observed"]).all()
    has_interval = ok["conf_low"].notna() & ok["conf_high"].notna()
    assert (ok.loc[~np.isfinite(ok["conf_high"]), "caution"] != "").all()
    ok = ok[has_interval]
    assert (ok["observed"] <= ok["conf_low"]).all()
    assert (ok["conf_low"] <= ok["conf_high"]).all()
    if analytic:
        assert ok["estimate"].between(ok["conf_low"], ok["conf_high"]).all()


@each(METHODS)
def test_awkward_tables(method):
    result = quietly(AWKWARD.popsize.estimate, method=method)
    assert list(result["case"]) == sorted(set(AWKWARD["case"]))
    check_contract(result)
    assert (result["status"] == "ok").any()


@each(METHODS)
def test_awkward_tables_under_the_bootstrap(method):
    options = {"interval": "bootstrap", "replicates": 12, "seed": 1}
    check_contract(quietly(AWKWARD.popsize.estimate, method=method, **options), analytic=False)


@each(METHODS)
@settings(max_examples=6)
@given(tables=st.lists(frequency_tables(), min_size=12, max_size=12))
def test_generated_tables(method, tables):
    frame = stacked(tables).assign(half=lambda frame: frame["stratum"] % 6)
    check_contract(quietly(frame.popsize.estimate, method=method))
    check_contract(quietly(frame.popsize.estimate, method=method, sum_over="stratum"))


@each(ALONE)
def test_a_stratum_is_unchanged_by_the_others(method):
    together = AWKWARD.popsize.estimate(method=method)
    cases = together["case"]
    for part in (cases[::3], cases[1::3], cases[-1:]):
        apart = AWKWARD[AWKWARD["case"].isin(part)][::-1].popsize.estimate(method=method)
        expected = together[cases.isin(part)].reset_index(drop=True)
        pd.testing.assert_frame_equal(apart, expected, check_exact=True)


@each(METHODS)
def test_no_rows_give_the_same_columns(method):
    full, none = (frame.popsize.estimate(method=method) for frame in (AWKWARD[:5], AWKWARD[:0]))
    assert none.empty
    pd.testing.assert_series_equal(none.dtypes, full.dtypes)


@each([method for method in METHODS if method.has_model])
def test_models_describe_awkward_tables(method):
    fit = quietly(AWKWARD.popsize.goodness_of_fit, method=method)
    assert list(fit["status"]) == list(AWKWARD.popsize.estimate(method=method)["status"])
    assert fit["p_value"].dropna().between(0, 1).all()
    fitted = quietly(AWKWARD.popsize.fitted, method=method)
    assert set(fitted["case"]) == set(AWKWARD["case"])
    assert (fitted.loc[fitted["status"] == "ok", "expected"] >= 0).all()


@each(METHODS)
def test_the_label_reads_back_as_the_method(method):
    assert parse(method.label) == method
