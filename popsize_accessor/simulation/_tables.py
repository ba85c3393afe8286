"""The frequency tables that a distribution gives: at random, and in the limit."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np

from popsize_accessor.simulation.distributions import Distribution, probabilities
from popsize_accessor.table import FrequencyTable

LARGEST_SIZE = 10**12
_CELLS_AT_ONCE = 2_000_000


def draw_table(
    populations: Sequence[tuple[Distribution, int]], runs: int, seed: int | None
) -> FrequencyTable:
    """Draw ``runs`` strata in a row for each distribution and true size.

    A stratum is one multinomial draw over the possible counts, so its cost does not depend on the
    size. Each population has its own stream, so it draws the same whatever the others are.
    """
    entropy = np.random.SeedSequence(seed).entropy
    cells = []
    for place, (distribution, size) in enumerate(populations):
        counts, chances = probabilities(distribution)
        digest = sha256(f"{entropy} {distribution} {size}".encode()).digest()
        rng = np.random.default_rng(int.from_bytes(digest))
        step = max(1, _CELLS_AT_ONCE // len(counts))
        for first in range(0, runs, step):
            drawn = rng.multinomial(size, chances, size=min(step, runs - first))
            drawn[:, counts == 0] = 0
            row, column = np.nonzero(drawn)
            cells.append((place * runs + first + row, counts[column], drawn[row, column]))
    return _table(len(populations) * runs, cells)


def expected_table(distributions: Sequence[Distribution]) -> FrequencyTable:
    """Give each distribution a stratum with the expected frequencies of `LARGEST_SIZE` units."""
    cells = []
    for place, distribution in enumerate(distributions):
        counts, chances = probabilities(distribution)
        expected = np.rint(LARGEST_SIZE * chances).astype(np.int64)
        seen = (counts > 0) & (expected > 0)
        cells.append((np.full(seen.sum(), place), counts[seen], expected[seen]))
    return _table(len(distributions), cells)


def _table(size: int, cells: Sequence[tuple[np.ndarray, ...]]) -> FrequencyTable:
    stratum, count, frequency = map(np.concatenate, zip(*cells, strict=True))
    return FrequencyTable(size, stratum, count, frequency, np.zeros(len(count), dtype=bool))
