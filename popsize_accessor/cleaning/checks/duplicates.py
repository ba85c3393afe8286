"""Checks on rows that repeat others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from popsize_accessor.cleaning import duplicates
from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.partition import DAY
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.kernels.codes import Codes, among, repeats
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.wording import keyword, some


def repeated_contacts(rows: UnitRows) -> CaseCounts:
    """The exact duplicates of a register, and the other rows that repeat a unit on one day."""
    found, plan, layout = CaseCounts(), rows.plan, rows.layout
    if not (plan.checks and rows.are_followed and len(twice := rows.contacts().twice)):
        return found
    positions = among(rows.unit_codes.values, twice)
    frame = rows.frame.drop(columns=list(set(layout.unit) - set(layout.by))).take(positions)
    unit = Codes(rows.unit_codes.values[positions], rows.unit_codes.size)
    contact = duplicates.contact_codes(frame, unit, layout.by)
    is_duplicate = duplicates.find(frame, contact, plan.other_columns, plan.roles.source)
    if not plan.roles.drop_duplicates:
        found.note("exact", frame.index[is_duplicate])
    if DAY in frame and layout.counts_every_row:
        is_dated = frame[DAY].to_numpy() > 0
        is_repeat = repeats([*contact, Codes(is_duplicate.view(np.int8), 2)]) & ~is_duplicate
        found.note("on one day", frame.index[is_repeat & is_dated])
    return found


@check("duplicate_rows", "Exact duplicate rows", repeated_contacts, "every verb")
def duplicate_rows(result: Result) -> Iterator[Message]:
    roles, layout = result.roles, result.roles.layout
    cases = result.cases(repeated_contacts).get("exact") or result.noticed.get("duplicate_rows")
    if not cases:
        return
    advice, serious = "", False
    unused = {*result.plan.named_columns} - {*layout.unit, *roles.labels, *roles.covariates}
    if layout.occasion or layout.source is not None:
        on = "occasion" if layout.occasion else "list"
        effect = f"They change nothing, as a unit counts once on each {on}."
    elif not layout.unit:
        effect, serious = "Their frequencies are added up, so units may count twice.", True
    elif not (roles.date or unused):
        effect = "They count as repeat identifications, as no column tells contacts apart."
    else:
        effect = "Each counts as a repeat. If they are errors, the estimates are too low."
        advice, serious = " `drop_duplicates=True` leaves them out.", True
    yield Message(
        f"{some(cases.number, 'row', 'is an exact duplicate', 'are exact duplicates')} of an "
        "earlier row.",
        effect,
        cases.number,
        f"The first is {result.first(cases)}.{advice}",
        serious,
    )


@check("same_day", "Repeats on one day", repeated_contacts)
def same_day(result: Result) -> Iterator[Message]:
    if cases := result.cases(repeated_contacts).get("on one day"):
        yield Message(
            f"{some(cases.number, 'row', 'repeats', 'repeat')} a unit on a day on which it was "
            "already seen, in the same stratum.",
            "Each counts as a repeat. If they record one contact twice, the estimates are too low.",
            cases.number,
            f"The first is {result.first(cases)}. {keyword('occasion', result.roles.date)} counts "
            "each unit once a day.",
        )
