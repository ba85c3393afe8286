"""Tables of formats whose values have types, but whose columns show theirs only when read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pyarrow as pa

from popsize_accessor.files import spelling


def fields(pieces: Iterable[Sequence[pa.Array]]) -> dict[int, pa.Field]:
    """The type of each column, by position. Numbers that are all whole are integers."""
    kinds: dict[int, set[pa.DataType]] = {}
    fractions, gaps = set(), set()
    for columns in pieces:
        for at, values in enumerate(columns):
            kinds.setdefault(at, set()).add(values.type)
            gaps |= {at} if values.null_count else set()
            if pa.types.is_floating(values.type):
                are_whole = spelling.is_whole(values.drop_null().to_numpy()).all()
                fractions |= set() if are_whole else {at}
    found = {}
    for at, seen in kinds.items():
        kind, *others = seen - {pa.null()} or seen
        if not others:
            is_whole = pa.types.is_floating(kind) and at not in fractions
            found[at] = pa.field("", pa.int64() if is_whole else kind, at in gaps)
    return found
