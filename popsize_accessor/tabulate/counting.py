"""Count coded rows into units, and units into cells, by sorting packed integers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from popsize_accessor.errors import DataError
from popsize_accessor.table import FrequencyTable, Ints, Mask
from popsize_accessor.tabulate.codes import CAPACITY, Codes, dense, make_room, pack


def count_rows(strata: Codes, unit: Codes, occasion: Codes | None) -> tuple[Ints, Ints]:
    """Return the stratum and the count of each unit, from one row per identification."""
    if occasion is not None:
        visits = pack([strata, unit, occasion], len(unit.values))
        _, rows = dense(visits)
        strata, unit = Codes(strata.values[rows], strata.size), Codes(unit.values[rows], unit.size)
    keys, width = _unit_keys(strata, unit)
    keys = keys.astype(np.uint32) if strata.size * width < 2**32 else keys
    keys.sort()
    starts = _run_starts(keys)
    return (keys[starts] // width).astype(np.int64, copy=False), np.diff(starts, append=len(keys))


def add_counts(
    strata: Codes, unit: Codes, count: Ints, censored: Mask | None
) -> tuple[Ints, Ints, Mask | None]:
    """Return the stratum, summed count and censoring of each unit, from several rows per unit."""
    keys, width = _unit_keys(strata, unit)
    rows, count, censored = merge_rows(Codes(keys, strata.size * width), count, censored)
    return strata.values[rows], count, censored


def merge_rows(
    key: Codes, count: Ints | None, censored: Mask | None
) -> tuple[Ints, Ints, Mask | None]:
    """Return one row for each key, with the summed count (by default of rows) and censoring."""
    order, starts = _runs(key.values, key.size)
    if censored is not None:
        censored = np.logical_or.reduceat(censored[order], starts)
    total = np.diff(starts, append=len(order)) if count is None else _add_runs(count[order], starts)
    return order[starts], total, censored


def to_table(
    strata: Codes, count: Ints, frequency: Ints | None = None, censored: Mask | None = None
) -> FrequencyTable:
    """Gather units, or cells in any order, into a table. Zeros add nothing."""
    stratum = strata.values
    seen = count > 0 if frequency is None else (count > 0) & (frequency > 0)
    if not seen.all():
        stratum, count = stratum[seen], count[seen]
        frequency = None if frequency is None else frequency[seen]
        censored = None if censored is None else censored[seen]
    classes = count if censored is None else 2 * count + censored
    width, distinct = int(classes.max(initial=0)) + 1, None
    if strata.size * width >= CAPACITY:
        distinct, classes = np.unique(classes, return_inverse=True)
        width = len(distinct)
    keys = stratum * width + classes
    if frequency is not None and (keys[1:] > keys[:-1]).all():
        totals = frequency
    else:
        keys, totals = _tally(keys, frequency, strata.size * width)
        stratum, classes = np.divmod(keys, width)
    classes = classes if distinct is None else distinct[classes]
    if censored is None:
        return FrequencyTable(strata.size, stratum, classes, totals, np.zeros(len(keys), bool))
    return FrequencyTable(strata.size, stratum, classes // 2, totals, classes % 2 == 1)


def _unit_keys(strata: Codes, unit: Codes) -> tuple[NDArray[Any], int]:
    # Strata come numbered without gaps, so making room can only renumber the units.
    strata, unit = make_room(strata, unit)
    keys = strata.values * unit.size
    keys += unit.values
    return keys, max(unit.size, 1)


def _tally(keys: Ints, weights: Ints | None, size: int) -> tuple[Ints, Ints]:
    if weights is not None:
        order, starts = _runs(keys, size)
        return keys[order[starts]], _add_runs(weights[order], starts)
    if size <= 2 * len(keys):
        totals = np.bincount(keys)
        occupied = np.flatnonzero(totals)
        return occupied, totals[occupied]
    keys.sort()
    starts = _run_starts(keys)
    return keys[starts], np.diff(starts, append=len(keys))


def _runs(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the rows in the order of their keys, and where in it each new key starts."""
    bits = len(keys).bit_length()
    if size << bits >= CAPACITY:
        order = np.argsort(keys)
        return order, _run_starts(keys[order])
    # Sorting keys that carry their row number is several times faster than argsort.
    tagged = keys << bits
    tagged |= np.arange(len(keys))
    tagged.sort()
    starts = _run_starts(tagged >> bits)
    tagged &= (1 << bits) - 1
    return tagged, starts


def _run_starts(ordered: NDArray[Any]) -> Ints:
    new = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=new[1:])
    return np.flatnonzero(new)


def _add_runs(values: Ints, starts: Ints) -> Ints:
    if values.sum(dtype=float) >= 2**62 and np.add.reduceat(values * 1.0, starts).max() >= 2**62:
        raise DataError("The counts or frequencies add up to more than 2**62, too many to count.")
    return np.add.reduceat(values, starts)
