"""Find the periods that are absent, stray or only partly covered."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import naming
from popsize_accessor.cleaning.dates import Days
from popsize_accessor.cleaning.periods import Periods
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.wording import listed
from popsize_accessor.tabulate.strata import Strata, group_keys

# A period is cut short if the gap at its end exceeds that of other periods by this share of its
# length, and rows that were spread evenly would leave such a gap less often than this.
_GAP, _CHANCE = 0.07, 0.05
# The share of the usual number of units below which a period is a stray.
_STRAY = 0.02
# A small period that lies this many years from all others is a stray too.
_FAR = 25
# Absent strata that usually hold this share of the units can bias a comparison of totals.
_MATERIAL = 0.02
_NAMED = 3
_EFFECT = (
    "A shorter time gives fewer units and fewer repeats, so its estimate cannot be compared with "
    "those of whole periods."
)


def of_periods(
    strata: Strata, period: Hashable | None, days: Mapping[Days, int], roles: Roles
) -> tuple[tuple[Any, ...], list[Finding]]:
    """The periods whose estimates cannot be compared with the others, and all findings on time."""
    if period is None:
        return (), []
    units = pd.Series(strata.table.n).groupby(strata.keys[period], observed=True).sum()
    named = dict(zip(naming.texts(units.index.to_series()), units.index.tolist(), strict=True))
    units.index = pd.Index(named)
    stray = _stray(units) if roles.layout.unit else []
    body = units[[label not in stray for label in named]]
    findings = [*_of_stray(stray, int(units.sum() - body.sum())), *_absent(body.index)]
    periods = roles.periods or Periods()
    covered, partial = _coverage(days, periods), {*stray}
    # Dates that nobody named are evidence only if they fall in the years that the rows state.
    if set(covered) == set(named):
        kept = {label: span for label, span in covered.items() if label not in stray}
        for label, finding in _partly_covered(kept, periods):
            partial.add(label)
            findings.append(finding)
    elif roles.layout.unit:
        findings += _thin_last_period(body)
    return tuple(named[label] for label in sorted(partial)), findings


def _stray(units: pd.Series[Any]) -> list[str]:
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


def _of_stray(labels: list[str], units: int) -> Iterator[Finding]:
    if labels:
        yield Finding(
            "stray_period",
            "Periods with next to no units",
            f"Next to no units were seen in {listed(labels)}, compared with other periods. Such a "
            "period is only partly covered, or its dates are mistaken.",
            "Its estimate cannot be compared with those of other periods.",
            units,
        )


def _absent(labels: Iterable[Any]) -> Iterator[Finding]:
    """Gaps in a series of periods that otherwise follow each other."""
    texts = list(map(str, labels))
    steps = [later - earlier for earlier, later in pairwise(map(_ordinal, texts))]
    gaps = [f"{a} and {b}" for (a, b), step in zip(pairwise(texts), steps, strict=True) if step > 1]
    if gaps and 2 * len(gaps) <= len(steps):
        yield Finding(
            "missing_periods",
            "Periods without rows",
            f"There are no rows for the time between {listed(gaps)}.",
            "A comparison with the previous period then reaches further back.",
            sum(step - 1 for step in steps if step > 1),
            "Check that no export is missing.",
            serious=False,
        )


def absent_strata(
    strata: Strata, partial: Iterable[Any], summed: Sequence[Hashable]
) -> Iterator[Finding]:
    """Strata that have rows in some periods and none in others, so that totals differ in parts."""
    time = naming.time_column(strata.keys)
    parts = [name for name in summed or strata.keys.columns if name != time]
    if time is None or time in summed or not parts:
        return
    is_whole = strata.keys[time].notna() & ~strata.keys[time].isin(list(partial))
    whole = np.flatnonzero(is_whole & (strata.table.n > 0))
    keys, units = strata.keys.take(whole), strata.table.n[whole]
    group, groups = group_keys(keys, [name for name in keys.columns if name != time])
    period, periods = group_keys(keys, [time])
    if not (absent := len(groups) * len(periods) - len(keys)):
        return
    usual = np.bincount(group, units) / np.bincount(group)
    lacking = usual.sum() - np.bincount(period, usual[group])
    gaps = np.flatnonzero(np.bincount(period) < len(groups))
    names = [
        " / ".join(own) for own in zip(*map(naming.texts, (groups[c] for c in groups)), strict=True)
    ]
    said = []
    for at in sorted(gaps[np.argsort(-lacking[gaps], kind="stable")][:_NAMED]):
        # In the order of the labels, since that of their sizes could tell of suppressed ones.
        own = [names[code] for code in np.setdiff1d(np.arange(len(groups)), group[period == at])]
        said.append(f"{listed(own)} in {naming.texts(periods[time])[at]}")
    yield Finding(
        "absent_strata",
        "Strata that are absent in some periods",
        f"No units were seen for {'; '.join(said)}{'; and more' * (len(gaps) > _NAMED)}.",
        "Totals of different periods then have different parts, which can look like a change.",
        absent,
        "Check that no export is missing.",
        serious=bool(summed) and bool(lacking.max() > _MATERIAL * usual.sum()),
    )


def _ordinal(label: str) -> int:
    year = int(label[:4])
    if found := re.search(r"Q(\d)$", label):
        return 4 * year + int(found[1])
    is_month = re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", label)
    return 12 * year + int(label[5:]) if is_month else year


def _coverage(days: Mapping[Days, int], periods: Periods) -> dict[str, tuple[int, int, int]]:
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
) -> Iterator[tuple[str, Finding]]:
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
            yield (
                label,
                Finding(
                    "partial_period",
                    f"The {end} period is only partly covered",
                    f"The {end} period, {label}, is only partly covered: its rows "
                    f"{'stop' if end == 'last' else 'start'} on {day.day} {day:%B %Y}.",
                    _EFFECT,
                    rows,
                ),
            )


def _thin_last_period(units: pd.Series[Any]) -> Iterator[Finding]:
    """Without dates: a last period with far fewer units than the periods before it."""
    if len(units) > 1 and units.iloc[-1] < units.iloc[-4:-1].min() / 2 - 5:
        yield Finding(
            "thin_period",
            "The last period may be only partly covered",
            f"The last period, {units.index[-1]}, has less than half the units of the one before. "
            "It may be only partly covered; there are no dates to tell by.",
            _EFFECT,
            int(units.iloc[-1]),
        )
