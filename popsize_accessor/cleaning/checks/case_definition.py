"""Checks on the labels and numbers that the case definition names."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from difflib import get_close_matches

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.text import fold
from popsize_accessor.values.wording import listed, some


@check("unmatched_recode", "Labels in recode that match no row", scope="every verb")
def unmatched_recode(result: Result) -> Iterator[Message]:
    for column, new_of in result.roles.definition.recode.items():
        yield from _unmatched(result, "recode", column, list(new_of))


@check("unmatched_keep", "Labels in keep that match no row", scope="every verb")
def unmatched_keep(result: Result) -> Iterator[Message]:
    for column, wanted in result.roles.definition.keep.items():
        yield from _unmatched(result, "keep", column, wanted)


def _unmatched(
    result: Result, step: str, column: Hashable, wanted: Sequence[str]
) -> Iterator[Message]:
    present = result.evidence.values.get((step, column), set())
    if not (lacking := [label for label in wanted if label not in present]):
        return
    # A near match must not be an identifier, from its own column or from a row that slipped.
    others = {
        fold(label): label
        for label in sorted(present - set(wanted))
        if column not in result.roles.layout.unit and not re.search(r"\d{3}", label)
    }
    hints = [
        repr(label) + "".join(f" (did you mean {others[near]!r}?)" for near in nearest)
        for label in lacking
        for nearest in [get_close_matches(fold(label), others, n=1)]
    ]
    yield Message(
        f"{some(len(lacking), 'label', 'matches', 'match')} no row of {column!r}.",
        "If they are misspelt, rows are left out or stay under another label.",
        len(lacking),
        f"Check the spelling of {listed(hints)}.",
    )


@check("unreadable_band", "Values that are not a number", scope="every verb")
def unreadable_band(result: Result) -> Iterator[Message]:
    for band in result.roles.definition.bands:
        if number := len(result.evidence.values.get(("unreadable", band.name), ())):
            yield Message(
                f"{some(number, 'distinct value')} of {band.source!r} cannot be read.",
                f"Their rows have no label in {band.name!r}, and form a stratum.",
                number,
                "Mend them at the source, or with `recode`.",
                title="Values that are not a date" if band.is_born else None,
            )


def advice_on_labels(result: Result) -> str:
    """What these checks advise, for the error when no row is left."""
    found = (*unmatched_recode(result), *unmatched_keep(result), *unreadable_band(result))
    return " ".join(message.advice for message in found)
