"""Years, quarters and months."""

from __future__ import annotations

import calendar
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from popsize_accessor.errors import OptionError, check_choice
from popsize_accessor.values.dates import Days

_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


def month_number(month: Any) -> int:
    """Read a month that is given as 4, 04, Apr or April."""
    for number in range(1, 13):
        spellings = (number, f"{number:02}", calendar.month_name[number])
        if str(month).title() in (*map(str, spellings), calendar.month_abbr[number]):
            return number
    raise OptionError(f"year_start must be a month, such as 4 or April, not {month!r}.")


@dataclass(frozen=True)
class Periods:
    """A division of time. Labels sort in the order of time.

    Examples
    --------
    >>> day = date(2024, 2, 29).toordinal()
    >>> [periods.label(day) for periods in (Periods(), Periods("year", 4), Periods("quarter"))]
    ['2024', '2023/24', '2024-Q1']
    """

    kind: str = "year"
    year_start: int = 1

    @classmethod
    def of(cls, period: Any, year_start: Any) -> Periods | None:
        """Read the keywords. Without a period there is no division."""
        start = month_number(1 if year_start is None else year_start)
        if start != 1 and period != "year":
            raise OptionError('`year_start` needs `period="year"`.')
        if period is None:
            return None
        check_choice("period", period, _MONTHS_IN)
        return cls(period, start)

    @property
    def are_numbers(self) -> bool:
        """Whether the labels are calendar years."""
        return self == Periods()

    def bounds(self, day: int) -> Days:
        """The first and last day of the period in which a day lies."""
        when = date.fromordinal(day)
        return _bounds(12 * when.year + when.month - 1, _MONTHS_IN[self.kind], self.year_start)

    def label(self, day: int) -> str:
        """Name the period in which a day lies."""
        first = date.fromordinal(self.bounds(day).first)
        if self.kind == "month":
            return f"{first.year}-{first.month:02}"
        if self.kind == "quarter":
            return f"{first.year}-Q{first.month // 3 + 1}"
        return (
            f"{first.year}/{(first.year + 1) % 100:02}" if self.year_start > 1 else f"{first.year}"
        )

    def holding(self, days: Days) -> str | None:
        """Name the period of a date, or None if the date is too coarse to have one."""
        return self.label(days.first) if days.last <= self.bounds(days.first).last else None


@cache
def _bounds(month: int, length: int, year_start: int) -> Days:
    month -= (month - year_start + 1) % length
    first, beyond = (date(m // 12, m % 12 + 1, 1).toordinal() for m in (month, month + length))
    return Days(first, beyond - 1)
