"""Log-linear models on many strata of four lists."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import popsize_accessor as ps
from benchmarks.measure import Comparison, measure

#: The loop is timed on so many strata, and scaled up.
_LOOPED = 1000


def run(quick: bool) -> Iterator[Comparison]:
    import statsmodels.api as sm

    strata, rng = 1000 if quick else 10_000, np.random.default_rng(0)
    on = (np.arange(1, 16)[:, None] >> np.arange(4)[::-1]) & 1
    chances = rng.uniform(0.15, 0.45, (strata, 1, 4))
    cells = rng.poisson(600 * np.where(on, chances, 1 - chances).prod(axis=2))
    table = pd.DataFrame(
        {
            "stratum": np.repeat(np.arange(strata), 15),
            "pattern": np.tile([format(i, "04b") for i in range(1, 16)], strata),
            "frequency": cells.ravel(),
        }
    )
    X = np.column_stack([np.ones(15), on, on[:, 0] * on[:, 1], on[:, 2] * on[:, 3]])

    def loop() -> list[float]:
        fits = (sm.GLM(y, X, family=sm.families.Poisson()).fit() for y in cells[:_LOOPED])
        return [np.exp(fit.params[0]) for fit in fits]

    peer = measure(loop, repeat=2).times(strata / _LOOPED)
    ours = measure(partial(table.popsize.estimate, ps.LogLinear("[12,34]")), repeat=3)
    np.testing.assert_allclose(ours.value["hidden"][:_LOOPED], peer.value, rtol=1e-6)
    name = "statsmodels' Poisson GLM in a loop"
    yield Comparison(f"one model, {strata:,} strata", ours, name, peer, faster=20)
    average = measure(partial(table.popsize.estimate, "loglinear"), repeat=2)
    yield Comparison(f"the average, {strata:,} strata, beside one model", average, name, peer)
