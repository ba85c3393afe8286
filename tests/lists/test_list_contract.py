"""What the methods for lists promise on every table, and what they refuse."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.estimators.registry import parse
from popsize_accessor.lists import MOST_LISTS
from popsize_accessor.lists.designs import MODELS
from tests.estimators.test_contract import check_contract, each, quietly
from tests.helpers import one
from tests.lists.tables import awkward, drawn, on_list, patterns, strata, thin

LOGLINEAR = [ps.LogLinear(model) for model in (*MODELS, "[12]")]
METHODS = [*LOGLINEAR, ps.Chapman(), ps.SampleCoverage()]
THIN = strata(thin(3, 30, seed=0))
HEPATITIS = ps.datasets.load("hepatitis_a_taiwan")
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


@settings(max_examples=15)
@given(table=awkward())
def test_generated_tables(table):
    result = quietly(table.popsize.estimate, method=METHODS)
    check_contract(result)
    assert "not_converged" not in set(result["status"])
    check_contract(quietly(table.popsize.estimate, method=METHODS, sum_over="stratum"))


@each(METHODS)
def test_thin_tables_under_the_bootstrap(method):
    options = {"interval": "bootstrap", "replicates": 12, "seed": 1}
    result = quietly(THIN.popsize.estimate, method=method, **options)
    check_contract(result, analytic=False)
    alone = THIN.query("stratum > 25").popsize.estimate(method, **options)
    assert_frame_equal(alone, result[26:].reset_index(drop=True), check_exact=True)


@each(LOGLINEAR)
def test_thin_tables_under_the_profile(method):
    result = quietly(THIN.popsize.estimate, method=method, interval="profile")
    check_contract(result)
    assert result.query("status == 'ok'")["conf_high"].notna().all()
    assert_frame_equal(result[["estimate"]], THIN.popsize.estimate(method)[["estimate"]])
    alone = THIN.query("stratum > 25").popsize.estimate(method, interval="profile")
    assert_frame_equal(alone, result[26:].reset_index(drop=True), check_exact=True)


@each(METHODS)
def test_a_list_with_nobody_is_left_out(method):
    few = patterns({"11": 9, "10": 87, "01": 41}) if method.name == "chapman" else HEPATITIS
    more = few[["frequency"]].assign(pattern=few["pattern"] + "0")
    without, left_out = (table.popsize.estimate(method) for table in (few, more))
    assert_allclose(left_out[NUMBERS], without[NUMBERS], rtol=1e-7, equal_nan=False)
    assert "empty list left out" in left_out["caution"].item()


@each(METHODS)
def test_the_label_reads_back_as_the_method(method):
    assert parse(method.label) == method


@pytest.mark.parametrize(
    ("cells", "method", "status"),
    [
        ({"100": 9, "010": 8, "001": 7}, "loglinear", "no_overlap"),
        ({"100": 9, "010": 8, "001": 7}, "sample_coverage", "no_overlap"),
        ({"100": 9}, "loglinear", "too_few_lists"),
        ({"100": 9}, "chapman", "too_few_lists"),
        ({"100": 9, "110": 4, "010": 5}, "sample_coverage", "too_few_lists"),
        ({"100": 9, "110": 4, "010": 5}, "loglinear(model=[12,3])", "not_identifiable"),
        ({"100": 9, "111": 4}, "chapman", "too_many_lists"),
        ({"100": 9, "010": 8, "001": 7, "111": 2}, "loglinear(Mth_chao)", "no_maximum"),
        ({"100": 0}, "loglinear", "empty"),
    ],
)
def test_a_table_that_says_too_little_gets_a_status(cells, method, status):
    assert one(patterns(cells), method).status == status


def test_lists_that_share_nobody_get_a_caution():
    row = one(patterns({"10": 9, "01": 4}), "chapman")
    assert (row.estimate, row.caution.count("lists share nobody")) == (49, 1)
    row = one(ps.datasets.load("artificial_3"), "loglinear(model=[13,2])")
    assert "lists share nobody" in row.caution


def test_a_model_may_name_its_lists():
    models = ["[13,2]", "[1:3]", "[3:1, 2]", "[serum tests:epidemiologists]"]
    result = HEPATITIS.popsize.estimate([ps.LogLinear(model) for model in models])
    assert (result["estimate"] == result["estimate"][0]).all()
    assert result["estimate"][0] != one(HEPATITIS, "loglinear(independence)").estimate


def test_ten_lists_need_colons():
    table = patterns(list(drawn(2000, [0.2] * 10, 1, seed=0)[0]))
    assert one(table, ps.LogLinear("[1:2,3:10]")).estimate == pytest.approx(2000, rel=0.03)
    assert one(table, "loglinear").estimate == pytest.approx(2000, rel=0.03)
    with pytest.raises(ps.OptionError, match="colons"):
        one(table, ps.LogLinear("[12,3]"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "loglinear(model=mth_chao)"}, "Did you mean 'Mth_chao'"),
        ({"method": "loglinear(model='[12,')"}, "Cannot read the model"),
        ({"method": "loglinear(model=[11,2])"}, "Cannot read the model"),
        ({"method": "loglinear(model=[14])"}, "list 4.*3 is 'epidemiologists'"),
        ({"method": "loglinear(model='[serum test:2]')"}, "Did you mean 'serum tests'"),
        ({"method": "chapman", "interval": "profile"}, "no profile interval"),
        ({"method": "loglinear", "unlinked": 0.02}, "unlinked"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ps.OptionError, match=message):
        HEPATITIS.popsize.estimate(**options)


def test_repeat_counts_are_refused():
    cholera = ps.datasets.load("cholera").popsize
    for call in (lambda: cholera.estimate("loglinear"), cholera.overlaps, cholera.plot.overlaps):
        with pytest.raises(ps.OptionError, match="source="):
            call()


@pytest.mark.parametrize("lists", [MOST_LISTS + 1, 40, 70])
def test_too_many_lists_are_refused(lists):
    table = patterns({"1" * lists: 2, "1" + "0" * (lists - 1): 5})
    with pytest.raises(ps.OptionError, match=f"at most {MOST_LISTS} lists.*have {lists}"):
        table.popsize.estimate("loglinear")


def test_the_average_does_not_depend_on_the_order_of_the_lists():
    table = ps.datasets.load("uk_modern_slavery")[["pattern", "frequency"]]
    turned = table.assign(pattern=table["pattern"].str[::-1])
    results = [own.popsize.estimate("loglinear")[NUMBERS] for own in (table, turned)]
    assert_allclose(*results, rtol=1e-7, equal_nan=False)


def test_the_average_of_two_lists_is_petersens_estimate_with_a_wider_interval():
    methods = ["loglinear", "loglinear(independence)"]
    average, plain = ps.datasets.load("bluegill_jewett_lake").popsize.estimate(methods).itertuples()
    assert average.estimate == pytest.approx(plain.estimate)
    assert average.conf_low < plain.conf_low < plain.conf_high < average.conf_high


def test_the_average_follows_a_strong_dependence_that_the_data_show():
    w = np.vstack([np.zeros(4), on_list(4)])
    cells = np.exp(-1.5 * w.sum(axis=1) + 2 * w[:, 0] * w[:, 1])
    table = patterns(list(np.rint(20_000 * cells / cells.sum()).astype(int)[1:]))
    assert one(table, "loglinear").estimate == pytest.approx(20_000, rel=0.03)
    assert one(table, "loglinear(independence)").conf_high < 0.85 * 20_000


def test_the_doubt_about_the_model_does_not_average_away_in_a_total():
    table = strata(drawn(4000, [0.3, 0.3, 0.2], 25, seed=0))
    part = table.popsize.estimate("loglinear").iloc[0]
    total = one(table, "loglinear", sum_over="stratum")
    assert total.conf_high / total.conf_low > 0.9 * part["conf_high"] / part["conf_low"]


def test_a_comparison_finds_a_doubling():
    table = strata(np.vstack([drawn(size, [0.4] * 3, 1, seed=0) for size in (3000, 6000)]))
    result = table.popsize.compare("stratum", method=["loglinear", "sample_coverage"])
    assert (
        (result["ratio_low"] > 1) & (result["ratio_low"] < 2) & (result["ratio_high"] > 2)
    ).all()


def test_the_bootstrap_draws_patterns():
    method, table = "loglinear(model=[12,13,23,24,34])", ps.datasets.load("diabetes_casale")
    resampled = one(table, method, interval="bootstrap", replicates=400, seed=0)
    assert resampled.std_error == pytest.approx(one(table, method).std_error, rel=0.15)


def test_the_fit_is_described():
    model = ps.LogLinear("[12,3]")
    (fit,) = HEPATITIS.popsize.goodness_of_fit(model).itertuples()
    assert (fit.df, fit.p_value) == (2, pytest.approx(np.exp(-fit.deviance / 2)))
    assert HEPATITIS.popsize.fitted(model)["expected"].sum() == pytest.approx(271)
    terms = HEPATITIS.popsize.parameters(model).set_index("term")["estimate"]
    assert terms.index[-1] == "serum tests:hospital reports"
    assert 271 + np.exp(terms["Intercept"]) == pytest.approx(416)


@pytest.mark.parametrize("interval", ["analytic", "profile"])
def test_dask_gives_the_same_rows(interval):
    methods = METHODS if interval == "analytic" else LOGLINEAR[-1]
    lazy = dd.from_pandas(THIN, npartitions=3).popsize.estimate(methods, interval=interval)
    expected = THIN.popsize.estimate(methods, interval=interval)
    assert list(lazy.columns) == list(expected.columns)
    assert_frame_equal(lazy.compute(), expected, check_exact=True, check_dtype=False)


def test_no_rows_give_the_same_columns():
    full, none = (table.popsize.estimate(METHODS) for table in (THIN[:7], THIN[:0]))
    assert none.empty
    pd.testing.assert_series_equal(none.dtypes, full.dtypes)
