"""Rows of a table that are not data: totals and notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.table import Mask

A_TOTAL = "a total, not data"
TOTAL = r"(grand |sub-? ?)?(totals?|totaal|totale|gesamt|insgesamt|summe|sum):?"
# A footnote, a source line, or the fence of a table that was pasted from Markdown.
_NOTE = r"\S+ \S+ .*|[^\d:]+:( .*)?|```|[#*] .*|\(\d+ rows.*\)"
_MEASURE = r"|-|\(.*\)|\[.*\]"
_LAST_ROWS = 20


def margins(
    columns: Sequence[pa.Array],
    filled: Sequence[Mask],
    header: Sequence[str],
    roles: Roles,
    is_first: bool,
    is_last: bool,
) -> Iterator[tuple[str, Mask]]:
    """Yield each reason why rows of a piece are not data, with those rows."""
    cell_count = np.sum(filled, axis=0)
    used = np.flatnonzero(cell_count)
    if not len(used):
        return
    named = [at for at, name in enumerate(header) if fold(name)]
    lead = [*roles.unit, *([] if roles.count is None else [roles.count]), *roles.classes][0]

    def row(at: int) -> list[str]:
        return [column[at].as_py() for column in columns]

    def only(rows: Sequence[int]) -> Mask:
        chosen = np.zeros(len(cell_count), dtype=bool)
        chosen[list(rows)] = True
        return chosen

    totals = cells.matches(columns[lead], TOTAL)
    notes = []
    if is_first and len(named) > 1 and cells.matches(pa.array(row(used[0])), _MEASURE).all():
        notes.append(used[0])
    for at in used[: -_LAST_ROWS - 1 : -1].tolist() if is_last else ():
        first = next(place for place, flags in enumerate(filled) if flags[at])
        text = columns[first].slice(at, 1)
        alone = cell_count[at] == 1 and first == named[0]
        # In a single column, an identifier may look like a note. A count cannot.
        alone = alone and (len(named) > 1 or not roles.unit or text[0].as_py() == "```")
        # A label "Total" that has several rows is a stratum of a long table.
        if (
            cells.matches(text, TOTAL)[0]
            and cells.among(columns[first], [text[0].as_py()]).sum() == 1
        ):
            totals = totals | only([at] if len(used) > 1 else [])
        elif alone and cells.matches(text, _NOTE)[0]:
            notes.append(at)
        else:
            break
    yield A_TOTAL, totals
    yield "a note, not data", only(notes)
