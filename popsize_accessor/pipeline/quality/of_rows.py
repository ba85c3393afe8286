"""Findings about files and rows."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence

from popsize_accessor.pipeline.counting.dates import ORDERS
from popsize_accessor.pipeline.counting.marks import Marks, Places
from popsize_accessor.pipeline.counting.periods import Order
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.prepared import Finding, Source
from popsize_accessor.pipeline.quality.wording import listed, some
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Table
from popsize_accessor.pipeline.settings import Settings


def of_files(
    sources: Sequence[Source], tables: Sequence[Table], orders: Sequence[Order]
) -> Iterator[Finding]:
    """What was assumed in reading, and files that are empty or given twice."""
    copies = defaultdict(list)
    for source in sources:
        # The parts of a Parquet folder may be alike, and differ in what their folders stand for.
        if source.rows and not (source.path and "=" in source.path.parent.name):
            copies[source.sha256].append(source.name)
    for names in copies.values():
        if len(names) > 1:
            yield Finding(
                "identical_files",
                "The same file more than once",
                f"The files {listed(names)} are identical.",
                "Their rows are read once for each copy.",
                len(names),
                "Leave out the copies.",
            )
    if empty := [source.name for source in sources if not source.rows]:
        yield Finding(
            "empty_files",
            "Files without rows",
            f"There are no rows in {listed(empty)}.",
            "If an export failed, part of the data is absent.",
            len(empty),
        )
    for encoding in sorted({table.guessed_encoding or "" for table in tables} - {""}):
        names = [table.name for table in tables if table.guessed_encoding == encoding]
        read_as = "UTF-8 with some letters in cp1252" if encoding == "utf-8" else encoding
        yield Finding(
            "guessed_encoding",
            "Text encoding guessed",
            f"Not valid UTF-8, and read as {read_as}: {listed(names)}.",
            "A wrong guess misspells letters outside ASCII.",
            len(names),
            "If labels look wrong, name the encoding, as in `--encoding cp1250`.",
            serious=False,
        )
    borrowed = [
        (t.name, o.name) for t, o in zip(tables, orders, strict=True) if o.basis == "others"
    ]
    if borrowed:
        names, order = [name for name, _ in borrowed], borrowed[0][1]
        yield Finding(
            "assumed_date_order",
            "Order of day and month assumed",
            f"The dates in {listed(names)} are ambiguous, and are read {ORDERS[order]}, like "
            "those of the other files.",
            "If that is wrong, their rows fall in the wrong periods.",
            len(names),
            f"Confirm it with `--date-order {order}`.",
        )


def of_swapped(names: Sequence[str], settings: Settings) -> Iterator[Finding]:
    """Dates that a spreadsheet read in the wrong order. A calendar year does not depend on it."""
    if names and (settings.period != "year" or settings.year_start != 1):
        yield Finding(
            "swapped_dates",
            "Days and months may be swapped",
            f"In {listed(names)}, dates with a day above 12 are written in one way and all others "
            "in another, as when a spreadsheet takes days for months.",
            "If days and months were swapped, many rows fall in the wrong periods.",
            len(names),
            "Export the file again, without opening it in a spreadsheet.",
        )


def of_folders(passed_over: Sequence[str]) -> Iterator[Finding]:
    """Files in an input folder that were not read."""
    if passed_over:
        yield Finding(
            "files_not_read",
            "Files that were not read",
            f"{some(len(passed_over), 'item')} in an input folder had no known extension of data.",
            "If they hold rows, part of the data is absent.",
            len(passed_over),
            f"To read {listed(passed_over)}, name each as an input.",
            serious=False,
        )


def of_rows(
    noticed: Marks, places: Places, settings: Settings, roles: Sequence[Roles]
) -> Iterator[Finding]:
    """Rows that repeat others, or that are incomplete."""
    if (mark := noticed.get("duplicate_rows")) and not settings.drop_duplicates:
        advice = "`--drop-duplicates` leaves them out." * bool(settings.unit)
        serious = False
        if settings.occasion:
            effect, advice = "They change nothing, as a unit counts once on each occasion.", ""
        elif not settings.unit:
            effect, serious = "Their frequencies are added up, so units may count twice.", True
        elif not any(map(_tells_rows_apart, places.tables, roles)):
            effect = "They count as repeat identifications, as no column tells contacts apart."
            advice = ""
        else:
            effect = "Each counts as a repeat. If they are errors, the estimates are too low."
            serious = True
        yield Finding(
            "duplicate_rows",
            "Exact duplicate rows",
            f"{some(mark.number, 'row', 'is an exact duplicate', 'are exact duplicates')} of "
            "an earlier row.",
            effect,
            mark.number,
            f"The first is {places(mark.place)}. {advice}".strip(),
            serious,
        )
    if mark := noticed.get("same_day"):
        dated = [(t, r.date) for t, r in zip(places.tables, roles, strict=True) if r.date]
        columns = (dated[0][0].header[at].strip() for at in dated[0][1])
        options = " ".join(f"--occasion {shlex.quote(name)}" for name in columns)
        yield Finding(
            "same_day",
            "Repeats on one day",
            f"{some(mark.number, 'row', 'repeats', 'repeat')} a unit on a day on which it was "
            "already seen, in the same stratum.",
            "Each counts as a repeat. If they record one contact twice, the estimates are too low.",
            mark.number,
            f"The first is {places(mark.place)}. `{options}` counts each unit once a day.",
        )
    for code, title, noun, said, effect, serious in _INCOMPLETE:
        if mark := noticed.get(code):
            detail = f"{some(mark.number, noun, *said)}."
            advice = f"The first is {places(mark.place)}."
            yield Finding(code, title, detail, effect, mark.number, advice, serious)


def _tells_rows_apart(table: Table, roles: Roles) -> bool:
    named = {at for at, name in enumerate(table.header) if fold(name)}
    return bool(roles.date or named - {*roles.unit, *roles.by, *roles.covariates})


_INCOMPLETE = (
    (
        "short_rows",
        "Rows with too few fields",
        "row",
        ("has fewer fields than the header", "have fewer fields than the header"),
        "The last fields are taken as blank. If a file is cut short, part of the data is absent.",
        True,
    ),
    (
        "blank_frequencies",
        "Blank frequencies",
        "frequency cell",
        ("is blank", "are blank"),
        "Each is taken as zero. If it stands for a withheld number, the estimate is wrong.",
        True,
    ),
    (
        "empty_rows",
        "Empty rows",
        "row",
        ("is empty", "are empty"),
        "Empty rows are skipped, and are not among the rows read.",
        False,
    ),
)


def of_table(cells: int, distinct: int, as_asked: bool) -> Iterator[Finding]:
    """Rows of a frequency table in the same cell: no surprise where columns were left aside."""
    if cells > distinct:
        yield Finding(
            "repeated_cells",
            "Frequencies given more than once",
            f"{some(cells - distinct, 'frequency cell', 'has', 'have')} the same stratum and "
            "count as an earlier one.",
            "They are added up. If they belong to different strata, a stratum column is absent.",
            cells - distinct,
            serious=not as_asked,
        )
