"""Checks on labels that could give an identifier away."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import disclosure, spellings
from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.errors import DataError
from popsize_accessor.values.text import as_text, at_rows, is_text
from popsize_accessor.values.wording import some

_SAMPLE_ROWS = 50
#: A label is rare with at most so many units. With more rare labels than the next, none stands out.
_RARE_UNITS, _MAX_RARE_LABELS = 2, 1_000


@check("identifying_column", "A stratum column that singles units out", scope="check")
def identifying_column(result: Result) -> Iterator[Message]:
    across = result.across_strata
    try:
        disclosure.check_labels(result.strata, result.labels, across and across.first_and_last)
    except DataError as error:
        yield Message(str(error), "", result.accounting.used)


def identifier_forms(rows: UnitRows) -> set[str] | None:
    """The usual forms of the identifiers, if some label is text and so could have one."""
    frame, roles = rows.frame, rows.plan.roles
    if not (roles.has_units and len(frame) and any(is_text(frame[n]) for n in roles.labels)):
        return None
    sample = np.arange(min(len(frame), _SAMPLE_ROWS))
    parts = (at_rows(frame[name], sample) for name in rows.layout.unit if name not in roles.labels)
    return (
        set().union(*(spellings.usual_forms(part.to_pylist()) for part in parts))
        - spellings.SHORT_NUMBERS
    )


@check(
    "label_like_identifier", "A label that looks like an identifier", identifier_forms, "every verb"
)
def label_like_identifier(result: Result) -> Iterator[Message]:
    if not (of_identifiers := set().union(*result.scanned(identifier_forms))):
        return
    keys, units = result.strata.keys, result.strata.table.n
    for name in result.labels if (units <= _RARE_UNITS).any() else ():
        if name in result.roles.layout.unit or not is_text(keys[name]):
            continue
        sizes = pd.Series(units).groupby(as_text(keys[name]).to_pandas()).sum()
        rare, common = sizes.index[sizes <= _RARE_UNITS], sizes.index[sizes > _RARE_UNITS]
        if not len(common) or not 0 < len(rare) <= _MAX_RARE_LABELS:
            continue
        of_labels = set().union(*map(spellings.forms, common[:_MAX_RARE_LABELS]))
        forms = map(spellings.forms, rare)
        if number := sum(bool(each & of_identifiers) and not each & of_labels for each in forms):
            yield Message(
                f"{some(number, 'rare label', 'has', 'have')} the form of the identifiers, unlike "
                f"the other labels of {name}.",
                "It is a stratum like any other. If it is an identifier, the results show it.",
                number,
                "Look for a row whose cells have slipped.",
            )
