"""Decide what only all rows together can tell, and stop if they cannot be counted."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import dates, texts
from popsize_accessor.cleaning.account import (
    PARTITION,
    STANDS_FOR_MISSING,
    TEXT,
    Account,
    Cases,
    Where,
)
from popsize_accessor.cleaning.counts import AMBIGUOUS, UNNAMED_CLASS
from popsize_accessor.cleaning.date_columns import day_number
from popsize_accessor.cleaning.dates import ORDERS, Days
from popsize_accessor.cleaning.plan import DATE, DAY, Plan
from popsize_accessor.cleaning.prepared import Accounting
from popsize_accessor.cleaning.provenance import Reading
from popsize_accessor.errors import DataError, warn
from popsize_accessor.tabulate.from_pandas import missing_error
from popsize_accessor.tabulate.identifiers import MIXED, warn_of
from popsize_accessor.tabulate.values import rows

UNREADABLE = "a date that cannot be read"
_FILTERED = "values that a filter took out after reading"


class Order(NamedTuple):
    """How to read a table's dates, and what says so: "own" dates, "others" or "none".

    With "any", no date depends on the order.
    """

    name: str
    basis: str


@dataclass
class Settled:
    """The account of all partitions, and what follows from it for each."""

    account: Account
    #: The order of day and month in each file or sheet.
    orders: dict[int, Order] = field(default_factory=dict)
    #: For each order and written date that can be used: its `day_number`, and its period.
    meanings: dict[tuple[str, str], tuple[int, Any]] = field(default_factory=dict)
    #: Usable rows by date. It is empty where the dates cannot be told for certain.
    days: Counter[Days] = field(default_factory=Counter)
    #: Tables in which a spreadsheet seems to have swapped some days and months.
    swapped: list[int] = field(default_factory=list)
    #: For each stratum column, the spelling that stands for all that differ from it in case.
    usual: dict[Hashable, dict[str, str]] = field(default_factory=dict)
    #: The record of the files, unless the rows have lost it on their way here.
    reading: Reading | None = None

    @classmethod
    def of(cls, accounts: Sequence[Account], plan: Plan) -> Settled:
        """Settle the accounts of all partitions."""
        settled = cls(account := Account.merged(accounts))
        records = [account.readings.pop(number) for number in sorted(account.readings)]
        if plan.roles.reading is not None and None not in records:
            settled.reading = plan.roles.reading.joined(records) if plan.is_lazy else records[0]
        _check_values(account, settled.where)
        for name in plan.roles.layout.unit:
            if {(name, True), (name, False)} <= account.holds:
                warn_of(name, MIXED)
        if account.gaps:
            raise missing_error(account.gaps)
        settled._read_dates(plan)
        for name, label in sorted(account.spellings, key=lambda k: (account.spellings[k], k[1])):
            settled.usual.setdefault(name, {})[label.casefold()] = label
        account.dates.clear()
        return settled

    @property
    def order(self) -> str | None:
        """The order of day and month, if the dates show one."""
        shown = {own.name for own in self.orders.values() if own.basis == "own"}
        return shown.pop() if len(shown) == 1 else None

    def where(self, place: int) -> str:
        """Spell the place of a row. An index may hold identifiers, so it is never quoted."""
        if self.reading is not None and place >= 0:
            return self.reading.place(place)
        partition, position = divmod(place % 2**62, PARTITION)
        return f"position {position:,}" + f" of partition {partition}" * (partition > 0)

    def accounting(self, account: Account) -> Accounting:
        """Say where the rows went, from the files on unless rows were added since."""
        before = self.reading.accounting() if self.reading else Accounting(account.rows)
        before = before if before.used >= account.rows else Accounting(account.rows)
        numbers, first = Counter(before.left_out), dict(before.first)
        if lost := before.used - account.rows:
            numbers[_FILTERED], first[_FILTERED] = lost, "not known"
        for reason, cases in account.left_out.items():
            numbers[reason] += cases.number
            first.setdefault(reason, self.where(cases.place))
        ordered = dict(sorted(numbers.items(), key=lambda item: (-item[1], item[0])))
        return Accounting(before.read, ordered, first, frozenset({*account.by_design, _FILTERED}))

    def warn_of_left_out(self, plan: Plan) -> None:
        """Warn of rows that were left out although the caller did not ask for it."""
        found = self.accounting(self.account)
        asked = {*found.by_design, STANDS_FOR_MISSING}
        if self.reading is not None and not plan.is_lazy:
            asked |= self.reading.accounting().left_out.keys() - self.account.left_out.keys()
        reasons = [
            f"{rows(number)} with {reason} (first: {found.first[reason]})"
            for reason, number in found.left_out.items()
            if reason not in asked
        ]
        if reasons and plan.roles.missing != "drop":
            warn(f'Left out: {"; ".join(reasons)}. `missing="drop"` leaves them out unsaid.')

    def _read_dates(self, plan: Plan) -> None:
        roles, account = plan.roles, self.account
        doubtful: dict[int, dict[str, int]] = {table: {} for table, _ in account.dates}
        for (table, text), cases in account.dates.items():
            if dates.depends_on_order(text):
                doubtful[table][text] = cases.place
        self.orders = _choose_orders(doubtful, plan, self.where)
        read = {
            (table, text): dates.read(text, self.orders[table].name, bool(roles.date_order))
            for table, text in account.dates
        }
        stock = dates.placeholders({days for days in read.values() if days})
        by_table = defaultdict(set)
        for (table, text), cases in account.dates.items():
            days = read[table, text]
            label: Any = roles.periods.holding(days) if days and roles.periods else None
            if plan.needs_dates and (reason := _unusable(text, days, days in stock, label, plan)):
                account.left_out.add(reason, cases)
                continue
            label = int(label) if label and roles.periods and roles.periods.are_numbers else label
            self.meanings[self.orders[table].name, text] = (
                day_number(text, None if days in stock else days),
                label,
            )
            if days and days not in stock:
                self.days[days] += cases.number
                by_table[table].add(days)
            for kind, pattern in dates.ASSUMED.items() if plan.needs_dates else ():
                if pattern.fullmatch(text):
                    account.noticed.add(kind, cases)
        if any(order.basis == "none" for order in self.orders.values()):
            self.days.clear()
        if plan.needs_dates:
            self.swapped = [
                t for t, own in by_table.items() if dates.half_converted(doubtful[t], own)
            ]
            _check_dates(account, self.days, self.where)

    def applied(self, frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
        """Give usable rows their day, their period and the usual spelling of their labels."""
        frame, roles = frame.copy(deep=False), plan.roles
        for name, usual in self.usual.items():
            codes, known = pd.factorize(frame[name].astype(object))
            known = [usual.get(v.casefold(), v) if isinstance(v, str) else v for v in known]
            labels = pd.Series(np.array([*known, None], object)[codes], frame.index, object)
            frame[name] = labels.astype(
                "category" if frame[name].dtype == "category" else frame[name].dtype
            )
        if DATE not in frame:
            return frame
        written = frame.pop(DATE).array
        orders, codes = sorted({own.name for own in self.orders.values()}) or [""], written.codes
        if len(orders) > 1 and roles.reading is not None:
            size = max(self.orders) + 1
            of_table = [
                orders.index(self.orders[t].name) if t in self.orders else 0 for t in range(size)
            ]
            of_row = np.array(of_table)[roles.reading.table_of(frame.index)]
            codes = codes + len(written.categories) * of_row
        found = [
            self.meanings.get((order, text)) for order in orders for text in written.categories
        ]
        if None in found and not (keep := np.array([*map(bool, found)])[codes]).all():
            frame, codes = frame[keep].copy(deep=False), codes[keep]
        frame[DAY] = np.array([own[0] if own else 0 for own in found], np.int32).take(codes)
        if roles.periods is not None:
            kind = "int64" if roles.periods.are_numbers else str
            known = pd.Index(sorted({own[1] for own in found if own}), dtype=kind)
            places = {label: at for at, label in enumerate(known)}
            of_date = np.array([places[own[1]] if own else 0 for own in found], np.int16)
            frame[roles.period] = pd.Categorical.from_codes(
                of_date.take(codes), known, validate=False
            )
        return frame


def _unusable(text: str, days: Days | None, is_stock: bool, label: Any, plan: Plan) -> str | None:
    if text.strip("- ").lower() in texts.NO_VALUE:
        return "no date"
    if days is None:
        return UNREADABLE
    if is_stock:
        return "a date that stands for missing"
    if plan.roles.periods and label is None:
        return "a date too coarse for the period"
    return "a date that is no single day" if plan.roles.needs_days and days[0] < days[1] else None


def _choose_orders(
    doubtful: Mapping[int, Mapping[str, int]], plan: Plan, where: Where
) -> dict[int, Order]:
    """Settle each table's order, given its dates that depend on one and where each first occurs.

    Where the dates do not settle it and the choice changes the result, this raises.
    """
    if plan.roles.date_order:
        return dict.fromkeys(doubtful, Order(plan.roles.date_order, "own"))
    fitting = {table: dates.fitting_orders(own) for table, own in doubtful.items()}
    settled = {orders[0] for orders in fitting.values() if len(orders) == 1}
    chosen = {}
    for table, own in doubtful.items():
        orders = fitting[table]
        changing = [text for text in own if _changes(text, orders or list(ORDERS), plan)]
        is_like_others = len(settled) == 1 and settled <= set(orders)
        if not own or len(orders) == 1:
            chosen[table] = Order(orders[0], "own" if own else "any")
        elif not changing:
            chosen[table] = Order(min(settled if is_like_others else orders or ORDERS), "none")
        elif is_like_others:
            chosen[table] = Order(min(settled), "others")
        else:
            raise _ambiguous(own, orders, min(changing, key=own.__getitem__), where)
    return chosen


def _changes(text: str, orders: Sequence[str], plan: Plan) -> bool:
    found: set[Any] = {days for order, days in dates.readings(text).items() if order in orders}
    if not plan.roles.needs_days:
        found = {*map(plan.roles.periods.holding, found)} if plan.roles.periods else set()
    return len(found) > 1


def _ambiguous(places: Mapping[str, int], orders: list[str], text: str, where: Where) -> DataError:
    if orders:
        ways = " or ".join(ORDERS[order] for order in orders)
        choices = " or ".join(f'`date_order="{order}"`' for order in orders)
        return DataError(
            f"The dates are ambiguous: all of them could be {ways}, and the choice matters for "
            f"{text!r} in {where(places[text])}. Say which with {choices}."
        )
    examples = []
    for order in ("dmy", "mdy"):
        against = min((t for t in places if order not in dates.readings(t)), key=places.__getitem__)
        examples.append(f"{against!r} in {where(places[against])} cannot be {ORDERS[order]}")
    return DataError(
        f"The dates are in mixed orders: {examples[0]}, and {examples[1]}. Mend them, or choose "
        '`date_order="dmy"` or `date_order="mdy"`, which leaves out the rows that do not fit.'
    )


def _check_dates(account: Account, days: Counter[Days], where: Where) -> None:
    # Where most dates cannot be read, the rest cannot be trusted either.
    if 2 * account.left_out.number(UNREADABLE) > account.rows:
        number, place, _ = account.left_out[UNREADABLE]
        raise DataError(
            f"Most rows have {UNREADABLE}: {number:,} of {account.rows:,}, first {where(place)}. "
            "Check that `date` names the right column, or write the dates as in 2024-03-31."
        )
    # Days without a year, read as months with one, run on to 2031.
    if (cases := account.noticed.get("short_years")) and days:
        years = {date.fromordinal(span.first).year for span in days}
        if min(years) > 2000 and date.today().year + 1 < max(years) <= 2031:
            raise DataError(
                f"Dates such as that in {where(cases.place)} have a month and one number. Taken "
                f"for a year it reaches {max(years)}, so it may be a day. Write the years in full."
            )


def _check_values(account: Account, where: Where) -> None:
    refused = sorted(account.refused.items(), key=lambda item: item[1].place)
    if lines := [_refusal(kind[0], kind[1], own, where(own.place)) for kind, own in refused[:10]]:
        raise DataError("\n".join(lines))


def _refusal(column: Hashable, wanted: str, cases: Cases, place: str) -> str:
    if wanted == AMBIGUOUS:
        return (
            f"Column {column!r} is ambiguous: {cases.example!r} in {place} may have decimals or "
            'thousands. Name the decimal mark, with `decimal=","` or `decimal="."`.'
        )
    if wanted == UNNAMED_CLASS:
        return (
            f"Column {column!r} follows the frequencies and holds numbers, such as "
            f"{cases.example!r} in {place}. If they are units that were seen more often, head it "
            "with its lowest count, as in f4+. If not, move it left of the frequencies, or name it "
            "with `by=COLUMN`."
        )
    more = f", and something else in {rows(cases.number - 1)} more" * (cases.number > 1)
    found = {"": "a blank", TEXT: "text"}.get(cases.example, repr(cases.example))
    return f"Column {column!r} must hold {wanted}, but has {found} in {place}{more}."
