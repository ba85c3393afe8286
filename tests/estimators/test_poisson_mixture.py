import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from popsize_accessor.estimators.poisson_mixture import PoissonMixture
from popsize_accessor.inference.estimates import analytic, run


def table_of(*strata):
    """Each stratum maps counts to frequencies; a negative count is an open class."""
    cells = sorted(
        (place, abs(x), x < 0, f) for place, cells in enumerate(strata) for x, f in cells.items()
    )
    stratum, count, censored, frequency = np.array(cells, dtype=np.int64).reshape(-1, 4).T
    return ps.FrequencyTable(len(strata), stratum, count, frequency, censored.astype(bool))


def published(name):
    rows = ps.datasets.load(name)
    sign = np.where(rows.get("censored", False), -1, 1)
    return dict(zip(sign * rows["count"], rows["frequency"], strict=True))


def result(cells, components=None):
    columns = analytic(PoissonMixture(components), table_of(cells)).columns()
    return {k: (v.to_numpy() if hasattr(v, "texts") else v)[0] for k, v in columns.items()}


def random_cells(rng):
    size = int(10 ** rng.uniform(1.2, 4))
    rates = [
        lambda: rng.choice(np.exp(rng.uniform(-2, 3, 4)), size, p=rng.dirichlet(np.ones(4))),
        lambda: rng.gamma(rng.uniform(0.3, 3), 1, size),
        lambda: rng.lognormal(0, 1.3, min(size, 300)),
        lambda: rng.choice(np.exp(rng.uniform(0, 6, 6)), 25),
    ][rng.integers(4)]()
    counts = np.append(rng.poisson(rates), [1, 2])
    top = max(9, int(np.quantile(counts, 0.9))) if rng.random() < 0.3 else np.inf
    x, f = np.unique(np.minimum(counts[counts > 0], top).astype(int), return_counts=True)
    return dict(zip(np.where(x == top, -x, x).tolist(), f.tolist(), strict=True))


def plain_mixture(theta, x):
    """P(0) and log P(x), from log rates and the logits of the shares of the whole population."""
    k = (len(theta) + 1) // 2
    rate, share = np.exp(theta[:k, None]), special.softmax(np.append(theta[k:], 0))[:, None]
    exact = abs(x) * np.log(rate) - rate - special.gammaln(abs(x) + 1)
    log_p = np.where(x < 0, np.log(special.gammainc(abs(x), rate) + 1e-300), exact)
    seen = (share * -np.expm1(-rate)).sum()
    return 1 - seen, np.logaddexp.reduce(log_p + np.log(share)) - np.log(seen)


def scalar_maximum(cells, k, starts, rng):
    x, f = np.array(list(cells.items())).T
    fits = [
        optimize.minimize(
            lambda theta: -f @ plain_mixture(theta, x)[1],
            np.append(np.log(rng.choice(abs(x), k) * rng.uniform(0.4, 1, k)), np.zeros(k - 1)),
            bounds=[(-12, 14)] * (2 * k - 1),
            tol=1e-13,
        )
        for _ in range(starts)
    ]
    return min(fits, key=lambda fit: fit.fun)


@pytest.mark.parametrize("k", [2, 3])
def test_no_start_of_a_scalar_optimizer_does_better(k):
    rng = np.random.default_rng(k)
    strata = [random_cells(rng) for _ in range(8)]
    ours = run(PoissonMixture(k), table_of(*strata))[0].model.log_lik
    theirs = np.array([-scalar_maximum(cells, k, 6, rng).fun for cells in strata])
    assert (ours > theirs - 1e-7).all()
    assert np.median(ours - theirs) < 1e-3


@pytest.mark.parametrize(("name", "k"), [("scrapie", 2), ("butterflies", 3), ("terrorism", 2)])
def test_variance_is_that_of_a_numerical_information_matrix(name, k):
    cells = published(name)
    x, f = np.array(list(cells.items())).T
    theta = scalar_maximum(cells, k, 4, np.random.default_rng(0)).x

    def slope(function, at):
        steps = 1e-4 * np.eye(len(at))
        return np.array([function(at + h) - function(at - h) for h in steps]) / 2e-4

    hessian = slope(lambda at: slope(lambda t: f @ plain_mixture(t, x)[1], at), theta)
    gradient = slope(lambda t: f.sum() / (1 - plain_mixture(t, x)[0]), theta)
    p0 = plain_mixture(theta, x)[0]
    variance = gradient @ np.linalg.solve(-hessian, gradient) + f.sum() * p0 / (1 - p0) ** 2
    assert result(cells, k)["std_error"] == pytest.approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize("components", [None, 1, 3])
def test_a_stratum_keeps_every_bit_in_any_batch(components):
    rng = np.random.default_rng(5)
    table = table_of(*(random_cells(rng) for _ in range(30)), {}, {1: 4})
    method = PoissonMixture(components)
    whole = run(method, table)[0]
    for strata in [rng.permutation(32)[:17], *np.arange(0, 32, 6)[:, None]]:
        part = run(method, table.take(strata))[0]
        np.testing.assert_array_equal(part.hidden, whole.hidden[strata])
        np.testing.assert_array_equal(part.variance, whole.variance[strata])
    np.testing.assert_array_equal(run(method, table, point_only=True)[0].hidden, whole.hidden)


@pytest.mark.parametrize("name", ["scrapie", "terrorism", "rotterdam_2003", "firearms"])
def test_one_component_is_the_poisson_fit(name):
    both = ps.datasets.load(name).popsize.estimate(method=["poisson", "poisson_mixture(1)"])
    np.testing.assert_allclose(*both[["estimate", "std_error"]].to_numpy(), rtol=1e-7)


@pytest.mark.parametrize("far", [1000, 10**9, 10**18, -1000, -(10**9)])
def test_a_far_count_takes_a_component_and_changes_nothing_else(far):
    scrapie = published("scrapie")
    plain, extended = result(scrapie), result(scrapie | {far: 1})
    assert extended["components"] == 3
    assert extended["hidden"] == pytest.approx(plain["hidden"], rel=1e-5)
    assert extended["std_error"] == pytest.approx(plain["std_error"], rel=1e-4)


def test_the_true_mixture_is_recovered_from_a_trillion_units():
    settings = [sim.Poisson(0.1), sim.Mixture([0.5, 1]), sim.Mixture([0.3, 2, 9], [0.6, 0.3, 0.1])]
    bias = sim.large_sample_bias(settings, "poisson_mixture")["relative_bias"]
    np.testing.assert_allclose(bias, 0, atol=1e-5)


def test_a_component_of_singletons_is_a_boundary_that_bic_passes_over():
    inflated = {1: 900, 2: 100, 3: 100, 4: 75, 5: 45, 6: 22, 7: 10, 8: 4}
    assert result(inflated, 2)["status"] == "boundary"
    chosen = result(inflated)
    assert chosen["components"] == 1
    assert "better fit at the boundary" in chosen["caution"]


def test_bic_chooses_as_the_separate_fits_do():
    rng = np.random.default_rng(7)
    table = table_of(*(random_cells(rng) for _ in range(25)))
    fits = [run(PoissonMixture(k), table)[0] for k in range(1, 8)]
    bic = np.array([fit.model.parameters * np.log(table.n) - 2 * fit.model.log_lik for fit in fits])
    hidden = np.array([fit.hidden for fit in fits])
    best = np.where(np.isnan(hidden), np.inf, bic).argmin(axis=0)
    chosen = run(PoissonMixture(), table)[0]
    np.testing.assert_array_equal(chosen.details["components"], best + 1)
    np.testing.assert_array_equal(chosen.hidden, hidden[best, np.arange(table.size)])


def test_needless_components_give_the_smaller_fit_with_a_caution():
    cholera = published("cholera")
    assert result(cholera, 3)["estimate"] == result(cholera, 1)["estimate"]
    assert result(cholera, 3)["caution"] == "fewer components"


@pytest.mark.parametrize(
    ("cells", "components", "status"),
    [
        ({}, None, "empty"),
        ({1: 12}, None, "boundary"),
        ({-3: 12}, None, "censored"),
        ({1: 50, -2: 12}, None, "ok"),
        ({1: 50, 2: 5, -3: 12}, 2, "censored"),
        ({1: 50, 2: 12, 3: 6, -4: 9}, 2, "ok"),
    ],
)
def test_statuses(cells, components, status):
    assert result(cells, components)["status"] == status


COUNTS = st.integers(1, 9) | st.integers(-12, -1) | st.integers(10, 10**10)
CELLS = st.dictionaries(COUNTS, st.integers(1, 30) | st.integers(1, 10**7), max_size=7)


@settings(max_examples=12)
@given(st.lists(CELLS, max_size=6))
def test_more_components_never_fit_worse(strata):
    table = table_of(*strata)
    runs = [run(PoissonMixture(k), table) for k in (1, 2, 3)]
    assert all("not_converged" not in status.to_numpy() for _, status in runs)
    log_lik = np.array([fit.model.log_lik for fit, _ in runs])
    assert not (np.diff(log_lik, axis=0) < 0).any()


def test_expected_frequencies_add_up_to_the_observed_units():
    table = table_of(published("cholera"), published("scrapie"))
    strata, counts = np.indices((2, 60)).reshape(2, -1)
    expected = run(PoissonMixture(), table)[0].model.expected(strata, counts + 1)
    np.testing.assert_allclose(np.bincount(strata, expected), table.n)
    np.testing.assert_allclose(np.bincount(strata, expected * (counts + 1)), table.moment(1))


@pytest.mark.parametrize("components", [0, 21, 2.0, True])
def test_bad_components_are_refused(components):
    with pytest.raises(ps.OptionError, match="components must be"):
        PoissonMixture(components)
