"""Make columns of the Series and Groupers in ``by``, so that they stay with their rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from popsize_accessor.cleaning.partition import INDEX
from popsize_accessor.errors import OptionError, as_tuple
from popsize_accessor.tabulate.frames import AnyFrame, is_lazy
from popsize_accessor.tabulate.keys import grouper_values, with_labels
from popsize_accessor.tabulate.matrices import SAMPLE


class GroupKeys(list[Any]):
    """The items of ``by`` from a group-by. A row that lacks a ``required`` one is in no group."""

    def __init__(self, items: Iterable[Any], required: Iterable[Any] = ()) -> None:
        super().__init__(items)
        self.required = tuple(required)

    @classmethod
    def of(cls, by: Any) -> GroupKeys:
        """Read any value of ``by``."""
        return by if isinstance(by, cls) else cls(as_tuple(by))

    def extended(self, before: Iterable[Any] = (), after: Iterable[Any] = ()) -> GroupKeys:
        """Add items that a row may lack."""
        return GroupKeys([*before, *self, *after], self.required)

    def requires(self, item: Any) -> bool:
        """Whether a row without this label is left out."""
        return any(item is key for key in self.required)


def is_name(item: Any) -> bool:
    """Whether an item of ``by`` is the name of a column."""
    is_labels = isinstance(item, pd.Grouper) or hasattr(item, "dtype")
    return not is_labels and pd.api.types.is_hashable(item)


def as_names(
    by: Sequence[Any], empty: pd.DataFrame
) -> tuple[tuple[Hashable, ...], dict[str, Any], dict[Hashable, Hashable]]:
    """Return ``by`` as names, the items that need a new column, and the names that results use."""
    items: dict[str, Any] = {}
    result_names: dict[Hashable, Hashable] = {}
    for position, item in enumerate(by):
        if not is_name(item):
            name = f"popsize by {position}"
            items[name] = item
            shown = grouper_values(empty, item) if isinstance(item, pd.Grouper) else item
            shown = getattr(shown, "name", None)
        elif (name := item) in result_names:
            raise OptionError(f"by= names {name!r} twice.")
        else:
            shown = (empty.index.name or SAMPLE) if name == INDEX else name
        shown = "stratum" if shown is None else shown
        while shown in result_names.values():
            shown = f"{shown}_"
        result_names[name] = shown
    return tuple(result_names), items, {k: v for k, v in result_names.items() if k != v}


def with_label_columns(frame: AnyFrame, items: Mapping[str, Any]) -> AnyFrame:
    """Add the columns that `as_names` has named."""
    for name, item in items.items():
        if is_lazy(frame):
            from popsize_accessor.tabulate.dask_keys import with_lazy_labels

            frame = with_lazy_labels(frame, item, name)
        else:
            frame = with_labels(frame, item, name)
    return frame
