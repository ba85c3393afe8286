"""Checks on what was assumed in parsing the dates."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.date_columns import day_number, written_days
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.kernels.codes import Codes, repeats
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.values import dates
from popsize_accessor.values.wording import keyword, listed, some

# Day numbers of SAS and Stata start in 1960, so as serial numbers they fall 60 years too early.
_SUSPECT_BEFORE, _YEARS_TOO_EARLY = 1980, 60


@check("assumed_date_order", "Order of day and month assumed", scope="every verb")
def assumed_date_order(result: Result) -> Iterator[Message]:
    orders = result.dates.orders
    if tables := [table for table in sorted(orders) if orders[table].basis == "others"]:
        order, names = orders[tables[0]].name, list(map(result.roles.source.name_of, tables))
        yield Message(
            f"The dates in {listed(names)} are ambiguous, and are read {dates.ORDERS[order]}, like "
            "those of the other files.",
            "If that is wrong, their rows fall in the wrong periods.",
            len(tables),
            f'Confirm it with `date_order="{order}"`.',
        )


@check("swapped_dates", "Days and months may be swapped", scope="every verb")
def swapped_dates(result: Result) -> Iterator[Message]:
    roles, tables = result.roles, sorted(result.dates.swapped)
    # A calendar year does not depend on the order.
    if tables and (roles.needs_days or not (roles.periods and roles.periods.are_numbers)):
        yield Message(
            f"In {listed(list(map(roles.source.name_of, tables)))}, dates with a day above 12 are "
            "written in one way and all others in another, as when a spreadsheet takes days for "
            "months.",
            "If days and months were swapped, many rows fall in the wrong periods.",
            len(tables),
            "Export the file again, without opening it in a spreadsheet.",
        )


@check("serial_dates", "Numbers read as Excel dates", scope="every verb")
def serial_dates(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("serial_dates"):
        days = result.dates.spans.values()
        yield Message(
            f"{some(cases.number, 'date', 'is a number', 'are numbers')}, read as Excel's serial "
            "numbers.",
            f"If they are day numbers of SAS or Stata, the periods are {_YEARS_TOO_EARLY} years "
            "too early, and start a day or two off.",
            cases.number,
            f"The first is {result.first(cases)}. If so, export the dates as in 2024-03-31.",
            serious=bool(days) and date.fromordinal(min(days).first).year < _SUSPECT_BEFORE,
        )


@check("short_years", "Months with a two-digit year")
def short_years(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("short_years"):
        yield Message(
            f"{some(cases.number, 'date', 'has', 'have')} a month and one number, read as the "
            "year.",
            "If the number is a day, the periods are wrong.",
            cases.number,
            f"The first is {result.first(cases)}.",
            serious=False,
        )


@check("renumbered", "Rows that have lost their file", scope="every verb")
def renumbered(result: Result) -> Iterator[Message]:
    roles, tables = result.roles, result.roles.source.tables
    if len(tables) < 2 or not (cases := result.noticed.get("by_position")):
        return
    has_order = any(order.basis != "any" for order in result.dates.orders.values())
    parses_numbers = roles.layout.count is not None or roles.definition.bands
    if (
        (has_order and not roles.date_order)
        or any(result.plan.other_columns)
        or (parses_numbers and len({table.delimiter for table in tables}) > 1)
    ):
        yield Message(
            "The rows come from several files, but their index no longer tells from which.",
            "They are read as one file, with one order of day and month, one decimal mark and one "
            "set of columns.",
            cases.number,
            "Keep the index that `ps.read` gave them.",
        )


def occasions_on_one_day(rows: UnitRows) -> int | None:
    """A unit's further occasions on one day, where the occasion is a date that is not parsed."""
    roles, frame = rows.plan.roles, rows.frame
    if not roles.occasion_is_date or roles.counts_days or len(roles.date) > 1 or not len(frame):
        return None
    written, times = written_days([frame[roles.date[0]]])
    days = [day_number(text, dates.read(text, "dmy", strict=False)) for text in written.categories]
    day, distinct = pd.factorize(np.array(days))
    if times is None and len(distinct) == len(days):
        return None
    others = [name for name in rows.layout.identifiers if name not in roles.date]
    same = [*(identifier_codes(frame[name]) for name in others), *rows.label_codes(rows.layout.by)]
    same_day = repeats([*same, Codes(day[written.codes], len(distinct))])
    return int((same_day & ~repeats([*same, identifier_codes(frame[roles.date[0]])])).sum())


@check("timed_occasions", "Several occasions on one day", occasions_on_one_day, "every verb")
def timed_occasions(result: Result) -> Iterator[Message]:
    if number := sum(result.scanned(occasions_on_one_day)):
        yield Message(
            f"{some(number, 'occasion', 'falls', 'fall')} on a day on which the unit has another.",
            "Each time of day, and each spelling of a date, counts as an occasion.",
            number,
            f"To count a unit once a day, add {keyword('date', result.roles.date)}.",
        )
