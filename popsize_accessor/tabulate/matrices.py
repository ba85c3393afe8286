"""Turn a species-by-sample matrix into a row for each occupied cell."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, warn
from popsize_accessor.kernels.codes import LARGEST
from popsize_accessor.kernels.text import factorize
from popsize_accessor.table import Floats, Ints
from popsize_accessor.tabulate.dtypes import series
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.values.numbers import parse_numbers, whole_numbers

SAMPLE = "sample"
_COUNT, _SPECIES, _SAMPLE_NUMBER = "popsize cell", "popsize species", "popsize sample"
_NO_VALUE = ("", "NA", "N/A", "NaN", "nan")
#: Cells that are read at a time.
_CELLS = 2**20
#: From so many units on, a sample in which no two have the same count is remarked on.
_TOO_MANY_TO_DIFFER = 8


def long_layout(layout: Layout, with_species: bool = False) -> Layout:
    """The roles among the cells of a matrix. Any other layout stays.

    Where each cell is a unit of its own stratum, cells say their species only ``with_species``.
    """
    if layout.matrix is None:
        return layout
    by = (*layout.by, *layout.sample_labels)
    occasion = (_SAMPLE_NUMBER,) if layout.incidence else ()
    unit = layout.unit or (_SPECIES,)
    if _columns_are_strata(layout):
        sample = SAMPLE
        while sample in (*layout.by, *layout.unit):
            sample += "_"
        by, unit = (*by, sample), unit if with_species else layout.unit
    return Layout(unit, occasion, _COUNT, by=by, incidence=layout.incidence)


def _columns_are_strata(layout: Layout) -> bool:
    return layout.matrix == IN_COLUMNS and not (layout.incidence or layout.sample_labels)


def long_form(
    frame: pd.DataFrame, layout: Layout, with_species: bool = False
) -> tuple[pd.DataFrame, Layout]:
    """Return the occupied cells of a matrix, with their layout. Any other frame stays."""
    if layout.matrix is None:
        return frame, layout
    # Cleaning may have dropped a column of sums.
    names = [name for name in layout.matrix_counts if name in frame.columns]
    found = list(_occupied(frame, names, layout.incidence)) if len(frame) else []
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
    long = long_layout(layout, with_species)
    cells = {name: series(frame[name].array.take(rows)) for name in (*layout.by, *layout.unit)}
    headings = pd.Index(names, tupleize_cols=False)
    if _columns_are_strata(layout):
        cells[long.by[-1]] = series(headings.array.take(places))
    for name, labels in layout.sample_labels.items():
        cells[name] = _labels_of_columns(labels, headings, places)
    for name in {_SPECIES, _SAMPLE_NUMBER} & {*long.identifiers}:
        # The index holds the number of each row among those of all partitions.
        is_row = (name == _SPECIES) == (layout.matrix == IN_COLUMNS)
        cells[name] = pd.Series(frame.index.to_numpy(np.int64)[rows] if is_row else places)
    cells[_COUNT] = np.append(counts, np.zeros_like(zero_rows))
    return pd.DataFrame(cells, copy=False), long


def _labels_of_columns(labels: pd.Series, headings: pd.Index, places: Ints) -> pd.Series:
    """Look up the label of each cell's sample. Columns of text need none."""
    found = labels.index.get_indexer(headings)[places]
    for place in places[found < 0][:1]:
        raise DataError(
            f"The Series {labels.name!r} in by= has no label for the sample {headings[place]!r}. "
            "If that column is no sample, name it with `metadata=COLUMN`."
        )
    return series(labels.array.take(found))


def warn_of_row_numbers(strata: Strata, layout: Layout) -> None:
    """Point out a sample that looks like the numbers of the rows."""
    if _columns_are_strata(layout) and not layout.unit:
        cells = np.diff(strata.table.offsets)
        for at in np.flatnonzero((cells == strata.table.n) & (cells >= _TOO_MANY_TO_DIFFER))[:1]:
            warn(
                f"No two units have the same count in column {strata.keys.iloc[at, -1]!r}. If it "
                "numbers the units and is no sample, name it with `unit=COLUMN`."
            )


def _occupied(
    frame: pd.DataFrame, names: Sequence[Hashable], is_incidence: bool
) -> Iterator[tuple[Ints, ...]]:
    """Yield places among ``names`` that hold counts; and the row, place and count of each cell.

    In incidence data any amount, such as a share of cover, shows that a species is present.
    """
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
        counts = _as_presence(counts) if is_incidence else counts
        for bad in at[(counts < 0) | (counts > LARGEST) | (counts != np.floor(counts))][:1]:
            _counts(block.iloc[:, bad])
        yield places, rows, places[at], counts.astype(np.int64)
    for place in np.flatnonzero(~is_number):
        text = frame.iloc[:, positions[place]]
        codes, distinct = factorize(text)
        spelled = pd.Series([str(value).strip() for value in distinct], dtype=object)
        # Labels, such as a taxonomy, have no number among them, and may not all be blank.
        is_blank = spelled.isin(_NO_VALUE)
        amounts = parse_numbers(spelled.tolist())
        if is_blank.all() or not np.isnan(amounts).all():
            spelled = spelled.mask(is_blank, "0").rename(text.name)
            if is_incidence:
                spelled = spelled.mask(_as_presence(amounts) == 1, "1")
            counts = np.append(_counts(spelled, codes), 0)[codes]
            rows = np.flatnonzero(counts)
            yield np.array([place]), rows, np.full(len(rows), place), counts[rows]


def _as_presence(amounts: Floats) -> Floats:
    return np.where((amounts > 0) & np.isfinite(amounts), 1.0, amounts)


def _counts(values: pd.Series, codes: Ints | None = None) -> Ints:
    try:
        return whole_numbers(values)[0]
    except DataError as error:
        if codes is not None:
            return _counts(values.take(codes[codes >= 0]))
        raise DataError(
            f"{error} A matrix holds counts, not shares or rates; with `incidence`, any "
            "numbers from 0 up. If the column holds labels or measurements, name it with by=, "
            "unit= or `metadata=COLUMN`."
        ) from None
