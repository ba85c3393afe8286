"""Findings about what was assumed in reading the dates."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from popsize_accessor.cleaning.dates import ORDERS
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.settling import Settled
from popsize_accessor.cleaning.wording import listed, some

# Day numbers of SAS and Stata start in 1960, so as serial numbers they fall 60 years too early.
_SUSPECT_BEFORE, _YEARS_TOO_EARLY = 1980, 60


def assumed(settled: Settled, roles: Roles) -> Iterator[Finding]:
    """Dates whose order was borrowed or may be swapped, or whose spelling has a second meaning."""
    names = [table.name for table in roles.reading.tables] if roles.reading else ["the rows"]
    noticed, where = settled.account.noticed, settled.where
    if borrowed := [
        table for table, own in sorted(settled.orders.items()) if own.basis == "others"
    ]:
        order = settled.orders[borrowed[0]].name
        yield Finding(
            "assumed_date_order",
            "Order of day and month assumed",
            f"The dates in {listed([names[at] for at in borrowed])} are ambiguous, and are read "
            f"{ORDERS[order]}, like those of the other files.",
            "If that is wrong, their rows fall in the wrong periods.",
            len(borrowed),
            f'Confirm it with `date_order="{order}"`.',
        )
    # A calendar year does not depend on the order.
    if settled.swapped and (roles.needs_days or not (roles.periods and roles.periods.are_numbers)):
        yield Finding(
            "swapped_dates",
            "Days and months may be swapped",
            f"In {listed([names[at] for at in sorted(settled.swapped)])}, dates with a day above "
            "12 are written in one way and all others in another, as when a spreadsheet takes "
            "days for months.",
            "If days and months were swapped, many rows fall in the wrong periods.",
            len(settled.swapped),
            "Export the file again, without opening it in a spreadsheet.",
        )
    if cases := noticed.get("serial_dates"):
        days = settled.days
        yield Finding(
            "serial_dates",
            "Numbers read as Excel dates",
            f"{some(cases.number, 'date', 'is a number', 'are numbers')}, read as Excel's serial "
            "numbers.",
            f"If they are day numbers of SAS or Stata, the periods are {_YEARS_TOO_EARLY} years "
            "too early, and start a day or two off.",
            cases.number,
            f"The first is {where(cases.place)}. If so, export the dates as in 2024-03-31.",
            serious=bool(days) and date.fromordinal(min(days).first).year < _SUSPECT_BEFORE,
        )
    if cases := noticed.get("short_years"):
        yield Finding(
            "short_years",
            "Months with a two-digit year",
            f"{some(cases.number, 'date', 'has', 'have')} a month and one number, read as the "
            "year.",
            "If the number is a day, the periods are wrong.",
            cases.number,
            f"The first is {where(cases.place)}.",
            serious=False,
        )
