"""What the methods fitted: the values, their errors, and the frame in every container."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import popsize_accessor as ps
from tests.helpers import REFERENCE, every_method, one, table

AWKWARD = pd.read_csv(REFERENCE / "awkward.csv")
FITTING = [method for method in every_method() if method.terms]
X = np.arange(60)
DETERRED = np.where(X == 1, 0.3 * stats.poisson(1.5).sf(0), 0) + stats.poisson(1.5).pmf(
    X
) * np.where(X, 0.7, 1)


@pytest.mark.parametrize(
    ("method", "shares", "truth"),
    [
        ("poisson", stats.poisson(1.5).pmf(X), {"rate": 1.5}),
        ("poisson(3, right_truncated=True)", stats.poisson(1.5).pmf(X), {"rate": 1.5}),
        ("zelterman(order=2)", stats.poisson(1.5).pmf(X), {"rate": 1.5}),
        ("zelterman_modified", stats.poisson(1.5).pmf(X), {"rate": 1.5}),
        ("zelterman(1, binomial, 8)", stats.binom(8, 0.2).pmf(X), {"probability": 0.2}),
        ("binomial(8)", stats.binom(8, 0.2).pmf(X), {"probability": 0.2}),
        ("geometric", stats.nbinom(1, 0.4).pmf(X), {"rate": 1.5}),
        ("negative_binomial", stats.nbinom(2, 0.5).pmf(X), {"rate": 2, "dispersion": 0.5}),
        ("poisson(one_inflated=behavioural)", DETERRED, {"rate": 1.5, "extra_ones": 0.3}),
        (
            "poisson_mixture(2)",
            0.7 * stats.poisson(1).pmf(X) + 0.3 * stats.poisson(5).pmf(X),
            {"rate_1": 1, "share_1": 0.7, "rate_2": 5, "share_2": 0.3},
        ),
        (
            "ratio_regression(8, weights=full)",
            stats.poisson(3).pmf(X),
            {"intercept": np.log(3), "slope": 0},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_estimates_centre_on_the_truth_and_errors_match_their_spread(method, shares, truth):
    dense = np.random.default_rng(4).multinomial(20_000, shares / shares.sum(), 400)
    run, count = np.nonzero(dense)
    frame = pd.DataFrame({"run": run, "count": count, "frequency": dense[run, count]})
    terms = frame.popsize.parameters(method).groupby("term", sort=False)
    assert list(terms.groups) == list(truth)
    for term, own in terms:
        spread = own["estimate"].std()
        assert own["estimate"].mean() == pytest.approx(truth[term], abs=spread / 5)
        assert np.sqrt((own["std_error"] ** 2).mean()) == pytest.approx(spread, rel=0.12)


@pytest.mark.parametrize("model", ["log_linear", "hyperbolic"])
def test_the_line_is_that_of_weighted_least_squares(model):
    f, x = np.array([84, 15, 7, 5, 2, 1, 2, 2]), np.arange(1, 8)
    ratio, weight = f[1:] / f[:-1], 1 / (1 / f[1:] + 1 / f[:-1])
    along, y = (x, (x + 1) * ratio) if model == "log_linear" else (1 / (x + 1), ratio)
    line, covariance = np.polyfit(along, np.log(y), 1, w=np.sqrt(weight), cov=True)
    found = table(*f).popsize.parameters(ps.RatioRegression(model=model))
    np.testing.assert_allclose(found["estimate"], line[::-1])
    np.testing.assert_allclose(found["std_error"], np.sqrt(np.diag(covariance))[::-1])


def test_a_mixtures_components_give_its_estimate():
    scrapie = ps.datasets.load("scrapie")
    rate, share = (
        scrapie.popsize.parameters("poisson_mixture")["estimate"].to_numpy().reshape(2, 2).T
    )
    size = 118 / (1 - share @ np.exp(-rate))
    assert size == pytest.approx(one(scrapie, "poisson_mixture").estimate)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", FITTING, ids=lambda method: method.label)
def test_every_stratum_has_its_terms_or_the_status_of_its_estimate(method):
    found, sizes = AWKWARD.popsize.parameters(method), AWKWARD.popsize.estimate(method)
    assert found.groupby("case")["status"].first().tolist() == sizes["status"].tolist()
    assert np.isfinite(found["estimate"]).equals(found["status"] == "ok")
    assert not (found["std_error"] < 0).any()
    some = sizes["case"][::3]
    apart = AWKWARD[AWKWARD["case"].isin(some)].popsize.parameters(method)
    pd.testing.assert_frame_equal(apart, found[found["case"].isin(some)].reset_index(drop=True))
    pd.testing.assert_series_equal(AWKWARD[:0].popsize.parameters(method).dtypes, found.dtypes)


@pytest.mark.parametrize("chunks", [None, {"site": 1}])
def test_every_container_gives_the_same(chunks):
    counts = np.random.default_rng(0).poisson([[1] * 200 + [6] * 100, [1] * 300, [0] * 300])
    array = xr.DataArray(counts, {"site": list("abc")}, ("site", "unit"), "seen")
    rows, methods = array.to_dataframe().reset_index(), ["negative_binomial", "poisson_mixture"]
    expected = rows.popsize.parameters(methods, count="seen", by="site")
    assert expected.groupby("site").size().tolist() == [6, 4, 2]
    lazy = dd.from_pandas(rows, 3).popsize.parameters(methods, count="seen", by="site")
    pd.testing.assert_frame_equal(lazy.compute(), expected, check_dtype=False)
    cube = (array.chunk(chunks) if chunks else array).popsize.parameters(methods, dim="unit")
    found = cube.to_dataframe().query("status != ''").reset_index()
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_formula_has_nothing_to_show():
    with pytest.raises(ps.OptionError, match="chao_bc has no parameters"):
        table(9, 4, 1).popsize.parameters("chao_bc")
