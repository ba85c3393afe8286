"""Bootstrap intervals on one thread, beside the time that NumPy takes to draw the samples."""

from collections.abc import Iterator
from functools import partial

import dask
import numpy as np

import popsize_accessor  # noqa: F401
from benchmarks.data import frequency_table
from benchmarks.measure import Comparison, measure

_REPLICATES = 1000


def run(quick: bool) -> Iterator[Comparison]:
    strata = 100 if quick else 2_000
    table = frequency_table(strata)
    cells = [own.to_numpy() for _, own in table.groupby("area")["frequency"]]
    for method in ("chao_bc", "zelterman", "poisson"):
        call = partial(
            table.popsize.estimate, method, interval="bootstrap", replicates=_REPLICATES, seed=0
        )
        with dask.config.set(scheduler="sync"):
            ours = measure(call, repeat=3)
        hidden = ours.value["hidden"]
        whole = [np.append(f, f0) for f, f0 in zip(cells, hidden, strict=True) if f0 >= 0]
        laws = [(round(own.sum()), own / own.sum()) for own in whole]
        yield Comparison(
            f"{strata:,} strata, {_REPLICATES:,} replicates, {method}",
            ours,
            "NumPy's multinomial draws alone",
            measure(partial(_draw, laws), repeat=3),
            within=4,
        )


def _draw(laws: list[tuple[int, np.ndarray]]) -> None:
    generator = np.random.default_rng(0)
    for size, shares in laws:
        generator.multinomial(size, shares, _REPLICATES)
