"""Headers that come again, as in exports that were joined, perhaps with columns in a new order.

A cell may hold the name of a column as its value, as a ticked box does. So a row is a header only
if it has every name, or if it has several and is plainly no row of data.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyarrow as pa

from popsize_accessor.files import spelling
from popsize_accessor.files.header import are_coded
from popsize_accessor.files.tables import TEXT, ReadOptions
from popsize_accessor.table import Ints
from popsize_accessor.values.text import fold, mask

#: For each column of the first header, where it lies now; None if it is absent.
ColumnOrder = tuple[int | None, ...]
#: So many rows on either side of a row show what its columns hold.
_NEIGHBOURS = 30


@dataclass
class LaterHeaders:
    """The rows of a piece that are headers, or may be."""

    orders: dict[int, ColumnOrder] = field(default_factory=dict)
    #: Headers that lack a column which is needed, with its name.
    lacking: dict[int, str] = field(default_factory=dict)
    #: Rows that stay, since they may as well be data.
    doubtful: list[int] = field(default_factory=list)


def find(
    columns: Sequence[pa.Array],
    header: Sequence[str],
    ragged: Collection[int],
    options: ReadOptions,
) -> LaterHeaders:
    """Find the headers among cleaned rows. ``ragged`` rows had too many or too few fields."""
    names = list(map(options.key, header))
    # A header of bare numbers cannot be told from data.
    words = {name for name in names if re.search(r"[^\d+ ]", name)}
    needed = [names.index(fold(name)) for name in options.expect if fold(name) in names]
    found = LaterHeaders()
    suspects = _rows_with_names(columns, header, words, needed, options)
    if not suspects:
        return found
    is_other = np.ones(len(columns[0]), bool)
    is_other[list(suspects)] = False
    others = np.flatnonzero(is_other)

    @cache
    def is_value(at: int, name: str) -> bool:
        """Whether a name is also a value of a column, in rows that are surely data."""
        return bool(is_other[spelling.among(spelling.to_text(columns[at]), [name])].any())

    all_names, bounds = sorted(filter(None, names)), [-1, *suspects, len(is_other)]
    for number, (at, row) in enumerate(suspects.items()):
        order = _column_order(names, row)
        unusual = [k for k, cell in enumerate(row) if cell in words and not is_value(k, cell)]
        if sorted(filter(None, row)) == all_names:
            if unusual:
                found.orders[at] = order
            continue
        if len({row[k] for k in unusual}) < 2:
            continue
        # Where nobody said which columns matter, one that may have been renamed does.
        has_new_names = bool({*row} - {*names, ""})
        wanted = needed or (range(len(names)) if has_new_names else ())
        absent = [k for k in wanted if order[k] is None]
        is_moved = any(now not in (None, k) for k, now in enumerate(order) if names[k])
        has_most_names = 2 * len(words & {*row}) > len(words)
        if absent and not (has_most_names and (is_moved or not needed)):
            continue
        before, here, after = others.searchsorted(bounds[number : number + 3])
        above, below = others[before:here][-_NEIGHBOURS:], others[here:after][:_NEIGHBOURS]
        pairs = [(names.index(row[k]), k) for k in unusual]
        if at not in ragged and not _heads_codes(columns, pairs, above, below):
            found.doubtful.append(at)
        elif absent:
            found.lacking[at] = header[absent[0]].strip()
        else:
            found.orders[at] = order
    return found


def _rows_with_names(
    columns: Sequence[pa.Array],
    header: Sequence[str],
    words: set[str],
    needed: Sequence[int],
    options: ReadOptions,
) -> dict[int, list[str]]:
    """The rows with several names of columns and no other number or code, as folded cells."""
    written = {*words, *options.renamed, *(cell.strip().lower() for cell in header)} - {""}
    spellings = [text for text in written if options.key(text) in words]
    spellings += [f'"{text}"' for text in spellings]
    texts = [at for at, column in enumerate(columns) if spelling.is_text_type(column.type)]
    searched = {*texts[:2], *(at for at in needed if at in texts)}
    hits = [spelling.among(columns[at], spellings) for at in searched]
    rows = np.unique(np.concatenate([np.zeros(0, np.int64), *hits]))
    if not len(rows):
        return {}
    taken = [spelling.to_text(column.take(rows)) for column in columns]
    is_name = np.zeros((len(columns), len(rows)), bool)
    for at, column in enumerate(taken):
        is_name[at, spelling.among(column, spellings)] = True
    is_likely = is_name.sum(axis=0) >= min(2, len(words))
    if not is_likely.any():
        return {}
    is_tick_box = np.array([_is_tick_box(column, spellings) for column in columns])
    if not is_tick_box.all():
        is_likely &= is_name[~is_tick_box].any(axis=0)
    elif _has_partly_filled_row([c for c, cell in zip(columns, header, strict=True) if cell]):
        return {}
    likely = np.flatnonzero(is_likely)
    # After a byte-order mark, the quotation marks of the first name stay on it.
    key = cache(lambda text: options.key((text or "").strip('"')))
    names = set(map(options.key, header))
    cells = zip(*(map(key, column.take(likely).to_pylist()) for column in taken), strict=True)
    return {
        at: list(row)
        for at, row in zip(rows[likely].tolist(), cells, strict=True)
        if not any(re.search(r"\d\d|^\d", text) for text in row if text not in names)
    }


def _is_tick_box(column: pa.Array, spellings: Sequence[str]) -> bool:
    """Whether a column holds nothing but names of columns and blanks."""
    names = len(spelling.among(column, spellings)) if spelling.is_text_type(column.type) else 0
    return names + column.null_count == len(column)


def _has_partly_filled_row(columns: Sequence[pa.Array]) -> bool:
    is_filled = np.array([mask(column.is_valid()) for column in columns])
    return bool((is_filled.any(axis=0) & ~is_filled.all(axis=0)).any())


def _heads_codes(
    columns: Sequence[pa.Array], pairs: Sequence[tuple[int, int]], above: Ints, below: Ints
) -> bool:
    """Whether a name stands amid numbers, dates or codes. ``pairs`` has its old and new place."""
    for before, now in pairs:
        values = spelling.filled_texts(columns[before], above)
        values += spelling.filled_texts(columns[now], below)
        # A box that is not ticked may hold a 0.
        if len({*values}) > 1 and are_coded(values):
            return True
    return False


def _column_order(names: Sequence[str], row: Sequence[str]) -> ColumnOrder:
    places: dict[str, list[int]] = {}
    for at, name in enumerate(row):
        places.setdefault(name, []).append(at)
    return tuple(places[name].pop(0) if places.get(name) else None for name in names)


def realigned(columns: Sequence[pa.Array], starts: dict[int, ColumnOrder]) -> list[pa.Array]:
    """Put the rows from each start on back under the first header."""
    columns = list(map(spelling.to_text, columns))
    stretches = list(zip(starts, [*list(starts)[1:], len(columns[0])], strict=True))

    def part(at: int, start: int, stop: int) -> pa.Array:
        now = starts[start][at]
        return pa.nulls(stop - start, TEXT) if now is None else columns[now][start:stop]

    return [pa.concat_arrays([part(at, *rows) for rows in stretches]) for at in range(len(columns))]
