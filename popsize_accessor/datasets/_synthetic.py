"""A synthetic register. No row describes a real person."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError, check_whole

# Each region's share of the population, and how often it sees a person relative to the others.
_REGIONS = {"Central": (0.34, 1.15), "East": (0.2, 1.0), "North": (0.26, 0.9), "West": (0.2, 0.8)}
_RATE = 0.9
_YEARLY_GROWTH = 1.05


class SyntheticRegister(NamedTuple):
    """The rows that a register would hold, and the sizes that it cannot know."""

    events: pd.DataFrame
    truth: pd.DataFrame


def synthetic_register(
    size: int = 8000,
    years: Sequence[int] = (2021, 2022, 2023, 2024, 2025),
    heterogeneity: float = 0.2,
    seed: int = 0,
) -> SyntheticRegister:
    """Generate a synthetic register of contacts with a service.

    The population is closed within each year, and grows by 5% from one year to the next. Contacts
    are Poisson, at a rate that depends on region, arm, sex and age.

    Parameters
    ----------
    size : int
        The true size in the first year.
    years : sequence of int
        The calendar years covered.
    heterogeneity : float
        The standard deviation of the log rate among people with the same covariates.
    seed : int
        The same seed gives the same register.

    Returns
    -------
    events : DataFrame
        One row per contact: ``person``, ``date``, ``year``, ``region``, ``arm``, ``sex`` and
        ``age`` (in the first year).
    truth : DataFrame
        ``true_size`` by ``year``, ``region``, ``arm`` and ``sex``.

    Examples
    --------
    >>> events, truth = ps.datasets.synthetic_register(size=1000, years=[2024, 2025])
    >>> truth.groupby("year")["true_size"].sum().tolist()
    [1000, 1050]
    """
    check_whole("size", size, 1)
    check_whole("seed", seed, 0)
    if not len(years) or not heterogeneity >= 0:
        raise OptionError("Give at least one year, and a heterogeneity of 0 or more.")
    rng = np.random.default_rng(seed)
    sizes = {year: round(size * _YEARLY_GROWTH**i) for i, year in enumerate(sorted(set(years)))}
    people, rate = _people(max(sizes.values()), heterogeneity, rng)
    events, truth = [], []
    for year, present in sizes.items():
        contacts = people.take(np.repeat(np.arange(present), rng.poisson(rate[:present])))
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        contacts.insert(1, "date", days[rng.integers(len(days), size=len(contacts))])
        contacts.insert(2, "year", year)
        events.append(contacts)
        truth.append(people[:present].assign(year=year))
    true_size = pd.concat(truth).groupby(["year", "region", "arm", "sex"]).size()
    return SyntheticRegister(
        pd.concat(events).sort_values(["date", "person"], ignore_index=True),
        true_size.reset_index(name="true_size"),
    )


def _people(
    size: int, heterogeneity: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    share, reach = np.array(list(_REGIONS.values())).T
    region = rng.choice(len(share), size, p=share)
    outreach, female = rng.random(size) < 0.5, rng.random(size) < 0.35
    age = rng.integers(18, 66, size)
    log_rate = 0.3 * outreach - 0.2 * female - 0.005 * (age - 40)
    rate = _RATE * reach[region] * np.exp(log_rate + rng.normal(0, heterogeneity, size))
    people = {
        "person": [f"S{number:07d}" for number in rng.permutation(size)],
        "region": np.array(list(_REGIONS))[region],
        "arm": np.where(outreach, "outreach", "usual care"),
        "sex": np.where(female, "female", "male"),
        "age": age,
    }
    return pd.DataFrame(people), rate
