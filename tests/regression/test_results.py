"""What a fit can tell: subgroups, influence, nested tests, its display and its plots."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import popsize_accessor as ps
from tests.regression.cases import levels, people, register, size

PEOPLE = people(dispersion=0.3)
FEW = people(400, seed=3, dispersion=0.3)


def fit(terms="sex + age", method="poisson", frame=PEOPLE, **options):
    return frame.popsize.regress(f"y ~ {terms}", method, **options)


@pytest.mark.parametrize("method", ["chao", "negative_binomial"])
def test_subgroups_add_up_to_the_total_with_their_covariance(method):
    model = fit(method=method)
    whole, parts = size(model), model.estimate(by=["sex", "region"])
    summed = size(model, by=["sex", "region"], sum_over=["sex", "region"])
    assert (summed.estimate, summed.std_error) == pytest.approx((whole.estimate, whole.std_error))
    assert np.hypot.reduce(parts["std_error"]) < 0.9 * whole.std_error
    assert list(parts.columns[2:]) == list(PEOPLE.popsize.estimate(count="y").columns)


def test_a_series_defines_subgroups():
    expected = fit(frame=PEOPLE.assign(old=PEOPLE["age"] > 40)).estimate("old")
    lazy = dd.from_pandas(PEOPLE, 2)
    for frame in (PEOPLE, lazy):
        found = fit(frame=frame).estimate(frame["age"] > 40)
        assert_frame_equal(found, expected.rename(columns={"old": "age"}))


def test_mistakes_in_subgroups():
    with pytest.raises(ps.OptionError, match="how often"):
        fit().estimate(by="y")
    with pytest.raises(ps.OptionError, match="Did you mean 'sum_over'"):
        fit().estimate(sumover="sex")


def test_the_bootstrap_agrees_with_the_analytic_error_where_few_are_hidden():
    model = levels(a=[150, 220, 220, 170, 100, 50, 20], b=[370, 180, 60, 15]).popsize.regress(
        "count ~ group"
    )
    drawn = model.estimate("group", interval="bootstrap", replicates=300, seed=1)
    np.testing.assert_allclose(drawn["std_error"], model.estimate("group")["std_error"], rtol=0.15)


def test_a_seeded_bootstrap_ignores_the_row_order_and_the_other_strata():
    options = {"interval": "bootstrap", "replicates": 20, "seed": 4}
    both = fit("sex", by="year").estimate("sex", **options)
    later = PEOPLE.query("year == 2021")[::-1]
    alone = fit("sex", frame=later, by="year").estimate("sex", **options)
    assert_frame_equal(both[2:].reset_index(drop=True), alone)


def test_replicates_that_lose_their_only_recapture_leave_no_upper_limit():
    model = levels(a=[90, 40, 15], b=[60, 1]).popsize.regress("count ~ group")
    drawn = model.estimate("group", interval="bootstrap", replicates=50, seed=1)
    assert np.isinf(drawn["conf_high"]).tolist() == [False, True]
    assert "upper limit unbounded" in drawn["caution"][1]


@pytest.mark.parametrize("method", ["zelterman", "chao", "geometric(one_inflated=True)"])
def test_influence_is_the_change_when_the_row_is_deleted(method):
    model = fit("sex + time", method, FEW)
    influence, whole = model.influence(), size(model).estimate
    assert influence.index.equals(FEW.index)
    assert influence["contribution"].sum() == pytest.approx(whole)
    for label in influence.drop_duplicates("count").index[:4]:
        without = size(fit("sex + time", method, FEW.drop(label))).estimate
        assert influence.loc[label, "change"] == pytest.approx(without - whole)


@pytest.mark.parametrize("method", ["poisson", "negative_binomial"])
def test_the_one_step_change_is_close_to_the_exact_one(method, monkeypatch):
    model = fit("sex + time", method)
    exact = model.influence(collapse=True)
    monkeypatch.setattr("popsize_accessor.regression.influence._MOST_REFITS", 0)
    stepped = model.influence(collapse=True)
    assert exact["exact"].all()
    assert not stepped["exact"].any()
    usual = exact["count"] <= 4
    np.testing.assert_allclose(stepped["change"][usual], exact["change"][usual], 0.05, 0.05)


def test_a_unit_that_alone_keeps_the_estimate_finite_ranks_first():
    influence = levels(a=[90, 40, 15], b=[60, 1]).popsize.regress("count ~ group").influence()
    most = influence.loc[influence["change"].idxmax()]
    assert most[["group", "count", "exact"]].tolist() == ["b", 2, False]
    assert most["status"] == "no_estimate_without"


def test_influence_names_the_units_of_a_register_also_on_dask():
    rows = dd.from_pandas(register(FEW).reset_index(drop=True), 2)
    found = rows.popsize.regress("~ sex", unit="id", by="year").influence().set_index("id")
    expected = fit("sex", frame=FEW, by="year").influence().rename(lambda at: f"p{at}")
    np.testing.assert_allclose(found["change"][expected.index], expected["change"])


def test_the_marginal_frequencies_average_over_the_units():
    model = fit()
    slopes = model.coefficients()["estimate"]
    law = stats.poisson(
        np.exp(slopes[0] + slopes[1] * (PEOPLE.sex == "m") + slopes[2] * PEOPLE.age)
    )
    fitted = model.fitted()
    expected = [(law.pmf(x) / law.sf(0)).sum() for x in fitted["count"]]
    np.testing.assert_allclose(fitted["expected"], expected)
    assert model.summary()["p_value"].item() < 0.001
    assert "poor fit" in size(model).caution


def test_likelihood_ratio():
    small, large = fit("sex", by="year"), fit("sex + region", by="year")
    test = large.lr_test(small)
    lr = 2 * (large.summary()["log_lik"] - small.summary()["log_lik"])
    np.testing.assert_allclose(test["lr"], lr)
    np.testing.assert_allclose(test["p_value"], stats.chi2.sf(lr, 2))
    assert_frame_equal(
        fit("sex", frame=PEOPLE[["year", "sex", "y"]], by="year").lr_test(large), test
    )


def test_no_dispersion_is_on_the_boundary_which_halves_the_p_value():
    test = fit().lr_test(fit(method="negative_binomial")).iloc[0]
    assert test["p_value"] / stats.chi2.sf(test["lr"], 1) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"terms": "region"}, "not nested"),
        ({"terms": "sex", "exposure": "time"}, "not nested"),
        ({"method": "geometric"}, "special case"),
        ({"method": "chao"}, "special case"),
        ({"frame": PEOPLE[1:]}, "same units"),
    ],
)
def test_models_that_are_not_nested_are_refused(other, message):
    with pytest.raises(ps.OptionError, match=message):
        fit().lr_test(fit(**other))


def test_the_display_shows_estimates_and_faults_and_escapes_labels():
    thin = PEOPLE.assign(year="<b>", y=PEOPLE["y"].where(PEOPLE["sex"] == "m", 1))
    model = fit(frame=pd.concat([PEOPLE.assign(year="all"), thin]), by="year", exposure="time")
    estimate = model.estimate()["estimate"].max()
    for shown in (repr(model), model._repr_html_()):
        for part in (f"{estimate:,.0f}", "sex[T.m]", "exposure time", "separates the units"):
            assert part in shown
    assert "<b>" not in model._repr_html_()


def test_plots_draw_the_numbers_of_the_frames():
    def drawn(ax, values):
        return any(np.array_equal(line.get_ydata(), values) for line in ax.lines)

    model = fit(by="year")
    grid = model.plot.estimates("sex", col="year")
    observed = model.estimate("sex").query("year == 2021")["observed"]
    assert [label.get_text() for label in grid.axes.flat[1].get_xticklabels()] == ["f", "m"]
    assert drawn(grid.axes.flat[1], observed)
    assert drawn(model.plot.fit().axes.flat[0], model.fitted().query("year == 2020")["expected"])
    with pytest.raises(ps.OptionError, match="Did you mean 'col'"):
        model.plot.fit(coll="year")
