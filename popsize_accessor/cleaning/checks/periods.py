"""Checks on periods that are absent, stray or only partly covered."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.result import Result
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.values import stratum_labels
from popsize_accessor.values.wording import listed

# Absent strata that usually hold this share of the units can bias a comparison of totals.
_MATERIAL_SHARE = 0.02
_MOST_SHOWN = 3
_SHORTER = (
    "A shorter time gives fewer units and fewer repeats, so its estimate cannot be compared with "
    "those of whole periods."
)


@check("stray_period", "Periods with next to no units")
def stray_period(result: Result) -> Iterator[Message]:
    if stray := result.coverage.stray:
        yield Message(
            f"Next to no units were seen in {listed(stray)}, compared with other periods. Such a "
            "period is only partly covered, or its dates are mistaken.",
            "Its estimate cannot be compared with those of other periods.",
            int(result.coverage.units[stray].sum()),
        )


@check("missing_periods", "Periods without rows")
def missing_periods(result: Result) -> Iterator[Message]:
    periods = list(result.coverage.usual_units.index)
    steps = [later - earlier for earlier, later in pairwise(map(_ordinal, periods))]
    pairs = zip(pairwise(periods), steps, strict=True)
    gaps = [f"{before} and {after}" for (before, after), step in pairs if step > 1]
    # With more gaps than that, the periods are not meant to follow each other.
    if gaps and 2 * len(gaps) <= len(steps):
        yield Message(
            f"There are no rows for the time between {listed(gaps)}.",
            "A comparison with the previous period then reaches further back.",
            sum(step - 1 for step in steps if step > 1),
            "Check that no export is missing.",
            serious=False,
        )


def _ordinal(label: str) -> int:
    year = int(label[:4])
    if found := re.search(r"Q(\d)$", label):
        return 4 * year + int(found[1])
    is_month = re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", label)
    return 12 * year + int(label[5:]) if is_month else year


@check("partial_period", "A period is only partly covered")
def partial_period(result: Result) -> Iterator[Message]:
    for label, end, day, rows in result.coverage.cut_short or ():
        yield Message(
            f"The {end} period, {label}, is only partly covered: its rows "
            f"{'stop' if end == 'last' else 'start'} on {day.day} {day:%B %Y}.",
            _SHORTER,
            rows,
            title=f"The {end} period is only partly covered",
        )


@check("thin_period", "The last period may be only partly covered")
def thin_period(result: Result) -> Iterator[Message]:
    units = result.coverage.usual_units
    if result.coverage.cut_short is not None or not result.roles.layout.unit or len(units) < 2:
        return
    if units.iloc[-1] < units.iloc[-4:-1].min() / 2 - 5:
        yield Message(
            f"The last period, {units.index[-1]}, has less than half the units of the one before. "
            "It may be only partly covered; there are no dates to tell by.",
            _SHORTER,
            int(units.iloc[-1]),
        )


@check("absent_strata", "Strata that are absent in some periods")
def absent_strata(result: Result) -> Iterator[Message]:
    strata, summed = result.strata, result.plan.summed(result.strata.keys)
    time = stratum_labels.time_column(strata.keys)
    if time is None or time in summed or len(strata.keys.columns) < 2:
        return
    is_whole = strata.keys[time].notna() & ~strata.keys[time].isin(result.coverage.partial_periods)
    whole = np.flatnonzero(is_whole & (strata.table.n > 0))
    keys, units = strata.keys.take(whole), strata.table.n[whole]
    group, groups = group_keys(keys, [name for name in keys.columns if name != time])
    period, periods = group_keys(keys, [time])
    if not (absent := len(groups) * len(periods) - len(keys)):
        return
    usual = np.bincount(group, units) / np.bincount(group)
    lacking = usual.sum() - np.bincount(period, usual[group])
    gaps = np.flatnonzero(np.bincount(period) < len(groups))
    names = list(
        map(" / ".join, zip(*(stratum_labels.texts(groups[c]) for c in groups), strict=True))
    )
    said = []
    for at in sorted(gaps[np.argsort(-lacking[gaps], kind="stable")][:_MOST_SHOWN]):
        # In the order of the labels, since that of their sizes could tell of suppressed ones.
        codes = np.setdiff1d(np.arange(len(groups)), group[period == at])
        lacked = listed([names[code] for code in codes])
        said.append(f"{lacked} in {stratum_labels.texts(periods[time])[at]}")
    said += ["and more"] if len(gaps) > _MOST_SHOWN else []
    yield Message(
        f"No units were seen for {'; '.join(said)}.",
        "Totals of different periods then have different parts, which can look like a change.",
        absent,
        "Check that no export is missing.",
        serious=bool(summed) and bool(lacking.max() > _MATERIAL_SHARE * usual.sum()),
    )
