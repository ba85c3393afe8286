import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import popsize_accessor as ps
from popsize_accessor import simulation as sim

X = np.arange(400)
POISSON = stats.poisson.pmf(X, 1.5)
LAWS = [
    (sim.Poisson(1.5), POISSON),
    (sim.Poisson(150), stats.poisson.pmf(X, 150)),
    (sim.Binomial(6, 0.2), stats.binom.pmf(X, 6, 0.2)),
    (sim.Binomial(3, 1), 1.0 * (X == 3)),
    (sim.NegativeBinomial(1.75, 7), stats.nbinom.pmf(X, 7, 0.8)),
    (sim.NegativeBinomial(1.5, 1e18), POISSON),
    (sim.Geometric(3), 0.25 * 0.75**X),
    (sim.Mixture([1.5, sim.Geometric(1)], [0.9, 0.1]), 0.9 * POISSON + 0.1 * 0.5 ** (X + 1.0)),
    (sim.OneInflated(sim.Poisson(1.5), 0.3), 0.7 * POISSON + 0.3 * (X == 1)),
    (sim.Tabulated([0.5, 0, 0.5]), 0.5 * np.isin(X, [0, 2])),
]


@pytest.mark.parametrize(("setting", "chances"), LAWS, ids=[repr(law) for law, _ in LAWS])
def test_a_trillion_units_follow_the_distribution(setting, chances):
    table = sim.draw(setting, 10**12, runs=1, seed=1)
    drawn = np.bincount(table["count"], table["frequency"], len(X))
    expected = 1e12 * chances
    assert drawn[0] == 0
    assert (np.abs(drawn - expected)[1:] <= 5 * np.sqrt(expected[1:]) + 2).all()


def test_the_number_seen_is_binomial():
    n = sim.draw(sim.Poisson(1), 200, runs=4000, seed=2).groupby("run")["frequency"].sum()
    seen = 1 - np.exp(-1)
    assert n.mean() == pytest.approx(200 * seen, rel=0.005)
    assert n.var() == pytest.approx(200 * seen * (1 - seen), rel=0.08)


def test_a_table_does_not_depend_on_what_else_is_drawn():
    alone = sim.draw({"b": sim.Poisson(2)}, 50, runs=5, seed=3)
    many = sim.draw({"a": sim.Geometric(1), "b": sim.Poisson(2.0)}, [50, 20], runs=9, seed=3)
    same = many.query("setting == 'b' and true_size == 50 and run < 5")
    np.testing.assert_array_equal(alone.iloc[:, 1:], same.iloc[:, 1:])
    assert not alone.equals(sim.draw({"b": sim.Poisson(2)}, 50, runs=5, seed=4))
    assert not sim.draw(sim.Poisson(2), 50).equals(sim.draw(sim.Poisson(2), 50))


def test_settings_and_methods_keep_their_order():
    laws = {"z": sim.Poisson(1), "a": sim.Poisson(2)}
    result = sim.evaluate(laws, 100, ["zelterman", "chao"], runs=5, seed=0)
    assert result["setting"].tolist() == ["z", "z", "a", "a"]
    assert result["method"].tolist() == ["zelterman", "chao"] * 2


def test_a_pooled_method_borrows_from_its_own_setting_and_size_only():
    options = {"method": ["chao_pooled", "chao"], "runs": 20, "seed": 0}
    alone = sim.evaluate(sim.Poisson(1), 100, **options)
    among = sim.evaluate([sim.Poisson(1), sim.Poisson(3)], [100, 1000], **options)
    pd.testing.assert_frame_equal(alone.iloc[:, 1:], among.iloc[:2, 1:])


@settings(max_examples=15)
@given(st.floats(0.01, 4), st.integers(1, 30), st.integers(0, 99))
def test_every_run_is_accounted_for(mean, size, seed):
    (row,) = sim.evaluate(sim.Poisson(mean), size, "chao", runs=20, seed=seed).itertuples()
    assert row.runs == 20
    listed = [int(part.split(": ")[1]) for part in row.failed_as.split("; ") if part]
    assert sum(listed) == row.failures
    assert row.intervals <= row.runs - row.failures
    assert row.overall_coverage <= row.intervals / row.runs


def test_summary_of_four_runs():
    estimates = pd.DataFrame(
        {
            "true_size": 100,
            "run": range(4),
            "method": "m",
            "estimate": [90, 130, 110, np.nan],
            "std_error": [3, 4, np.nan, np.nan],
            "conf_low": [80, 120, np.nan, np.nan],
            "conf_high": [120, 300, np.nan, np.nan],
            "status": ["ok", "ok", "ok", "boundary"],
        }
    )
    assert sim.summarize(estimates).iloc[0].to_dict() == pytest.approx(
        {
            "true_size": 100,
            "method": "m",
            "runs": 4,
            "failures": 1,
            "bias": 10,
            "relative_bias": 0.1,
            "median_bias": 10,
            "rmse": (1100 / 3) ** 0.5,
            "relative_rmse": (0.11 / 3) ** 0.5,
            "spread": 20,
            "std_error": 12.5**0.5,
            "intervals": 2,
            "coverage": 0.5,
            "overall_coverage": 0.25,
            "interval_ratio": 2,
            "failed_as": "boundary: 1",
        }
    )
    assert sim.summarize(estimates, by=[])["runs"].tolist() == [4]
    assert sim.summarize(estimates[:0]).empty
    with pytest.raises(ps.DataError, match="4 rows"):
        sim.summarize(estimates.assign(true_size=np.nan))


@given(st.floats(0.05, 0.95), st.floats(0.1, 3), st.floats(0.1, 12))
def test_large_sample_bias_agrees_with_the_theorems(q, low, high):
    p0, p1, p2 = q * stats.poisson.pmf(X[:3], low) + (1 - q) * stats.poisson.pmf(X[:3], high)
    rate, mean = 2 * p2 / p1, (q * low + (1 - q) * high) / (1 - p0)
    fitted = optimize.brentq(lambda x: x / -np.expm1(-x) - mean, 1e-3, 50)
    limits = {
        "chao": 1 - p0 + p1**2 / (2 * p2),
        "zelterman": (1 - p0) / -np.expm1(-rate),
        "zelterman_modified": 1 - p0 + (p1 + p2) / np.expm1(rate),
        "poisson": (1 - p0) / -np.expm1(-fitted),
    }
    result = sim.large_sample_bias(sim.Mixture([low, high], [q, 1 - q]))
    assert dict(zip(result["method"], result["relative_bias"] + 1, strict=True)) == pytest.approx(
        limits
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sim.Poisson(0), "mean must be"),
        (lambda: sim.Geometric("1"), "mean must be"),
        (lambda: sim.NegativeBinomial(1, np.nan), "shape must be"),
        (lambda: sim.Binomial(2.5, 0.1), "occasions must be"),
        (lambda: sim.OneInflated(sim.Poisson(1), 30), "share must lie"),
        (lambda: sim.Mixture([]), "at least one"),
        (lambda: sim.Mixture([1, 2], [1, 1]), "add up to 1"),
        (lambda: sim.Mixture([1, 2], [1]), "as many weights"),
        (lambda: sim.draw(ps.Chao(), 10), "ps.simulation.Poisson"),
        (lambda: sim.draw([], 10), "at least one setting"),
        (lambda: sim.draw(sim.Poisson(1), 10.5), "size must be"),
        (lambda: sim.draw(sim.Poisson(1), 10, runs=0), "runs must be"),
        (lambda: sim.draw(sim.Geometric(1e9), 10), "spreads over"),
        (lambda: sim.draw(sim.Poisson(1e30), 10), "spreads over"),
        (lambda: sim.evaluate(sim.Poisson(1), 10, "chao", sum_over="run"), "Unknown keyword"),
        (lambda: sim.summarize(ps.datasets.load("cholera").popsize.estimate()), "true_size"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ps.OptionError, match=message):
        call()
