"""Synthetic case data."""

import numpy as np
import pandas as pd

PAIRS = ["zelterman", "zelterman_modified", "chao", "chao_one_inflated"]
FAMILIES = ["poisson", "geometric", "negative_binomial"]
METHODS = [*PAIRS, *FAMILIES, *(f"{name}(one_inflated=True)" for name in FAMILIES)]


def people(size=1500, seed=0, dispersion=0.0):
    """The observed ones of so many people, whose rate depends on sex, age and time at risk."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "year": rng.choice([2020, 2021], size),
            "region": rng.choice(["east", "north", "west"], size),
            "sex": rng.choice(["f", "m"], size),
            "age": rng.integers(18, 70, size),
            "time": rng.choice([0.5, 1.0, 2.0], size),
        }
    )
    mean = frame["time"] * np.exp(0.5 * (frame["sex"] == "m") - 0.01 * (frame["age"] - 40))
    if dispersion:
        mean *= rng.gamma(1 / dispersion, dispersion, size)
    return frame.assign(y=rng.poisson(mean)).query("y > 0")


def register(units):
    """One shuffled row for each time that a unit was seen."""
    rows = units.loc[units.index.repeat(units["y"])].drop(columns="y")
    return rows.assign(id=[f"p{at}" for at in rows.index]).sample(frac=1, random_state=0)


def levels(**frequencies):
    """A frequency table from f1, f2, ... for each level of the factor ``group``."""
    cells = [(name, x, f) for name, own in frequencies.items() for x, f in enumerate(own, 1)]
    return pd.DataFrame(cells, columns=["group", "count", "frequency"])


def size(fit, **options):
    """The only row of a fit's estimate."""
    (row,) = fit.estimate(**options).itertuples()
    return row
