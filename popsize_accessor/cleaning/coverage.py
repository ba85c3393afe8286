"""How well the rows cover each period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.values.dates import Days
from popsize_accessor.values.periods import Periods
from popsize_accessor.values.stratum_labels import texts

# A period is cut short if the gap at its end exceeds that of other periods by this share of its
# length, and rows that were spread evenly would leave such a gap less often than this.
_GAP, _CHANCE = 0.07, 0.05
# The share of the usual number of units below which a period is a stray.
_STRAY = 0.02
# A small period that lies this many years from all others is a stray too.
_FAR = 25


class CutShort(NamedTuple):
    """The first period if its rows start late, or the last if they stop early, and on what day."""

    label: str
    end: str
    day: date
    rows: int


@dataclass(frozen=True)
class PeriodCoverage:
    """Periods go by their labels as text, and ``labels`` has each as the strata hold it."""

    labels: Mapping[str, Any]
    units: pd.Series
    stray: list[str]
    #: None where there are no dates to tell by.
    cut_short: list[CutShort] | None

    @classmethod
    def of(
        cls,
        strata: Strata,
        period: Hashable | None,
        days: Mapping[Days, int],
        periods: Periods | None,
        has_units: bool,
    ) -> PeriodCoverage:
        """Look at the units in each label of the column ``period``, and at the rows on each day."""
        if period is None:
            return cls({}, pd.Series(dtype=float), [], None)
        units = pd.Series(strata.table.n).groupby(strata.keys[period], observed=True).sum()
        labels = dict(zip(texts(units.index.to_series()), units.index.tolist(), strict=True))
        units.index = pd.Index(labels)
        stray, periods = _stray(units) if has_units else [], periods or Periods()
        covered = _days_covered(days, periods)
        # Dates that nobody named are evidence only if they fall in the years that the rows state.
        if set(covered) != set(labels):
            return cls(labels, units, stray, None)
        usual = {label: span for label, span in covered.items() if label not in stray}
        return cls(labels, units, stray, list(_partly_covered(usual, periods)))

    @property
    def usual_units(self) -> pd.Series:
        """The units of each period that is no stray."""
        return self.units.drop(self.stray)

    @property
    def partial_periods(self) -> tuple[Any, ...]:
        """The periods whose estimates cannot be compared with the others."""
        partial = {*self.stray, *(period.label for period in self.cut_short or ())}
        return tuple(self.labels[label] for label in sorted(partial))


def _stray(units: pd.Series) -> list[str]:
    """Periods at either end with next to no units. One mistyped year must not pass for the last."""
    sizes = np.sort(units.to_numpy())
    if not sizes.sum():
        return []
    usual = sizes[np.searchsorted(sizes.cumsum(), sizes.sum() / 2)]
    first, last = np.flatnonzero(units.to_numpy() >= _STRAY * usual)[[0, -1]]
    years = [int(str(label)[:4]) for label in units.index]
    is_small = units.to_numpy() < usual / 2
    if first < last and is_small[first] and years[first + 1] - years[first] > _FAR:
        first += 1
    if first < last and is_small[last] and years[last] - years[last - 1] > _FAR:
        last -= 1
    return [str(label) for label in (*units.index[:first], *units.index[last + 1 :])]


def _days_covered(days: Mapping[Days, int], periods: Periods) -> dict[str, tuple[int, int, int]]:
    """The first day, the last day and the number of rows of each period, in order."""
    grouped = defaultdict(list)
    for span, rows in sorted(days.items()):
        grouped[periods.label(span.first)].append((*span, rows))
    return {
        label: (spans[0][0], max(span[1] for span in spans), sum(span[2] for span in spans))
        for label, spans in grouped.items()
    }


def _partly_covered(
    covered: Mapping[str, tuple[int, int, int]], periods: Periods
) -> Iterator[CutShort]:
    """The last period if its rows stop early, and the first if they start late."""
    gaps = {}
    for label, (first, last, _) in covered.items():
        whole = periods.bounds(first)
        length = whole.last - whole.first + 1
        gaps[label] = {
            "first": (first - whole.first) / length,
            "last": (whole.last - last) / length,
        }
    labels = list(covered)
    for end, label in (("last", labels[-1]), ("first", labels[0])) if labels else ():
        first, last, rows = covered[label]
        usual = median([gap[end] for other, gap in gaps.items() if other != label] or [0.0])
        # With a season, such as summer surveys, the share is one of the season's length.
        excess = gaps[label][end] - usual
        if excess > _GAP and (1 - excess / (1 - usual)) ** rows < _CHANCE:
            day = date.fromordinal(last if end == "last" else first)
            yield CutShort(label, end, day, rows)
