"""Excel workbooks."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.pipeline import limits
from popsize_accessor.pipeline.reading import tables
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Piece, Scratch, Table, Wanted
from popsize_accessor.pipeline.reading.typed import KeptPiece

ALL_SHEETS = "*"

# The address of a cell that has content; one that is only formatted closes itself.
_CELL = re.compile(rb"""[<:]c\s[^<>]*?(?<!\w)r=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*+(?<!/)>""")


def open_workbook(
    path: Path, name: str, wanted: Wanted, chosen: tuple[str, ...], scratch: Scratch
) -> list[Table]:
    """Open the chosen sheets, or else the one sheet that has the columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    if zipfile.is_zipfile(path):
        _check_size(path, name)
    found, seen, unread = [], [], {}
    try:
        # By its content, since the extension may be wrong.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for title in _titles(book.sheet_names, chosen):
                sheet = book.get_sheet_by_name(title)
                rows = sheet.to_python()
                top = [list(map(_text, row)) for row in rows[: tables.HEADER_ROWS]]
                label = f"{name}, sheet {title!r}" if len(book.sheet_names) > 1 else name
                seen += top
                if (at := wanted.header_among(top)) is not None:
                    found.append((title, _table(label, sheet, rows, top[at], at, scratch)))
                elif chosen and ALL_SHEETS not in chosen:
                    raise wanted.not_found(label, top)
                elif any(cell != "" for row in rows for cell in row):
                    unread[label] = top
    except CalamineError as error:
        raise DataError(f"{name} cannot be read as an Excel workbook: {error}.") from None
    if not found:
        raise wanted.not_found(name, seen)
    if len(found) > 1 and not chosen:
        raise OptionError(
            f"{name} has the columns on several sheets: {', '.join(title for title, _ in found)}. "
            f"Choose with `--sheet NAME`, or read them all with `--sheet '{ALL_SHEETS}'`."
        )
    first = found[0][1]
    names = set(map(fold, first.header)) - {""}
    for label, top in unread.items():
        # A sheet of notes may list the columns too, but one below the other.
        shared = max((len(names & set(map(fold, row))) for row in top), default=0)
        is_wide = any(tables.extent(row) >= len(names) for row in top)
        like_data = shared > 1 or (is_wide and (bool(chosen) or len(top) == tables.HEADER_ROWS))
        first.remarks.setdefault("data_sheets" if like_data else "other_sheets", []).append(label)
    return [table for _, table in found]


def _titles(titles: list[str], chosen: tuple[str, ...]) -> list[str]:
    if not chosen or ALL_SHEETS in chosen:
        return titles
    by_fold = {fold(title): title for title in titles}
    for title in chosen:
        if fold(title) not in by_fold:
            raise unknown("sheet", title, titles)
    return list(dict.fromkeys(by_fold[fold(title)] for title in chosen))


def _table(
    name: str, sheet: Any, rows: list[list[Any]], header: list[str], at: int, scratch: Scratch
) -> Table:
    tables.check_width(name, len(header))
    top, left = sheet.start
    # A label merged down over several rows is stored in the first of them only.
    for (first, column), (last, right) in getattr(sheet, "merged_cell_ranges", None) or ():
        if column == right and at < first - top < len(rows) and 0 <= column - left < len(header):
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    pieces: list[Piece] = []
    size = 0
    for start in range(at + 1, len(rows), tables.PIECE_ROWS):
        cells = zip(*rows[start : start + tables.PIECE_ROWS], strict=True)
        columns = [pa.array(map(_text, column), pa.string()) for column in cells]
        pieces.append(KeptPiece.of(columns, scratch))
        size += sum(column.nbytes for column in columns)
    return Table(name, header, pieces, "Excel", size, first_row=top + at + 2)


def _text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer():
            # Excel keeps 15 digits, so a longer number has lost some and should look as if it has.
            return str(int(value)) if abs(value) < 1e15 else f"{value:.16E}"
        # Never three decimals, which could pass for thousands.
        return repr(value) + "0" * (repr(value)[-4:-3] == ".")
    return str(value)


def _check_size(path: Path, name: str) -> None:
    """Refuse, before it is unpacked in memory, a workbook that would not fit there."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise DataError(
                f"{name} is a zip archive, but not an .xlsx workbook. Unpack it, or save it as "
                ".xlsx or CSV."
            )
        size = sum(part.file_size for part in parts)
        most = min(limits.WORKBOOK_BYTES, max(2**25, limits.WORKBOOK_RATIO * path.stat().st_size))
        if size > most:
            raise DataError(
                f"{name} unpacks to {size / 2**20:,.0f} MB. The limit for a workbook is "
                f"{limits.WORKBOOK_BYTES // 2**20:,} MB, and {limits.WORKBOOK_RATIO} times its "
                "packed size. Save the data as CSV, which has no limit."
            )
        for part in parts:
            width = height = 0
            # Reading to the end also proves that the part is no larger than it claims.
            for letters, rows in _addresses(archive, part):
                width = max(width, *map(_column_number, letters))
                height = max(height, *map(int, rows))
            tables.check_width(name, width)
            if width * height > limits.SHEET_CELLS:
                raise DataError(
                    f"A sheet of {name} spans {height:,} rows and {width:,} columns, and the "
                    f"limit is {limits.SHEET_CELLS:,} cells. Delete stray cells, or save as CSV."
                )


def _addresses(
    archive: zipfile.ZipFile, part: zipfile.ZipInfo
) -> Iterator[tuple[set[bytes], set[bytes]]]:
    with archive.open(part) as file:
        tail = b""
        while chunk := file.read(2**22):
            if cells := _CELL.findall(tail + chunk):
                yield {letters for letters, _ in cells}, {row for _, row in cells}
            tail = chunk[-500:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))
