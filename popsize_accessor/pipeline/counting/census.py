"""Take all tables through both steps, and gather what comes back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting.counts import AMBIGUOUS
from popsize_accessor.pipeline.counting.dates import Days, half_converted
from popsize_accessor.pipeline.counting.marks import Marks, Places
from popsize_accessor.pipeline.counting.periods import Order, Periods, choose_orders
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.counting.running import Run
from popsize_accessor.pipeline.counting.sieve import OVERFULL, UNREADABLE, Job, Tally
from popsize_accessor.pipeline.reading.tables import Table
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.tabulate.values import rows

# Where most rows have such a fault, the rest cannot be trusted either.
_MISREAD = {
    OVERFULL: "Check that each column has a name, and that text holding the delimiter is quoted.",
    UNREADABLE: "Check that `date` names the right column, or write the dates as in 2024-03-31.",
}


@dataclass(frozen=True)
class Census:
    """What became of all rows. ``read`` and ``orders`` have one item for each table."""

    read: list[int]
    orders: list[Order]
    left_out: Marks
    noticed: Marks
    places: Places
    #: Usable rows by date. It is empty where the dates cannot be told for certain.
    days: Counter[Days]
    spellings: Counter[tuple[int, str]]
    #: Tables in which a spreadsheet seems to have swapped some days and months.
    swapped: list[str]


def take(tables: Sequence[Table], roles: Sequence[Roles], settings: Settings, run: Run) -> Census:
    """Clean every piece, and stop if values cannot be counted or no row is left."""
    jobs: list[Job] = []
    for owner, (table, own) in enumerate(zip(tables, roles, strict=True)):
        for at, piece in enumerate(table.pieces):
            ends = at == 0, at == len(table.pieces) - 1
            kind = table.delimiter, table.typed_by_hand
            jobs.append(Job(len(jobs), piece, owner, table.header, own, settings, *kind, *ends))
    tallies = run.clean(jobs, lambda _: settings.date_order)
    places = Places(tables, [tally.length for tally in tallies])
    _check_values(Marks.merged(tally.refused for tally in tallies), places)

    orders = _orders(jobs, tallies, settings, places)
    # A piece went by its own dates, which seldom say other than those of its whole table.
    mistaken = [
        job
        for job, tally in zip(jobs, tallies, strict=True)
        if tally.doubtful and tally.order != orders[job.table].name
    ]
    for job, tally in zip(
        mistaken, run.clean(mistaken, lambda job: orders[job.table].name), strict=True
    ):
        tallies[job.number] = tally

    read = [0] * len(tables)
    days: Counter[Days] = Counter()
    spellings: Counter[tuple[int, str]] = Counter()
    for job, tally in zip(jobs, tallies, strict=True):
        read[job.table] += tally.read
        days.update(tally.days)
        spellings.update(tally.spellings)
    if any(order.basis == "none" for order in orders):
        days.clear()
    left_out = Marks.merged(tally.left_out for tally in tallies)
    _check_any_left(sum(read), left_out, places)
    noticed = Marks.merged(tally.noticed for tally in tallies)
    swapped = _swapped(jobs, tallies, tables) if settings.period else []
    return Census(read, orders, left_out, noticed, places, days, spellings, swapped)


def _swapped(jobs: Sequence[Job], tallies: Sequence[Tally], tables: Sequence[Table]) -> list[str]:
    seen: list[tuple[set[str], set[Days]]] = [(set(), set()) for _ in tables]
    for job, tally in zip(jobs, tallies, strict=True):
        seen[job.table][0].update(tally.doubtful)
        seen[job.table][1].update(tally.days)
    return [table.name for table, own in zip(tables, seen, strict=True) if half_converted(*own)]


def _orders(
    jobs: Sequence[Job], tallies: Sequence[Tally], settings: Settings, places: Places
) -> list[Order]:
    if settings.date_order:
        return [Order(settings.date_order, "own")] * len(places.tables)
    doubtful: list[dict[str, int]] = [{} for _ in places.tables]
    for job, tally in zip(jobs, tallies, strict=True):
        doubtful[job.table] = tally.doubtful | doubtful[job.table]
    periods = Periods(settings.period, settings.year_start) if settings.period else None
    return choose_orders(doubtful, periods, places)


def _check_values(refused: Marks, places: Places) -> None:
    lines = []
    for kind, (number, place, example) in sorted(refused.items(), key=lambda item: item[1].place):
        assert isinstance(kind, tuple)
        column, wanted = kind
        if wanted == AMBIGUOUS:
            lines.append(
                f"Column {column!r} is ambiguous: {example!r} in {places(place)} may have decimals "
                "or thousands. Name the decimal mark, with `--decimal ,` or `--decimal .`."
            )
        else:
            more = f", and something else in {rows(number - 1)} more" * (number > 1)
            lines.append(
                f"Column {column!r} must hold {wanted}, but has "
                f"{repr(example) if example else 'a blank'} in {places(place)}{more}."
            )
    if lines:
        raise DataError("\n".join(lines[:10]))


def _check_any_left(read: int, left_out: Marks, places: Places) -> None:
    if not read:
        more = ", nor in the other inputs" * (len(places.tables) > 1)
        raise DataError(f"There are no rows below the header in {places.tables[0].name}{more}.")
    for reason, advice in _MISREAD.items():
        if 2 * left_out.number(reason) > read:
            number, place, _ = left_out[reason]
            raise DataError(
                f"Most rows have {reason}: {number:,} of {read:,}, first {places(place)}. {advice}"
            )
    if read == sum(mark.number for mark in left_out.values()):
        reasons = "; ".join(
            f"{rows(mark.number)} with {reason}, first {places(mark.place)}"
            for reason, mark in left_out.items()
        )
        raise DataError(f"No row can be used. Left out: {reasons}.")
