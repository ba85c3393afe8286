"""Find the columns of a long table, such as remarks or row numbers, that are no strata.

Real strata share counts: nearly each has units that were seen once. A column that is not needed to
tell the cells apart would cut each table into fragments, and each fragment would get an estimate.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from popsize_accessor.kernels.codes import Codes, integer_codes, narrow_label_codes, repeats
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import Strata, group_keys

#: Two real strata with fewer units than this in the smaller may share no count by chance.
_MIN_UNITS_IN_A_FRAGMENT = 5
_SAMPLE_CELLS = 5_000


def needless_columns(strata: Strata, fixed: Collection[Hashable | None]) -> list[Hashable]:
    """The stratum columns, other than the ``fixed`` ones, that only cut tables into fragments."""
    keys, table = strata.keys, strata.table
    stratum, kind = table.stratum, table.count
    if table.overlaps is not None:
        stratum, kind = table.overlaps.stratum, table.overlaps.pattern
    if table.size < 2 or len(stratum) < 2:
        return []
    # In a large table, the cells at its two ends mostly show that a column is needed.
    ends = np.unique(np.r_[:_SAMPLE_CELLS, -_SAMPLE_CELLS:0] % len(stratum))

    def tell_cells_apart(names: Sequence[Hashable]) -> bool:
        return all(
            _are_distinct(strata, names, stratum[at], kind[at]) for at in (ends, slice(None))
        )

    needed = list(keys.columns)
    free = [name for name in needed if name not in fixed]
    if not any(tell_cells_apart([other for other in needed if other != name]) for name in free):
        return []
    # A column with a value of its own in each row would make the real strata look needless.
    for name in sorted(free, key=lambda name: -keys[name].nunique(dropna=False)):
        if tell_cells_apart(fewer := [other for other in needed if other != name]):
            needed = fewer
    occupied = np.unique(stratum)
    whole, units = group_keys(keys.take(occupied), needed)[0], table.n[occupied]
    largest = np.zeros(whole.max() + 1)
    np.maximum.at(largest, whole, units)
    cuts, units_cut_off = len(occupied) - len(largest), units.sum() - largest.sum()
    is_cut = cuts > 1 or units_cut_off >= _MIN_UNITS_IN_A_FRAGMENT
    return [name for name in keys.columns if name not in needed] if is_cut else []


def _are_distinct(strata: Strata, names: Sequence[Hashable], stratum: Ints, kind: Ints) -> bool:
    labels = [narrow_label_codes(strata.keys[name].take(stratum)) for name in names]
    kinds = integer_codes(kind)
    assert isinstance(kinds, Codes)
    return not repeats([kinds, *labels]).any()
