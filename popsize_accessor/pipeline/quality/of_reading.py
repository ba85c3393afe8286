"""Findings about what was assumed, or passed over, in reading a file."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from datetime import date

from popsize_accessor.pipeline.counting.dates import Days
from popsize_accessor.pipeline.counting.marks import Marks, Places
from popsize_accessor.pipeline.prepared import Finding
from popsize_accessor.pipeline.quality.wording import listed, some
from popsize_accessor.pipeline.reading.tables import Table

# Day numbers of SAS and Stata start in 1960, so as serial numbers they fall 60 years too early.
_SUSPECT_BEFORE, _YEARS_TOO_EARLY = 1980, 60


def of_tables(tables: Sequence[Table]) -> Iterator[Finding]:
    """Quotation marks that may not mean what they do in CSV, and sheets that were not read."""

    def remarks(kind: str) -> list[str]:
        return [text for table in tables for text in table.remarks.get(kind, ())]

    if lines := remarks("stray_quotes"):
        yield Finding(
            "stray_quotes",
            "Stray quotation marks",
            f"{some(len(lines), 'row', 'has', 'have')} a field that starts with a stray "
            "quotation mark, such as a ditto mark.",
            "The mark is read as text, and the lines after it as rows. If they are one long note "
            "instead, too many rows are counted.",
            len(lines),
            f"The first is {lines[0]}.",
        )
    if lines := remarks("rows_in_a_field"):
        yield Finding(
            "rows_in_a_field",
            "Quoted text that may hold rows",
            f"{some(len(lines), 'quoted field', 'runs', 'run')} over lines that look like rows.",
            "Each is read as one field. If its quotation marks are stray, those rows are absent.",
            len(lines),
            f"The first starts in {lines[0]}.",
        )
    if sheets := remarks("data_sheets") + remarks("other_sheets"):
        yield Finding(
            "sheets_not_read",
            "Sheets that were not read",
            f"{some(len(sheets), 'sheet', 'lacks', 'lack')} the columns, and "
            f"{'was' if len(sheets) == 1 else 'were'} not read: {listed(sheets)}.",
            "If they hold rows, part of the data is absent.",
            len(sheets),
            "To read a sheet, give its columns the same names.",
            serious=bool(remarks("data_sheets")),
        )


def of_dates(noticed: Marks, days: Collection[Days], places: Places) -> Iterator[Finding]:
    """Dates whose spelling has a second meaning."""
    if mark := noticed.get("serial_dates"):
        early = bool(days) and date.fromordinal(min(days).first).year < _SUSPECT_BEFORE
        yield Finding(
            "serial_dates",
            "Numbers read as Excel dates",
            f"{some(mark.number, 'date', 'is a number', 'are numbers')}, read as Excel's serial "
            "numbers.",
            f"If they are day numbers of SAS or Stata, the periods are {_YEARS_TOO_EARLY} years "
            "too early, and start a day or two off.",
            mark.number,
            f"The first is {places(mark.place)}. If so, export the dates as in 2024-03-31.",
            serious=early,
        )
    if mark := noticed.get("short_years"):
        yield Finding(
            "short_years",
            "Months with a two-digit year",
            f"{some(mark.number, 'date', 'has', 'have')} a month and one number, read as the year.",
            "If the number is a day, the periods are wrong.",
            mark.number,
            f"The first is {places(mark.place)}.",
            serious=False,
        )
