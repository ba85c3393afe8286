"""Checks on matrices of species and samples. Each names the keyword that settles it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.matrix_evidence import (
    HAS_ABUNDANCES,
    MEASUREMENTS,
    NO_LINEAGES,
    ONLY_MARKS,
)
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.wording import keyword, listed

ONLY_PRESENCE = "Every count is 0 or 1, as in a table of presence and absence."
TAKEN_FOR_ABUNDANCE = (
    "Each 1 is taken for a species of which one individual was found, so the estimates are too "
    "high, and for a single sample they mean nothing."
)


@check("presence_matrix", "The matrix may hold presence and absence", scope="every verb")
def presence_matrix(result: Result) -> Iterator[Message]:
    is_presence = result.evidence.values.get(HAS_ABUNDANCES) == {False}
    if is_presence and (units := int(result.strata.table.n.sum())):
        advice = "To count the samples in which each species was found, give `incidence=True`."
        yield Message(ONLY_PRESENCE, TAKEN_FOR_ABUNDANCE, units, advice)


@check("metadata_as_species", "Columns that may be no species", scope="every verb")
def metadata_as_species(result: Result) -> Iterator[Message]:
    details = {
        NO_LINEAGES: "Most headings of the matrix are lineages, but not {}.",
        MEASUREMENTS: "The matrix holds whole numbers, but fractions and never a zero in {}.",
    }
    for key, detail in details.items():
        if names := _columns(result, key):
            yield Message(
                detail.format(", ".join(map(repr, names))),
                "Each such column is counted like any other, which can move the estimates far.",
                len(names),
                f"If they hold no counts, give {keyword('metadata', names)}, with any others.",
            )


@check("marks_as_text", "Columns of marks that are not counted", scope="every verb")
def marks_as_text(result: Result) -> Iterator[Message]:
    if names := _columns(result, ONLY_MARKS):
        yield Message(
            f"The matrix holds only marks, such as + or x, in {listed(list(map(repr, names)))}.",
            "Text is taken for labels, so such a column is not counted.",
            len(names),
            "If the marks mean presence, write them as 1. Else name the column with `metadata`.",
        )


def _columns(result: Result, key: str) -> list[Hashable]:
    found = result.evidence.values.get(key)
    return [name for name in result.roles.layout.matrix_counts if name in found] if found else []
