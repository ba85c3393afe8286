"""What only the XML of a workbook tells: its size, its errors and formulas without a value."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from typing import BinaryIO

from popsize_accessor.errors import DataError
from popsize_accessor.files import limits

# The address of a cell that has content; one that is only formatted closes itself.
_CELL = re.compile(rb"""[<:]c\s[^<>]*?(?<!\w)r=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*+(?<!/)>""")
# Such a cell with its formula and its value, either of which may be absent.
_CONTENT = re.compile(
    _CELL.pattern + rb"\s*(<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*<[^>]*>))?\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_TELLING = re.compile(rb"""[<:]f[\s>/]|t=["']e["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)""")
# The style of a cell that holds a vast negative number. If it is that of a date, the reader panics.
_VAST = re.compile(
    rb"""\ss=["']\d+["'](?=[^<>]*>(?:<f.{0,999}?)?<v>-(?:\d{11}|[\d.]+[eE]\+?\d\d))"""
)

#: Text by row and column, counted from 0.
CellTexts = dict[tuple[int, int], str]


def unseen_cells(path: Path, name: str) -> dict[str, CellTexts]:
    """For each sheet, the text of error cells, and a blank for each formula without a value.

    A workbook that would not fit in memory is refused here, before it is unpacked.
    """
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        book = next((part for part in parts if part.lower().endswith("workbook.xml")), None)
        if book is None:
            raise DataError(
                f"{name} is a zip archive, but not an .xlsx workbook. Unpack it, or save it as "
                ".xlsx or CSV."
            )
        size = sum(part.file_size for part in archive.infolist())
        most = min(limits.WORKBOOK_BYTES, max(2**25, limits.WORKBOOK_RATIO * path.stat().st_size))
        if size > most:
            raise DataError(
                f"{name} unpacks to {size / 2**20:,.0f} MB. The limit for a workbook is "
                f"{limits.WORKBOOK_BYTES // 2**20:,} MB, and {limits.WORKBOOK_RATIO} times its "
                "packed size. Save the data as CSV, which has no limit."
            )
        contents = archive.read(book)
        is_stale = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", contents))
        found = {Path(part).name: _scanned(archive, part, name, is_stale) for part in parts}
        links = b"".join(archive.read(p) for p in parts if p.lower().endswith("workbook.xml.rels"))
    targets = {
        tag.get("Id"): Path(tag.get("Target", "")).name for tag in _tags(links, "Relationship")
    }
    return {
        tag.get("name", ""): found.get(targets.get(tag.get("id"), ""), {})
        for tag in _tags(contents, "sheet")
    }


def mended(path: Path) -> BinaryIO:
    """Open a workbook, or a copy in memory if the reader would panic on one of its cells."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        chunks = (xml for part in parts for xml in _whole_rows(archive, part))
        if not any(b"<v>-" in xml and _VAST.search(xml) for xml in chunks):
            return path.open("rb")
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as written:
            for part in parts:
                written.writestr(part, _VAST.sub(b"", archive.read(part)))
    return io.BytesIO(copy.getvalue())


def address(row: int, column: int) -> str:
    """Spell the place of a cell.

    Examples
    --------
    >>> address(3, 1), address(0, 26)
    ('B4', 'AA1')
    """
    letters, left = "", column + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def _tags(xml: bytes, name: str) -> Iterator[dict[str, str]]:
    attribute = r"""(\w+)=("[^"]*"|'[^']*')"""
    for tag in re.finditer(rf"[<:]{name}(\s+(\w+:)?{attribute})+", xml.decode(errors="replace")):
        yield {key: unescape(value[1:-1]) for key, value in re.findall(attribute, tag[0])}


def _scanned(archive: zipfile.ZipFile, part: str, name: str, is_stale: bool) -> CellTexts:
    width = height = 0
    unseen: CellTexts = {}
    zeros: CellTexts = {}
    # Reading to the end also proves that the part is no larger than it claims.
    for xml in _whole_rows(archive, part):
        if found := _CELL.findall(xml):
            width = max(width, *map(_column_number, {letters for letters, _ in found}))
            height = max(height, *map(int, {row for _, row in found}))
        for cell in _CONTENT.finditer(xml) if _TELLING.search(xml) else ():
            letters, row, formula, value = cell.groups()
            kind = stated[1] if (stated := _TYPE.search(cell[0].partition(b">")[0])) else b"n"
            at = int(row) - 1, _column_number(letters) - 1
            if kind == b"e" and value:
                unseen[at] = value.decode(errors="replace")
            elif formula and not value and kind not in (b"str", b"inlineStr"):
                unseen[at] = ""
            elif formula and value == b"0":
                zeros[at] = ""
            elif formula:
                is_stale = False
    if width * height > limits.SHEET_CELLS:
        raise DataError(
            f"A sheet of {name} spans {height:,} rows and {width:,} columns, and the limit is "
            f"{limits.SHEET_CELLS:,} cells. Delete stray cells, or save as CSV."
        )
    # Some programs save 0 for every formula, and ask the spreadsheet to calculate on opening.
    return unseen | zeros if is_stale else unseen


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        rest = b""
        while chunk := file.read(2**22):
            rest += chunk
            cut = max(rest.rfind(b"row>"), len(rest) - 2**22, 0)
            yield rest[:cut]
            rest = rest[cut:]
        yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))
