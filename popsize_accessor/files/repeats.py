"""Headers that come again, as in exports that were joined, perhaps with columns in a new order."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from popsize_accessor.cleaning.names import fold
from popsize_accessor.files import cells
from popsize_accessor.files.tables import TEXT, Options

#: For each column of the first header, where it lies now; None if it is absent.
Arrangement = tuple[int | None, ...]


def find(
    columns: Sequence[pa.Array], header: Sequence[str], options: Options
) -> tuple[dict[int, Arrangement], dict[int, str]]:
    """Return the rows that are headers, with what they say, and those that lose a column."""
    names = list(map(options.key, header))
    # A header of bare numbers cannot be told from data.
    words = {name for name in names if re.search(r"[^\d+ ]", name)}
    spellings = {*words, *options.renamed, *(cell.strip().lower() for cell in header)} - {""}
    spellings = {*(text for text in spellings if options.key(text) in words)}
    spellings |= {f'"{text}"' for text in spellings}
    needed = [names.index(fold(name)) for name in options.expect if fold(name) in names]
    texts = [at for at, column in enumerate(columns) if cells.is_text(column.type)]
    searched = {*texts[:2], *(at for at in needed if at in texts)}
    hits = [cells.among(columns[at], list(spellings)) for at in searched]
    rows = np.unique(np.concatenate([np.zeros(0, np.int64), *hits]))
    found: dict[int, Arrangement] = {}
    lacking: dict[int, str] = {}
    if not len(rows):
        return found, lacking
    # Where a label is also the name of a column, most rows are suspects.
    taken = [cells.as_text(column.take(rows)) for column in columns]
    named = np.concatenate([cells.among(column, list(spellings)) for column in taken])
    likely = np.flatnonzero(np.bincount(named, minlength=len(rows)) >= min(2, len(words)))
    written = zip(*(column.take(likely).to_pylist() for column in taken), strict=True)
    for at, own in zip(rows[likely].tolist(), written, strict=True):
        # After a byte-order mark, the quotation marks of the first name stay on it.
        row = [options.key((text or "").strip('"')) for text in own]
        arrangement, new = _arrangement(names, row), {*row} - {*names, ""}
        if sorted(filter(None, row)) == sorted(filter(None, names)):
            found[at] = arrangement
        elif len(words & {*row}) > 1 and not any(re.search(r"\d\d|^\d", text) for text in new):
            # Where nobody said which columns matter, one that may have been renamed does.
            absent = [k for k in needed or range(len(names) * bool(new)) if arrangement[k] is None]
            is_moved = any(now not in (None, k) for k, now in enumerate(arrangement) if names[k])
            if not absent:
                found[at] = arrangement
            elif 2 * len(words & {*row}) > len(words) and (is_moved or not needed):
                lacking[at] = header[absent[0]].strip()
    return found, lacking


def _arrangement(names: Sequence[str], row: Sequence[str]) -> Arrangement:
    places: dict[str, list[int]] = {}
    for at, name in enumerate(row):
        places.setdefault(name, []).append(at)
    return tuple(places[name].pop(0) if places.get(name) else None for name in names)


def realigned(columns: Sequence[pa.Array], starts: dict[int, Arrangement]) -> list[pa.Array]:
    """Put the rows from each start on back under the first header."""
    columns = list(map(cells.as_text, columns))
    stretches = list(zip(starts, [*list(starts)[1:], len(columns[0])], strict=True))

    def part(at: int, start: int, stop: int) -> pa.Array:
        now = starts[start][at]
        return pa.nulls(stop - start, TEXT) if now is None else columns[now][start:stop]

    return [pa.concat_arrays([part(at, *own) for own in stretches]) for at in range(len(columns))]
