"""How ``chao_pooled`` does beside ``chao_bc``, for strata, totals and comparisons."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import softmax
from sizes import SEED

_COUNTS = np.arange(40)


class Region(NamedTuple):
    """Synthetic strata whose log rates are normal around ``rate``, with this ``spread``.

    A share ``rare`` of them has a quarter of its rate. With ``shapes``, the units of a stratum
    have gamma rates, whose shape is one of these at random. With ``kinds``, the strata take these
    rates in turn, in place of ``rate``.
    """

    name: str
    strata: int = 150
    sizes: tuple[int, int] = (25, 140)
    rate: float = 0.7
    spread: float = 0.25
    rare: float = 0.0
    shapes: tuple[float, ...] = ()
    kinds: tuple[float, ...] = ()


BY_RATE = [Region(f"rate {rate}", rate=rate) for rate in (0.3, 0.5, 0.7, 1, 1.5, 2.5)]
REGIONS = [
    *BY_RATE,
    Region("equal rates", spread=0),
    Region("rates differ by 60%", spread=0.6),
    Region("rates differ by 100%", spread=1),
    Region("a tenth has a quarter of the rate", rare=0.1),
    Region("100 units, rates 0.3 or 2.5", sizes=(100, 101), spread=0, kinds=(0.3, 2.5)),
    Region("rates 0.4 or 2", spread=0, kinds=(0.4, 2)),
    Region("rates 0.5 or 2", spread=0, kinds=(0.5, 2)),
    Region("50 strata of 2,000 to 10,000", 50, (2000, 10_000)),
    Region("the same, rates differ by 80%", 50, (2000, 10_000), spread=0.8),
    Region("strata of 25 to 10,000", sizes=(25, 10_000)),
    Region("8 strata", 8),
    Region("8 strata, rates differ by 80%", 8, spread=0.8),
    Region("gamma shape 2 within strata", shapes=(2,)),
    Region("shape 1 or 100 within strata", shapes=(1, 100)),
]
#: Fixed before the last tuning, and first run after it.
HELD_OUT = [
    Region("rate 0.85", rate=0.85),
    Region("rates 0.35 or 1.8", spread=0, kinds=(0.35, 1.8)),
    Region("rates near 0.6 or 3", spread=0.15, kinds=(0.6, 3)),
    Region("rates 0.3, 1 or 3", spread=0, kinds=(0.3, 1, 3)),
    Region("rates 0.4, or 2.5 in a fifth", spread=0, kinds=(0.4, 0.4, 0.4, 0.4, 2.5)),
    Region("rates even from 0.2 to 2", spread=0, kinds=tuple(np.linspace(0.2, 2, 25))),
    Region("40 strata, rates 0.45 or 2.2", 40, (60, 300), spread=0, kinds=(0.45, 2.2)),
    Region("500 strata, rates 0.5 or 1.5", 500, spread=0, kinds=(0.5, 1.5)),
]


def draw(region: Region, runs: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return the tables and the true sizes, by run, district and year."""
    rng = np.random.default_rng(SEED)
    keys = [range(runs), range(region.strata // 2), (0, 1)]
    index = pd.MultiIndex.from_product(keys, names=["run", "district", "year"])
    low, high = region.sizes
    # Over a wide range, even steps in the logarithm keep small strata in the mix.
    law = stats.loguniform(low, high) if high > 10 * low else stats.uniform(low, high - low)
    size = np.rint(law.rvs(len(index), random_state=rng)).astype(int)
    centre = np.resize(region.kinds or region.rate, (len(index), 1))
    rate = rng.lognormal(np.log(centre), region.spread)
    rate[rng.random(len(index)) < region.rare] /= 4
    if region.shapes:
        shape = rng.choice(region.shapes, rate.shape)
        chances = stats.nbinom.pmf(_COUNTS, shape, shape / (shape + rate))
    else:
        chances = stats.poisson.pmf(_COUNTS, rate)
    wide = pd.DataFrame(rng.multinomial(size, chances), index).rename_axis(columns="count")
    long = wide.stack().rename("frequency")
    return long[long > 0].reset_index(), pd.Series(size, index, name="truth")


def ideal_error(region: Region, tables: pd.DataFrame, truth: pd.Series) -> float:
    """The relative RMSE of a posterior mean that is told the true law of the rates."""
    if region not in BY_RATE:
        return np.nan
    seen = tables.assign(n=tables["frequency"] * (tables["count"] > 0))
    sums = seen.assign(s=seen["n"] * seen["count"]).groupby(truth.index.names)[["n", "s"]].sum()
    score = np.linspace(-4, 4, 81)
    rate = region.rate * np.exp(region.spread * score)
    log_lik = np.outer(sums["s"], np.log(rate)) - np.outer(sums["n"], np.log(np.expm1(rate)))
    estimate = sums["n"] * (softmax(log_lik - score**2 / 2, axis=1) @ (-1 / np.expm1(-rate)))
    return ((estimate[sums["n"] > 0] / truth - 1) ** 2).mean() ** 0.5


def measure(region: Region, runs: int) -> pd.DataFrame:
    """One row per method. Runs are pooled apart from each other."""
    tables, truth = draw(region, runs * max(100 // region.strata, 1))
    total, year = truth.groupby("run").sum(), truth.groupby(["run", "year"]).sum().unstack()
    pair = truth.unstack()

    def holds(result: pd.DataFrame, values: pd.Series, limit: str) -> float:
        value = values.reindex(result.set_index(values.index.names).index).to_numpy()
        return ((result[f"{limit}_low"] <= value) & (value <= result[f"{limit}_high"])).mean()

    rows = []
    for name, method in [("chao_bc", "chao_bc"), ("chao_pooled", "chao_pooled(within='run')")]:
        strata = tables.popsize.estimate(method=method)
        error = strata["estimate"] / truth.to_numpy() - 1
        summed = tables.popsize.estimate(method=method, sum_over=["district", "year"])
        change = tables.popsize.compare(along="year", method=method)
        trend = tables.popsize.compare(along="year", method=method, sum_over="district")
        rows.append(
            {
                "setting": region.name,
                "method": name,
                "relative_rmse": (error**2).mean() ** 0.5,
                "relative_bias": error.mean(),
                "interval_ratio": (strata["conf_high"] / strata["conf_low"]).median(),
                "coverage": holds(strata, truth, "conf"),
                "total_coverage": holds(summed, total, "conf"),
                "comparison_coverage": holds(change, pair[1] / pair[0], "ratio"),
                "trend_coverage": holds(trend, year[1] / year[0], "ratio"),
            }
        )
    return pd.DataFrame(rows).assign(ideal_rmse=ideal_error(region, tables, truth))
