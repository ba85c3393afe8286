"""Make columns of the Series and Groupers in ``by``, so that they stay with their rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from popsize_accessor.cleaning.roles import each_partition, empty_like, is_name
from popsize_accessor.tabulate.keys import key_columns
from popsize_accessor.tabulate.layout import Layout


def with_label_columns(
    frame: Any, by: Sequence[Any]
) -> tuple[Any, tuple[Hashable, ...], dict[Hashable, Hashable]]:
    """Return the frame, ``by`` as names, and for each new column the name that results give it."""
    items = {f"popsize by {at}": item for at, item in enumerate(by) if not is_name(item)}
    if not items:
        return frame, tuple(by), {}
    layout = Layout(by=tuple(items.values()), columns=tuple(frame.columns))
    if isinstance(frame, pd.DataFrame):
        labels = partial(key_columns, by=layout.by)
    else:
        from popsize_accessor.tabulate.dask_keys import labels_of, with_keys

        frame, layout = with_keys(frame, layout)
        labels = partial(labels_of, layout=layout)  # type: ignore[assignment]
    taken = [item for item in by if is_name(item)]
    shown: dict[Hashable, Hashable] = {}
    sample = frame if isinstance(frame, pd.DataFrame) else empty_like(frame)
    for spare, name in zip(items, labels(sample), strict=True):
        while name in taken:
            name = f"{name}_"
        shown[spare] = name
    frame = each_partition(frame, partial(_attached, labels, list(items)))
    names = tuple(item if is_name(item) else f"popsize by {at}" for at, item in enumerate(by))
    return frame, names, shown


def _attached(labels: Any, names: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    columns = (values.set_axis(frame.index) for values in labels(frame).values())
    return frame.assign(**dict(zip(names, columns, strict=True)))
