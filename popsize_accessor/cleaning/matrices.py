"""Tell the counts of a species-by-sample matrix from its labels and its totals."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.groupers import is_name
from popsize_accessor.cleaning.matrix_evidence import as_numbers
from popsize_accessor.cleaning.partition import INDEX, Partition
from popsize_accessor.cleaning.sample_labels import (
    column_of_index,
    matched_to_rows,
    with_sample_labels,
)
from popsize_accessor.errors import DataError, OptionError, warn
from popsize_accessor.table import Floats, FrequencyTable
from popsize_accessor.tabulate.frames import AnyFrame, empty_like, is_lazy
from popsize_accessor.tabulate.layout import IN_COLUMNS, Layout
from popsize_accessor.values.ledger import CaseCounts, Cases
from popsize_accessor.values.text import coded, is_text
from popsize_accessor.values.totals import A_TOTAL, is_plain_total, is_total_or_name

#: A first column with such a heading holds labels, even if they are numbers.
_LABEL_HEADING = re.compile(
    r"(?i)|unnamed: 0|column1|index|#?(otu|asv|taxon|taxa|species|feature|sample|site|plot|unit|id)"
    r"([ _.-]?(id|no|number|code))?"
)
#: Columns of numbers that describe a sample.
_METADATA_HEADING = re.compile(
    r"(?i)year|month|day|date|plot|site|replicate|lat(itude)?|lon(g|gitude)?|depth"
)
_MOTHUR = ("label", "group", "numotus")
_CLAIMED = "sum of a row that is named like a total"
_LEFT_OUT = "Left out of the matrix, as holding no counts of a species or sample: {}."
_TO_CONFIRM = " `metadata=COLUMN` says so of a column."


def with_roles(
    frame: AnyFrame, layout: Layout, taken: Sequence[Hashable], infers_samples: bool
) -> Layout:
    """Set aside the columns whose headings show that they hold no counts, and label the samples."""
    empty, by = empty_like(frame), layout.by
    aside = {*taken, *layout.unit, *(_column_behind(frame, key) for key in by)}
    aside |= {column_of_index(frame, key) for key in by}
    names = [name for name in layout.matrix_counts if name not in aside]
    labels = [name for name in names[:1] if _is_label_heading(name)]
    sample = labels or [n for n in names[:1] if not pd.api.types.is_numeric_dtype(empty[n])]
    if mothur := _mothur(empty.columns):
        labels, sample = [name for name in mothur.values() if name not in aside], [mothur["group"]]
    if layout.matrix != IN_COLUMNS and infers_samples:
        by = tuple(sample) or (INDEX,)
        if not sample and is_lazy(frame) and frame.npartitions > 1 and not frame.known_divisions:
            raise OptionError("Name the labels of the samples with by=, or give by=[] to pool all.")
    aside = {*labels, *filter(is_name, by)}
    names = [name for name in names if name not in aside]
    if no_counts := [name for name in names if _holds_no_counts(str(name).strip())]:
        left_out = _LEFT_OUT.format(", ".join(map(repr, no_counts)))
        advice = "" if all(map(is_plain_total, map(str, no_counts))) else _TO_CONFIRM
        warn(left_out + advice)
    if not (counts := tuple(name for name in names if name not in no_counts)):
        raise OptionError("The matrix has no column of counts beside its labels.")
    layout = replace(layout, by=by, matrix_counts=counts, matrix_labels=tuple(labels))
    layout = with_sample_labels(empty if is_lazy(frame) else frame, layout)
    first = sample[0] if sample else None
    return replace(layout, by=tuple(matched_to_rows(frame, key, first) for key in layout.by))


def _column_behind(frame: AnyFrame, key: Any) -> Hashable | None:
    """The column from which an item of ``by`` takes its labels, if there is one."""
    if is_name(key) or isinstance(key, pd.Grouper):
        return getattr(key, "key", key)
    name = getattr(key, "name", None)
    if name is None or list(frame.columns).count(name) != 1:
        return None
    if is_lazy(frame):
        # Dask gives equal names to equal results.
        return name if getattr(key, "_name", None) == frame[name]._name else None
    return name if frame[name].equals(key) else None


def needs_all_rows(frame: AnyFrame, layout: Layout) -> bool:
    """Whether only a whole column of a matrix tells what it holds: labels, counts or sums."""
    if layout.matrix is None or not is_lazy(frame):
        return False
    dtypes = frame.dtypes
    return any(
        dtypes[name].kind not in "iufb" or is_total_or_name(str(name))
        for name in layout.matrix_counts
    )


def drop_totals(rows: Partition, layout: Layout, keep_totals: bool, is_whole: bool) -> None:
    """Leave out a row that says Total, and a row or column Sum or All that adds up the others."""
    if layout.matrix is not None and len(rows.frame) and not keep_totals:
        _drop_rows_of_totals(rows, layout.matrix_counts, is_whole)
        _drop_columns_of_sums(rows, layout.matrix_counts)


def validate_labels(rows: Partition, layout: Layout) -> None:
    """Refuse samples that come once for each cutoff, and point out species that come twice."""
    if layout.matrix is not None and len(rows.frame):
        _check_one_cutoff(rows, layout)
        _warn_of_repeated_species(rows, layout)


def _drop_rows_of_totals(rows: Partition, names: Sequence[Hashable], is_whole: bool) -> None:
    frame = rows.frame
    labels = frame.iloc[:, 0] if frame[INDEX].dtype.kind in "iu" else frame[INDEX]
    if not is_text(labels):
        return
    codes, written = coded(labels)
    is_total = np.array(list(map(is_plain_total, written)))[codes]
    is_suspect = np.array(list(map(is_total_or_name, written)))[codes]
    if is_suspect.any() and not is_whole:
        # A partition has only some of the rows that a total adds up, so the proof comes later.
        claimed = int(_numbers(frame[is_suspect], names).sum())
        rows.evidence.ledger.noticed.add(_CLAIMED, Cases(claimed, 0, labels[is_suspect].iloc[0]))
        is_total |= is_suspect
    elif is_suspect.any():
        counts = _numbers(frame, names)
        others = counts[~is_total & ~is_suspect].sum(axis=0)
        is_total[is_suspect] = (counts[is_suspect] == others).all(axis=1) & others.any()
        if (is_kept := is_suspect & ~is_total).any():
            rows.notice("possible_total", is_kept, labels[is_kept].iloc[0])
    if is_total.any():
        warn(
            f"Row {labels[is_total].iloc[0]!r} is left out of the matrix, as a total of the others."
        )
        rows.leave_out(A_TOTAL, is_total)


def verify_totals(noticed: CaseCounts, table: FrequencyTable) -> None:
    """Stop if a row that a partition took for a total does not add up all that was counted."""
    if (claimed := noticed.get(_CLAIMED)) and claimed.number != table.count @ table.frequency:
        raise DataError(
            f"Row {claimed.example!r} of the matrix is named like a total, but is not the sum of "
            "the others. If it is data, give `keep_totals=True`."
        )


def _drop_columns_of_sums(rows: Partition, names: Sequence[Hashable]) -> None:
    suspects = [name for name in names if is_total_or_name(str(name))]
    for name in suspects:
        others = _numbers(rows.frame, [other for other in names if other not in suspects])
        agrees = _numbers(rows.frame, [name])[:, 0] == others.sum(axis=1)
        if agrees[rows.in_use].all() and others.any():
            warn(_LEFT_OUT.format(repr(name)))
            del rows.frame[name]
        else:
            warn(f"Column {name!r} is counted like any other, as it is not the sum of the others.")


def _numbers(frame: pd.DataFrame, names: Sequence[Hashable]) -> Floats:
    """Some columns as numbers, with 0 for all else."""
    return np.nan_to_num(as_numbers(frame, names))


def _is_label_heading(name: Hashable) -> bool:
    return bool(_LABEL_HEADING.fullmatch(str(name).strip()))


def _holds_no_counts(heading: str) -> bool:
    return bool(_METADATA_HEADING.fullmatch(heading)) or is_plain_total(heading)


def _warn_of_repeated_species(rows: Partition, layout: Layout) -> None:
    """A row is taken for a species, so the first column of labels should not repeat one."""
    if layout.matrix != IN_COLUMNS or layout.unit:
        return
    name = (*layout.matrix_labels, *layout.matrix_counts)[0]
    if name not in (frame := rows.frame):
        return
    is_words = is_text(frame[name]) and not frame[name][:50].astype(str).str.isdigit().any()
    if is_words or _is_label_heading(name):
        named = frame.loc[rows.in_use, [name, *(key for key in layout.by if key in frame)]]
        if again := int(named.dropna(subset=[name]).duplicated().sum()):
            warn(
                f"Each row of the matrix is taken for one species, but {name} has {again:,} "
                f'repeated values. `unit="{name}"` adds up the counts of each.'
            )


def _mothur(names: Sequence[Hashable]) -> dict[str, Hashable]:
    """The three columns of labels in a shared file of mothur, if it is one."""
    found = {str(name).lower(): name for name in names[:3]}
    return found if sorted(found) == sorted(_MOTHUR) else {}


def _check_one_cutoff(rows: Partition, layout: Layout) -> None:
    """mothur repeats every sample for each `label`, at which it clustered the sequences anew."""
    label = _mothur(rows.frame.columns).get("label")
    if label not in (None, *layout.by) and rows.frame[label][rows.in_use].nunique() > 1:
        raise DataError("The samples are given for several values of 'label'. Add it to by=.")
