"""Match the Series in ``by`` to the samples of a matrix, whose names need not be its index."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.groupers import is_name
from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.frames import AnyFrame, is_lazy
from popsize_accessor.tabulate.keys import aligned
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout
from popsize_accessor.values.text import as_text


def column_of_index(frame: AnyFrame, item: Any) -> Hashable | None:
    """The column of the matrix that the index of a Series is named after, if there is one."""
    name = item.index.name if isinstance(item, pd.Series) else None
    return name if name is not None and name != frame.index.name and name in frame.columns else None


def matched_to_rows(frame: AnyFrame, item: Any, first_column: Hashable | None) -> Any:
    """Give a Series the index of the rows, if a column of labels may hold the names in its own."""
    named = column_of_index(frame, item)
    column = first_column if named is None else named
    if not isinstance(item, pd.Series) or column is None:
        return item
    if not is_lazy(frame):
        is_derived = named is None and item.index.equals(frame.index)
        return item if is_derived else _looked_up(frame[[column]], item, named is None)
    # Without known divisions, each partition may number its rows from 0.
    may_use_index = named is None and (frame.known_divisions or frame.npartitions == 1)
    look_up = partial(_looked_up, labels=item, may_use_index=may_use_index)
    meta = pd.Series(item.array[:0], frame._meta.index, name=item.name)
    return frame[[column]].map_partitions(look_up, meta=meta, enforce_metadata=False)


def _looked_up(rows: pd.DataFrame, labels: pd.Series, may_use_index: bool) -> pd.Series:
    """Label rows by their one column, or else by their index. Both may not give two answers."""
    (column,) = rows.columns
    names = pd.Index(as_text(labels.index.to_flat_index().to_series()).to_pylist())
    wanted = as_text(rows[column]).to_pylist()
    places = names.get_indexer(wanted) if names.is_unique else np.full(len(rows), -1)
    fits_index = may_use_index and names.is_unique and rows.index.isin(labels.index).all()
    if (places < 0).any() and fits_index:
        return aligned(rows, labels)
    if (places < 0).any():
        raise OptionError(
            f"The Series {labels.name!r} in by= cannot be aligned with the rows: its index must "
            f"hold each value of {column!r} once, or each label of their index."
        )
    found = labels.take(places).set_axis(rows.index)
    if fits_index and not found.equals(aligned(rows, labels)):
        raise OptionError(
            f"The index of the Series {labels.name!r} in by= could stand for the index of the "
            f"matrix, or for its column {column!r}. For the column, name the index after it with "
            f".rename_axis({column!r}); for the index, make the labels a column."
        )
    return found


def with_sample_labels(frame: pd.DataFrame, layout: Layout) -> Layout:
    """Where samples are columns, move the items that label them from ``by`` to their own field."""
    if layout.matrix != IN_COLUMNS or all(map(is_name, layout.by)):
        return layout
    headings = pd.Index(layout.matrix_counts, tupleize_cols=False)
    samples = headings[[dtype.kind in "iufb" for dtype in frame.dtypes.loc[headings]]]
    found = [_by_heading(item, headings, samples, frame.index) for item in layout.by]
    by = tuple(item for item, labels in zip(layout.by, found, strict=True) if labels is None)
    taken = [item if is_name(item) else getattr(item, "name", None) or "stratum" for item in by]
    of_samples: dict[Hashable, pd.Series] = {}
    for labels in (labels for labels in found if labels is not None):
        name = "stratum" if labels.name is None else labels.name
        while name in (*taken, *layout.unit, *of_samples):
            name = f"{name}_"
        of_samples[name] = labels
    return replace(layout, by=by, sample_labels=of_samples)


def _by_heading(
    item: Any, headings: pd.Index, samples: pd.Index, rows: pd.Index
) -> pd.Series | None:
    """Return labels indexed by heading, if they are those of the columns and not of the rows."""
    if isinstance(item, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(item, samples) if item.shape == samples.shape != rows.shape else None
    if not isinstance(item, pd.Series):
        return None
    # The header of a file is text, while the same names in a column are read as numbers.
    names, spelled = item.index.to_flat_index().map(str), headings.map(str)
    is_of_rows = item.index.equals(rows) and set(names) != set(samples.map(str))
    if is_of_rows or not (is_named := spelled.isin(names)).any():
        return None
    if len(rows) and rows.isin(item.index).all() and not samples.map(str).isin(names).all():
        return None
    if not names.is_unique:
        raise OptionError(f"The Series {item.name!r} in by= labels a sample more than once.")
    return item.take(names.get_indexer(spelled[is_named])).set_axis(headings[is_named])
