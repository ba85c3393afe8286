"""The ensemble and pooled Chao on many strata."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import popsize_accessor  # noqa: F401
from benchmarks.measure import Comparison, measure
from popsize_accessor.estimators.ensemble.grid import grid


def run(quick: bool) -> Iterator[Comparison]:
    from skbio.diversity.alpha import chao1, chao1_ci

    strata = 1000 if quick else 10_000
    rng = np.random.default_rng(0)
    # Each stratum has its own mean, so that hardly two tables are equal and can share their work.
    counts = rng.poisson(rng.gamma(2, rng.uniform(0.3, 1.2, (strata, 1)), (strata, 300)))
    units = pd.DataFrame({"stratum": np.repeat(np.arange(strata), 300), "count": counts.ravel()})
    tables = units.popsize.frequencies(count="count", by="stratum")

    def from_nothing(method: str) -> pd.DataFrame:
        grid.cache_clear()
        return tables.popsize.estimate(method=method)

    loop = measure(lambda: [(chao1(row), chao1_ci(row)) for row in counts], repeat=2)
    for method in ("ensemble", "chao_pooled"):
        ours = measure(partial(from_nothing, method), repeat=2)
        assert (ours.value["status"] == "ok").sum() == len(loop.value)
        case, within = f"{method}, {strata:,} strata", 20 if method == "ensemble" else None
        yield Comparison(case, ours, "scikit-bio's Chao in a loop", loop, within=within)
