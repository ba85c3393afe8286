"""Years, quarters and months, and the order in which each table writes its dates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting import dates
from popsize_accessor.pipeline.counting.dates import ORDERS, Days
from popsize_accessor.pipeline.counting.marks import Places

_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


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

    def bounds(self, day: int) -> Days:
        """The first and last day of the period in which a day lies."""
        when, length = date.fromordinal(day), _MONTHS_IN[self.kind]
        month = 12 * when.year + when.month - 1
        month -= (month - self.year_start + 1) % length
        first, beyond = (date(m // 12, m % 12 + 1, 1).toordinal() for m in (month, month + length))
        return Days(first, beyond - 1)

    def label(self, day: int) -> str:
        """Name the period in which a day lies."""
        first = date.fromordinal(self.bounds(day).first)
        if self.kind == "month":
            return f"{first.year}-{first.month:02}"
        if self.kind == "quarter":
            return f"{first.year}-Q{first.month // 3 + 1}"
        return f"{first.year}" + f"/{(first.year + 1) % 100:02}" * (self.year_start > 1)

    def holding(self, days: Days) -> str | None:
        """Name the period of a date, or None if the date is too coarse to have one."""
        return self.label(days.first) if days.last <= self.bounds(days.first).last else None


class Order(NamedTuple):
    """How to read a table's dates, and what says so: its own dates, other tables or nothing."""

    name: str
    basis: str


def choose_orders(
    doubtful: Sequence[Mapping[str, int]], periods: Periods | None, places: Places
) -> list[Order]:
    """Settle each table's order, given its dates that depend on one and where each first occurs.

    Where the dates do not settle it and the choice changes a period, this raises.
    """
    fitting = [dates.fitting_orders(texts) for texts in doubtful]
    settled = {orders[0] for orders in fitting if len(orders) == 1}
    chosen = []
    for texts, orders in zip(doubtful, fitting, strict=True):
        if not texts or len(orders) == 1:
            chosen.append(Order(orders[0], "own"))
            continue
        changing = [text for text in texts if _changes(text, orders or list(ORDERS), periods)]
        if not changing:
            chosen.append(Order((orders or list(ORDERS))[0], "none"))
        elif len(settled) == 1 and settled <= set(orders):
            chosen.append(Order(min(settled), "others"))
        else:
            raise _ambiguous(texts, orders, min(changing, key=texts.__getitem__), places)
    return chosen


def _changes(text: str, orders: Sequence[str], periods: Periods | None) -> bool:
    found = [days for order, days in dates.readings(text).items() if order in orders]
    return periods is not None and len(set(map(periods.holding, found))) > 1


def _ambiguous(texts: Mapping[str, int], orders: list[str], text: str, places: Places) -> DataError:
    if orders:
        ways = " or ".join(ORDERS[order] for order in orders)
        return DataError(
            f"The dates are ambiguous: all of them could be {ways}, and the choice changes the "
            f"period of {text!r} in {places(texts[text])}. Say which with "
            + " or ".join(f"`--date-order {order}`" for order in orders)
            + "."
        )
    examples = []
    for order in ("dmy", "mdy"):
        against = min((t for t in texts if order not in dates.readings(t)), key=texts.__getitem__)
        examples.append(f"{against!r} in {places(texts[against])} cannot be {ORDERS[order]}")
    return DataError(
        f"The dates are in mixed orders: {examples[0]}, and {examples[1]}. Mend them, or choose "
        "`--date-order dmy` or `--date-order mdy`, which leaves out the rows that do not fit."
    )
