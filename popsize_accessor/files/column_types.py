"""Choose one type for each column of all tables together, and convert its values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.files import spelling
from popsize_accessor.files.column_names import first_values
from popsize_accessor.files.tables import TEXT, RawTable
from popsize_accessor.values import numbers
from popsize_accessor.values.stratum_labels import YEAR_NAMES
from popsize_accessor.values.text import fold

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
_DIGITS = re.compile(r"-?[\d.,]+")
_AMONG_YEARS = re.compile(rf"{spelling.YEAR}([-/–]\d+)?|\D*")
PandasArray: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray


@dataclass(frozen=True)
class ColumnType:
    """How a column of the frame is made."""

    type: pa.DataType
    has_gaps: bool
    is_category: bool
    #: Whether ``2024.0`` is read as ``2024``.
    is_years: bool = False
    #: What the first rows of a column of text leave open, for a `TypeSurvey` to settle.
    may_be_numbers: bool = False
    may_be_years: bool = False
    starts_blank: bool = False


ColumnTypes = Mapping[str, ColumnType]


def planned(
    tables: Sequence[RawTable], names: Sequence[Sequence[str | None]], categories: Collection[str]
) -> dict[str, ColumnType]:
    """Keep the type on which all tables agree, and make text of the rest."""
    places: dict[str, list[tuple[RawTable, int]]] = {}
    for table, table_names in zip(tables, names, strict=True):
        for at, name in enumerate(table_names):
            if name is not None:
                places.setdefault(name, []).append((table, at))
    types = {}
    for name, found in places.items():
        fields = [table.types.get(at) for table, at in found if table.pieces]
        has_gaps = len(found) < len(tables) or any(field and field.nullable for field in fields)
        fields = fields or [table.types.get(at) for table, at in found]
        kinds = {field and field.type for field in fields} - {pa.null()}
        is_category = fold(name) in categories
        if (kind := _common(kinds)) is not None:
            types[name] = ColumnType(kind, has_gaps, is_category)
            continue
        top = {text for table, at in found for text in first_values(table, at)}
        has_truths = not {text.title() for text in top}.isdisjoint(numbers.TRUTHS)
        digits = [text for text in top if _DIGITS.fullmatch(text)]
        types[name] = ColumnType(
            TEXT,
            has_gaps,
            is_category,
            may_be_numbers=bool(digits) or has_truths or not top,
            may_be_years=_are_years(digits) and (bool(digits) or not top),
            starts_blank=not top,
        )
    return types


def _are_years(texts: Iterable[str]) -> bool:
    """Whether each text is a year, a span such as 2023/24, or a word such as "unknown"."""
    return all(map(_AMONG_YEARS.fullmatch, texts))


def trusting_names(types: ColumnTypes) -> ColumnTypes:
    """Spare a pass over the files where that would be for years alone, and a name tells them."""
    settled = dict(types)
    for name, column in types.items():
        if column.may_be_years:
            is_named = not YEAR_NAMES.isdisjoint(re.split(r"[\W_]+", fold(name)))
            is_open = not is_named and not column.starts_blank
            settled[name] = replace(column, is_years=is_named, may_be_years=is_open)
    return settled


class TypeSurvey:
    """Looks at the text of all rows, to find the columns of years and those of numbers."""

    def __init__(self, types: ColumnTypes, as_numbers: bool) -> None:
        self._types = types
        #: The columns that no value has ruled out yet.
        self._years = {name for name, column in types.items() if column.may_be_years}
        self._numbers = {name for name, it in types.items() if it.may_be_numbers and as_numbers}
        #: How the numbers of each column are written, and would be once years lose their ".0".
        self._forms: dict[str, set[str]] = {name: set() for name in self._numbers}
        self._forms_as_years: dict[str, set[str]] = {name: set() for name in self._years}
        self._pieces: list[tuple[int, Collection[str]]] = []

    @property
    def is_settled(self) -> bool:
        """Whether further rows can change nothing."""
        return not (self._years or self._numbers)

    def add(self, columns: Mapping[str, pa.Array], rows: int, decimal: str | None) -> None:
        """Look at the cleaned rows of one piece. Several threads may do so at once."""
        self._pieces.append((rows, set(columns)))
        for name, values in columns.items():
            if name not in self._years and name not in self._numbers:
                continue
            mark = decimal if spelling.is_text_type(values.type) else "."
            text = values if spelling.is_text_type(values.type) else spelling.to_text(values)
            if name in self._years:
                text = spelling.to_text(pc.unique(text))
                if _are_years(text.drop_null().to_pylist()):
                    years = spelling.plain_years(text)
                    self._forms_as_years[name].update(numbers.number_forms(years, mark))
                else:
                    self._years.discard(name)
            if name in self._numbers:
                self._forms[name].update(numbers.number_forms(text, mark))
                if numbers.NO_NUMBER in self._forms[name]:
                    self._numbers.discard(name)

    def types(self) -> ColumnTypes:
        """The types that the rows allow."""
        pieces = [names for rows, names in self._pieces if rows]
        pieces_with = Counter(name for names in pieces for name in names)
        types = dict(self._types)
        for name in self._years:
            types[name] = replace(types[name], is_years=True)
        for name in self._forms:
            if forms := (self._forms_as_years if name in self._years else self._forms)[name]:
                has_gaps = "" in forms or pieces_with[name] < len(pieces)
                kind = numbers.lossless_type(forms)
                types[name] = replace(types[name], type=kind, has_gaps=has_gaps)
        return types


def _common(kinds: set[pa.DataType | None]) -> pa.DataType | None:
    if len(kinds) == 1 or None in kinds:
        return None if None in kinds else kinds.pop()
    if kinds == {pa.int64(), pa.float64()} or not kinds:
        return None
    is_time = [k == pa.date32() or (k and pa.types.is_timestamp(k) and not k.tz) for k in kinds]
    return pa.timestamp("us") if all(is_time) else None


def conformed(values: pa.Array, column: ColumnType) -> pa.Array:
    """Give cleaned values the type of their column."""
    if column.is_years and spelling.is_text_type(values.type):
        values = spelling.plain_years(values)
    if column.type != TEXT and spelling.is_text_type(values.type):
        values = numbers.cast_numbers(values, column.type)
    elif column.type == TEXT and not (column.is_category and spelling.is_text_type(values.type)):
        values = spelling.to_text(values)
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


def joined(parts: Sequence[pa.Array], column: ColumnType) -> PandasArray:
    """Make one array for pandas of the conformed parts of a column."""
    if not column.is_category:
        return _for_pandas(pa.chunked_array(parts, column.type), column.has_gaps)
    distinct = pc.unique(pa.chunked_array([part.dictionary for part in parts], column.type))
    distinct = distinct.filter(pc.invert(pc.is_null(distinct, nan_is_null=True))).sort()
    codes = np.empty(sum(map(len, parts)), np.min_scalar_type(-len(distinct) - 2))
    start = 0
    for part in parts:
        new_codes = np.append(pc.index_in(part.dictionary, distinct).fill_null(-1).to_numpy(), -1)
        indices = part.indices.fill_null(-1) if part.null_count else part.indices
        new_codes.astype(codes.dtype).take(
            indices, out=codes[start : start + len(part)], mode="wrap"
        )
        start += len(part)
    known = pd.Index(_for_pandas(pa.chunked_array([distinct]), has_gaps=False))
    return pd.Categorical.from_codes(codes, dtype=pd.CategoricalDtype(known), validate=False)


def _for_pandas(values: pa.ChunkedArray, has_gaps: bool) -> PandasArray:
    if values.type == TEXT:
        return _STRINGS.__from_arrow__(values)
    if has_gaps and values.type in _WITH_GAPS:
        return _WITH_GAPS[values.type].__from_arrow__(values)
    if values.type == pa.date32():
        values = values.cast(_DATES)
    return values.to_pandas().array if pa.types.is_timestamp(values.type) else values.to_numpy()
