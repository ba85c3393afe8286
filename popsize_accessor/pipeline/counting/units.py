"""The second step: count one bucket, which holds all rows of its units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.pipeline.counting import cells, identifiers
from popsize_accessor.pipeline.counting.marks import Marks
from popsize_accessor.pipeline.counting.rows import DAY, DIGEST, OCCASION, PLACE, UNIT
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.codes import Codes, pack
from popsize_accessor.tabulate.from_pandas import tabulate
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, Layout


@dataclass(frozen=True)
class Counting:
    """How to count: the columns of cleaned rows that are keys and covariates, and the options."""

    keys: tuple[str, ...]
    covariates: tuple[str, ...]
    drop_duplicates: bool
    #: For each question about overlap, the keys within which a unit should occur once.
    groupings: tuple[tuple[str, ...], ...]


@dataclass
class Summary:
    """A frequency table by keys and covariates, and what was noticed on the way."""

    cells: pd.DataFrame
    noticed: Marks = field(default_factory=Marks)
    frequent: list[identifiers.Frequent] = field(default_factory=list)
    #: For each grouping: units in several of its strata, and their appearances beyond the first.
    overlap: dict[tuple[str, ...], Ints] = field(default_factory=dict)
    #: For each column and label: appearances of its units beyond their first with that label.
    again: dict[str, Counter[str]] = field(default_factory=dict)


def deal(rows: pa.Table, buckets: int, piece: int) -> list[pa.Table]:
    """Split rows so that those meet that have the same unit, or nearly the same."""
    if buckets == 1:
        return [rows]
    if UNIT in rows.column_names:
        codes, distinct = cells.encode(rows[UNIT])
        bucket = (cells.digest(identifiers.loosest(distinct)) % buckets)[codes]
    elif DIGEST in rows.column_names:
        bucket = rows[DIGEST].to_numpy() % buckets
    else:
        bucket = np.full(len(rows), piece % buckets)
    order = np.argsort(bucket.astype(np.uint16), kind="stable")
    bounds = np.searchsorted(bucket[order], np.arange(buckets + 1))
    return [rows.take(order[start:stop]) for start, stop in pairwise(bounds)]


def count(parts: Sequence[pa.Table], counting: Counting) -> Summary:
    """Count a bucket. Its parts come in the order of the input."""
    rows = pa.concat_tables(parts)
    frame, texts = pd.DataFrame(index=range(len(rows))), {}
    for name in rows.column_names:
        if pa.types.is_string(rows[name].type):
            frame[name], texts[name] = cells.encode(rows[name].cast(pa.large_string()))
        else:
            frame[name] = rows[name].to_numpy()
    summary = Summary(pd.DataFrame())
    if DIGEST in frame:
        again = frame.duplicated([DIGEST, UNIT if UNIT in frame else COUNT]).to_numpy()
        summary.noticed.note("duplicate_rows", np.unique(frame[PLACE].to_numpy()[again]))
        if UNIT in frame and COUNT not in frame and OCCASION not in frame:
            same_day = _repeats(frame, [UNIT, DAY, *counting.keys]) & (frame[DAY] > 0) & ~again
            summary.noticed.note("same_day", frame[PLACE][same_day].to_numpy())
        frame = frame[~again] if counting.drop_duplicates else frame
    if UNIT in frame:
        _inspect_units(frame, texts, counting, summary)
    by = (*counting.keys, *counting.covariates)
    summary.cells = _cells(frame, by)
    for name in by:
        summary.cells[name] = texts[name].take(summary.cells[name].to_numpy()).to_pandas()
    return summary


def _cells(frame: pd.DataFrame, by: tuple[str, ...]) -> pd.DataFrame:
    """The frequency table in long form, with a row of no units for every stratum."""
    has_count, has_unit = COUNT in frame, UNIT in frame
    layout = Layout(
        unit=(UNIT,) * has_unit,
        occasion=(OCCASION,) * (OCCASION in frame),
        count=COUNT if has_count else None,
        frequency=None if has_unit else FREQUENCY,
        censored=CENSORED if has_count else None,
        by=by,
    )
    strata = tabulate(frame, layout)
    table = strata.table
    empty = np.flatnonzero(table.largest == 0)
    found = strata.keys.take(np.concatenate([table.stratum, empty])).reset_index(drop=True)
    for name, values in (
        (COUNT, table.count),
        (FREQUENCY, table.frequency),
        (CENSORED, table.censored),
    ):
        found[name] = np.concatenate([values, np.zeros(len(empty), values.dtype)])
    return found


def _inspect_units(
    frame: pd.DataFrame, texts: dict[str, pa.Array], counting: Counting, summary: Summary
) -> None:
    names, unit, places = texts[UNIT], frame[UNIT].to_numpy(), frame[PLACE].to_numpy()
    first = places[np.unique(unit, return_index=True)[1]]
    identifiers.inspect(names, first, summary.noticed)
    counted = (
        frame[~_repeats(frame, [UNIT, OCCASION, *counting.keys])] if OCCASION in frame else frame
    )
    times = np.bincount(counted[UNIT], counted.get(COUNT), len(names)).astype(float)
    summary.frequent = identifiers.most_frequent(names, times, first)

    seen = frame[frame[COUNT] > 0] if COUNT in frame else frame
    appearances = seen[~_repeats(seen, [UNIT, *counting.keys])]
    for within in counting.groupings:
        again = appearances[_repeats(appearances, [UNIT, *within])]
        summary.overlap[within] = np.array([again[UNIT].nunique(), len(again)])
        if len(within) == 1:
            codes, times = np.unique(again[within[0]], return_counts=True)
            labels = texts[within[0]].take(codes).to_pylist()
            summary.again[within[0]] = Counter(dict(zip(labels, times.tolist(), strict=True)))
    for name in counting.covariates:
        distinct = frame[~_repeats(frame, [UNIT, *counting.keys, name])]
        changed = distinct[_repeats(distinct, [UNIT, *counting.keys])].drop_duplicates(UNIT)
        summary.noticed.note(("varies", name), changed[PLACE].to_numpy())


def _repeats(frame: pd.DataFrame, names: Sequence[str]) -> Mask:
    """Whether an earlier row has the same codes in these columns."""
    columns = (frame[name].to_numpy(np.int64) for name in names)
    packed = pack((Codes(codes, int(codes.max(initial=0)) + 1) for codes in columns), len(frame))
    return pd.Series(packed.values).duplicated().to_numpy()
