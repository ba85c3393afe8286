"""Where the samples of a matrix are its columns, find the items of ``by`` that label them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.groupers import is_name
from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout


def with_sample_labels(frame: pd.DataFrame, layout: Layout) -> Layout:
    """Move those items from ``by`` to ``sample_labels``. The others label the rows, or species."""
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
