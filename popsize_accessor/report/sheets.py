"""Tables as CSV and as an Excel workbook, in which no label can act as a formula."""

import datetime
import io
import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+([.,][0-9]+)?")
_EXCEL_ROWS, _EXCEL_CHARACTERS, _EXCEL_DIGITS = 1_048_576, 32_767, 15
_NARROWEST, _WIDEST = 9, 70
#: A fixed date keeps the workbook the same, byte for byte, on a rerun.
_CREATED = datetime.datetime(2000, 1, 1)
_WHOLE = re.compile(
    r"(observed|hidden|estimate|std_error|conf|difference|denominator)(_low|_high)?"
)


def spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run on opening a CSV file.

    Examples
    --------
    >>> spreadsheet_safe(pd.DataFrame({"region": ["=1+1", "-1", "East"]}))["region"].tolist()
    ["'=1+1", '-1', 'East']
    """
    safe = frame.copy()
    for position, (_, values) in enumerate(frame.items()):
        if values.dtype.kind in "OUS" and any(_inert(v) is not v for v in _distinct(values)):
            safe.isetitem(position, np.array([_inert(value) for value in values], dtype=object))
    return safe.rename(columns=_inert)


def _distinct(values: pd.Series) -> list[Any]:
    return list(values.dropna().unique())


def _inert(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Write CSV in UTF-8, with the byte-order mark that Excel needs where it is not ASCII."""
    # With this line ending, a label that holds either of its characters is quoted.
    text = spreadsheet_safe(frame).to_csv(index=False, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Write one sheet per frame. Cells keep their full precision, and are shown rounded."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) >= _EXCEL_ROWS:
            raise OptionError(
                f"The table {name!r} has {len(frame):,} rows, and an Excel sheet holds "
                f"{_EXCEL_ROWS - 1:,}. Use fewer strata or methods, or write CSV."
            )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        for name, frame in sheets.items():
            _fill(book, book.add_worksheet(name), frame)
    return buffer.getvalue()


def _fill(book: Any, sheet: Any, frame: pd.DataFrame) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F6"})
    for column, (name, values) in enumerate(frame.items()):
        cells = [_cell(value) for value in values]
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        style = book.add_format(
            {"valign": "top", "text_wrap": longest > _WIDEST, "num_format": _shown_as(values)}
        )
        width = min(max(longest + 2, len(str(name)) + 4, _NARROWEST), _WIDEST)
        sheet.set_column(column, column, width, style)
        sheet.write_string(0, column, str(name), heading)
        for row, cell in enumerate(cells, start=1):
            if isinstance(cell, str):
                sheet.write_string(row, column, _unmarked(cell))
            elif cell is not None:
                sheet.write(row, column, cell)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    if frame.size:
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)


def _unmarked(text: str) -> str:
    # XlsxWriter takes text between these tags for its own markup, and would not escape it.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _shown_as(values: pd.Series) -> str:
    if _WHOLE.fullmatch(str(values.name)):
        return "#,##0"
    if values.name == "completeness":
        return "0%"
    return "0.000" if values.dtype.kind == "f" and (values.dropna() % 1 != 0).any() else "General"


def _cell(value: Any) -> str | float | bool | None:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if pd.isna(value) is True or (isinstance(value, str) and not value):
        return None
    if isinstance(value, Integral) and abs(int(value)) >= 10**_EXCEL_DIGITS:
        return str(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    return str(value).removesuffix(" 00:00:00")[: _EXCEL_CHARACTERS - 1]
