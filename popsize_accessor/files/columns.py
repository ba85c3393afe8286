"""The columns of all tables together: their names and their types."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning.names import fold
from popsize_accessor.errors import DataError
from popsize_accessor.files import cells, numbers
from popsize_accessor.files.tables import TEXT, Options, Table

try:
    _STRINGS = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # Before pandas 2.3.
    _STRINGS = pd.StringDtype("pyarrow_numpy")
_WITH_GAPS = {
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}
_DATES = pa.timestamp("s")


@dataclass(frozen=True)
class Column:
    """How a column of the frame is made."""

    type: pa.DataType
    has_gaps: bool
    is_category: bool
    #: Whether it is text as it was written, and begins like numbers or like years.
    like_numbers: bool = False
    like_years: bool = False


def names(tables: Sequence[Table], options: Options) -> list[list[str | None]]:
    """For each table, the frame's name for each column. One without a name or values has none."""
    known: dict[str, list[str]] = {}
    found = []
    for table in tables:
        own = _own_names(table, options)
        taken = set(own)
        for at, name in enumerate(own):
            if name is not None and name not in (alike := known.setdefault(fold(name), [])):
                own[at] = next((other for other in alike if other not in taken), name)
                taken.add(own[at])
                alike += [name] * (own[at] == name)
        found.append(own)
    return found


def _own_names(table: Table, options: Options) -> list[str | None]:
    expected = {fold(name): name for name in options.expect}
    own: dict[Any, None] = {}
    written = [cell.strip(cells.PADDING) for cell in table.header]
    written = [options.renamed.get(fold(name), name) for name in written]
    folded = list(map(fold, written))
    for key, name in expected.items():
        if folded.count(key) > 1 and written.count(name) != 1:
            raise DataError(f"{table.name} has more than one column named {name!r}.")
    for key, name in options.renamed.items():
        if written.count(name) > 1 and key in map(fold, table.header):
            raise DataError(f"{table.name} has more than one column that `columns` calls {name!r}.")
    for at, name in enumerate(written):
        is_void = not name and table.top and at not in table.types and not any(_top(table, at))
        name = stem = name or f"Unnamed: {at}"
        copies = 0
        while name in own:
            name = f"{stem}.{(copies := copies + 1)}"
        own[at if is_void else name] = None
    return [name if isinstance(name, str) else None for name in own]


def _top(table: Table, at: int) -> Iterator[str]:
    return (row[at].strip(cells.PADDING) for row in table.top or () if at < len(row))


def planned(
    tables: Sequence[Table], names: Sequence[Sequence[str | None]], categories: Collection[str]
) -> dict[str, Column]:
    """Keep the type on which all tables agree, and make text of the rest."""
    places: dict[str, list[tuple[Table, int]]] = {}
    for table, own in zip(tables, names, strict=True):
        for at, name in enumerate(own):
            if name is not None:
                places.setdefault(name, []).append((table, at))
    plan = {}
    for name, found in places.items():
        fields = [table.types.get(at) for table, at in found if table.pieces]
        has_gaps = len(found) < len(tables) or any(field and field.nullable for field in fields)
        fields = fields or [table.types.get(at) for table, at in found]
        kinds = {field and field.type for field in fields} - {pa.null()}
        is_category = fold(name) in categories
        if (kind := _common(kinds)) is not None:
            plan[name] = Column(kind, has_gaps, is_category)
            continue
        top = {text for table, at in found for text in _top(table, at)} - {""}
        digits = [text for text in top if re.fullmatch(r"-?[\d.,]+", text)]
        are_years = 2 * len(digits) > len(top) and all(re.fullmatch(cells.YEAR, t) for t in digits)
        words = {text.title() for text in top - {""}}
        like_numbers = bool(digits) or not words or not words.isdisjoint(numbers.TRUTHS)
        plan[name] = Column(TEXT, has_gaps, is_category, like_numbers, are_years)
    return plan


def _common(kinds: set[Any]) -> pa.DataType | None:
    if len(kinds) == 1 or None in kinds:
        return None if None in kinds else kinds.pop()
    if kinds == {pa.int64(), pa.float64()} or not kinds:
        return None
    is_time = [k == pa.date32() or (pa.types.is_timestamp(k) and not k.tz) for k in kinds]
    return pa.timestamp("us") if all(is_time) else None


def conformed(values: pa.Array, column: Column) -> pa.Array:
    """Give cleaned values the type of their column."""
    if column.type != TEXT and cells.is_text(values.type):
        values = numbers.parsed(values, column.type)
    elif column.type == TEXT and not (column.is_category and cells.is_text(values.type)):
        values = cells.as_text(values)
    elif column.type != TEXT:
        values = values.cast(column.type, safe=False)
    return _encoded(values) if column.is_category else values


def _encoded(values: pa.Array) -> pa.DictionaryArray:
    if values.type != pa.date32() or values.null_count or not len(values):
        return values.dictionary_encode()
    # Days lie close together, so a table of them is quicker than hashing.
    days = values.view(pa.int32()).to_numpy()
    first = int(days.min())
    if int(days.max()) - first > len(days):
        return values.dictionary_encode()
    days = np.subtract(days, first, dtype=np.intp)
    is_used = np.bincount(days) > 0
    known = pa.array(np.arange(first, first + len(is_used), dtype=np.int32), mask=~is_used)
    return pa.DictionaryArray.from_arrays(days, known.view(pa.date32()), safe=False)


def joined(parts: Sequence[pa.Array], column: Column) -> Any:
    """Make one array for pandas of the conformed parts of a column."""
    if not column.is_category:
        return _for_pandas(pa.chunked_array(parts, column.type), column.has_gaps)
    distinct = pc.unique(pa.chunked_array([part.dictionary for part in parts], column.type))
    distinct = distinct.filter(pc.invert(pc.is_null(distinct, nan_is_null=True))).sort()
    codes = np.empty(sum(map(len, parts)), np.min_scalar_type(-len(distinct) - 2))
    start = 0
    for part in parts:
        own = np.append(pc.index_in(part.dictionary, distinct).fill_null(-1).to_numpy(), -1)
        indices = part.indices.fill_null(-1) if part.null_count else part.indices
        own.astype(codes.dtype).take(indices, out=codes[start : start + len(part)], mode="wrap")
        start += len(part)
    known = pd.Index(_for_pandas(pa.chunked_array([distinct]), has_gaps=False))
    return pd.Categorical.from_codes(codes, dtype=pd.CategoricalDtype(known), validate=False)


def _for_pandas(values: pa.ChunkedArray, has_gaps: bool) -> Any:
    if values.type == TEXT:
        return _STRINGS.__from_arrow__(values)
    if has_gaps and values.type in _WITH_GAPS:
        return _WITH_GAPS[values.type].__from_arrow__(values)
    if values.type == pa.date32():
        values = values.cast(_DATES)
    return values.to_pandas().array if pa.types.is_timestamp(values.type) else values.to_numpy()
