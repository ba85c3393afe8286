"""Make a partition of clean rows smaller before the shuffle: one row per stratum and unit."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from popsize_accessor.kernels.count import merge_rows
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.kernels.text import Words, decoded
from popsize_accessor.tabulate import matrices
from popsize_accessor.tabulate.dtypes import plain, series
from popsize_accessor.tabulate.from_pandas import CodedRows
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.tally import Tally

_ROWS = "popsize rows"


def reduced_layout(layout: Layout) -> Layout:
    """The roles among reduced rows. Rows of one occasion or list are merged, and others counted."""
    layout = matrices.long_layout(layout)
    return replace(layout, count=_ROWS) if layout.counts_every_row else layout


def reduce_rows(
    frame: pd.DataFrame, layout: Layout, covariates: Sequence[Hashable] = ()
) -> tuple[pd.DataFrame, Words]:
    """Return a row for each stratum, unit and occasion, and a hash that says where it goes."""
    after, is_matrix = reduced_layout(layout), layout.matrix is not None
    frame, layout = matrices.long_form(frame, layout)
    coded = CodedRows.of(frame, replace(layout, by=(*layout.by, *covariates)))
    first, count, censored = merge_rows(
        [coded.strata, *coded.unit, *coded.occasion], coded.count, coded.censored
    )
    stratum = coded.strata.values[first]
    rows: dict[Hashable, pd.Series] = {
        name: series(frame[name].array.take(first)) for name in layout.identifiers
    }
    # The categories of identifiers are many, and mean nothing. Those of lists are the lists.
    rows |= {name: decoded(plain(rows[name])) for name in (*layout.unit, *layout.occasion)}
    # The stratum is part of the hash, since units may be numbered from 1 within each stratum.
    # The species of a matrix are the same in all, and a total has to know which they share.
    labels_hashed = [] if is_matrix else [coded.keys[name] for name in layout.by]
    hashes = row_hashes(labels_hashed, np.zeros(len(coded.keys), np.uint64))
    hashes = row_hashes([rows[name] for name in layout.unit], hashes[stratum])
    for name, labels in coded.keys.items():
        # Text travels as codes, until `with_text_labels`.
        labels = labels.astype("category") if isinstance(labels.dtype, pd.StringDtype) else labels
        rows[name] = series(labels.array.take(stratum))
    if after.count is not None:
        rows[after.count] = pd.Series(count)
    if after.censored is not None:
        rows[after.censored] = pd.Series(False if censored is None else censored, range(len(first)))
    return pd.DataFrame(rows, copy=False), hashes


def with_text_labels(tally: Tally, categorical: Collection[Hashable]) -> Tally:
    """Spell out the labels of reduced rows again, but for those that were ``categorical``."""
    keys = tally.strata.keys.copy(deep=False)
    for name in set(keys.columns) - set(categorical):
        keys[name] = plain(keys[name])
    return replace(tally, strata=replace(tally.strata, keys=keys))
