"""Take all tables through both steps, and gather what comes back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting import totals
from popsize_accessor.pipeline.counting.counts import AMBIGUOUS, UNNAMED_CLASS
from popsize_accessor.pipeline.counting.dates import Days, half_converted, placeholders
from popsize_accessor.pipeline.counting.marks import PIECE, Marks, Places
from popsize_accessor.pipeline.counting.periods import Order, Periods, choose_orders
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.counting.rows import ASIDE, KEY
from popsize_accessor.pipeline.counting.running import Run
from popsize_accessor.pipeline.counting.sieve import LOST_COLUMN, OVERFULL, UNREADABLE, Job, Tally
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


def take(
    tables: Sequence[Table],
    roles: Sequence[Roles],
    names: Sequence[str],
    settings: Settings,
    run: Run,
) -> Census:
    """Clean every piece, and stop if values cannot be counted or no row is left.

    ``names`` are those of the stratum columns.
    """
    jobs: list[Job] = []
    for owner, (table, own) in enumerate(zip(tables, roles, strict=True)):
        for at, piece in enumerate(table.pieces):
            ends = at == 0, at == len(table.pieces) - 1
            kind = table.delimiter, table.typed_by_hand
            jobs.append(Job(len(jobs), piece, owner, table.header, own, settings, *kind, *ends))
    jobs = [replace(job, order=settings.date_order) for job in jobs]
    tallies = run.clean(jobs)

    def again(changed: Sequence[Job]) -> None:
        """Clean pieces anew, with what the whole input has told."""
        for job, tally in zip(changed, run.clean(changed), strict=True):
            jobs[job.number], tallies[job.number] = job, tally

    again(_rearranged(jobs, tallies))
    places = Places(tables, [tally.length for tally in tallies])
    _check_values(Marks.merged(tally.refused for tally in tallies), places)

    orders = _orders(jobs, tallies, settings, places)
    # A piece went by its own dates, which seldom say other than those of its whole table.
    again(
        [
            replace(job, order=orders[job.table].name)
            for job, tally in zip(jobs, tallies, strict=True)
            if tally.doubtful and tally.order != orders[job.table].name
        ]
    )
    stock = placeholders({span for tally in tallies for span in tally.days})
    dated = [job for job in jobs if settings.period and stock & tallies[job.number].days.keys()]
    again([replace(job, placeholders=stock) for job in dated])
    sums = _totals([] if settings.keep_totals else tallies, names)
    within = defaultdict(list)
    for place in sums.places:
        within[place // PIECE].append(place)
    again([replace(jobs[number], totals=tuple(own)) for number, own in within.items()])

    read = [0] * len(tables)
    days: Counter[Days] = Counter()
    spellings: Counter[tuple[int, str]] = Counter()
    for job, tally in zip(jobs, tallies, strict=True):
        read[job.table] += tally.read
        days.update({span: n for span, n in tally.days.items() if span not in stock})
        spellings.update(tally.spellings)
    if any(order.basis == "none" for order in orders):
        days.clear()
    left_out = Marks.merged(tally.left_out for tally in tallies)
    _check_any_left(sum(read), left_out, places)
    noticed = Marks.merged([sums.noticed, *(tally.noticed for tally in tallies)])
    _check_short_years(noticed, days, places)
    swapped = _swapped(jobs, tallies, tables) if settings.period else []
    return Census(read, orders, left_out, noticed, places, days, spellings, swapped)


def _rearranged(jobs: Sequence[Job], tallies: Sequence[Tally]) -> list[Job]:
    """The pieces that begin below a header whose columns are in another order."""
    changed, arrangement = [], None
    for job, tally in zip(jobs, tallies, strict=True):
        arrangement = None if job.is_first else arrangement
        if arrangement not in (None, tuple(range(len(job.header)))):
            changed.append(replace(job, arrangement=arrangement))
        arrangement = tally.arrangement or arrangement
    return changed


def _totals(tallies: Sequence[Tally], names: Sequence[str]) -> totals.Totals:
    found = [tally.cells for tally in tallies if tally.cells and len(tally.cells[1])]
    if not found:
        return totals.Totals()
    cells, labels = (
        pd.concat([part.to_pandas() for part in parts], ignore_index=True)
        for parts in zip(*found, strict=True)
    )
    titles = {KEY.format(at): name for at, name in enumerate(names)}
    titles |= {name: name.removeprefix(ASIDE) for name in labels if name.startswith(ASIDE)}
    used = [name for name in labels if not name.startswith(ASIDE)]
    return totals.find(cells, labels.fillna("").astype("category"), used, titles)


def _check_short_years(noticed: Marks, days: Counter[Days], places: Places) -> None:
    """Days without a year, read as months with one, run on to 2031."""
    if (mark := noticed.get("short_years")) and days:
        years = {date.fromordinal(span.first).year for span in days}
        if min(years) > 2000 and date.today().year + 1 < max(years) <= 2031:
            raise DataError(
                f"Dates such as that in {places(mark.place)} have a month and one number. Taken "
                f"for a year it reaches {max(years)}, so it may be a day. Write the years in full."
            )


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
        elif wanted == UNNAMED_CLASS:
            lines.append(
                f"Column {column!r} follows the frequencies and holds numbers, such as {example!r} "
                f"in {places(place)}. If they are units that were seen more often, head it with "
                "its lowest count, as in f4+. If not, move it left of the frequencies, or name it "
                "with `--by COLUMN`."
            )
        elif wanted == LOST_COLUMN:
            lines.append(
                f"There is a second header in {places(place)}, with its columns in another order "
                f"and without {column!r}. Give the columns the same names, or split the file there."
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
