"""Headers that come again, as in exports that were joined, perhaps with columns in a new order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.reading.names import fold

#: For each column of the first header, where it lies now; None if it is absent.
Arrangement = tuple[int | None, ...]


class Repeats(NamedTuple):
    """The rows that are headers, with what they say; and those that lack a column in use."""

    found: dict[int, Arrangement]
    lacking: dict[int, int]


def repeats(columns: Sequence[pa.Array], header: Sequence[str], roles: Roles) -> Repeats:
    """Find the headers among the rows of a piece."""
    names = list(map(fold, header))
    # A header of bare numbers cannot be told from data.
    words = {name for name in names if re.search(r"[^\d+ ]", name)}
    suspects = np.zeros(len(columns[0]), bool)
    for at in {0, *roles.used}:
        suspects |= cells.among(pc.utf8_lower(columns[at]), [*words, *(f'"{w}"' for w in words)])
    rows = np.flatnonzero(suspects)
    taken = [column.take(rows) for column in columns]
    # Where a label is also the name of a column, most rows are suspects.
    named = sum(cells.among(pc.utf8_lower(column), names).astype(int) for column in taken)
    likely = np.flatnonzero(named >= np.full(len(rows), min(2, len(words))))
    result = Repeats({}, {})
    texts = zip(*(column.take(likely).to_pylist() for column in taken), strict=True)
    for at, written in zip(rows[likely].tolist(), texts, strict=True):
        # After a byte-order mark, the quotation marks of the first name stay on it.
        row = [fold(text).strip('"') for text in written]
        arrangement = _arrangement(names, row)
        absent = [column for column in roles.used if arrangement[column] is None]
        is_moved = any(now not in (None, was) for was, now in enumerate(arrangement) if names[was])
        has_data = any(re.search(r"\d\d|^\d", text) for text in {*row} - {*names})
        if sorted(filter(None, row)) == sorted(filter(None, names)):
            result.found[at] = arrangement
        elif len(words & {*row}) > 1 and not has_data:
            if not absent:
                result.found[at] = arrangement
            elif is_moved and 2 * len(words & {*row}) > len(words):
                result.lacking[at] = absent[0]
    return result


def _arrangement(names: Sequence[str], row: Sequence[str]) -> Arrangement:
    places: dict[str, list[int]] = {}
    for at, name in enumerate(row):
        places.setdefault(name, []).append(at)
    return tuple(places[name].pop(0) if places.get(name) else None for name in names)


def realigned(columns: list[pa.Array], starts: dict[int, Arrangement]) -> list[pa.Array]:
    """Put the rows from each start on back under the first header."""
    same = tuple(range(len(columns)))
    if all(arrangement == same for arrangement in starts.values()):
        return columns
    starts = {0: same} | starts
    stretches = list(zip(starts, [*list(starts)[1:], len(columns[0])], strict=True))

    def part(at: int, start: int, stop: int) -> pa.Array:
        now = starts[start][at]
        return pa.repeat("", stop - start) if now is None else columns[now][start:stop]

    return [pa.concat_arrays([part(at, *stretch) for stretch in stretches]) for at in same]
