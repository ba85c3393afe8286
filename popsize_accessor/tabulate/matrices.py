"""Species-by-sample matrices, as rows of their occupied cells."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError, warn
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.dtypes import series
from popsize_accessor.tabulate.keys import column, key_columns
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.tabulate.text import factorize
from popsize_accessor.tabulate.values import LARGEST, whole_numbers

SAMPLE = "sample"
_COUNT, _SPECIES = "__popsize_count", "__popsize_species"
#: A first column with such a heading holds labels, even if they are numbers.
_LABELS = re.compile(
    r"(?i)|unnamed: 0|column1|index|#?(otu|asv|taxon|taxa|species|feature|sample|site|plot|unit|id)"
    r"([ _.-]?(id|no|number|code))?"
)
_TOTAL = r"(grand[ _]|row[ _]|column[ _])?(totals?|sum):?|(?-i:All)"
#: Columns of numbers that are found beside the counts.
_NO_COUNTS = re.compile(
    rf"(?i){_TOTAL}|year|month|day|date|plot|site|replicate|lat(itude)?|lon(g|gitude)?|depth"
)
_NO_VALUE = ("", "NA", "N/A", "NaN", "nan")
_MOTHUR = ("label", "group", "numotus")
#: Cells that are read at a time.
_CELLS = 2**20
#: From so many units on, a sample in which no two have the same count is remarked on.
_TOO_MANY_TO_DIFFER = 8


def long_form(frame: Any, layout: Layout) -> tuple[Any, Layout]:
    """Turn a pandas or Dask matrix into a row for each occupied cell. Other frames stay."""
    if layout.matrix is None or layout.count is not None:
        return frame, layout
    is_lazy = not isinstance(frame, pd.DataFrame)
    if len(frame.columns) > len(names := {*layout.names}):
        frame = frame[[name for name in frame.columns if name in names]]
    empty = frame._meta if is_lazy else frame.iloc[:0]
    layout = _with_roles(empty, layout)
    if is_lazy:
        by_index = layout.matrix != IN_COLUMNS and layout.by_default and not layout.by
        if by_index and frame.npartitions > 1 and not frame.known_divisions:
            raise OptionError("Name the labels of the samples with by=, or give by=[] to pool all.")
        # Only a whole column of text tells whether it holds labels or counts.
        if any(empty[name].dtype.kind not in "iufb" for name in layout.columns):
            frame = frame.repartition(npartitions=1)
        options = {"meta": _cells(empty, layout), "enforce_metadata": False}
        cells = frame.map_partitions(_cells, layout, token="popsize-matrix", **options)
        cells = cells.clear_divisions()
    else:
        cells = _cells(frame, layout)
    unit = layout.unit if layout.matrix == IN_COLUMNS else (_SPECIES,)
    by = tuple(name for name in cells.columns if name not in (*unit, _COUNT))
    return cells, replace(layout, unit=unit, count=_COUNT, by=by, columns=())


def checked(strata: Strata, layout: Layout) -> Strata:
    """Refuse a matrix without counts, and point out a sample that looks like row numbers."""
    table = strata.table
    if layout.matrix == IN_COLUMNS and not layout.unit:
        cells = np.diff(table.offsets)
        for at in np.flatnonzero((cells == table.n) & (cells >= _TOO_MANY_TO_DIFFER))[:1]:
            warn(
                f"No two units have the same count in column {strata.keys.iloc[at, -1]!r}. If it "
                "numbers the units and is no sample, name it with `unit=COLUMN`."
            )
    # A species that is absent from a sample is no unit of its population.
    return replace(strata, table=replace(table, zeros=None))


def _with_roles(empty: pd.DataFrame, layout: Layout) -> Layout:
    """Set aside the columns whose names show that they hold no counts."""
    names, by = list(empty.columns), layout.by
    if not all(pd.api.types.is_hashable(key) and not isinstance(key, pd.Grouper) for key in by):
        raise OptionError("With a matrix, by= takes names. Make the labels a column first.")
    aside = set(replace(layout, columns=()).names)
    labels = [name for name in names[:1] if _LABELS.fullmatch(str(name).strip())]
    if mothur := _mothur(names):
        labels, aside = [mothur["group"]], aside | {*mothur.values()}
    if layout.matrix != IN_COLUMNS and layout.by_default:
        is_text = [not pd.api.types.is_numeric_dtype(dtype) for dtype in empty.dtypes.iloc[:1]]
        by = tuple(labels or names[: sum(is_text)])
    aside |= set(labels)
    if strays := [n for n in names if n not in aside and _NO_COUNTS.fullmatch(str(n).strip())]:
        listed = ", ".join(map(repr, strays))
        warn(f"Left out of the matrix, as holding no counts of a species or sample: {listed}.")
    if not (counted := tuple(n for n in names if n not in aside and n not in strays)):
        raise OptionError("The matrix has no column of counts beside its labels.")
    return replace(layout, by=by, columns=counted)


def _cells(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    frame = _without_totals(frame, layout)
    _check_one_cutoff(frame, layout)
    _check_each_once(frame, layout)
    found = list(_occupied(frame, layout.columns)) if len(frame) else []
    if len(frame) and not found:
        raise DataError("No column of the matrix holds counts. Check the delimiter and the header.")
    read, rows, places, counts = (
        np.concatenate([np.zeros(0, np.int64), *(own[at] for own in found)]) for at in range(4)
    )
    labels = key_columns(frame, layout.by)
    # A cell of 0 keeps the stratum of a sample in which nothing was found.
    if layout.matrix == IN_COLUMNS:
        groups = pd.DataFrame({n: own.array for n, own in labels.items()}, range(len(frame)))
        first = np.flatnonzero(~groups.duplicated()) if labels else np.arange(len(frame))[:1]
        more = np.repeat(first, len(read)), np.tile(read, len(first))
    else:
        more = np.arange(len(frame)), np.zeros(len(frame), np.int64)
        if layout.by_default and not labels:
            labels = {frame.index.name or SAMPLE: frame.index.to_flat_index().to_series()}
    rows, places = np.append(rows, more[0]), np.append(places, more[1])
    cells = {name: series(values.array.take(rows)) for name, values in labels.items()}
    if layout.matrix == IN_COLUMNS:
        name = SAMPLE
        while name in (*cells, *layout.unit):
            name += "_"
        cells[name] = series(pd.Index(layout.columns, tupleize_cols=False).array.take(places))
        cells |= {name: series(column(frame, name).array.take(rows)) for name in layout.unit}
    else:
        cells[_SPECIES] = pd.Series(places)
    return pd.DataFrame(cells | {_COUNT: np.append(counts, 0 * more[0])}, copy=False)


def _without_totals(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    labels = frame.iloc[:, 0] if frame.index.dtype.kind in "iu" else frame.index.to_series()
    if labels.dtype.kind in "iufb":
        return frame
    is_total = (
        labels.astype("string").str.fullmatch(_TOTAL, case=False).fillna(False).to_numpy(bool)
    )
    if not is_total.any():
        return frame
    warn(f"Row {labels[is_total].iloc[0]!r} is left out of the matrix, as a total of the others.")
    return frame[~is_total]


def _check_each_once(frame: pd.DataFrame, layout: Layout) -> None:
    """A row is taken for a species, so the first column of labels should not repeat one."""
    name = next((name for name in frame.columns if name not in layout.by), None)
    if layout.matrix != IN_COLUMNS or layout.unit or name is None:
        return
    is_text = (
        frame[name].dtype.kind in "OU" and not frame[name][:50].astype(str).str.isdigit().any()
    )
    if is_text or _LABELS.fullmatch(str(name).strip()):
        named = frame[[name, *(key for key in layout.by if key in frame)]].dropna(subset=[name])
        if again := int(named.duplicated().sum()):
            warn(
                f"Each row of the matrix is taken for one species, but {name} has {again:,} "
                f'repeated values. `unit="{name}"` adds up the counts of each.'
            )


def _mothur(names: Sequence[Hashable]) -> dict[str, Hashable]:
    """The three columns of labels in a shared file of mothur, if it is one."""
    found = {str(name).lower(): name for name in names[:3]}
    return found if sorted(found) == sorted(_MOTHUR) else {}


def _check_one_cutoff(frame: pd.DataFrame, layout: Layout) -> None:
    """mothur repeats every sample for each `label`, at which it clustered the sequences anew."""
    label = _mothur(frame.columns).get("label")
    if label is not None and label not in layout.by and frame[label].nunique() > 1:
        raise DataError("The samples are given for several values of 'label'. Add it to by=.")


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
        if is_blank.all() or pd.to_numeric(spelled, errors="coerce").notna().any():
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
