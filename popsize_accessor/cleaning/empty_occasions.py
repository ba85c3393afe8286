"""In incidence data, a row with a count of 0 shows an occasion, and needs no unit to do so."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.tabulate.dtypes import plain
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.values.numbers import parse_numbers
from popsize_accessor.values.text import at_rows, find_values

WITHOUT_A_UNIT = "an empty occasion without a unit"


def keep_rows_without_a_unit(
    rows: Partition, layout: Layout, missing_unit: Collection[str]
) -> None:
    """Give such rows a stand-in for a unit. With a count of 0, it is in no frequency table."""
    if not (layout.incidence and layout.occasion) or layout.count is None:
        return
    for name in layout.unit:
        units = rows.frame[name]
        if not len(unknown := find_values(units, missing_unit)[0]):
            continue
        counts = parse_numbers(at_rows(rows.frame[layout.count], unknown).to_pylist())
        is_empty, known = rows.flags(unknown[counts == 0]), np.flatnonzero(~rows.flags(unknown))
        rows.notice(WITHOUT_A_UNIT, is_empty)
        if len(known):
            stand_in = units.iloc[known[0]]
        else:
            units = plain(units).set_axis(units.index)
            stand_in = 1 if pd.api.types.is_numeric_dtype(units) else "no unit"
        rows.put(name, units.mask(is_empty, stand_in))
