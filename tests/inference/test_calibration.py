"""Standard errors and tests against simulation, each under its own model."""

import pytest

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from popsize_accessor.estimators.registry import parse
from tests.helpers import OF_COUNTS, one

POISSON, GEOMETRIC = sim.Poisson(1.5), sim.Geometric(1.5)
GAMMA, BINOMIAL = sim.NegativeBinomial(2, 3), sim.Binomial(8, 0.2)

OWN_MODELS = {
    POISSON: [
        "ace",
        "chao",
        "chao_bc",
        "poisson",
        "poisson(cutoff=6)",
        "poisson_mixture(components=1)",
        "ratio_regression",
        "turing",
        "zelterman",
        "zelterman(order=2)",
        "zelterman(order=3)",
        "zelterman_modified",
    ],
    # These expand e^λ around 0.
    sim.Poisson(0.3): ["zelterman_censored", "zelterman_censored(bias_reduced=True)"],
    # The rates at which each jackknife has no bias.
    sim.Poisson(1): ["jackknife"],
    sim.Poisson(0.586): ["jackknife(order=2)"],
    sim.Poisson(0.416): ["jackknife(order=3)"],
    GEOMETRIC: [
        "chao(kernel='geometric')",
        "geometric",
        "geometric(cutoff=12)",
        "ratio_regression(model='hyperbolic')",
    ],
    GAMMA: [
        "ace",
        "chao_bunge",
        "chao_bunge(cutoff=15)",
        "ichao",
        "negative_binomial",
        "negative_binomial(cutoff=12)",
        "ratio_regression",
        "ratio_regression(cutoff=6)",
    ],
    sim.NegativeBinomial(1, 4): ["ratio_regression"],
    BINOMIAL: [
        "binomial(occasions=8)",
        "binomial(occasions=8, cutoff=6)",
        "chao(kernel='binomial', occasions=8)",
        "zelterman(kernel='binomial', occasions=8)",
        "zelterman(order=2, kernel='binomial', occasions=8)",
    ],
    sim.OneInflated(POISSON, 0.2): ["poisson(one_inflated=True)", "chao_one_inflated"],
    sim.OneInflated(GEOMETRIC, 0.2): [
        "geometric(one_inflated=True)",
        "chao_one_inflated(kernel='geometric')",
    ],
    sim.OneInflated(GAMMA, 0.2): ["negative_binomial(one_inflated=True)"],
    sim.OneInflated(BINOMIAL, 0.2): ["binomial(occasions=8, one_inflated=True)"],
    sim.Mixture([1, 5], [0.6, 0.4]): ["poisson_mixture", "poisson_mixture(components=2)"],
}
CASES = [(method, model) for model, methods in OWN_MODELS.items() for method in methods]


def test_every_method_has_a_model():
    # The others carry uncertainty about the model itself, and their tests check coverage.
    assert set(OF_COUNTS) - {parse(method).name for method, _ in CASES} == {
        "calibrated",
        "ensemble",
        "chao_pooled",
    }


@pytest.mark.parametrize(("method", "model"), CASES, ids=str)
def test_the_standard_error_is_within_15_percent_of_the_spread(method, model):
    (row,) = sim.evaluate(model, 5000, method, runs=2000, seed=0).itertuples()
    assert row.failures == 0
    assert row.std_error == pytest.approx(row.spread, rel=0.15)


@pytest.mark.parametrize("model", [POISSON, sim.NegativeBinomial(1, 4)], ids=str)
@pytest.mark.parametrize("weights", ["full", "none"])
def test_with_other_weights_the_bootstrap_has_the_right_standard_error(weights, model):
    method = ps.RatioRegression(weights=weights)
    spread = sim.evaluate(model, 5000, method, runs=4000, seed=0)["spread"].item()
    options = {"runs": 300, "seed": 0, "interval": "bootstrap", "replicates": 100}
    reported = sim.evaluate(model, 5000, method, **options)["std_error"].item()
    assert reported == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("weights", ["diagonal", "full", "none"])
def test_with_other_weights_the_analytic_error_has_a_caution(weights):
    row = one(ps.datasets.load("scrapie"), ps.RatioRegression(weights=weights))
    assert ("analytic error unreliable" in row.caution) == (weights != "diagonal")


def rejections(model, test, base="geometric"):
    """The share of tables rejected at 5%, for a small and a large population."""
    diagnosis = sim.draw(model, [100, 5000], runs=3000, seed=0).popsize.diagnose(base=base)
    assert (diagnosis["status"] == "ok").all()
    return (diagnosis[test] < 0.05).groupby(diagnosis["true_size"]).mean()


@pytest.mark.parametrize(
    ("test", "base", "model"),
    [
        ("heterogeneity_p", "poisson", sim.Poisson(0.8)),
        ("heterogeneity_p", "poisson", sim.Poisson(3)),
        ("one_inflation_p", "poisson", POISSON),
        ("one_inflation_p", "geometric", GEOMETRIC),
        ("one_inflation_p", "negative_binomial", GAMMA),
        ("one_inflation_p", "binomial(occasions=8)", BINOMIAL),
    ],
    ids=str,
)
def test_the_tests_of_diagnose_hold_their_level(test, base, model):
    small, large = rejections(model, test, base)
    assert max(small, large) < 0.05 + 3 * (0.05 * 0.95 / 3000) ** 0.5
    # A test that forgot the boundary, and used χ² on 1 degree of freedom, would reject 2.5%.
    assert large > 0.035


def test_the_tests_of_diagnose_find_what_they_look_for():
    assert rejections(GAMMA, "heterogeneity_p")[5000] > 0.99
    assert rejections(sim.OneInflated(GEOMETRIC, 0.1), "one_inflation_p")[5000] > 0.99
