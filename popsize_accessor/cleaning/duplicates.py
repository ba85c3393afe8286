"""Find rows that equal another in every column, also between exports whose columns differ."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning.partition import DAY, TIME, Partition
from popsize_accessor.cleaning.source import SourceRules
from popsize_accessor.kernels.codes import Codes, narrow_label_codes, pack, repeats
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.kernels.text import decoded, has_byte
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values import dates
from popsize_accessor.values.origin import InputTable
from popsize_accessor.values.text import as_series, as_text, fold, is_text, matches

REASON = "an exact duplicate"
#: Columns, grouped by the positions of the tables that have them. None stands for all tables.
ColumnGroups = Mapping[frozenset[int] | None, Sequence[Hashable]]


def group_columns(names: Sequence[Hashable], tables: Sequence[InputTable]) -> ColumnGroups:
    """Group columns by the tables that have them."""
    tables_with = defaultdict(set)
    for position, table in enumerate(tables):
        for heading in table.columns:
            tables_with[fold(heading)].add(position)
    groups = defaultdict(list)
    for name in names:
        having = frozenset(tables_with[fold(str(name))])
        # A column that no file has was added to them all.
        groups[None if len(having) in (0, len(tables)) else having].append(name)
    return groups


def hash_columns(groups: ColumnGroups) -> list[str]:
    """The names of the columns that `hash_other_columns` adds."""
    return [f"popsize hash {position}" for position in range(len(groups))]


def hash_other_columns(rows: Partition, groups: ColumnGroups) -> None:
    """Add one number a row for each group of columns, so that those need not be carried along."""
    hashes = {}
    for name, columns in zip(hash_columns(groups), groups.values(), strict=True):
        cells = rows.frame[list(columns)]
        if len(rows.source.tables) > 1 and len(cells):
            cells = pd.concat([_respelled(values) for _, values in cells.items()], axis=1)
        hashes[name] = _hashes(cells)
    if hashes:
        added = pd.DataFrame(hashes, rows.frame.index, copy=False)
        rows.frame = pd.concat([rows.frame, added], axis=1)


def note_equal_rows(rows: Partition, columns: Sequence[Hashable]) -> None:
    """Notice the rows of a frequency table that equal an earlier one."""
    if columns:
        rows.notice(
            "duplicate_rows", pd.Series(_hashes(rows.frame[columns])).duplicated().to_numpy()
        )


def drop_duplicates(
    rows: Partition, unit: Sequence[Hashable], labels: Sequence[Hashable], groups: ColumnGroups
) -> None:
    """Leave out each row that equals an earlier one."""
    contact = contact_codes(rows.frame, rows.units(unit), labels)
    rows.leave_out(REASON, find(rows.frame, contact, groups, rows.source), is_requested=True)
    rows.select()


def contact_codes(frame: pd.DataFrame, unit: Codes, labels: Sequence[Hashable]) -> list[Codes]:
    """The codes of each row's unit, labels and day."""
    days = [identifier_codes(frame[DAY])] if DAY in frame else []
    return [unit, *(narrow_label_codes(frame[name]) for name in labels), *days]


def find(
    frame: pd.DataFrame, contact: list[Codes], groups: ColumnGroups, source: SourceRules
) -> Mask:
    """Whether a row is a duplicate, given its `contact_codes`.

    Files with different columns are compared in those that both have. The row with more stays.
    """
    if not (again := repeats(contact)).any() or not (groups or TIME in frame):
        return again
    hashes = {
        having: identifier_codes(frame[name])
        for having, name in zip(groups, hash_columns(groups), strict=True)
    }
    common = [*contact, *([hashes.pop(None)] if None in hashes else [])]
    common += [identifier_codes(frame[TIME])] if TIME in frame else []
    if not hashes:
        return repeats(common)
    key = pack(common, len(frame), ordered=False).values
    rows = np.flatnonzero(pd.Index(key).duplicated(keep=False))
    cells = {having: codes.values[rows] for having, codes in hashes.items()}
    widths = {having: len(groups[having]) for having in hashes}
    again = np.zeros(len(frame), bool)
    again[rows] = _across_tables(key[rows], cells, widths, source.table_of(frame.index[rows]))
    return again


def _across_tables(key: Ints, cells: Mapping, widths: Mapping, table: Ints) -> Mask:
    """Which rows have the ``key`` of a fuller or earlier row, and its ``cells`` where both do."""
    groups_of: dict[int, set] = defaultdict(set)
    for having in cells:
        for position in having:
            groups_of[position].add(having)
    # Tables with the same columns are one kind, and the fullest kind comes first.
    kinds = list(dict.fromkeys(frozenset(groups_of[at]) for at in range(table.max(initial=0) + 1)))
    kinds.sort(key=lambda kind: -sum(widths[having] for having in kind))
    rank = {kind: position for position, kind in enumerate(kinds)}
    kind_of_row = np.array([rank[frozenset(groups_of[at])] for at in table.tolist()], np.int64)

    def compared(rows: Ints, shared: frozenset) -> pd.Index:
        columns = [key[rows], *(cells[having][rows] for having in shared)]
        return pd.MultiIndex.from_arrays(columns) if shared else pd.Index(key[rows])

    again = np.zeros(len(key), bool)
    for position in np.unique(kind_of_row).tolist():
        rows, kind = np.flatnonzero(kind_of_row == position), kinds[position]
        again[rows] = compared(rows, kind).duplicated()
        fuller = defaultdict(list)
        for earlier in range(position):
            fuller[kind & kinds[earlier]].append(earlier)
        for shared, earlier_kinds in fuller.items():
            others = np.flatnonzero(np.isin(kind_of_row, earlier_kinds))
            again[rows] |= compared(rows, shared).isin(compared(others, shared))
    return again


def _respelled(column: pd.Series) -> pd.Series:
    """Spell alike the numbers and the days that each export writes in its own way."""
    if not is_text(column) or not has_byte(text := as_text(column), ",", "/"):
        return column
    encoded = text.dictionary_encode().combine_chunks()
    known = pc.replace_substring_regex(encoded.dictionary, r"^(-?\d+)[.,](\d*?)0*$", r"\1.\2")
    known = pc.replace_substring_regex(known, r"^(-?\d+)\.$", r"\1")
    is_day = matches(known, r"\d+[-/. ]+\w+[-/. ]+\d+")
    days = pa.array([_day(cell) for cell in known.filter(is_day).to_pylist()], known.type)
    return as_series(pc.replace_with_mask(known, is_day, days).take(encoded.indices), column)


def _day(text: str) -> str:
    """A day in any order of day and month, which is close enough among otherwise equal rows."""
    found = dates.readings(text)
    if (days := found.get("dmy") or found.get("mdy")) is None:
        return text
    day = date.fromordinal(days.first)
    return f"{day.year % 100} {sorted((day.month, day.day))}"


def _hashes(frame: pd.DataFrame) -> Ints:
    columns = (frame.iloc[:, position] for position in range(frame.shape[1]))
    return row_hashes(list(map(_hashable, columns))).view(np.int64)


def _hashable(column: pd.Series) -> pd.Series:
    column = decoded(column)
    if column.dtype.kind != "O" or column.dtype == "category":
        return column
    flat = column.astype(object).map(repr, "ignore") if _is_nested(column) else column
    return as_series(as_text(flat), column)


def _is_nested(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.ArrowDtype):
        return pa.types.is_nested(column.dtype.pyarrow_dtype)
    return pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer", "unknown-array")
