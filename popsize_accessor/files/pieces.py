"""Read one piece of a table, keep its rows of data, and count the others."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files import non_data_rows, repeated_headers, spelling
from popsize_accessor.files.column_types import ColumnTypes
from popsize_accessor.files.formats.csv_matrix import CountBlock
from popsize_accessor.files.formats.detect import naming_faults
from popsize_accessor.files.repeated_headers import ColumnOrder
from popsize_accessor.files.tables import Piece, RawRows, RawTable, ReadOptions
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values.ledger import Ledger
from popsize_accessor.values.text import mask

OVERFULL = "more fields than the header"
#: A ledger counts trimmed values under this and the name of their column.
PADDED = "padded"


@dataclass(frozen=True, eq=False)
class TableContext:
    """What the pieces of one table share."""

    name: str
    header: Sequence[str]
    #: The frame's name for each column.
    names: Sequence[str | None]
    #: Whether people type into this format, and so may add notes and totals.
    is_typed_by_hand: bool
    #: The decimal mark, if it is known.
    decimal: str | None
    options: ReadOptions
    #: The counts of a wide matrix, if they were taken out of its text.
    block: CountBlock | None


@dataclass(frozen=True, eq=False)
class PlacedPiece:
    """A piece and its place: ``start`` labels its first row, which is about ``row`` of its file."""

    piece: Piece
    table: TableContext
    start: int
    row: int
    is_first: bool
    is_last: bool
    may_repeat_header: bool
    #: How a header in an earlier piece ordered the columns, if not as the first did.
    column_order: ColumnOrder | None = None


class DataRows(NamedTuple):
    """The rows of data of a piece, and the order of columns that holds for the next piece."""

    columns: dict[str, pa.Array]
    #: Which rows of the piece these are.
    keep: Mask
    ledger: Ledger
    column_order: ColumnOrder | None

    @property
    def rows(self) -> int:
        """How many there are."""
        return int(np.count_nonzero(self.keep))


def place_pieces(
    tables: Sequence[RawTable],
    names: Sequence[Sequence[str | None]],
    decimal: str | None,
    options: ReadOptions,
    block: CountBlock | None,
) -> tuple[list[PlacedPiece], Ints]:
    """Label the rows of all tables in one run. Also return the first label of each table."""
    placed, starts, start = [], [], 0
    for table, table_names in zip(tables, names, strict=True):
        mark = decimal or ("." if table.delimiter in (",", None) else None)
        is_typed = table.top is not None
        context = TableContext(
            table.name, table.header, table_names, is_typed, mark, options, block
        )
        starts.append(start)
        for at, piece in enumerate(table.pieces):
            row, is_last = table.first_row + start - starts[-1], at == len(table.pieces) - 1
            may_repeat = at in table.may_repeat_header
            placed.append(PlacedPiece(piece, context, start, row, at == 0, is_last, may_repeat))
            start += piece.rows
    return placed, np.array(starts)


def rows_spanned(ledger: Ledger) -> int:
    """The length of a piece. Empty rows add to it, but are not among the rows read."""
    return ledger.read + ledger.noticed.number("empty_rows")


class _RowSorter:
    """Marks the rows of a piece as data or not. The first reason to leave a row out counts."""

    def __init__(self, start: int, rows: int) -> None:
        self.start, self.keep, self.ledger = start, np.ones(rows, bool), Ledger(read=rows)

    def _labels(self, rows: Sequence[int] | Ints) -> Ints:
        positions = np.asarray(rows, np.int64)
        return self.start + positions[self.keep[positions]]

    def notice(self, kind: Hashable, rows: Sequence[int] | Ints) -> None:
        if len(rows):
            self.ledger.noticed.note(kind, self._labels(rows))

    def leave_out(self, reason: str, rows: Sequence[int] | Ints) -> None:
        if len(rows):
            self.ledger.left_out.note(reason, self._labels(rows))
            self.keep[rows] = False

    def skip_empty(self, rows: Ints) -> None:
        self.notice("empty_rows", rows)
        self.keep[rows] = False
        self.ledger.read -= len(rows)

    def apply(self, verdicts: Sequence[non_data_rows.Verdict]) -> None:
        for verdict in verdicts:
            (self.leave_out if verdict.is_proven else self.notice)(verdict.reason, [verdict.row])


def read_piece(placed: PlacedPiece, types: ColumnTypes) -> DataRows:
    """Read a piece. Text is cleaned, but not yet of its column's type."""
    table = placed.table
    categories = [at for at, name in enumerate(table.names) if name and types[name].is_category]
    with naming_faults(table.name):
        raw = placed.piece.read(categories)
    if len(raw.columns[0]) > placed.piece.rows:
        raise DataError(f"{table.name} changed while it was being read.")
    columns, padded = _cleaned(raw.columns)
    sorter, column_order = _RowSorter(placed.start, len(columns[0])), None
    if table.is_typed_by_hand:
        headers = _later_headers(columns, raw, placed)
        unchanged = tuple(range(len(columns)))
        orders = {0: placed.column_order or unchanged} | headers.orders
        if {*orders.values()} != {unchanged}:
            columns, padded = _cleaned(repeated_headers.realigned(raw.columns, orders))
            column_order = None if (last := orders[max(orders)]) == unchanged else last
        sorter.skip_empty(non_data_rows.empty(columns, raw.too_long, placed.is_last))
        sorter.leave_out("a repeat of the header", list(headers.orders))
        _leave_out_non_data(sorter, columns, padded, raw, placed)
        sorter.notice("row_like_header", headers.doubtful)

    kept, is_whole = {}, sorter.keep.all()
    for name, values, trimmed in zip(table.names, columns, padded, strict=True):
        if name is None:
            sorter.notice("unnamed_values", np.flatnonzero(mask(values.is_valid())))
            continue
        sorter.notice((PADDED, name), trimmed)
        if not is_whole:
            # A dictionary would keep the text of the rows that are left out.
            values = values.filter(sorter.keep)
            values = spelling.to_text(values) if pa.types.is_dictionary(values.type) else values
        kept[name] = values
    return DataRows(kept, sorter.keep, sorter.ledger, column_order)


def _leave_out_non_data(
    sorter: _RowSorter,
    columns: Sequence[pa.Array],
    padded: Sequence[Ints],
    raw: RawRows,
    placed: PlacedPiece,
) -> None:
    if placed.is_first and placed.table.options.header:
        sorter.apply(non_data_rows.below_header(columns, np.flatnonzero(sorter.keep)))
    comments = non_data_rows.comments(columns, padded, raw.ragged)
    sorter.leave_out(non_data_rows.A_NOTE, comments)
    if placed.is_last:
        named = [at for at, cell in enumerate(placed.table.header) if cell.strip()]
        block = placed.table.block
        in_full = block.spelled_out(columns) if block else columns
        sorter.apply(non_data_rows.at_foot(in_full, sorter.keep, named, raw.ragged))
    sorter.leave_out(OVERFULL, raw.too_long)
    sorter.notice("short_rows", raw.too_short)


def _cleaned(columns: Sequence[pa.Array]) -> tuple[list[pa.Array], list[Ints]]:
    """The columns with their text cleaned, and for each the rows that were padded."""
    no_rows = np.zeros(0, np.int64)
    pairs = [
        spelling.cleaned(values) if spelling.is_text_type(values.type) else (values, no_rows)
        for values in columns
    ]
    return [values for values, _ in pairs], [padded for _, padded in pairs]


def _later_headers(
    columns: Sequence[pa.Array], raw: RawRows, placed: PlacedPiece
) -> repeated_headers.LaterHeaders:
    table = placed.table
    if not table.options.header:
        return repeated_headers.LaterHeaders()
    headers = repeated_headers.find(columns, table.header, raw.ragged, table.options)
    for at, name in headers.lacking.items():
        raise DataError(
            f"There is a second header in row {placed.row + at:,} of {table.name}, with other "
            f"columns and without {name!r}. Give the columns the same names, say with `columns` "
            "which are the same, or split the file there."
        )
    return headers
