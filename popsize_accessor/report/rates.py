"""Rates in a known population."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.report.denominators import Denominators
from popsize_accessor.table import Floats, Ints, sum_by
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.wording import some


def of_totals(
    known: Denominators, keys: pd.DataFrame, total_of: Ints, summed: Sequence[Hashable]
) -> Floats:
    """Return the population of each total. One that several parts share counts once."""
    # Units whose region is not given still live in one of the regions.
    unplaced = keys[[name for name in known.by if name in summed]].isna().any(axis=1).to_numpy()
    found = np.where(unplaced & np.isnan(known.population), 0, known.population)
    _, once = np.unique(np.column_stack([total_of, known.shares]), axis=0, return_index=True)
    found = sum_by(total_of[once], found[once], total_of.max() + 1)
    return np.where(found > 0, found, np.nan)


def with_rates(estimates: pd.DataFrame, population: Floats, per: int) -> pd.DataFrame:
    """Add rates to estimates that are indexed by position. The population is taken as exact."""
    size = population[estimates.index]
    names = {"estimate": f"rate_per_{per}", "conf_low": "rate_low", "conf_high": "rate_high"}
    rates = {new: per * estimates[old] / size for old, new in names.items()}
    return estimates.assign(denominator=size, **rates)


def too_small(known: Denominators, observed: Floats) -> Iterator[Finding]:
    """Point out denominators that cannot be populations."""
    if small := int((observed > known.population).sum()):
        yield Finding(
            "small_denominator",
            "Denominators below the number observed",
            f"{some(small, 'denominator')} in {known.name} {'is' if small == 1 else 'are'} below "
            "the number of units observed.",
            "If populations are given in thousands, the rates are a thousand times too high.",
            small,
        )
