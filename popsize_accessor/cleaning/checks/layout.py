"""Checks on tables that could be two things. Each names the keyword that settles it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.fragments import needless_columns
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import narrow_label_codes, repeats
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.text import as_series, as_text, find_values, fold
from popsize_accessor.values.wording import keyword, some

# With fewer units than these, a register may lack singletons, or repeats, by chance.
_MIN_UNITS_FOR_A_SINGLETON, _MIN_UNITS_FOR_A_REPEAT = 5, 10
_FREQUENCY_NAMES = {FREQUENCY, "freq", "frequencies", "fx", "f_x"}


@check("numbered_columns", "Numbered columns taken for frequencies", scope="every verb")
def numbered_columns(result: Result) -> Iterator[Message]:
    if result.roles.wide is not None and result.roles.wide.is_doubtful:
        yield Message(
            "The columns 1, 2, ... are taken for the units that were seen once, twice, ...",
            "If they are samples, with a row for each species, the estimates mean nothing.",
            result.strata.table.size,
            'For samples, use `layout="samples_in_columns"`. Else confirm it with '
            '`layout="frequencies"`.',
        )


@check("history_as_count", "The counts may be capture histories", scope="every verb")
def history_as_count(result: Result) -> Iterator[Message]:
    if _counts_are_like_histories(result):
        name = result.roles.layout.count
        yield Message(
            f"The counts in {name} look like capture histories, such as 0101.",
            "That history is taken for 101 sightings, so the estimates are far too low.",
            int(result.strata.table.frequency.sum()),
            f"If they are, name the column with {keyword('history', name)} instead.",
        )


def _counts_are_like_histories(result: Result) -> bool:
    """Counts that are spelled with 0 and 1 alone, or with a few more digits and mostly long."""
    roles, table = result.roles, result.strata.table
    if roles.layout.count is None or roles.wide or table.count.max(initial=0) < 10:
        return False
    if ((table.count > 3) & (table.count < 10)).any():
        return False
    is_long = 2 * table.frequency[table.count >= 100].sum() > table.frequency.sum()
    allowed = set("0123" if is_long else "01")
    return all(set(str(count)) <= allowed for count in np.unique(table.count).tolist())


@check("unnamed_frequencies", "The rows may be a frequency table", scope="every verb")
def unnamed_frequencies(result: Result) -> Iterator[Message]:
    roles, layout, table = result.roles, result.roles.layout, result.strata.table
    is_one_unit_a_row = layout.frequency is None and not layout.unit
    if not (is_one_unit_a_row and (layout.count is not None or layout.history)):
        return
    used = {*layout.names, *roles.covariates}
    unused = {fold(str(name)) for name in roles.header if name not in used}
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
    if is_likely and not _counts_are_like_histories(result):
        yield Message(
            "Each row is taken for one unit, but the rows look like a frequency table.",
            "If a row stands for many units, the estimates are far too low.",
            int(table.n.sum()),
            advice,
        )


@check("no_singletons", "No unit has just one row", scope="every verb")
def no_singletons(result: Result) -> Iterator[Message]:
    layout, table = result.roles.layout, result.strata.table
    if not (result.roles.has_units and layout.counts_every_row):
        return
    if (
        units := int(table.frequency.sum())
    ) >= _MIN_UNITS_FOR_A_SINGLETON and table.count.min() > 1:
        yield Message(
            "Every unit has at least two rows. A register with a row for each contact almost "
            "always has units with just one.",
            "If a contact has several rows, such as one for each form or value, the estimates are "
            "far too low.",
            units,
            "Name the column that tells a unit's contacts apart, with `occasion=COLUMN`.",
        )


@check("no_repeats", "No unit was seen twice")
def no_repeats(result: Result) -> Iterator[Message]:
    table = result.strata.table
    is_large = result.roles.layout.unit and table.n.sum() >= _MIN_UNITS_FOR_A_REPEAT
    if is_large and table.largest.max() == 1:
        yield Message(
            "No identifier occurs twice in a stratum.",
            "Without repeats, the data say next to nothing about the size of the population.",
            int(table.n.sum()),
            "Check that the identifier is that of the unit, and not of the row. If a column says "
            "how often each unit was seen, name it with `count=COLUMN`.",
        )


def repeated_values(rows: UnitRows) -> CaseCounts:
    """For each column that may identify units, the rows that repeat a value in their stratum."""
    found, frame = CaseCounts(), rows.frame
    for name in rows.plan.possible_units if len(frame) else ():
        is_counted = frame[rows.layout.count].to_numpy() > 0
        is_counted[find_values(frame[name], ())[0]] = False
        values = identifier_codes(as_series(as_text(frame[name]), frame[name]))
        same = [
            values,
            *rows.label_codes(rows.layout.by),
            narrow_label_codes(pd.Series(is_counted)),
        ]
        found.note(name, frame.index[repeats(same) & is_counted])
    return found


@check("repeated_units", "A unit may have several rows", repeated_values, "every verb")
def repeated_units(result: Result) -> Iterator[Message]:
    found = result.cases(repeated_values)
    name = min(result.plan.possible_units, key=found.number, default=None)
    if cases := found.get(name):
        yield Message(
            f"Each row is taken for one unit, but {some(cases.number, 'row', 'repeats', 'repeat')} "
            f"a value of {name} in the same stratum.",
            "If they are the same units, each counts several times, so estimates are too high.",
            cases.number,
            f"The first is {result.first(cases)}. {keyword('unit', name)} adds up the counts of "
            "each.",
        )


@check("blank_frequencies", "Blank frequencies", scope="every verb")
def blank_frequencies(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("blank_frequencies"):
        yield Message(
            f"{some(cases.number, 'frequency cell', 'is blank', 'are blank')}.",
            "Each is taken as zero. If it stands for a withheld number, the estimate is wrong.",
            cases.number,
            f"The first is {result.first(cases)}.",
        )


@check("ambiguous_numbers", "Numbers that may have thousands", scope="every verb")
def ambiguous_numbers(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("ambiguous_numbers"):
        yield Message(
            f"In {cases.example}, {some(cases.number, 'number', 'is', 'are')} written like 2.000.",
            "The point is taken for decimals. If it stands for thousands, the estimates are wrong.",
            cases.number,
            f"The first is {result.first(cases)}. Convert the column to numbers.",
        )


@check("repeated_cells", "Frequencies given more than once", scope="every verb")
def repeated_cells(result: Result) -> Iterator[Message]:
    roles = result.roles
    again = result.noticed.number("cells") - len(result.strata.table.count)
    is_explained = (
        roles.covariates
        or roles.definition.applies
        or roles.definition.recode
        or "duplicate_rows" in result.noticed
    )
    if again > 0 and not is_explained:
        yield Message(
            f"{some(again, 'frequency cell', 'has', 'have')} the same stratum and count as an "
            "earlier one.",
            "They are added up. If they belong to different strata, a stratum column is absent.",
            again,
            "Make the labels a column or a named index level, or name the strata with `by`."
            if roles.strata_are_inferred
            else "",
            # It is no surprise where the caller has left columns aside.
            serious=roles.strata_are_inferred,
        )


@check("fragments", "A column that may be no stratum", scope="every verb")
def fragments(result: Result) -> Iterator[Message]:
    roles = result.roles
    if not roles.strata_are_inferred or roles.wide:
        return
    strata, fixed = result.patterns, [roles.period, *roles.covariates]
    if needless := needless_columns(strata, fixed):
        needed = [name for name in strata.keys.columns if name not in (*needless, *fixed)]
        advice = (
            'To use no such column, give `count="count"` and `frequency="frequency"`. '
            "To use one all the same, name it with `by=COLUMN`."
        )
        yield Message(
            "All columns beside count and frequency are taken for strata, but "
            f"{', '.join(map(repr, needless))} would cut the frequency table into fragments.",
            "An estimate of a fragment means nothing.",
            strata.table.size,
            f"Name the stratum columns, as in {keyword('by', needed)}." if needed else advice,
        )


def refuse_fragments(result: Result) -> None:
    """Raise what `fragments` would warn of."""
    for message in fragments(result):
        raise DataError(f"{message.detail} {message.advice}")
