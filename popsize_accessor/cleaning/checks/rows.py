"""Findings about rows that repeat others, or whose values were padded."""

from __future__ import annotations

from collections.abc import Iterator

from popsize_accessor.cleaning.account import ByKind, Where
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.provenance import Reading
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.wording import keyword, some


def repeated(noticed: ByKind, where: Where, plan: Plan) -> Iterator[Finding]:
    """Exact duplicates, and units that have several rows on one day."""
    roles, layout = plan.roles, plan.roles.layout
    if (cases := noticed.get("renumbered")) and (plan.reads_dates or plan.compares):
        yield Finding(
            "renumbered",
            "Rows that have lost their file",
            "The rows come from several files, but their index no longer tells from which.",
            "They are read as one file, with one order of day and month and one set of columns.",
            cases.number,
            "Keep the index that `ps.read` gave them.",
        )
    if cases := noticed.get("duplicate_rows"):
        advice, serious = "", False
        named = {*layout.unit, *roles.labels, *roles.also, *plan.unnamed}
        if layout.occasion or layout.source is not None:
            on = "occasion" if layout.occasion else "list"
            effect = f"They change nothing, as a unit counts once on each {on}."
        elif not layout.unit:
            effect, serious = "Their frequencies are added up, so units may count twice.", True
        elif not (roles.date or {*roles.header} - named):
            effect = "They count as repeat identifications, as no column tells contacts apart."
        else:
            effect = "Each counts as a repeat. If they are errors, the estimates are too low."
            advice, serious = " `drop_duplicates=True` leaves them out.", True
        yield Finding(
            "duplicate_rows",
            "Exact duplicate rows",
            f"{some(cases.number, 'row', 'is an exact duplicate', 'are exact duplicates')} of "
            "an earlier row.",
            effect,
            cases.number,
            f"The first is {where(cases.place)}.{advice}",
            serious,
        )
    if cases := noticed.get("same_day"):
        yield Finding(
            "same_day",
            "Repeats on one day",
            f"{some(cases.number, 'row', 'repeats', 'repeat')} a unit on a day on which it was "
            "already seen, in the same stratum.",
            "Each counts as a repeat. If they record one contact twice, the estimates are too low.",
            cases.number,
            f"The first is {where(cases.place)}. {keyword('occasion', roles.date)} counts each "
            "unit once a day.",
        )


def padded(reading: Reading, roles: Roles) -> Iterator[Finding]:
    """Identifiers and labels from which reading has trimmed spaces."""
    for name in dict.fromkeys([*roles.layout.unit, *roles.labels]):
        number, place = reading.padded(str(name))
        is_unit = name in roles.layout.unit
        kind, one = ("identifier", "unit") if is_unit else ("label", "stratum")
        if number:
            yield Finding(
                f"padded_{kind}s",
                f"Spaces around {kind}s",
                f"{some(number, 'row', 'has', 'have')} spaces around the {kind}"
                f"{'' if is_unit else f' of {name}'}.",
                f"The spaces are ignored, so {kind}s that differ only in them are one {one}.",
                number,
                f"The first is {place}.",
                serious=False,
            )
