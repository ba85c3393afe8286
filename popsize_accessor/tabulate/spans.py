"""Count what the test of turnover needs of dated contacts. No identifier is kept."""

import numpy as np
import pandas as pd

from popsize_accessor.kernels.codes import CAPACITY, narrow, run_starts
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import group_keys

#: The columns after those of the strata, under names that no stratum column has.
KIND, VALUE, NUMBER = "\0kind", "\0value", "\0number"
#: ``NUMBER`` is the units seen on the day ``VALUE``, the units seen on ``VALUE`` days, or the sum
#: of the days from first to last contact.
DAY, DAYS_SEEN, SPAN = range(3)
#: Units seen on more days are left out. They are rare, and the work grows with this number.
MOST_DAYS = 30


def span_counts(keys: pd.DataFrame, unit: Ints, day: Ints) -> pd.DataFrame:
    """Count rows with these strata, unit codes and days. A unit counts once on a day.

    The counts of parts that share no unit can be laid end to end.
    """
    stratum, labels = group_keys(keys, list(keys.columns))
    start = int(day.min()) if len(day) else 0
    days = int(day.max(initial=start)) - start + 1
    stratum_of, seen, day = _days_of_units(stratum, len(labels), unit, day - start, days)
    last, is_used = np.cumsum(seen) - 1, seen <= MOST_DAYS
    span = np.where(is_used, day[last] - day[last - seen + 1], 0)

    cells = (np.repeat(stratum_of * days, seen) + day)[np.repeat(is_used, seen)]
    on_day, by_day = np.unique(narrow(cells), return_counts=True)
    on_day = on_day.astype(np.int64)
    classes = (stratum_of * (MOST_DAYS + 1) + seen)[is_used]
    of_class, by_class = np.unique(classes, return_counts=True)
    every = np.arange(len(labels))
    parts = [
        (on_day // days, on_day % days + start, by_day),
        (*np.divmod(of_class, MOST_DAYS + 1), by_class),
        (every, 0 * every, np.bincount(stratum_of, span, len(labels)).astype(np.int64)),
    ]
    stratum, value, number = map(np.concatenate, zip(*parts, strict=True))
    kind = np.repeat([DAY, DAYS_SEEN, SPAN], [len(part[0]) for part in parts])
    counts = labels.take(stratum).reset_index(drop=True)
    return counts.assign(**{KIND: kind, VALUE: value, NUMBER: number})


def _days_of_units(
    stratum: Ints, strata: int, unit: Ints, day: Ints, days: int
) -> tuple[Ints, Ints, Ints]:
    """For each unit of each stratum: the stratum, its number of days, and all days end to end."""
    if (int(unit.max(initial=0)) + 1) * strata * days < CAPACITY:
        member, members = unit.astype(np.int64) * strata + stratum, None
    else:
        member, members = pd.factorize(pd.factorize(unit)[0] * strata + stratum)
    contacts = member * days + day
    contacts.sort()
    contacts = contacts[run_starts(contacts)]
    member = contacts // days
    starts = run_starts(member)
    of_unit = member[starts] if members is None else members[member[starts]]
    return of_unit % strata, np.diff(starts, append=len(member)), contacts - member * days
