"""Covariate models against singleRcapture on real case data, and against statsmodels."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import REFERENCE
from tests.regression.cases import people, size

ROWS = list(pd.read_csv(REFERENCE / "regression.csv").itertuples())
PEOPLE = people(dispersion=0.5)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.method} {row.formula}")
def test_reference_value(row, shared_data):
    fit = pd.read_csv(shared_data / f"{row.data}.csv").popsize.regress(row.formula, row.method)
    found = size(fit)
    if np.isnan(row.estimate):
        assert found.status == "separation"
        assert np.isnan([found.estimate, found.std_error, found.conf_low, found.conf_high]).all()
        assert "'age'" in fit.summary()["message"].item()
    else:
        assert found.estimate == pytest.approx(row.estimate, rel=1e-3)
    if not np.isnan(row.std_error):
        assert found.std_error == pytest.approx(row.std_error, rel=0.02)


@pytest.fixture(scope="module")
def immigrants(shared_data):
    frame = pd.read_csv(shared_data / "netherlands_immigrants.csv")
    return frame.popsize.regress("capture ~ gender + age + nation")


def test_women_and_men(immigrants):
    assert immigrants.estimate(by="gender")["estimate"].round(2).tolist() == [3811.09, 8879.26]


def test_the_most_influential_person_is_the_only_recapture_from_surinam(immigrants):
    influence = immigrants.influence()
    most = influence.loc[influence["change"].abs().idxmax()]
    # singleRcapture reports N minus N without the unit, from one step: −4236.4 and 117.4.
    assert most["change"] == pytest.approx(4236.4, abs=0.1)
    assert influence["change"].min() == pytest.approx(-117.4, abs=0.1)
    assert (most["nation"], most["count"], most["status"]) == ("Surinam", 2, "no_estimate_without")
    assert "rests on few units" in size(immigrants).caution


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize("lowest", [1, 2])
@pytest.mark.parametrize("method", ["poisson", "negative_binomial"])
def test_count_models_agree_with_statsmodels(method, lowest):
    models = pytest.importorskip("statsmodels.discrete.truncated_model")
    kind = models.TruncatedLFPoisson if method == "poisson" else models.TruncatedLFNegativeBinomialP
    fit = PEOPLE.popsize.regress("y ~ sex + I(age / 50)", method, one_inflated=lowest == 2)
    ours, used = fit.coefficients(), PEOPLE[PEOPLE["y"] >= lowest]
    x = np.column_stack([np.ones(len(used)), used["sex"] == "m", used["age"] / 50])
    peer = kind(used["y"].to_numpy(), x, truncation=lowest - 1)
    best = ours["estimate"].to_numpy()
    covariance = np.linalg.inv(-peer.hessian(best))
    np.testing.assert_allclose(covariance @ peer.score(best), 0, atol=1e-6)
    np.testing.assert_allclose(ours["std_error"], np.sqrt(np.diag(covariance)), rtol=1e-3)
    if lowest == 1:
        log_lik, summary = peer.loglike(best), fit.summary().iloc[0]
        assert summary["log_lik"] == pytest.approx(log_lik)
        assert summary["aic"] == pytest.approx(2 * len(best) - 2 * log_lik)
        assert summary["bic"] == pytest.approx(np.log(len(used)) * len(best) - 2 * log_lik)


@pytest.mark.parametrize(
    ("method", "lowest", "hidden"),
    [
        ("zelterman", 1, lambda rate, used: 1 / np.expm1(rate)),
        ("zelterman_modified", 1, lambda rate, used: used / np.expm1(rate)),
        ("chao", 1, lambda rate, used: used / (rate + rate**2 / 2)),
        ("chao_one_inflated", 2, lambda rate, used: used / (rate**2 / 2 + rate**3 / 6)),
    ],
)
def test_logistic_models_agree_with_statsmodels(method, lowest, hidden):
    logit = pytest.importorskip("statsmodels.discrete.discrete_model").Logit
    y, offset = PEOPLE["y"].to_numpy(), np.log(PEOPLE["time"].to_numpy())
    x = np.column_stack([np.ones(len(y)), PEOPLE["sex"] == "m", PEOPLE["age"]])
    used = (y == lowest) | (y == lowest + 1)
    peer = logit(y[used] - lowest, x[used], offset=offset[used]).fit(disp=0)
    fit = PEOPLE.popsize.regress("y ~ sex + age", method, exposure="time")
    ours = fit.coefficients()
    np.testing.assert_allclose(ours["std_error"], peer.bse, rtol=1e-6)
    np.testing.assert_allclose(ours["p_value"], peer.pvalues, rtol=1e-5)
    np.testing.assert_allclose(ours[["conf_low", "conf_high"]], peer.conf_int(), rtol=1e-5)
    assert fit.summary()["bic"].item() == pytest.approx(peer.bic)
    rate = (lowest + 1) * np.exp(x @ peer.params + offset)
    assert size(fit).hidden == pytest.approx(hidden(rate, used).sum())
