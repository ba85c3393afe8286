"""Checks on rows and strata that are totals, or may be."""

from __future__ import annotations

from collections.abc import Iterator

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.stratum_labels import distinct_texts
from popsize_accessor.values.totals import is_plain_total

_TO_KEEP = "`keep_totals=True` keeps such rows."


@check("unnamed_total", "A stratum that is the sum of others", scope="every verb")
def unnamed_total(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("unnamed_total"):
        yield Message(
            f"The frequencies of {cases.example!r} are exactly the sum of other rows.",
            "It is left out as a total. If it is a stratum of its own, its units are absent.",
            cases.number,
            f"The first is {result.first(cases)}. {_TO_KEEP}",
        )


@check("unequal_total", "A total that is not the sum of its parts", scope="every verb")
def unequal_total(result: Result) -> Iterator[Message]:
    if cases := result.noticed.get("unequal_total"):
        yield Message(
            f"The frequencies of {cases.example!r} are not the sum of the other rows.",
            "It is left out as a total. Strata may be absent from the table, or share units.",
            cases.number,
            f"The first is {result.first(cases)}. {_TO_KEEP}",
        )


@check("total_label", "A stratum that may be a total", scope="every verb")
def total_label(result: Result) -> Iterator[Message]:
    effect = "It is counted like any other, so a sum over strata may count units twice."
    if cases := result.noticed.get("possible_total"):
        yield Message(
            f"By its name or its frequencies, {cases.example!r} may be a total of other rows.",
            effect,
            cases.number,
            f"The first is {result.first(cases)}. If it is a total, remove its rows.",
        )
    # The rows of a frequency table were judged as they were cleaned.
    if result.roles.is_table or not (result.plan.checks or result.plan.sum_over):
        return
    for name, column in result.strata.keys.items():
        labels = distinct_texts(column)
        if len(labels) > 1 and (named := [one for one in labels if is_plain_total(one, str(name))]):
            yield Message(f"One label of {name} is {named[0]!r}.", effect, 1)
