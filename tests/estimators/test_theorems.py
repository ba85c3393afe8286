"""What the papers prove, on generated tables and populations.

The four theorems that order Zelterman's and Chao's estimates are in test_closed_forms.py.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import popsize_accessor as ps
from popsize_accessor import simulation as sim
from popsize_accessor.estimators.registry import parse
from tests.helpers import one, table

some = st.integers(1, 5000)
tails = st.lists(st.integers(0, 500), max_size=5)
#: Falling and without a gap, so that every method has an estimate.
falling = st.lists(st.floats(0.2, 0.6), min_size=4, max_size=6).map(
    lambda steps: np.ceil(20_000 * np.cumprod(steps)).astype(int)
)
means, shares = st.floats(0.2, 4), st.floats(0.05, 0.95)
few = settings(max_examples=15)

#: Each kernel's options, and its distribution with a given mean.
KERNELS = {
    "poisson": ({}, sim.Poisson),
    "geometric": ({}, sim.Geometric),
    "binomial": ({"occasions": 8}, lambda mean: sim.Binomial(8, mean / 8)),
}
each_kernel = pytest.mark.parametrize("kernel", KERNELS)


def limits(setting, *methods):
    return sim.large_sample_bias(setting, list(methods))["relative_bias"].to_numpy()


def hidden(frame, *methods):
    return frame.popsize.estimate(method=list(methods))["hidden"].to_numpy()


@each_kernel
@few
@given(st.lists(means, min_size=2, max_size=4))
def test_chao_is_exact_for_equal_units_and_a_lower_bound_for_any_mixture(kernel, rates):
    options, law = KERNELS[kernel]
    laws = {"alike": law(rates[0]), "mixed": sim.Mixture([law(rate) for rate in rates])}
    alike, mixed = limits(laws, ps.Chao(kernel=kernel, **options))
    assert alike == pytest.approx(0, abs=1e-8)
    assert mixed < 1e-8


@each_kernel
@few
@given(means, shares)
def test_ratios_are_flat_for_equal_units_rise_for_a_mixture_and_dip_with_extra_ones(
    kernel, mean, share
):
    options, law = KERNELS[kernel]
    laws = [law(mean), sim.Mixture([law(mean), law(mean / 3)]), sim.OneInflated(law(mean), share)]
    tables = sim.draw(laws, 10**12, runs=1, seed=0)
    ratios = tables.popsize.ratios(kernel=kernel, **options).query("count <= 3")
    flat, rising, inflated = np.diff(np.log(ratios["ratio"].to_numpy()).reshape(3, 3))
    np.testing.assert_allclose([*flat, inflated[1]], 0, atol=5e-3)
    assert (rising > 0.01).all()
    assert inflated[0] > 0.01


@few
@given(st.lists(means, min_size=2, max_size=4))
def test_the_poisson_fit_is_too_low_for_any_mixture(rates):
    assert limits(sim.Mixture(rates), "poisson") < 1e-8


@few
@given(means, shares)
def test_a_distant_group_inflates_zelterman_alone(rate, q):
    methods = "chao", "zelterman", "zelterman_modified"
    unseen = q * np.exp(-rate)
    due = [
        0,
        (1 - unseen) / -np.expm1(-rate) - 1,
        unseen * ((rate + rate**2 / 2) / np.expm1(rate) - 1),
    ]
    assert limits(sim.Mixture([rate, 60], [q, 1 - q]), *methods) == pytest.approx(due, abs=1e-8)
    assert due[2] < 0 < due[1]


@few
@given(means, st.floats(0.7, 10))
def test_chao_bunge_and_the_likelihood_are_consistent_for_gamma_rates(mean, shape):
    found = limits(sim.NegativeBinomial(mean, shape), "chao_bunge(500)", "negative_binomial")
    assert found == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("kernel", ["poisson", "geometric"])
@few
@given(means, shares)
def test_extra_ones_mislead_chao_but_not_the_one_inflated_methods(kernel, mean, share):
    methods = f"chao({kernel})", f"chao_one_inflated({kernel})", f"{kernel}(one_inflated=True)"
    plain, *robust = limits(sim.OneInflated(KERNELS[kernel][1](mean), share), *methods)
    assert plain > 0
    assert robust == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("weights", ["diagonal", "full", "none"])
@few
@given(st.floats(-1, 1), st.floats(-0.2, 0.2))
def test_ratio_regression_is_exact_where_log_ratios_lie_on_a_line(weights, gamma, delta):
    x = np.arange(6)
    f0, *f = np.rint(1e12 * np.cumprod([1, *np.exp(gamma + delta * x) / (x + 1)])).astype(int)
    assert hidden(table(*f), ps.RatioRegression(weights=weights)) == pytest.approx(f0, rel=1e-5)


@given(some, some, tails, st.integers(7, 40))
def test_when_binomial_zelterman_is_above_binomial_chao(f1, f2, tail, occasions):
    methods = (kind(kernel="binomial", occasions=occasions) for kind in (ps.Zelterman, ps.Chao))
    zelterman, chao = hidden(table(f1, f2, *tail), *methods)
    assume(np.isfinite(zelterman + chao))
    odds, n = 2 * f2 / ((occasions - 1) * f1), f1 + f2 + sum(tail)
    assert (zelterman >= chao) == ((1 + odds) ** occasions <= 1 + odds * occasions * n / f1)


@given(falling)
def test_chao_lies_between_its_bias_corrected_and_improved_forms(f):
    corrected, chao, improved = hidden(table(*f), "chao_bc", "chao", "ichao")
    assert corrected < chao <= improved


@given(falling)
def test_the_general_variance_is_zeltermans(f):
    n, rate = f.sum(), 2 * f[1] / f[0]
    p0 = np.exp(-rate)
    sampling = n * p0 / (1 - p0) ** 2
    of_the_rate = (n * p0 / (1 - p0) ** 2 * rate) ** 2 * (1 / f[0] + 1 / f[1])
    assert one(table(*f), "zelterman").std_error ** 2 == pytest.approx(sampling + of_the_rate)


@given(falling, st.integers(1, 3))
def test_the_general_variance_is_the_jackknifes(f, order):
    x = np.arange(1, len(f) + 1)
    a = 1 + (-1.0) ** (x + 1) * special.comb(order, x)
    assert one(table(*f), ps.Jackknife(order)).std_error ** 2 == pytest.approx((a**2 - a) @ f)


@pytest.mark.parametrize(
    "method", ["chao_bc", "zelterman(order=2)", "zelterman_modified", "chao_one_inflated", "turing"]
)
@few
@given(falling)
def test_one_variance_formula_serves_the_closed_forms(method, f):
    f = 100 * f
    steps = np.eye(len(f), dtype=int)
    nudged = ps.FrequencyTable.from_dense(np.vstack([f + steps, f - steps]))
    up, down = np.split(nudged.n + parse(method).fit(nudged).hidden, 2)
    g, row = (up - down) / 2, one(table(*f), method)
    assert row.std_error**2 == pytest.approx(g**2 @ f - (g @ f) ** 2 / row.estimate, rel=1e-4)


@given(falling, st.floats(0.5, 0.999))
def test_the_interval_is_log_normal_in_the_hidden_number(f, level):
    row = one(table(*f), "chao", level=level)
    z = stats.norm.ppf((1 + level) / 2)
    factor = np.exp(z * np.log1p((row.std_error / row.hidden) ** 2) ** 0.5)
    due = f.sum() + row.hidden * np.array([1 / factor, factor])
    assert [row.conf_low, row.conf_high] == pytest.approx(due)


@given(falling)
def test_the_one_inflation_statistic_splits_into_the_ones_and_the_rest(f):
    def geometric(above, f):
        """The maximized log-likelihood, which truncation only shifts, and P(lowest count)."""
        p = f.sum() / ((above + 1) @ f)
        return f @ stats.geom.logpmf(above + 1, p), p

    above, n = np.arange(len(f)), f.sum()
    (plain, due), (rest, _) = geometric(above, f), geometric(above[:-1], f[1:])
    inflated = f[0] * np.log(f[0] / n) + (n - f[0]) * np.log(1 - f[0] / n) + rest
    ratio = 2 * (inflated - plain) if f[0] > n * due else 0
    (row,) = table(*f).popsize.diagnose().itertuples()
    assert row.one_inflation_lr == pytest.approx(ratio, abs=1e-5)
    assume(not 0 < ratio < 1e-3)
    assert row.one_inflation_p == pytest.approx(stats.chi2.sf(ratio, 1) / 2 if ratio else 1)


@pytest.mark.parametrize("family", ["poisson", "geometric"])
@few
@given(falling, some)
def test_a_one_inflated_fit_ignores_the_ones(family, f, other):
    method = f"{family}(one_inflated=True)"
    assert hidden(table(other, *f[1:]), method) == pytest.approx(hidden(table(*f), method))


@few
@given(falling, tails)
def test_units_above_a_cutoff_are_only_added_back(f, tail):
    methods = [f"{name}(cutoff={len(f)})" for name in ("poisson", "geometric", "ratio_regression")]
    assert hidden(table(*f, *tail), *methods) == pytest.approx(hidden(table(*f), *methods))


@few
@given(falling)
def test_an_open_class_enters_the_likelihood_as_a_tail(f):
    frame = table(*f).assign(censored=np.arange(len(f)) == len(f) - 1)
    p = f[:-1].sum() / (f[:-1].sum() + np.arange(len(f)) @ f)
    assert hidden(frame, "geometric") == pytest.approx(f.sum() * p / (1 - p))


@pytest.mark.parametrize("method", ["chao", "zelterman", "zelterman_modified", "poisson"])
@settings(max_examples=5)
@given(falling, falling)
def test_a_covariate_that_names_the_groups_gives_their_separate_estimates(method, a, b):
    groups = pd.concat([table(*a).assign(group="a"), table(*b).assign(group="b")])
    fit = groups.popsize.regress("group", method=method, count="count", frequency="frequency")
    separate = groups.popsize.estimate(method=method)["estimate"].to_numpy()
    assert fit.estimate(by="group")["estimate"].to_numpy() == pytest.approx(separate)
