"""``recode``: replace labels."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from popsize_accessor.cleaning.case_definition.labels import as_column, distinct, spelled
from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.errors import OptionError


def recode_labels(rows: Partition, recode: Mapping[Hashable, Mapping[str, Any]]) -> None:
    """Replace labels, and remember which there were."""
    for name, new_of in recode.items():
        rows.evidence.note_values(("recode", name), distinct(rows.frame[name])[1])
        rows.put(name, recoded(rows.frame[name], new_of))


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
    return as_column(codes, texts, column.index)


def _with_gaps(values: pd.Index) -> Any:
    return {"i": "Int64", "u": "Int64", "f": float}.get(values.dtype.kind, object)


def _fits(label: Any, dtype: Any) -> bool:
    with suppress(ValueError, TypeError, OverflowError):
        number = pd.to_numeric(pd.Series([spelled(label)])).astype(dtype)
        return spelled(number.iloc[0]) == spelled(label)
    return False
