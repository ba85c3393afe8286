"""Turn a species-by-sample matrix into a row for each occupied cell."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, warn
from popsize_accessor.kernels.codes import LARGEST
from popsize_accessor.kernels.text import factorize
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.dtypes import series
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.values.numbers import parse_numbers, whole_numbers

SAMPLE = "sample"
_COUNT, _SPECIES = "popsize cell", "popsize species"
_NO_VALUE = ("", "NA", "N/A", "NaN", "nan")
#: Cells that are read at a time.
_CELLS = 2**20
#: From so many units on, a sample in which no two have the same count is remarked on.
_TOO_MANY_TO_DIFFER = 8


def long_layout(layout: Layout) -> Layout:
    """The roles among the cells of a matrix. Any other layout stays."""
    if layout.matrix is None:
        return layout
    if layout.matrix != IN_COLUMNS:
        return Layout((_SPECIES,), count=_COUNT, by=layout.by)
    sample = SAMPLE
    while sample in (*layout.by, *layout.unit):
        sample += "_"
    return Layout(layout.unit, count=_COUNT, by=(*layout.by, sample))


def long_form(frame: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, Layout]:
    """Return the occupied cells of a matrix, with their layout. Any other frame stays."""
    if layout.matrix is None:
        return frame, layout
    # Cleaning may have dropped a column of sums.
    names = [name for name in layout.matrix_counts if name in frame.columns]
    found = list(_occupied(frame, names)) if len(frame) else []
    if len(frame) and not found:
        raise DataError("No column of the matrix holds counts. Check the delimiter and the header.")
    read, rows, places, counts = (
        np.concatenate([np.zeros(0, np.int64), *(block[at] for block in found)]) for at in range(4)
    )
    # A cell of 0 keeps the stratum of a sample in which nothing was found.
    if layout.matrix == IN_COLUMNS:
        first = np.arange(len(frame))[:1]
        if layout.by:
            first = np.flatnonzero(~frame[list(layout.by)].duplicated())
        zero_rows, zero_places = np.repeat(first, len(read)), np.tile(read, len(first))
    else:
        zero_rows, zero_places = np.arange(len(frame)), np.zeros(len(frame), np.int64)
    rows, places = np.append(rows, zero_rows), np.append(places, zero_places)
    long = long_layout(layout)
    cells = {name: series(frame[name].array.take(rows)) for name in (*layout.by, *layout.unit)}
    if layout.matrix == IN_COLUMNS:
        samples = pd.Index(names, tupleize_cols=False)
        cells[long.by[-1]] = series(samples.array.take(places))
    else:
        cells[_SPECIES] = pd.Series(places)
    cells[_COUNT] = np.append(counts, np.zeros_like(zero_rows))
    return pd.DataFrame(cells, copy=False), long


def warn_of_row_numbers(strata: Strata, layout: Layout) -> None:
    """Point out a sample that looks like the numbers of the rows."""
    if layout.matrix == IN_COLUMNS and not layout.unit:
        cells = np.diff(strata.table.offsets)
        for at in np.flatnonzero((cells == strata.table.n) & (cells >= _TOO_MANY_TO_DIFFER))[:1]:
            warn(
                f"No two units have the same count in column {strata.keys.iloc[at, -1]!r}. If it "
                "numbers the units and is no sample, name it with `unit=COLUMN`."
            )


def _occupied(frame: pd.DataFrame, names: Sequence[Hashable]) -> Iterator[tuple[Ints, ...]]:
    """Yield places among ``names`` that hold counts; and the row, place and count of each cell."""
    positions = frame.columns.get_indexer(pd.Index(names, tupleize_cols=False))
    is_number = np.array([dtype.kind in "iufb" for dtype in frame.dtypes.to_numpy()[positions]])
    numbers, width = np.flatnonzero(is_number), max(_CELLS // len(frame), 1)
    for start in range(0, len(numbers), width):
        places = numbers[start : start + width]
        block = frame.iloc[:, positions[places]]
        is_plain = all(isinstance(dtype, np.dtype) for dtype in set(block.dtypes))
        values = (block.to_numpy() if is_plain else block.to_numpy(float, na_value=0)).T
        at, rows = np.divmod(np.flatnonzero((values != 0) & (values == values)), len(frame))
        counts = values[at, rows].astype(float)
        for bad in at[(counts < 0) | (counts > LARGEST) | (counts != np.floor(counts))][:1]:
            _counts(block.iloc[:, bad])
        yield places, rows, places[at], counts.astype(np.int64)
    for place in np.flatnonzero(~is_number):
        text = frame.iloc[:, positions[place]]
        codes, distinct = factorize(text)
        spelled = pd.Series([str(value).strip() for value in distinct], dtype=object)
        # Labels, such as a taxonomy, have no number among them, and may not all be blank.
        is_blank = spelled.isin(_NO_VALUE)
        if is_blank.all() or not np.isnan(parse_numbers(spelled.tolist())).all():
            spelled = spelled.mask(is_blank, "0").rename(text.name)
            counts = np.append(_counts(spelled, codes), 0)[codes]
            rows = np.flatnonzero(counts)
            yield np.array([place]), rows, np.full(len(rows), place), counts[rows]


def _counts(values: pd.Series, codes: Ints | None = None) -> Ints:
    try:
        return whole_numbers(values)[0]
    except DataError as error:
        if codes is not None:
            return _counts(values.take(codes[codes >= 0]))
        raise DataError(
            f"{error} A matrix holds counts, not shares or rates. If the column holds labels, "
            "name it with by= or unit=."
        ) from None
