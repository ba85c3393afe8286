"""Settle the order of day and month, and give each written date its day and its period."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.date_columns import day_number
from popsize_accessor.cleaning.partition import DATE, DAY, Partition
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.errors import DataError
from popsize_accessor.values import dates
from popsize_accessor.values.dates import ORDERS, Days
from popsize_accessor.values.ledger import CaseCounts, Ledger, Locate
from popsize_accessor.values.periods import Periods
from popsize_accessor.values.text import NO_VALUE

UNREADABLE = "a date that cannot be read"


class TableOrder(NamedTuple):
    """How to read a table's dates, and what says so: its own dates, those of others, or none.

    With "any", no date depends on the order.
    """

    name: str
    basis: Literal["own", "others", "none", "any"]


@dataclass
class ParsedDates:
    """What the distinct dates of all partitions mean."""

    #: The order of day and month in each file or sheet.
    orders: dict[int, TableOrder] = field(default_factory=dict)
    #: For each order and written date that can be used: its `day_number`, and its period.
    meanings: dict[tuple[str, str], tuple[int, str | int | None]] = field(default_factory=dict)
    #: The days that each `day_number` stands for, and the usable rows that have it. Both are
    #: empty where the dates cannot be told for certain.
    spans: dict[int, Days] = field(default_factory=dict)
    rows: Counter[int] = field(default_factory=Counter)
    #: Tables in which a spreadsheet seems to have swapped some days and months.
    swapped: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, written: CaseCounts, ledger: Ledger, roles: Roles, locate: Locate) -> ParsedDates:
        """Parse dates, given by table and text. Rows that need one and lack it go in the ledger."""
        doubtful: dict[int, dict[str, int]] = {table: {} for table, _ in written}
        for (table, text), cases in written.items():
            if dates.depends_on_order(text):
                doubtful[table][text] = cases.first_row
        parsed = cls(_choose_orders(doubtful, roles, locate))
        read = {
            (table, text): dates.read(text, parsed.orders[table].name, bool(roles.date_order))
            for table, text in written
        }
        stock = dates.placeholders({days for days in read.values() if days})
        by_table, periods = defaultdict(set), roles.periods
        for (table, text), cases in written.items():
            days = read[table, text]
            label: str | int | None = periods.holding(days) if days and periods else None
            if roles.needs_dates and (reason := _unusable(text, days, days in stock, label, roles)):
                ledger.left_out.add(reason, cases)
                continue
            label = int(label) if label and periods and periods.are_numbers else label
            day = day_number(text, None if days in stock else days)
            parsed.meanings[parsed.orders[table].name, text] = day, label
            if days and days not in stock:
                parsed.spans[day] = days
                parsed.rows[day] += cases.number
                by_table[table].add(days)
            for kind, pattern in dates.ASSUMED.items() if roles.needs_dates else ():
                if pattern.fullmatch(text):
                    ledger.noticed.add(kind, cases)
        if any(order.basis == "none" for order in parsed.orders.values()):
            parsed.spans.clear()
            parsed.rows.clear()
        if roles.needs_dates:
            parsed.swapped = [t for t in by_table if dates.half_converted(doubtful[t], by_table[t])]
            _check_dates(ledger, parsed.spans.values(), locate)
        return parsed

    @property
    def shown(self) -> dict[int, str]:
        """The order of each table whose own dates show one."""
        return {table: order.name for table, order in self.orders.items() if order.basis == "own"}

    def apply(self, rows: Partition, periods: Periods | None) -> None:
        """Give rows their day and their period. Those that cannot have them are in the ledger."""
        if DATE not in rows.frame:
            return
        written = rows.frame.pop(DATE).array
        orders = sorted({order.name for order in self.orders.values()}) or [""]
        codes = written.codes
        if len(orders) > 1:
            order_of_table = np.zeros(max(self.orders) + 1, np.int64)
            order_of_table[list(self.orders)] = [orders.index(o.name) for o in self.orders.values()]
            order_of_row = order_of_table[rows.source.table_of(rows.frame.index)]
            codes = codes + len(written.categories) * order_of_row
        found = [self.meanings.get((o, text)) for o in orders for text in written.categories]
        days = np.array([meaning[0] if meaning else 0 for meaning in found], np.int32)
        rows.put(DAY, days.take(codes))
        if periods is not None:
            labels = [meaning and meaning[1] for meaning in found]
            known = pd.Index(
                sorted({*filter(None, labels)}), "int64" if periods.are_numbers else str
            )
            period = known.get_indexer(labels).astype(np.int16).take(codes)
            rows.put(periods.kind, pd.Categorical.from_codes(period, known, validate=False))
        if None in found:
            rows.in_use &= np.array(list(map(bool, found)))[codes]
            rows.select()


def _unusable(
    text: str, days: Days | None, is_stock: bool, label: str | int | None, roles: Roles
) -> str | None:
    if text.strip("- ").lower() in NO_VALUE:
        return "no date"
    if days is None:
        return UNREADABLE
    if is_stock:
        return "a date that stands for missing"
    if roles.periods and label is None:
        return "a date too coarse for the period"
    return "a date that is no single day" if roles.needs_days and days[0] < days[1] else None


def _choose_orders(
    doubtful: Mapping[int, Mapping[str, int]], roles: Roles, locate: Locate
) -> dict[int, TableOrder]:
    """Settle each table's order, given its dates that depend on one and where each first occurs.

    Where the dates do not settle it and the choice changes the result, this raises.
    """
    if roles.date_order:
        return dict.fromkeys(doubtful, TableOrder(roles.date_order, "own"))
    fitting = {table: dates.fitting_orders(texts) for table, texts in doubtful.items()}
    settled = {orders[0] for orders in fitting.values() if len(orders) == 1}
    chosen = {}
    for table, texts in doubtful.items():
        orders = fitting[table]
        changing = [text for text in texts if _changes(text, orders or list(ORDERS), roles)]
        is_like_others = len(settled) == 1 and settled <= set(orders)
        if not texts or len(orders) == 1:
            chosen[table] = TableOrder(orders[0], "own" if texts else "any")
        elif not changing:
            chosen[table] = TableOrder(min(settled if is_like_others else orders or ORDERS), "none")
        elif is_like_others:
            chosen[table] = TableOrder(min(settled), "others")
        else:
            raise _ambiguous(texts, orders, min(changing, key=texts.__getitem__), locate)
    return chosen


def _changes(text: str, orders: Sequence[str], roles: Roles) -> bool:
    found: set[Any] = {days for order, days in dates.readings(text).items() if order in orders}
    if not roles.needs_days:
        found = {*map(roles.periods.holding, found)} if roles.periods else set()
    return len(found) > 1


def _ambiguous(
    places: Mapping[str, int], orders: list[str], text: str, locate: Locate
) -> DataError:
    if orders:
        ways = " or ".join(ORDERS[order] for order in orders)
        choices = " or ".join(f'`date_order="{order}"`' for order in orders)
        return DataError(
            f"The dates are ambiguous: all of them could be {ways}, and the choice matters for "
            f"{text!r} in {locate(places[text])}. Say which with {choices}."
        )
    examples = []
    for order in ("dmy", "mdy"):
        against = min((t for t in places if order not in dates.readings(t)), key=places.__getitem__)
        examples.append(f"{against!r} in {locate(places[against])} cannot be {ORDERS[order]}")
    return DataError(
        f"The dates are in mixed orders: {examples[0]}, and {examples[1]}. If each file has an "
        "order of its own, keep the rows as `ps.read` gave them. Else mend the dates, or choose "
        '`date_order="dmy"` or `date_order="mdy"`, which leaves out the rows that do not fit.'
    )


def _check_dates(ledger: Ledger, days: Collection[Days], locate: Locate) -> None:
    # Where most dates cannot be read, the rest cannot be trusted either.
    if 2 * ledger.left_out.number(UNREADABLE) > ledger.read:
        number, place, _ = ledger.left_out[UNREADABLE]
        raise DataError(
            f"Most rows have {UNREADABLE}: {number:,} of {ledger.read:,}, first "
            f"{locate(place)}. Check that `date` names the right column, or write the dates as in "
            "2024-03-31."
        )
    # Days without a year, read as months with one, run on to 2031.
    if (cases := ledger.noticed.get("short_years")) and days:
        years = {date.fromordinal(span.first).year for span in days}
        if min(years) > 2000 and date.today().year + 1 < max(years) <= 2031:
            raise DataError(
                f"Dates such as that in {locate(cases.first_row)} have a month and one number. "
                f"Taken for a year it reaches {max(years)}, so it may be a day. Write the years in "
                "full."
            )
