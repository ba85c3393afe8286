"""Turn a Series, an array or a Grouper in ``by`` into a stratum label for each row."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.errors import OptionError, unknown
from popsize_accessor.kernels.text import unviewed
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.frames import column, with_column

_DATE_ARRAYS = (pd.arrays.DatetimeArray, pd.arrays.PeriodArray, pd.arrays.TimedeltaArray)


def labels_of(frame: pd.DataFrame, item: Any) -> pd.Series:
    """Return the label that an item of ``by`` gives each row, in the order of the rows."""
    if isinstance(item, pd.Grouper):
        values = grouper_values(frame, item)
        return values if item.freq is None else periods(values, item)
    if isinstance(item, pd.Series):
        return aligned(frame, unviewed(item))
    if isinstance(item, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        if item.shape != (len(frame),):
            raise OptionError(f"An array in by= has {len(item):,} labels for {len(frame):,} rows.")
        return pd.Series(item)
    if not pd.api.types.is_hashable(item) or hasattr(item, "dtype"):
        raise OptionError(
            f"by= takes names, Series and pd.Grouper objects, not a {type(item).__name__}."
        )
    return column(frame, item)


def with_labels(frame: pd.DataFrame, item: Any, spare: str) -> pd.DataFrame:
    """Put the labels of an item of ``by`` into the column ``spare``."""
    return with_column(frame, spare, labels_of(frame, item).set_axis(frame.index))


def aligned(frame: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """Return the label of each row, matched by index."""
    if labels.index.equals(frame.index):
        return labels
    if not labels.index.is_unique or not frame.index.isin(labels.index).all():
        raise OptionError(
            f"The Series {labels.name!r} in by= cannot be aligned with the rows: its index must "
            "equal theirs, or hold each of their labels once."
        )
    return labels.reindex(frame.index)


def grouper_values(frame: pd.DataFrame, grouper: pd.Grouper) -> pd.Series:
    """Return the column or index level that a Grouper points at."""
    levels = list(frame.index.names)
    if grouper.key is not None:
        values = column(frame, grouper.key)
    elif grouper.level is not None and grouper.level in levels:
        values = column(frame[[]], grouper.level)
    elif (grouper.level or 0) in range(-len(levels), len(levels)):
        values = pd.Series(frame.index.get_level_values(grouper.level or 0))
    else:
        raise unknown("index level", grouper.level, levels)
    return values


def periods(dates: pd.Series, grouper: pd.Grouper, span: pd.Series | None = None) -> pd.Series:
    """Label each date with its bin, as pandas would. Missing dates keep a missing label.

    Where the dates are part of a longer column, ``span`` holds its first and last, from which
    pandas lays out the bins.
    """
    if isinstance(dates.dtype, pd.ArrowDtype) and dates.dtype.kind in "Mm":
        plain = periods(_from_arrow(dates), grouper, None if span is None else _from_arrow(span))
        return plain.astype(dates.dtype)
    if not isinstance(dates.array, _DATE_ARRAYS):
        raise OptionError(
            f"A Grouper with freq= needs dates, but {dates.name!r} has dtype {dates.dtype}. "
            "Convert it with pd.to_datetime first."
        )
    size = len(dates)
    if span is not None and len(span):
        dates = pd.concat([dates, span], ignore_index=True).rename(dates.name)
    # pandas bins the distinct dates. Each row then looks up the first date of its bin.
    ticks = dates.array.view("i8")
    distinct = np.sort(ticks)
    distinct = distinct[distinct != np.append(pd.NaT.value, distinct[:-1])]
    options = ("freq", "closed", "label", "convention", "origin", "offset")
    by_index = pd.Grouper(**{name: getattr(grouper, name) for name in options})
    sizes = pd.Series(0, index=_like(distinct, dates)).groupby(by_index).size()
    sizes = sizes[sizes > 0]
    firsts = distinct[(sizes.cumsum() - sizes).to_numpy()]
    bins = np.searchsorted(firsts, ticks[:size], side="right")
    bins -= 1
    return pd.Series(sizes.index.array.take(bins, allow_fill=True), name=dates.name)


def _like(ticks: Ints, dates: pd.Series) -> pd.Index:
    if isinstance(dates.dtype, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(ticks, freq=dates.array.freq)
    index = pd.Index(ticks.view(f"{dates.dtype.kind}8[{dates.dt.unit}]"))
    zone = getattr(dates.dtype, "tz", None)
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def _from_arrow(dates: pd.Series) -> pd.Series:
    return pa.array(dates).to_pandas(date_as_object=False).rename(dates.name)
