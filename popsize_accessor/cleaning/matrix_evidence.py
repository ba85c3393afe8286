"""Note what the cells and headings of a matrix show, for the checks that put it into words."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.table import Floats
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.values.numbers import parse_numbers
from popsize_accessor.values.text import coded

#: Keys of `Evidence.values`: whether a partition has a cell above 1; the columns of numbers that
#: are unlike the lineages, or the whole numbers, around them; and those of marks such as +.
HAS_ABUNDANCES, NO_LINEAGES = "cells above 1", "headings that are no lineages"
MEASUREMENTS, ONLY_MARKS = "columns of measurements", "columns of marks"
_PRESENT = {"+", "r", "x", "*", "✓", "y", "yes", "true", "present"}
_ABSENT = {"", "-", ".", "n", "no", "false", "absent", "na", "n/a", "nan"}
#: Ranks that are parted by ; or |, or one rank with its prefix, as in g__Bacillus.
_LINEAGE = re.compile(r"[^;|]+[;|] ?\S|([a-z]|D_\d+)__")
_UNASSIGNED = re.compile(r"(?i)un(assigned|classified|known|identified)\W*|others?")
_MIN_LINEAGES = 3
_COLUMNS_AT_A_TIME = 64


def note_contents(rows: Partition, layout: Layout) -> None:
    """Look for a count above 1, and for columns that may be taken for what they are not."""
    if layout.matrix is None or not rows.in_use.any():
        return
    names = [name for name in layout.matrix_counts if name in rows.frame.columns]
    if not layout.incidence:
        has_abundances = any((block > 1).any() for block in _blocks(rows, names))
        rows.evidence.note_values(HAS_ABUNDANCES, [has_abundances])
    kinds = dict(zip(rows.frame.columns.tolist(), rows.frame.dtypes.tolist(), strict=True))
    texts = [name for name in names if kinds[name].kind not in "iufb"]
    rows.evidence.note_values(ONLY_MARKS, [name for name in texts if _holds_marks(rows, name)])
    if layout.incidence:
        _note_measurements(rows, [name for name in names if kinds[name].kind not in "iub"], names)
    _note_other_headings(rows, names)


def _holds_marks(rows: Partition, name: Hashable) -> bool:
    written = {text.strip().lower() for text in coded(rows.frame[name])[1]}
    return bool(written & _PRESENT) and written <= _PRESENT | _ABSENT


def _note_measurements(
    rows: Partition, candidates: Sequence[Hashable], names: Sequence[Hashable]
) -> None:
    """A few columns with fractions and never a zero, beside whole numbers, are hardly species."""
    if not candidates:
        return
    with np.errstate(invalid="ignore"):
        found = [((b % 1 > 0).any(axis=0), (b == 0).any(axis=0)) for b in _blocks(rows, candidates)]
    has_fraction, has_zero = np.concatenate(found, axis=1)
    if 2 * has_fraction.sum() < len(names):
        rows.evidence.note_values(MEASUREMENTS, compress(candidates, has_fraction & ~has_zero))


def _note_other_headings(rows: Partition, names: Sequence[Hashable]) -> None:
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
