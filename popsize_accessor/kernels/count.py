"""Count coded rows into units, and units into cells, by sorting packed integers."""

from math import prod

import numpy as np

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import (
    CAPACITY,
    LARGEST,
    Codes,
    combined,
    renumbered,
    run_starts,
    runs,
    sortable,
    squeezed,
)
from popsize_accessor.kernels.text import STRIDE
from popsize_accessor.table import FrequencyTable, Ints, Mask


def count_rows(strata: Codes, unit: list[Codes], occasion: list[Codes]) -> FrequencyTable:
    """Tabulate rows that are one per identification. Repeats on an occasion count once."""
    rows = len(strata.values)
    occasion = [renumbered(part) if part.size >= CAPACITY else part for part in occasion]
    if _span([strata, *unit, *occasion]) >= CAPACITY:
        unit = [squeezed(unit, CAPACITY // max(_span([strata, *occasion]), 1))]
    if occasion and _span([strata, *unit, *occasion]) >= CAPACITY:
        first, _, _ = merge_rows([strata, *unit, *occasion], None, None)
        strata, *unit = (Codes(part.values[first], part.size) for part in (strata, *unit))
        return count_rows(strata, unit, [])
    parts = [strata, *unit, *occasion]
    keys = combined(parts, np.empty(rows, np.uint32 if _span(parts) < 2**32 else np.int64))
    keys.sort()

    cells, start, per_unit = [np.zeros((3, 0), dtype=np.int64)], 0, _span(occasion)
    while start < rows:
        # A stretch ends where a unit does.
        last = int(keys[min(start + STRIDE, rows) - 1]) // per_unit
        stop = int(np.searchsorted(keys, keys.dtype.type((last + 1) * per_unit)))
        units = keys[start:stop]
        if occasion:
            units = units[run_starts(units)] // per_unit
        starts = run_starts(units)
        stratum = (units[starts] // _span(unit)).astype(np.int64, copy=False)
        lowest = int(stratum[0])
        local = Codes(stratum - lowest, int(stratum[-1]) - lowest + 1)
        table = to_table(local, _lengths(starts, len(units)))
        cells.append(np.array([table.stratum + lowest, table.count, table.frequency]))
        start = stop
    stratum, count, frequency = np.concatenate(cells, axis=1)
    return to_table(Codes(stratum, strata.size), count, frequency)


def merge_rows(
    key: list[Codes], count: Ints | None, censored: Mask | None
) -> tuple[Ints, Ints, Mask | None]:
    """Return one row for each key, with the summed count (by default of rows) and censoring."""
    order, starts = runs(sortable(key))
    if censored is not None:
        censored = np.logical_or.reduceat(censored[order], starts)
    total = _lengths(starts, len(order)) if count is None else _add_runs(count[order], starts)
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


def _span(parts: list[Codes]) -> int:
    return prod(part.size for part in parts)


def _tally(keys: Ints, weights: Ints | None, size: int) -> tuple[Ints, Ints]:
    if weights is not None and size <= 2 * len(keys) and weights.sum(dtype=float) < LARGEST:
        totals = np.bincount(keys, weights)
        occupied = np.flatnonzero(totals)
        return occupied, totals[occupied].astype(weights.dtype)
    if weights is not None:
        order, starts = runs(Codes(keys, size))
        return keys[order[starts]], _add_runs(weights[order], starts)
    if size <= 2 * len(keys):
        totals = np.bincount(keys)
        occupied = np.flatnonzero(totals)
        return occupied, totals[occupied]
    keys.sort()
    starts = run_starts(keys)
    return keys[starts], _lengths(starts, len(keys))


def _lengths(starts: Ints, end: int) -> Ints:
    lengths = np.empty_like(starts)
    np.subtract(starts[1:], starts[:-1], out=lengths[:-1])
    lengths[-1:] = end - starts[-1:]
    return lengths


def _add_runs(values: Ints, starts: Ints) -> Ints:
    if values.sum(dtype=float) >= 2**62 and np.add.reduceat(values * 1.0, starts).max() >= 2**62:
        raise DataError("The counts or frequencies add up to more than 2**62, too many to count.")
    return np.add.reduceat(values, starts)
