"""The papers' simulations, and the level of the two tests of ``diagnose``."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor as ps
from popsize_accessor import simulation as sim

SEED = 0
FOUR = ["chao", "chao_bc", "zelterman", "zelterman_modified"]
VARIANTS = [
    "zelterman(order=2)",
    "zelterman(order=3)",
    "zelterman_censored",
    "zelterman_censored(bias_reduced=True)",
]
ALIKE, HALF, TENTH = "Poisson(μ)", "50% at 0.5, 50% at μ", "90% at 0.5, 10% at μ"
_FAMILIES = {
    ALIKE: {mu: sim.Poisson(mu) for mu in (0.5, 1, 2, 3, 4, 5)},
    HALF: {mu: sim.Mixture([0.5, mu]) for mu in range(1, 8)},
    TENTH: {mu: sim.Mixture([0.5, mu], [0.9, 0.1]) for mu in range(1, 6)},
}
_NULL_MODELS = [
    ("heterogeneity_p", "poisson", sim.Poisson(0.5)),
    ("heterogeneity_p", "poisson", sim.Poisson(1)),
    ("heterogeneity_p", "poisson", sim.Poisson(3)),
    ("one_inflation_p", "poisson", sim.Poisson(1)),
    ("one_inflation_p", "geometric", sim.Geometric(0.5)),
    ("one_inflation_p", "geometric", sim.Geometric(2)),
    ("one_inflation_p", "negative_binomial", sim.NegativeBinomial(2, 3)),
    ("one_inflation_p", "binomial(occasions=8)", sim.Binomial(8, 0.2)),
]


def chao_and_zelterman(runs: int) -> pd.DataFrame:
    """Populations of 100, as in Böhning (2010) and the talks of 2008."""
    return _by_family(
        lambda settings: sim.evaluate(settings, 100, FOUR + VARIANTS, runs=runs, seed=SEED)
    )


def large_samples() -> pd.DataFrame:
    """The bias that remains in the same settings as the population grows."""
    return _by_family(sim.large_sample_bias)


def _by_family(study) -> pd.DataFrame:
    results = [study(settings).assign(family=family) for family, settings in _FAMILIES.items()]
    result = pd.concat(results, ignore_index=True).rename(columns={"setting": "mu"})
    return result[["family", *result.columns[:-1]]]


def ratio_regression(runs: int) -> pd.DataFrame:
    """Tables 6 and 8 to 10 of Rocchetti, Bunge and Böhning (2011), beside our values."""
    printed = pd.read_csv(Path(__file__).with_name("printed_simulations.csv"))
    parts = []
    for _, rows in printed.groupby(["true_size", "shape", "mean"]):
        methods = list(rows["method"].unique())
        ours = _summary(next(rows.itertuples()), methods, runs).set_index("method")
        values = [ours.loc[row.method, row.quantity] for row in rows.itertuples()]
        parts.append(rows.assign(ours=values).join(ours[["runs", "failures"]], on="method"))
    return pd.concat(parts).sort_index()


@dataclass(frozen=True)
class HalfInGaps(ps.RatioRegression):
    """Ratio regression up to the highest count, with half a unit in each empty cell."""

    def fit(self, table: ps.FrequencyTable) -> ps.Fit:
        counts = np.arange(1, table.largest.max() + 1)
        dense = np.where(counts <= table.largest[:, None], 0.5, 0.0)
        dense[table.stratum, table.count - 1] = table.frequency
        fit = super().fit(ps.FrequencyTable.from_dense(dense))
        return ps.Fit(fit.hidden, failures=fit.failures)


def other_rules(values: pd.DataFrame, runs: int) -> pd.DataFrame:
    """Repeat the rows of `ratio_regression` that differ most, under other rules."""
    gaps, unweighted = "half a unit in empty cells", "ratio_regression(weights='none')"
    trials = [
        (f'table == 6 and method == "{unweighted}"', gaps, HalfInGaps(weights="none")),
        ("table == 9 and true_size == 100 and quantity == 'spread'", gaps, HalfInGaps()),
        (
            "method == 'chao_bunge' and true_size == 1000 and shape == 1",
            "no cutoff",
            ps.ChaoBunge(cutoff=1000),
        ),
    ]
    parts = []
    for which, rule, method in trials:
        rows = values.query(which)
        found = [_summary(row, method, runs)[row.quantity].item() for row in rows.itertuples()]
        parts.append(rows.assign(rule=rule, with_rule=found))
    return pd.concat(parts)


def _summary(row, method, runs: int) -> pd.DataFrame:
    setting = sim.NegativeBinomial(row.mean, row.shape)
    return sim.evaluate(setting, row.true_size, method, runs=runs, seed=SEED)


def weights(runs: int) -> pd.DataFrame:
    """The ratio regression's two standard errors, as multiples of its spread, at N = 5000."""
    settings = [sim.Poisson(1.5), sim.NegativeBinomial(1, 4), sim.NegativeBinomial(2, 3)]
    methods = [ps.RatioRegression(weights=kind) for kind in ("diagonal", "full", "none")]
    analytic = sim.evaluate(settings, 5000, methods, runs=runs, seed=SEED)
    resampled = sim.evaluate(
        settings, 5000, methods, runs=runs // 10, seed=SEED, interval="bootstrap", replicates=200
    )
    return analytic[["setting", "method", "spread"]].assign(
        analytic=analytic["std_error"] / analytic["spread"],
        bootstrap=resampled["std_error"] / analytic["spread"],
    )


def levels(runs: int) -> pd.DataFrame:
    """How often each test rejects at 5% when its null model is true."""
    parts = []
    for test, base, model in _NULL_MODELS:
        tables = sim.draw(model, [50, 200, 1000, 5000], runs=runs, seed=SEED)
        diagnosis = tables.popsize.diagnose(base=base)
        by_size = diagnosis[test].groupby(diagnosis["true_size"])
        counts = by_size.agg(runs="size", tested="count", rejected=lambda p: (p < 0.05).sum())
        parts.append(counts.reset_index().assign(test=test, base=base, model=repr(model)))
    result = pd.concat(parts, ignore_index=True)
    result["level"] = result["rejected"] / result["tested"]
    return result[["test", "base", "model", "true_size", "runs", "tested", "rejected", "level"]]
