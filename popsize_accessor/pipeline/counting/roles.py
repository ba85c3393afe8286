"""Which column of each table plays which role."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.pipeline.naming import YEAR_NAMES
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Table, Wanted, position
from popsize_accessor.pipeline.reading.wide import unread_classes, wide_classes, with_top_class
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY

_YEAR_NAME = re.compile("|".join(sorted(YEAR_NAMES)))
_MONTH_NAME = re.compile(r"month|mo|mon|maand|monat|mois|mes")
_DAY_NAME = re.compile(r"day|dy|dag|jour|día|dia")
_DATE_NAME = re.compile(r"((event|visit|contact|capture|episode|sample)[ _]?)?(date|datum|fecha)")
# In a wide table these add up the other columns.
_TOTAL_NAME = re.compile(r"n|(grand )?totals?|sum|observed")
# Numbers under such a name are not units that were seen more often.
_NO_CLASS = re.compile(
    r"%|(?<![a-z])(pop(ulation)?|denominator|inhabitants|estimated?|chao|zelterman|hidden|mean"
    r"|max(imum)?|rate|share|percent(age)?|pct|id|code|age|sex|year|quarter|month|week|wave"
    r"|period|region|district|site|arm|occasions)(?![a-z])"
)


@dataclass(frozen=True)
class Roles:
    """Positions of columns in one table.

    ``date`` is the column that was named or, failing that, one that is plainly the date of each
    row. That one serves the checks on the data only, and changes no estimate.
    """

    unit: tuple[int, ...]
    occasion: tuple[int, ...]
    count: int | None
    frequency: int | None
    censored: int | None
    #: For a wide table, the count that each of its columns stands for.
    classes: dict[int, str]
    by: tuple[int, ...]
    covariates: tuple[int, ...]
    date: tuple[int, ...]
    #: Columns that must be the sum of the classes, if none of those is open-ended.
    totals: tuple[int, ...] = ()
    #: Columns right of the classes that nobody named. Numbers in them may be a top class.
    beyond: tuple[int, ...] = ()

    @property
    def numbers(self) -> tuple[int, ...]:
        """The columns that say how often units were seen."""
        single = (self.count, self.frequency, self.censored)
        return (*(at for at in single if at is not None), *self.classes)

    @property
    def used(self) -> tuple[int, ...]:
        """The columns that are read."""
        return (*self.unit, *self.numbers, *self.occasion, *self.by, *self.covariates, *self.date)

    @property
    def is_table(self) -> bool:
        """Whether a row stands for many units."""
        return self.frequency is not None or bool(self.classes)


def wanted(settings: Settings, covariates: Sequence[str]) -> Wanted:
    """The columns that a header must have."""
    count = settings.count or (settings.frequency and COUNT)
    numbers = [name for name in (count, settings.frequency, settings.censored) if name]
    coded = (*settings.unit, *settings.date, *numbers)
    names = (*coded, *settings.occasion, *settings.by, *covariates)
    any_table = not settings.unit and not count
    return Wanted(names, any_table, (*coded, COUNT, FREQUENCY) if any_table else coded)


def assign(
    tables: Sequence[Table], settings: Settings, covariates: Sequence[str]
) -> tuple[list[str], list[Roles]]:
    """Return the names of the stratum columns, and the roles in each table."""
    assigned = [_assign(table, settings, covariates) for table in tables]
    names = assigned[0][0]
    for table, (own, _) in zip(tables, assigned, strict=True):
        if sorted(own) != sorted(names):
            raise DataError(
                f"{tables[0].name} has the stratum columns {names}, but {table.name} has {own}. "
                "Name those to use with `--by COLUMN`."
            )
    return names, [
        replace(roles, by=tuple(roles.by[own.index(name)] for name in names))
        for own, roles in assigned
    ]


def _assign(table: Table, settings: Settings, covariates: Sequence[str]) -> tuple[list[str], Roles]:
    def find(names: Sequence[str]) -> tuple[int, ...]:
        return tuple(position(table, name) for name in names)

    def find_one(name: str | None) -> int | None:
        return None if name is None else position(table, name)

    header = list(map(fold, table.header))
    count, frequency = settings.count or (settings.frequency and COUNT), settings.frequency
    is_plain, classes = not settings.unit and not count, {}
    if is_plain and {COUNT, FREQUENCY} <= set(header):
        count, frequency = COUNT, FREQUENCY
    elif is_plain:
        named = find([*settings.by, *settings.date, *covariates])
        classes = with_top_class(table.header, wide_classes(table.header), named)
        _check_classes(table, classes, named)
    totals = [at for at, name in enumerate(header) if classes and _TOTAL_NAME.fullmatch(name)]
    if settings.censored and not count:
        raise OptionError("`censored` marks a count as 'this many or more', so it needs `count`.")
    censored = settings.censored or (CENSORED if count and CENSORED in header else None)
    numbers = find_one(count), find_one(frequency), find_one(censored)
    date = find(settings.date) or (_evident_date(header) if settings.unit and not count else ())
    names, by = list(settings.by), find(settings.by)
    if is_plain and not names:
        taken = {*numbers, *classes, *totals, *date, *find(covariates)}
        names = [
            name
            for at, name in enumerate(header)
            if name and at not in taken and name != settings.period
        ]
        by = find(names)
        if classes and not names and not header[0]:
            names, by = ["stratum"], (0,)
    unit, occasion = find(settings.unit), find(settings.occasion)
    is_open = any(count.endswith("+") for count in classes.values())
    sums = () if is_open else tuple(at for at in totals if at not in by)
    # A sum that agrees with the classes shows that none is left over.
    right = range(max(classes) + 1, len(header)) if classes and not (is_open or sums) else ()
    beyond = tuple(at for at in right if at not in named and not _NO_CLASS.search(header[at]))
    others = find(covariates)
    return names, Roles(unit, occasion, *numbers, classes, by, others, date, sums, beyond)


def _check_classes(table: Table, classes: dict[int, str], named: Sequence[int]) -> None:
    if len(set(classes.values())) < len(classes):
        raise DataError(f"{table.name} has more than one column for the same count.")
    if unread := [at for at in unread_classes(table.header, classes) if at not in named]:
        raise DataError(
            f"The column {table.header[unread[0]].strip()!r} of {table.name} seems to hold "
            "frequencies, but not those of one count. Head each column with one count, as in f3. "
            "Add up grouped counts and all above them in a last column, as in f3+."
        )


def _evident_date(header: Sequence[str]) -> tuple[int, ...]:
    def only(pattern: re.Pattern[str]) -> tuple[int, ...]:
        found = tuple(at for at, name in enumerate(header) if pattern.fullmatch(name))
        return found if len(found) == 1 else ()

    year, month = only(_YEAR_NAME), only(_MONTH_NAME)
    return only(_DATE_NAME) or (year + month + only(_DAY_NAME) if year and month else ())
