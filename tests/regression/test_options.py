"""Sandwich errors, deterrence and right truncation in covariate models."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from tests.regression.cases import levels, people, size

PEOPLE = people(dispersion=0.5)


@pytest.mark.parametrize(
    ("method", "estimate", "error"), [("poisson", 18345.7, 292.07), ("geometric", 30907.1, 676.05)]
)
def test_sandwich_errors_on_the_farms(method, estimate, error, shared_data):
    farms = pd.read_csv(shared_data / "farm_submissions.csv")
    formula = "TOTAL_SUB ~ log_size + log_distance + C_TYPE"
    found = size(farms.popsize.regress(formula, method, cov_type="HC0"))
    assert found.estimate == pytest.approx(estimate, abs=0.05)
    assert found.std_error == pytest.approx(error, abs=0.005)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize("method", ["poisson", "negative_binomial", "chao"])
def test_sandwich_errors_agree_with_statsmodels(method):
    models = pytest.importorskip("statsmodels.api")
    used = PEOPLE[PEOPLE["y"] <= 2] if method == "chao" else PEOPLE
    kind = {
        "poisson": models.TruncatedLFPoisson,
        "negative_binomial": models.TruncatedLFNegativeBinomialP,
        "chao": models.Logit,
    }[method]
    x = np.column_stack([np.ones(len(used)), used["sex"] == "m", used["age"] / 50])
    peer = kind(used["y"].to_numpy() - (method == "chao"), x)
    ours = PEOPLE.popsize.regress("y ~ sex + I(age / 50)", method, cov_type="HC0").coefficients()
    best = ours["estimate"].to_numpy()
    steps = np.linalg.solve(peer.hessian(best), peer.score_obs(best).T)
    np.testing.assert_allclose(ours["std_error"], np.linalg.norm(steps, axis=1), rtol=1e-3)


def test_sandwich_errors_change_nothing_else_and_hold_for_any_subgroups():
    plain, robust = (
        PEOPLE.popsize.regress("y ~ sex + age", by="year", cov_type=kind)
        for kind in ("nonrobust", "HC0")
    )
    assert_frame_equal(plain.influence(), robust.influence())
    assert robust.estimate()["estimate"].equals(plain.estimate()["estimate"])
    assert (robust.estimate()["std_error"] > plain.estimate()["std_error"]).all()
    summed = robust.estimate("region", sum_over="region")
    np.testing.assert_allclose(summed["std_error"], robust.estimate()["std_error"])
    assert "sandwich errors" in repr(robust)


@pytest.mark.parametrize(
    "method",
    [
        "poisson(one_inflated=behavioural)",
        "geometric(cutoff=4, one_inflated=behavioural)",
        "poisson(cutoff=3, right_truncated=True)",
        "geometric(cutoff=4, right_truncated=True, one_inflated=True)",
        "geometric(cutoff=4, right_truncated=True, one_inflated=behavioural)",
        "negative_binomial(cutoff=4, right_truncated=True)",
    ],
)
def test_a_factor_alone_fits_each_level_as_the_plain_method_does(method):
    table = levels(a=[900, 400, 160, 60, 20], b=[700, 200, 40, 10, 3])
    if method.startswith("negative"):
        table = table.query("group == 'a'")
    ours = table.popsize.regress("count ~ group", method).estimate("group")
    columns = ["group", "method", "observed", "estimate", "std_error", "conf_low", "conf_high"]
    assert_frame_equal(ours[columns], table.popsize.estimate(method=method)[columns])


def test_deterrence_that_differs_between_groups_is_allowed_for():
    rng = np.random.default_rng(1)
    x = rng.integers(0, 5, 100_000)
    y = rng.poisson(np.exp(0.2 * x - 0.3))
    frame = pd.DataFrame({"x": x, "y": np.where(rng.random(len(x)) < 0.1 * x, y > 0, y)})
    after, before = (frame.popsize.regress("y ~ x", one_inflated=k) for k in ("behavioural", True))
    assert abs(size(after).estimate - 100_000) < 3 * size(after).std_error < 2000
    assert size(before).conf_high < size(after).conf_low
    assert_frame_equal(after.coefficients(), before.coefficients())


def test_a_cutoff_that_matters_is_flagged_and_can_be_allowed_for():
    frame = people(30_000)
    plain, right, far = (
        size(frame.popsize.regress("y ~ sex + age", f"poisson({options})", exposure="time"))
        for options in ("3", "3, right_truncated=True", "30")
    )
    assert right.conf_low < 30_000 < right.conf_high < plain.conf_low
    assert ["cutoff" in fit.caution for fit in (plain, right, far)] == [True, False, False]


@pytest.mark.parametrize(("b", "status"), [([10, 20, 30], "boundary"), ([0, 0, 9], "separation")])
def test_a_level_whose_frequencies_rise_to_the_cutoff_has_no_estimate(b, status):
    table = levels(a=[90, 40, 15], b=b)
    fit = table.popsize.regress("count ~ group", "geometric(3, right_truncated=True)")
    assert size(fit).status == status


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov_type": "hc0"}, "Did you mean 'HC0'"),
        ({"one_inflated": "yes"}, "'behavioural'"),
        ({"method": "poisson(one_inflated=True)", "one_inflated": "behavioural"}, "contradicts"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(ps.OptionError, match=message):
        PEOPLE.popsize.regress("y ~ sex", **options)
