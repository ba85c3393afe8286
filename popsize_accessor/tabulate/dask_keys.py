"""Give each partition of a Dask frame the columns and stratum labels that it needs."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.keys import grouper_values, key_columns, periods
from popsize_accessor.tabulate.layout import Layout


@dataclass(frozen=True)
class _Attached:
    """Labels that have been put into a spare column of the frame."""

    column: str
    name: Hashable


def with_keys(frame: dd.DataFrame, layout: Layout) -> tuple[dd.DataFrame, Layout]:
    """Keep only the columns needed, and make columns of the labels that come from elsewhere."""
    narrow = frame[[name for name in frame.columns if name in layout.names]]
    by = list(layout.by)
    for place, item in enumerate(by):
        spare = f"__popsize_by_{place}"
        if isinstance(item, dd.Index):
            narrow, by[place] = _beside(narrow, item, spare), _Attached(spare, item.name)
        elif isinstance(item, dd.Series | pd.Series):
            narrow, by[place] = _attach(narrow, item, spare), _Attached(spare, item.name)
        elif isinstance(item, pd.Grouper) and _needs_span(narrow._meta, item):
            meta = _with_periods(narrow._meta, None, item, spare)
            narrow = narrow.map_partitions(
                partial(_with_periods, grouper=item, spare=spare),
                _span(frame, item),
                meta=meta,
                enforce_metadata=False,
            )
            by[place] = _Attached(spare, grouper_values(meta, item).name)
        elif isinstance(item, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
            raise OptionError(
                "On a Dask frame, by= takes names, Series and pd.Grouper objects, not an array."
            )
    return narrow, replace(layout, by=tuple(by))


def for_partition(frame: pd.DataFrame, layout: Layout) -> Layout:
    """Turn the layout of `with_keys` into one for a single partition."""
    by = [frame[k.column].rename(k.name) if isinstance(k, _Attached) else k for k in layout.by]
    return replace(layout, by=tuple(by))


def labels_of(frame: pd.DataFrame, layout: Layout) -> dict[Hashable, pd.Series]:
    """Return the stratum labels of a partition's rows."""
    return key_columns(frame, for_partition(frame, layout).by)


def _attach(frame: dd.DataFrame, labels: Any, spare: str) -> dd.DataFrame:
    if isinstance(labels, pd.Series):
        # Without known divisions, each partition may number its rows from 0.
        if not frame.known_divisions and frame.npartitions > 1:
            raise _unaligned(labels)
        meta = frame._meta.assign(**{spare: labels.iloc[:0].array})
        return frame.map_partitions(
            partial(_with_labels, labels=labels, spare=spare), meta=meta, enforce_metadata=False
        )
    if frame.npartitions == 1:
        labels = labels.repartition(npartitions=1)
    elif frame.known_divisions and labels.known_divisions and frame.divisions != labels.divisions:
        divisions = sorted({*frame.divisions, *labels.divisions})
        divisions = divisions * 2 if len(divisions) == 1 else divisions
        frame = frame.repartition(divisions=divisions, force=True)
        labels = labels.repartition(divisions=divisions, force=True)
    return _beside(frame, labels, spare)


def _beside(frame: dd.DataFrame, labels: Any, spare: str) -> dd.DataFrame:
    """Give each partition the labels in the partition of the same number."""
    if frame.npartitions != labels.npartitions:
        raise _unaligned(labels)
    return frame.clear_divisions().map_partitions(
        partial(_with_labels, spare=spare),
        labels.clear_divisions(),
        meta=frame._meta.assign(**{spare: labels._meta.array}),
        enforce_metadata=False,
    )


def _unaligned(labels: Any) -> OptionError:
    return OptionError(
        f"The Series {labels.name!r} in by= cannot be aligned with the partitions. Derive it "
        "from the same Dask frame, or make it a column."
    )


def _with_labels(frame: pd.DataFrame, labels: Any, spare: str) -> pd.DataFrame:
    (values,) = key_columns(frame, [labels]).values()
    return frame.assign(**{spare: values.set_axis(frame.index)})


def _needs_span(meta: pd.DataFrame, grouper: pd.Grouper) -> bool:
    """Whether the bins depend on the first or last date, as those of ``freq="2YS"`` do."""
    key_columns(meta, [grouper])
    if grouper.freq is None:
        return False
    dates = grouper_values(meta, grouper)
    if dates.dtype.kind != "M" or grouper.origin in ("start", "end", "end_day"):
        return True
    # Clocks that change by half an hour shift the hours that are counted from the first day.
    is_local = not isinstance(dates.dtype, np.dtype)
    return grouper.freq.n != 1 or (is_local and isinstance(grouper.freq, pd.offsets.Tick))


def _span(frame: dd.DataFrame, grouper: pd.Grouper) -> dd.Series:
    dates = frame[[name for name in frame.columns if name == grouper.key]]
    meta = grouper_values(dates._meta, grouper).reset_index(drop=True)
    ends = dates.map_partitions(
        partial(_ends_of, grouper=grouper), meta=meta, enforce_metadata=False, clear_divisions=True
    )
    return ends.repartition(npartitions=1)


def _ends_of(frame: pd.DataFrame, grouper: pd.Grouper) -> pd.Series:
    dates = grouper_values(frame, grouper).dropna()
    return dates.iloc[[dates.argmin(), dates.argmax()] if len(dates) else []].reset_index(drop=True)


def _with_periods(
    frame: pd.DataFrame, span: pd.Series | None, grouper: pd.Grouper, spare: str
) -> pd.DataFrame:
    return frame.assign(**{spare: periods(grouper_values(frame, grouper), grouper, span).array})
