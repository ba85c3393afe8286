"""Ways to describe a synthetic population, for the settings of the study."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from popsize_accessor import simulation as sim

#: Counts above this are recorded as this. No method in the study tells them apart.
HIGHEST = 60
_QUANTILES = (np.arange(4000) + 0.5) / 4000


class Setting(NamedTuple):
    """A law of the counts and a true size. ``inside`` says whether the ensemble has that law."""

    name: str
    law: sim.Distribution
    size: int
    inside: bool
    occasions: int | None = None


def rates(shape: Any, mean: float) -> sim.Distribution:
    """Poisson counts whose rates follow a SciPy distribution, rescaled to this mean."""
    rate = shape.ppf(_QUANTILES)[:, None] * mean / shape.mean()
    below = stats.poisson.pmf(np.arange(HIGHEST), rate).mean(axis=0)
    return sim.Tabulated([*below, max(1 - below.sum(), 0)])


def chances(shape: Any, occasions: int) -> sim.Distribution:
    """Binomial counts whose chance per occasion follows a SciPy distribution."""
    chance = shape.ppf(_QUANTILES)[:, None]
    return sim.Tabulated(stats.binom.pmf(np.arange(occasions + 1), occasions, chance).mean(axis=0))


def recorded_once(law: Any, share: float) -> sim.Distribution:
    """Counts from a SciPy distribution, where a share of the units seen is recorded only once."""
    p = law.pmf(np.arange(HIGHEST))
    p[1:] *= 1 - share
    p[1] += 1 - p.sum()
    return sim.Tabulated(p)
