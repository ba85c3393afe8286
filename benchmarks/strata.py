"""Many small strata, from a frequency table to estimates with intervals."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import popsize_accessor  # noqa: F401
from benchmarks import peers
from benchmarks.data import frequency_table
from benchmarks.measure import Comparison, measure

_METHODS = ("chao_bc", "chao", "zelterman", "ichao", "jackknife", "turing", "chao_bunge", "ace")


def run(quick: bool) -> Iterator[Comparison]:
    strata, sample = (20_000, 1_000) if quick else (1_000_000, 50_000)
    table = frequency_table(strata)
    # The loop is handed its arrays ready made, and is timed on a sample of the strata.
    some = table[table["area"] < sample]
    units = some.loc[some.index.repeat(some["frequency"])]
    counts = np.split(units["count"].to_numpy(), np.flatnonzero(np.diff(units["area"])) + 1)
    peers.chao_of(counts[0])
    loop = measure(lambda: [peers.chao_of(own) for own in counts], repeat=2).times(strata / sample)

    found = {}
    for method in _METHODS:
        ours = found[method] = measure(partial(table.popsize.estimate, method), repeat=3)
        if method == "chao_bc":
            np.testing.assert_allclose(ours.value["estimate"][:sample], np.array(loop.value)[:, 0])
        yield Comparison(f"{strata:,} strata, {method}", ours, "scikit-bio loop", loop, faster=50)

    table.loc[table.index[-1], "count"] = 10**9
    yield Comparison(
        f"{strata:,} strata, chao_bc, one unit seen a billion times",
        measure(table.popsize.estimate, repeat=3),
        "popsize without that unit",
        found["chao_bc"],
    )
