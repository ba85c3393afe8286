"""Steps that look at all the contacts of a unit: episodes, and one stratum for each unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from popsize_accessor.table import Floats, Ints, Mask
from popsize_accessor.tabulate.codes import label_codes, pack


def ranks(columns: Sequence[pd.Series], rows: int) -> Ints:
    """Number the rows as their labels sort, so that no tie depends on the order of rows."""
    return pack((label_codes(_sorted(column)) for column in columns), rows).values


def _sorted(column: pd.Series) -> pd.Series:
    # Unordered categories may stand in the order in which a file or a partition met them.
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered:
        kinds = column.cat.categories
        order = np.argsort(label_codes(kinds.to_series()).values)
        return column.cat.reorder_categories(kinds[order])
    return column


def continuing(unit: Ints, day: Ints, rank: Ints, days: int) -> Mask:
    """Which contacts come within so many days of their unit's last one."""
    rows = np.lexsort((rank, day, unit))
    continues = np.zeros(len(rows), dtype=bool)
    continues[rows[1:]] = (np.diff(unit[rows]) == 0) & (np.diff(day[rows]) <= days)
    return continues


def deciding(group: Ints, rank: Ints, merit: Floats | Ints) -> Ints:
    """For each row, the row of its group that has most merit, or else the lowest rank."""
    rows = np.lexsort((rank, -merit, group))
    is_best = np.diff(group[rows], prepend=-1) != 0
    best = np.empty_like(rows)
    best[rows] = rows[is_best][np.cumsum(is_best) - 1]
    return best
