"""Note what the cells and headings of a matrix show, for the checks that put it into words."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.table import Floats
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.values.numbers import parse_numbers
from popsize_accessor.values.text import coded

#: Keys of `Evidence.values`: whether a partition has a cell above 1, and the columns of numbers
#: that are unlike the lineages around them.
HAS_ABUNDANCES, NO_LINEAGES = "cells above 1", "headings that are no lineages"
#: Ranks that are parted by ; or |, or one rank with its prefix, as in g__Bacillus.
_LINEAGE = re.compile(r"[^;|]+[;|] ?\S|([a-z]|D_\d+)__")
_UNASSIGNED = re.compile(r"(?i)un(assigned|classified|known|identified)\W*|others?")
_MIN_LINEAGES = 3
_COLUMNS_AT_A_TIME = 64


def note_contents(rows: Partition, layout: Layout) -> None:
    """Look for a count above 1, and for columns that may be no species."""
    if layout.matrix is None or not rows.in_use.any():
        return
    names = [name for name in layout.matrix_counts if name in rows.frame.columns]
    if not layout.incidence:
        has_abundances = any((block > 1).any() for block in _blocks(rows, names))
        rows.evidence.note_values(HAS_ABUNDANCES, [has_abundances])
    others = [name for name in names if not _LINEAGE.match(str(name))]
    if (lineages := len(names) - len(others)) >= _MIN_LINEAGES:
        others = [name for name in others if not _UNASSIGNED.fullmatch(str(name))]
        counted = [name for name in others if not np.isnan(next(_blocks(rows, [name]))).all()]
        if len(counted) < lineages:
            rows.evidence.note_values(NO_LINEAGES, counted)


def _blocks(rows: Partition, names: Sequence[Hashable]) -> Iterator[Floats]:
    """The cells in use as numbers, with NaN for text. The first block mostly settles a question."""
    for start in range(0, len(names), _COLUMNS_AT_A_TIME):
        yield as_numbers(rows.frame, names[start : start + _COLUMNS_AT_A_TIME])[rows.in_use]


def as_numbers(frame: pd.DataFrame, names: Sequence[Hashable]) -> Floats:
    """Some columns as numbers, with NaN for all else."""
    block = frame[list(names)].copy(deep=False)
    for name in block.columns[[kind.kind not in "iufb" for kind in block.dtypes]]:
        codes, written = coded(block[name])
        block[name] = parse_numbers(written)[codes]
    return block.to_numpy(float, na_value=np.nan)
