"""Findings about tables that could be two things. Each names the keyword that settles it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from popsize_accessor.cleaning.account import ByKind, Where
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.wording import keyword, some
from popsize_accessor.errors import DataError
from popsize_accessor.table import FrequencyTable
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import Strata

# With fewer units than this, a register may lack singletons, or repeats, by chance.
_TELLING = 10
_FREQUENCY_NAMES = {FREQUENCY, "freq", "frequencies", "fx", "f_x"}


def misread(table: FrequencyTable, roles: Roles) -> Iterator[Finding]:
    """What the frequency tables themselves say against the reading of the rows."""
    layout, units = roles.layout, int(table.frequency.sum())
    if roles.wide is not None and roles.wide.is_doubtful:
        yield Finding(
            "numbered_columns",
            "Numbered columns taken for frequencies",
            "The columns 1, 2, ... are taken for the units that were seen once, twice, ...",
            "If they are samples, with a row for each species, the estimates mean nothing.",
            table.size,
            'For samples, use `layout="samples_in_columns"`. Else confirm it with '
            '`layout="frequencies"`.',
        )
    elif layout.count is not None and not roles.wide and _like_histories(table):
        yield Finding(
            "history_as_count",
            "The counts may be capture histories",
            f"The counts in {layout.count} look like capture histories, such as 0101.",
            "That history is taken for 101 sightings, so the estimates are far too low.",
            units,
            f"If they are, name the column with {keyword('history', layout.count)} instead.",
        )
    elif (
        (layout.count is not None or layout.history)
        and layout.frequency is None
        and not layout.unit
    ):
        yield from _unnamed_frequencies(table, roles)
    is_contact = layout.count is None and layout.identifiers == layout.unit and not layout.matrix
    if is_contact and layout.unit and units >= _TELLING / 2 and table.count.min() > 1:
        yield Finding(
            "no_singletons",
            "No unit has just one row",
            "Every unit has at least two rows. A register with a row for each contact almost "
            "always has units with just one.",
            "If a contact has several rows, such as one for each form or value, the estimates are "
            "far too low.",
            units,
            "Name the column that tells a unit's contacts apart, with `occasion=COLUMN`.",
        )


def _like_histories(table: FrequencyTable) -> bool:
    """Counts that are spelled with 0 and 1 alone, or with a few more digits and mostly long."""
    if table.count.max(initial=0) < 10:
        return False
    is_long = 2 * table.frequency[table.count >= 100].sum() > table.frequency.sum()
    allowed = set("0123" if is_long else "01")
    return all(set(str(count)) <= allowed for count in np.unique(table.count).tolist())


def _unnamed_frequencies(table: FrequencyTable, roles: Roles) -> Iterator[Finding]:
    layout = roles.layout
    unused = {fold(str(name)) for name in roles.header if name not in {*layout.names, *roles.also}}
    each_once = len(table.count) >= 3 and table.frequency.max() == 1
    if layout.history:
        # Beside histories, a column of counts is one of units. Short ones repeat among units.
        cells = table.overlaps
        each_once = (
            cells is not None and len(cells.lists) <= 4 < len(cells.frequency) == table.n.sum()
        )
        unused |= {FREQUENCY} if unused & {"n", COUNT, "number"} else set()
    advice = "If a column gives the number of units, name it with `frequency=COLUMN`."
    is_likely = bool(unused & _FREQUENCY_NAMES) or (each_once and bool(unused))
    if roles.is_series:
        advice = (
            "If the Series holds frequencies, use .reset_index() and name its columns with "
            "`count=COLUMN` and `frequency=COLUMN`."
        )
        is_likely = fold(str(layout.count)) in _FREQUENCY_NAMES or (each_once and bool(unused))
        is_likely |= COUNT in unused
    if is_likely:
        yield Finding(
            "unnamed_frequencies",
            "The rows may be a frequency table",
            "Each row is taken for one unit, but the rows look like a frequency table.",
            "If a row stands for many units, the estimates are far too low.",
            int(table.n.sum()),
            advice,
        )


def of_rows(
    table: FrequencyTable, noticed: ByKind, where: Where, roles: Roles
) -> Iterator[Finding]:
    """Rows with counts that repeat a unit or a cell, and blank cells."""
    if cases := noticed.get("repeated_units"):
        yield Finding(
            "repeated_units",
            "A unit may have several rows",
            f"Each row is taken for one unit, but {some(cases.number, 'row', 'repeats', 'repeat')} "
            f"a value of {cases.example} in the same stratum.",
            "If they are the same units, each counts several times, so estimates are too high.",
            cases.number,
            f"The first is {where(cases.place)}. {keyword('unit', cases.example)} adds up the "
            "counts of each.",
        )
    if cases := noticed.get("blank_frequencies"):
        yield Finding(
            "blank_frequencies",
            "Blank frequencies",
            f"{some(cases.number, 'frequency cell', 'is blank', 'are blank')}.",
            "Each is taken as zero. If it stands for a withheld number, the estimate is wrong.",
            cases.number,
            f"The first is {where(cases.place)}.",
        )
    again = noticed.number("cells") - len(table.count)
    is_whole = not (roles.also or roles.preparation.applies or noticed.number("duplicate_rows"))
    if again > 0 and is_whole:
        yield Finding(
            "repeated_cells",
            "Frequencies given more than once",
            f"{some(again, 'frequency cell', 'has', 'have')} the same stratum and count as an "
            "earlier one.",
            "They are added up. If they belong to different strata, a stratum column is absent.",
            again,
            # It is no surprise where the caller has left columns aside.
            serious=roles.inferred,
        )


def no_repeats(table: FrequencyTable) -> Iterator[Finding]:
    """A register in which no identifier recurs."""
    if table.n.sum() >= _TELLING and table.largest.max() == 1:
        yield Finding(
            "no_repeats",
            "No unit was seen twice",
            "No identifier occurs twice in a stratum.",
            "Without repeats, the data say next to nothing about the size of the population.",
            int(table.n.sum()),
            "Check that the identifier is that of the unit, and not of the row. If a column says "
            "how often each unit was seen, name it with `count=COLUMN`.",
        )


def check_inferred(strata: Strata, period: Hashable | None) -> None:
    """Refuse to take a column of remarks or percentages in a long table for a stratum column.

    Real strata share counts. Such a column is not needed to tell the rows apart, and would cut
    each table into fragments that each get an estimate.
    """
    names = list(strata.keys.columns)
    rows = strata.keys.take(strata.table.stratum).assign(**{"\0": strata.table.count})
    rows, needed = rows.drop_duplicates(), names
    # A column with a value of its own in each row would make the real strata look idle.
    for name in sorted(names, key=lambda name: -rows[name].nunique(dropna=False)):
        fewer = [other for other in needed if other != name]
        if name != period and not rows.duplicated([*fewer, "\0"]).any():
            needed = fewer
    tables = len(rows.drop_duplicates(needed)) if needed else 1
    if names and tables < len(rows.drop_duplicates(names)):
        idle = ", ".join(repr(name) for name in names if name not in needed)
        advice = (
            'To use no such column, give `count="count"` and `frequency="frequency"`. To use one '
            "all the same, name it with `by=COLUMN`."
        )
        if named := [name for name in needed if name != period]:
            advice = f"Name the stratum columns, as in {keyword('by', named)}."
        raise DataError(
            f"All columns beside count and frequency are taken for strata, but {idle} would cut "
            f"the frequency table into fragments. {advice}"
        )
