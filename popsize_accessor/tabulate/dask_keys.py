"""Make a column of the stratum labels that a Series or Grouper gives the rows of a Dask frame."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.tabulate.frames import each_partition
from popsize_accessor.tabulate.keys import grouper_values, labels_of, periods, with_labels


def with_lazy_labels(frame: dd.DataFrame, item: Any, spare: str) -> dd.DataFrame:
    """Put the labels of an item of ``by`` into the column ``spare``, lazily."""
    if isinstance(item, dd.Index):
        return _beside(frame, item, spare)
    if isinstance(item, dd.Series | pd.Series):
        return _attach(frame, item, spare)
    if isinstance(item, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        raise OptionError(
            "On a Dask frame, by= takes names, Series and pd.Grouper objects, not an array."
        )
    if isinstance(item, pd.Grouper) and _needs_span(frame._meta, item):
        step = partial(_with_periods, grouper=item, spare=spare)
        meta = step(frame._meta, None)
        return frame.map_partitions(step, _span(frame, item), meta=meta, enforce_metadata=False)
    return each_partition(frame, partial(with_labels, item=item, spare=spare))


def _attach(frame: dd.DataFrame, labels: pd.Series | dd.Series, spare: str) -> dd.DataFrame:
    if isinstance(labels, pd.Series):
        # Without known divisions, each partition may number its rows from 0.
        if not frame.known_divisions and frame.npartitions > 1:
            raise _unaligned(labels)
        meta = frame._meta.assign(**{spare: labels.iloc[:0].array})
        return frame.map_partitions(
            partial(with_labels, item=labels, spare=spare), meta=meta, enforce_metadata=False
        )
    if frame.npartitions == 1:
        labels = labels.repartition(npartitions=1)
    elif frame.known_divisions and labels.known_divisions and frame.divisions != labels.divisions:
        divisions = sorted({*frame.divisions, *labels.divisions})
        divisions = divisions * 2 if len(divisions) == 1 else divisions
        frame = frame.repartition(divisions=divisions, force=True)
        labels = labels.repartition(divisions=divisions, force=True)
    return _beside(frame, labels, spare)


def _beside(frame: dd.DataFrame, labels: pd.Series | dd.Series, spare: str) -> dd.DataFrame:
    """Give each partition the labels in the partition of the same number."""
    if frame.npartitions != labels.npartitions:
        raise _unaligned(labels)
    return frame.clear_divisions().map_partitions(
        partial(with_labels, spare=spare),
        labels.clear_divisions(),
        meta=frame._meta.assign(**{spare: labels._meta.array}),
        enforce_metadata=False,
    )


def _unaligned(labels: pd.Series | dd.Series) -> OptionError:
    return OptionError(
        f"The Series {labels.name!r} in by= cannot be aligned with the partitions. Derive it "
        "from the same Dask frame, or make it a column."
    )


def _needs_span(meta: pd.DataFrame, grouper: pd.Grouper) -> bool:
    """Whether the bins depend on the first or last date, as those of ``freq="2YS"`` do."""
    labels_of(meta, grouper)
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
