"""Rates per 100,000 of a known population."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, unknown
from popsize_accessor.pipeline.prepared import POPULATION
from popsize_accessor.table import Floats, Ints, sum_by
from popsize_accessor.tabulate.strata import group_keys

PER = 100_000
RATE = "rate_per_100000"
RATE_COLUMNS = {"estimate": RATE, "conf_low": "rate_low", "conf_high": "rate_high"}


def matched_on(denominators: pd.DataFrame) -> list[Hashable]:
    """The stratum columns by which the populations are given."""
    return [name for name in denominators.columns if name != POPULATION]


def checked(denominators: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
    """Check a user's frame of populations, and spell its labels as ``keys`` does."""
    if any(name is not None for name in denominators.index.names):
        denominators = denominators.reset_index()
    if POPULATION not in denominators:
        raise unknown("column of denominators", POPULATION, denominators.columns)
    names = [name for name in keys.columns if name in denominators and name != POPULATION]
    size = pd.to_numeric(denominators[POPULATION], errors="coerce").astype(float)
    if (wrong := ~(np.isfinite(size) & (size > 0))).any():
        example = denominators[POPULATION][wrong].tolist()[0]
        raise DataError(f"A population in denominators must be above 0, not {example!r}.")
    # Labels are matched as text, since a year is a number in one source and text in the next.
    spelt = pd.DataFrame({name: denominators[name].map(_spelt).to_numpy() for name in names})
    if spelt.duplicated().any() or (not names and len(size) > 1):
        raise DataError(
            "denominators has more than one row for a stratum. It needs one row for each "
            f"combination of some or all of these columns: {', '.join(map(str, keys.columns))}."
        )
    if not names:
        return pd.DataFrame({POPULATION: size.to_numpy()})
    strata = keys[names].drop_duplicates()
    own = pd.DataFrame({name: strata[name].map(_spelt).to_numpy() for name in names})
    found = own.merge(spelt.assign(**{POPULATION: size.to_numpy()}), how="left")[POPULATION]
    if found.isna().all():
        raise DataError(
            f"No row of denominators matches a stratum in {', '.join(map(str, names))}."
        )
    return strata.assign(**{POPULATION: found.to_numpy()}).dropna(subset=POPULATION)


def _spelt(label: object) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def populations(
    keys: pd.DataFrame,
    denominators: pd.DataFrame,
    total_of: Ints | None = None,
    summed: Sequence[Hashable] = (),
) -> Floats:
    """Return the population of each stratum, or of each total; NaN where it is not known.

    A total counts each row of ``denominators`` once, however many of its parts share that row.
    """
    names = matched_on(denominators)
    both = pd.concat([keys[names], denominators[names]], ignore_index=True)
    codes, distinct = group_keys(both, names)
    known = np.full(len(distinct), np.nan)
    known[codes[len(keys) :]] = denominators[POPULATION].to_numpy(dtype=float, na_value=np.nan)
    row = codes[: len(keys)]
    found = known[row]
    if total_of is not None:
        # Units whose region is not given still live in one of the regions.
        unplaced = keys[[name for name in names if name in summed]].isna().any(axis=1).to_numpy()
        found = np.where(unplaced & np.isnan(found), 0, found)
        _, once = np.unique(np.column_stack([total_of, row]), axis=0, return_index=True)
        found = sum_by(total_of[once], found[once], total_of.max() + 1)
    return np.where(found > 0, found, np.nan)


def with_rates(estimates: pd.DataFrame, population: Floats) -> pd.DataFrame:
    """Add rates to estimates that are indexed by position. The population is taken as exact."""
    size = population[estimates.index]
    rates = {new: PER * estimates[old] / size for old, new in RATE_COLUMNS.items()}
    return estimates.assign(denominator=size, **rates)
