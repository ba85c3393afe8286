"""Checks on matrices of species and samples. Each names the keyword that settles it."""

from __future__ import annotations

from collections.abc import Iterator

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.matrix_evidence import HAS_ABUNDANCES, NO_LINEAGES
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.wording import keyword

ONLY_PRESENCE = "Every count is 0 or 1, as in a table of presence and absence."
TAKEN_FOR_ABUNDANCE = (
    "Each 1 is taken for a species of which one individual was found, so the estimates are too "
    "high, and for a single sample they mean nothing."
)


@check("presence_matrix", "The matrix may hold presence and absence", scope="every verb")
def presence_matrix(result: Result) -> Iterator[Message]:
    units = int(result.strata.table.n.sum())
    if result.evidence.values.get(HAS_ABUNDANCES) == {False} and units:
        advice = "To count the samples in which each species was found, give `incidence=True`."
        yield Message(ONLY_PRESENCE, TAKEN_FOR_ABUNDANCE, units, advice)


@check("metadata_as_species", "Columns that may be no species", scope="every verb")
def metadata_as_species(result: Result) -> Iterator[Message]:
    if found := result.evidence.values.get(NO_LINEAGES):
        names = [name for name in result.roles.layout.matrix_counts if name in found]
        yield Message(
            f"Most headings of the matrix are lineages, but not {', '.join(map(repr, names))}.",
            "Each such column is counted as a species, which can move the estimates far.",
            len(names),
            f"If they describe the samples, give {keyword('metadata', names)}.",
        )
