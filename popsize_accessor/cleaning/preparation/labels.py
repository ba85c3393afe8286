"""Rename columns, and recode or keep labels. A label matches by its spelling: 1 is ``"1"``."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import texts as cells
from popsize_accessor.cleaning.names import fold
from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.table import Ints, Mask


def spelled(label: Any) -> str:
    """Write a label as `read` would have it, with one spelling of True and of False."""
    text = cells.spelled(label)
    return text.title() if text.lower() in ("true", "false") else text


def distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return each row's place among the spellings that occur."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, [spelled(value) for value in values]


def find(frame: pd.DataFrame, name: Hashable, keyword: str) -> Hashable:
    """Find a column, in another letter case if need be."""
    if found := _like(frame, name):
        return found[0]
    raise unknown(f"column in {keyword}", name, frame.columns)


def _like(frame: pd.DataFrame, name: Hashable) -> list[Hashable]:
    if name in frame.columns:
        return [name]
    return [own for own in frame.columns if fold(str(own)) == fold(str(name))]


def renamed(frame: pd.DataFrame, name: Hashable, former: Sequence[Hashable]) -> pd.DataFrame:
    """Make one column of those that have had its place in the exports."""
    found = list(dict.fromkeys(own for one in (name, *former) for own in _like(frame, one)))
    if not found:
        raise unknown(f"column in columns, for {name!r}:", former[0], frame.columns)
    if len(found) == 1:
        return frame.rename(columns={found[0]: name})
    parts = [frame[own] for own in found]
    if len({str(part.dtype) for part in parts}) > 1 or parts[0].dtype == "category":
        parts = [_text(*distinct(part), frame.index) for part in parts]
    merged = parts[0]
    for own, part in zip(found[1:], parts[1:], strict=True):
        if (clash := (merged.notna() & part.notna() & (merged != part)).sum()) > 0:
            raise DataError(
                f"columns makes {name!r} of {found[0]!r} and {own!r}, but they differ in "
                f"{clash:,} of the rows that have both. They are not the same column."
            )
        merged = merged.where(merged.notna(), part.array)
    frame = frame.drop(columns=found[1:]).rename(columns={found[0]: name})
    frame[name] = merged.array
    return frame


def replacements(column: Hashable, recode: Mapping[Any, Sequence[Any]]) -> dict[str, Any]:
    """Turn "a label = the labels that it replaces" round."""
    new_of: dict[str, Any] = {}
    for new, olds in recode.items():
        for old in map(spelled, olds):
            if new_of.setdefault(old, new) != new:
                raise OptionError(
                    f"recode gives the label {old!r} of {column!r} two replacements, "
                    f"{new_of[old]!r} and {new!r}."
                )
    return new_of


def recoded(column: pd.Series, new_of: Mapping[str, Any]) -> pd.Series:
    """Replace labels, all at once. The dtype stays unless a new label does not fit it.

    That is judged from the new labels alone, so that all partitions of a frame agree.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        old = pd.Series([*column.cat.categories, None], dtype=_with_gaps(column.cat.categories))
        new = recoded(old, new_of)
        kinds = pd.Index(new.dropna().unique())
        if not column.cat.ordered and column.cat.categories.is_monotonic_increasing:
            kinds = kinds.sort_values()
        codes = kinds.get_indexer(new)[column.cat.codes.to_numpy()]
        return pd.Series(pd.Categorical.from_codes(codes, kinds, column.cat.ordered), column.index)
    codes, texts = distinct(column)
    texts = [spelled(new_of.get(text, text)) for text in texts]
    if column.dtype.kind in "iuf" and all(_fits(new, column.dtype) for new in new_of.values()):
        numbers = pd.to_numeric(pd.Series([text or None for text in texts], dtype=object))
        return numbers.astype(column.dtype).take(codes).set_axis(column.index)
    return _text(codes, texts, column.index)


def kept(column: pd.Series, labels: Collection[str]) -> Mask:
    """Which rows have one of the labels."""
    codes, texts = distinct(column)
    return np.array([text in labels for text in texts], dtype=bool)[codes]


def _text(codes: Ints, texts: Sequence[str], index: pd.Index) -> pd.Series:
    values = pd.Series(texts, dtype=str)
    return values.where(values != "").take(codes).set_axis(index)


def _with_gaps(values: pd.Index) -> Any:
    return {"i": "Int64", "u": "Int64", "f": float}.get(values.dtype.kind, object)


def _fits(label: Any, dtype: Any) -> bool:
    with suppress(ValueError, TypeError, OverflowError):
        number = pd.to_numeric(pd.Series([spelled(label)])).astype(dtype)
        return spelled(number.iloc[0]) == spelled(label)
    return False
