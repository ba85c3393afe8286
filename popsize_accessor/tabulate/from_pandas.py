"""Tabulate a pandas frame."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask, sum_by
from popsize_accessor.tabulate import histories, matrices
from popsize_accessor.tabulate.codes import Codes, dense, distinct, narrow_label_codes, pack
from popsize_accessor.tabulate.counting import count_rows, merge_rows, to_table
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.keys import column, key_columns
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import MOST_OCCASIONS, Strata
from popsize_accessor.tabulate.values import rows, truth_values, whole_numbers


@dataclass(frozen=True)
class CodedRows:
    """The usable rows of a frame as integers. ``strata`` points at the rows of ``keys``.

    ``occasion`` has the codes of ``source`` too, if there is one. ``gaps`` has the number of
    missing values in each column that has some. Those rows are left out, and ``kept`` then holds
    the positions of the others.
    """

    strata: Codes
    keys: pd.DataFrame
    unit: list[Codes]
    occasion: list[Codes]
    count: Ints | None
    censored: Mask | None
    frequency: Ints | None = None
    source: pd.Series | None = None
    kept: Ints | None = None
    gaps: dict[Hashable, int] = field(default_factory=dict)


def tabulate(frame: pd.DataFrame, layout: Layout) -> Strata:
    """Count the rows of a frame into a frequency table per stratum."""
    frame, layout = matrices.long_form(frame, layout)
    coded = code_rows(frame, layout)
    if coded.gaps and layout.missing == "raise":
        raise missing_error(coded.gaps)
    strata = count_coded(coded, layout)
    if layout.occasion:
        occasions = np.bincount(occasion_rows(coded)[0], minlength=strata.table.size)
        strata = replace(strata, table=replace(strata.table, occasions=occasions))
    return finish(strata, layout, None if coded.source is None else coded.source.dtype)


def code_rows(frame: pd.DataFrame, layout: Layout) -> CodedRows:
    """Check and code the columns that the layout names."""
    gaps: dict[Hashable, Mask] = {}
    identifiers: dict[Hashable, Codes] = {}
    for name in (*layout.identifiers, *(() if layout.history[1:] else layout.history)):
        identifiers[name], missing = identifier_codes(column(frame, name))
        if missing is not None:
            gaps[name] = missing
    count = frequency = censored = keep = None
    if layout.count is not None:
        count, censored = _counts(frame, layout)
        gaps[layout.count] = count < 0
    if layout.frequency is not None:
        frequency, _ = whole_numbers(column(frame, layout.frequency))
        gaps[layout.frequency] = frequency < 0
    labels, size = key_columns(frame, layout.by), len(frame)
    source = None if layout.source is None else column(frame, layout.source)
    if layout.history:
        labels |= histories.history_labels(frame, layout)
        count = np.ones(size, dtype=np.int64)

    if gaps := {name: mask for name, mask in gaps.items() if mask.any()}:
        keep = np.flatnonzero(~np.logical_or.reduce(list(gaps.values())))
        identifiers = {name: Codes(c.values[keep], c.size) for name, c in identifiers.items()}
        count = None if count is None else count[keep]
        frequency = None if frequency is None else frequency[keep]
        censored = None if censored is None else censored[keep]
        source = None if source is None else source.iloc[keep]
        labels, size = {name: values.iloc[keep] for name, values in labels.items()}, len(keep)

    return CodedRows(
        *_strata(labels, size),
        unit=[identifiers[name] for name in layout.unit],
        occasion=[identifiers[name] for name in layout.identifiers[len(layout.unit) :]],
        count=count,
        censored=censored,
        frequency=frequency,
        source=source,
        kept=keep,
        gaps={name: int(mask.sum()) for name, mask in gaps.items()},
    )


def count_coded(coded: CodedRows, layout: Layout) -> Strata:
    """Count coded rows, among which are all the rows of their units."""
    strata, count, censored = coded.strata, coded.count, coded.censored
    if coded.source is not None:
        return histories.count_records(coded.keys, strata, coded.unit, coded.source)
    if count is None:
        return Strata(coded.keys, count_rows(strata, coded.unit, coded.occasion))
    if coded.unit:
        first, count, censored = merge_rows([strata, *coded.unit], count, censored)
        strata = Codes(strata.values[first], strata.size)
    if censored is not None and (censored & (count == 0)).any():
        raise DataError(
            f"Column {layout.count!r} has the open class '0 or more', which does not say whether "
            "those units were seen."
        )
    table = to_table(strata, count, coded.frequency, censored)
    unseen = np.flatnonzero(count == 0)
    units = np.ones(len(unseen)) if coded.frequency is None else coded.frequency[unseen]
    zeros = sum_by(strata.values[unseen], units, strata.size)
    return Strata(coded.keys, replace(table, zeros=zeros), censored is not None)


def occasion_rows(coded: CodedRows) -> tuple[Ints, Ints]:
    """Return the stratum of each distinct occasion, and a row that has it."""
    first = distinct(pack([coded.strata, *coded.occasion], len(coded.strata.values), False))[1]
    stratum = pd.Series(coded.strata.values[first])
    is_counted = stratum.groupby(stratum).cumcount().to_numpy() < MOST_OCCASIONS
    return stratum.to_numpy()[is_counted], first[is_counted]


def finish(strata: Strata, layout: Layout, source_dtype: Any) -> Strata:
    """Do what has to wait until all rows are counted."""
    if layout.history or layout.source is not None:
        return histories.with_overlaps(strata, layout, source_dtype)
    if layout.matrix is not None:
        return matrices.checked(strata, layout)
    if layout.count is None and strata.table.zeros is not None:
        return replace(strata, table=replace(strata.table, zeros=None))
    return strata


def missing_error(gaps: Mapping[Hashable, int]) -> DataError:
    """Build the error for missing values, given the number of such rows in each column."""
    found = " and ".join(f"{rows(number)} of {name!r}" for name, number in gaps.items())
    return DataError(
        f"Values are missing in {found}. Fill them in, or pass missing='drop' to leave those "
        "rows out."
    )


def _counts(frame: pd.DataFrame, layout: Layout) -> tuple[Ints, Mask | None]:
    count, censored = whole_numbers(column(frame, layout.count), open_classes=True)
    if layout.censored is not None:
        marked = truth_values(column(frame, layout.censored))
        censored = marked if censored is None else censored | marked
    return count, censored if censored is not None and censored.any() else None


def _strata(labels: Mapping[Hashable, pd.Series], size: int) -> tuple[Codes, pd.DataFrame]:
    codes = pack(map(narrow_label_codes, labels.values()), size)
    if not labels:
        return codes, pd.DataFrame(index=range(1))
    codes, example = dense(codes)
    keys = {name: values.take(example).reset_index(drop=True) for name, values in labels.items()}
    return codes, pd.DataFrame(keys)
