"""Checks on the numbers of occasions in incidence data."""

from __future__ import annotations

import re
from collections.abc import Iterator

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.result import Result
from popsize_accessor.tabulate.layout import N_OCCASIONS

MODEL_IGNORES_OCCASIONS = "A covariate model does not allow for the number of occasions."
TOO_HIGH_WITH_FEW = "With few of them, its estimates are too high."
_LIKE_N_OCCASIONS = re.compile(r"(?i)n[ ._-]?occasions")


@check("unused_occasions", "The number of occasions is not used", scope="every verb")
def unused_occasions(result: Result) -> Iterator[Message]:
    roles = result.roles
    if not roles.is_table or roles.layout.incidence:
        return
    named = () if roles.strata_are_inferred else roles.layout.names
    for name in roles.header:
        if _LIKE_N_OCCASIONS.fullmatch(str(name)) and name not in named:
            yield Message(
                f"The column {name!r} is not used as the number of occasions.",
                "If the counts are numbers of occasions, the estimates are too high.",
                result.strata.table.size,
                f"To allow for them, head it {N_OCCASIONS} and give `incidence=True`.",
            )


@check("absent_occasions", "Strata that lack some occasions")
def absent_occasions(result: Result) -> Iterator[Message]:
    layout, seen = result.roles.layout, result.counted.tallies.strata.occasions
    if not (layout.incidence and layout.occasion) or seen is None:
        return
    lacking = int((seen["stratum"].value_counts() < seen["occasion"].nunique()).sum())
    if lacking and seen["occasion"].duplicated().any():
        yield Message(
            f"The strata have occasions in common, but {lacking:,} of them lack some.",
            "An occasion counts only where it has a row. If one took place and nothing was found, "
            "the stratum is taken to have had fewer.",
            lacking,
            "Give such an occasion a row with a count of 0.",
            serious=False,
        )


@check("model_ignores_occasions", "The model does not allow for the occasions")
def model_ignores_occasions(result: Result) -> Iterator[Message]:
    if result.roles.covariates and result.roles.layout.incidence:
        yield Message(MODEL_IGNORES_OCCASIONS, TOO_HIGH_WITH_FEW, result.strata.table.size)
