"""``one_stratum``: put a unit, with all its contacts of a period, in one stratum."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.case_definition.labels import ranks
from popsize_accessor.cleaning.partition import DAY, TIME, Partition
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.values.text import find_values

_MICROSECONDS_A_DAY = np.int64(86_400 * 10**6)


def assign(rows: Partition, rule: str | None, layout: Layout, period: Hashable | None) -> None:
    """Give a unit the labels with which it was seen first, last or most. A blank never wins."""
    strata = [name for name in layout.by if name != period]
    if rule is None or not strata:
        return
    frame, unit = rows.frame, rows.units_by_period(layout.unit, period)
    stratum = ranks([frame[name] for name in strata], len(frame))
    if rule == "most":
        merit = _times_seen(frame, layout, unit, stratum)
    else:
        moment = frame[DAY].to_numpy() * _MICROSECONDS_A_DAY + np.asarray(frame.get(TIME, 0))
        merit = moment if rule == "last" else -moment
    best_first = np.lexsort((stratum, -merit, unit))
    for name in strata:
        is_blank = rows.flags(find_values(frame[name], ())[0])
        order = best_first
        if is_blank.any():
            order = order[np.lexsort((is_blank[order], unit[order]))]
        frame[name] = frame[name].array.take(_first_of_each(unit, order))


def _times_seen(frame: pd.DataFrame, layout: Layout, unit: Ints, stratum: Ints) -> Ints:
    """For each row, how often its unit was seen in its stratum."""
    if layout.occasion:
        occasion = ranks([frame[name] for name in layout.occasion], len(frame))
        return pd.Series(occasion).groupby([unit, stratum]).transform("nunique").to_numpy()
    counts = np.ones(len(frame), int) if layout.count is None else frame[layout.count].to_numpy()
    return pd.Series(counts).groupby([unit, stratum]).transform("sum").to_numpy()


def _first_of_each(unit: Ints, order: Ints) -> Ints:
    """For each row, the row of its unit that comes first in an order by unit."""
    is_first = np.diff(unit[order], prepend=-1) != 0
    first = np.empty_like(order)
    first[order] = order[is_first][np.cumsum(is_first) - 1]
    return first
