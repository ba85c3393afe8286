"""Excel workbooks."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.files import spelling, tables
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.formats import stored_types, xlsx
from popsize_accessor.files.header import (
    TOP_ROWS,
    are_names,
    filled_width,
    find_header,
    header_not_found,
    header_remarks,
    is_frequency_header,
    numbered_names,
    require_expected_names,
)
from popsize_accessor.files.tables import TEXT, Piece, PieceInMemory, RawRows, RawTable, ReadOptions
from popsize_accessor.values.text import fold

ALL_SHEETS = "*"
# Excel keeps 15 digits, so a longer number has lost some.
_EXACT = 1e15
#: A row and a column, counted from 0.
_Address = tuple[int, int]


class _Sheet(NamedTuple):
    title: str
    #: What messages call it.
    label: str
    rows: list[list[Any]]
    first_cell: _Address
    merged_cells: Sequence[tuple[_Address, _Address]]
    remarks: list[Remark]


def open_tables(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Open the chosen sheets, or else the one sheet that has the columns."""
    chosen, found, seen, unread = options.sheet, {}, [], {}
    for title, label, rows, corner, merged, remarks in _sheets(path, name, chosen):
        top = [list(map(_text, row)) for row in rows[:TOP_ROWS]]
        seen += top
        if (at := find_header(top, options)) is not None:
            remarks += header_remarks(label, top, at, options)
            first = at + options.header
            remarks += [
                Remark("merged_numbers", f"{cells} of {label}")
                for cells in _unmerge(rows, first, corner, merged)
            ]
            header = top[at] if options.header else numbered_names(len(top[at]))
            found[title] = _table(label, header, rows[first:], corner[0] + first + 1, remarks)
        elif chosen and ALL_SHEETS not in chosen:
            raise header_not_found(label, top, options)
        if any(map(filled_width, top)):
            unread[label] = top
    if not found:
        raise header_not_found(name, seen, options)
    if not (options.expect and options.header) and (not chosen or ALL_SHEETS in chosen):
        # Without names to go by, a cover or a sheet of notes is told by its want of a table.
        for is_data in (_has_rows, lambda table: is_frequency_header(table.header)):
            found = {title: table for title, table in found.items() if is_data(table)} or found
    if len(found) > 1 and not chosen:
        raise OptionError(
            f"{name} has {'the columns' if options.expect else 'tables'} on several sheets: "
            f"{', '.join(found)}. Choose with `sheet=NAME`, or read them all with "
            f'`sheet="{ALL_SHEETS}"`.'
        )
    for table in found.values():
        require_expected_names(table.name, table.header, options)
        del unread[table.name]
    table = next(iter(found.values()))
    names = set(map(fold, table.header)) - {""}
    for label, top in unread.items():
        # A sheet of notes may list the columns too, but one below the other.
        shared = max((len(names & set(map(fold, row))) for row in top), default=0)
        is_wide = any(filled_width(row) >= len(names) for row in top)
        like_data = shared > 1 or (is_wide and (bool(chosen) or len(top) == TOP_ROWS))
        table.remarks.append(Remark("sheets_not_read", label, is_harmless=not like_data))
    return list(found.values())


def _sheets(path: Path, name: str, chosen: tuple[str, ...]) -> list[_Sheet]:
    """Read the chosen sheets, or else all."""
    is_xlsx = zipfile.is_zipfile(path)
    unseen = xlsx.unseen_cells(path, name) if is_xlsx else {}
    found = []
    try:
        # By its content, since the extension may be wrong.
        file = xlsx.mended(path) if is_xlsx else path.open("rb")
        with file, CalamineWorkbook.from_filelike(file) as book:
            for title in _titles(book.sheet_names, chosen):
                sheet = book.get_sheet_by_name(title)
                label = f"{name}, sheet {title!r}" if len(book.sheet_names) > 1 else name
                rows, corner, texts = (
                    sheet.to_python(),
                    sheet.start or (0, 0),
                    unseen.get(title, {}),
                )
                for (row, column), text in texts.items():
                    row, column = row - corner[0], column - corner[1]
                    if 0 <= row < len(rows) and 0 <= column < len(rows[row]):
                        rows[row][column] = text
                remarks = [
                    Remark("formulas_without_values", f"{xlsx.address(*at)} of {label}")
                    for at, text in texts.items()
                    if not text
                ]
                merged = sheet.merged_cell_ranges or ()
                found.append(_Sheet(title, label, rows, corner, merged, remarks))
    except BaseException as error:
        # The reader's panics are of a class that cannot be imported, and is no Exception.
        is_panic = type(error).__name__ == "PanicException"
        if not is_panic and not isinstance(error, CalamineError | OverflowError):
            raise
        raise DataError(
            f"{name} cannot be read as an Excel workbook: {error}. Save it again, or as CSV."
        ) from None
    return found


def _titles(titles: list[str], chosen: tuple[str, ...]) -> list[str]:
    if not chosen or ALL_SHEETS in chosen:
        return titles
    by_fold = {fold(title): title for title in titles}
    for title in chosen:
        if fold(title) not in by_fold:
            raise unknown("sheet", title, titles)
    return list(dict.fromkeys(by_fold[fold(title)] for title in chosen))


def _has_rows(table: RawTable) -> bool:
    return sum(map(bool, table.header)) > 1 and not all(map(are_names, table.top or ()))


def _unmerge(
    rows: list[list[Any]], first: int, corner: _Address, merged: Sequence[tuple[_Address, _Address]]
) -> Iterator[str]:
    """Give all rows of a merged cell its value, and yield those cells that may hold a count."""
    for start, end in merged:
        (top, left), (bottom, right) = ((r - corner[0], c - corner[1]) for r, c in (start, end))
        if not (first <= top < len(rows) and 0 <= left < len(rows[top])):
            continue
        value = rows[top][left]
        is_number = _is_number(value) and not re.fullmatch(spelling.YEAR, _text(value))
        if is_number:
            yield f"{xlsx.address(*start)}:{xlsx.address(*end)}"
        for row in rows[top : bottom + 1]:
            # A note that spans the table stays alone in its row.
            is_label = not is_number and any(
                cell != "" for cell in (*row[:left], *row[right + 1 :])
            )
            for at in range(left, min(right + 1, len(row)) if is_label else left + 1):
                row[at] = value


def _table(
    name: str, header: list[str], rows: list[list[Any]], first_row: int, remarks: list[Remark]
) -> RawTable:
    tables.check_width(name, len(header))
    columns = [_column(values) for values in zip(*rows, strict=True)]
    types = {
        at: field for at, field in stored_types.fields([columns]).items() if field.type != TEXT
    }
    types = {at: field for at, field in types.items() if field.type != pa.null() or header[at]}
    top = [list(map(_text, row)) for row in rows[:TOP_ROWS]]
    pieces: list[Piece] = [PieceInMemory(RawRows(columns))] if rows else []
    return RawTable(name, header, pieces, "Excel", first_row, types, top, remarks=remarks)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _EXACT


def _column(values: Sequence[Any]) -> pa.Array:
    """Numbers or dates if all cells are, and else text."""
    filled = [value for value in values if value != ""]
    kinds = set(map(type, filled))
    if not kinds:
        return pa.nulls(len(values))
    if all(map(_is_number, filled)):
        return pa.array([None if value == "" else value for value in values], pa.float64())
    if kinds <= {date, datetime}:
        text = pa.array([str(value) or None for value in values])
        return text.cast(pa.date32() if kinds == {date} else pa.timestamp("us"))
    return pa.array(map(_text, values), TEXT)


def _text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value)) if abs(value) < _EXACT else f"{value:.16E}"
        # Never three decimals, which could pass for thousands.
        return f"{value!r}0" if repr(value)[-4:-3] == "." else repr(value)
    return str(value)
