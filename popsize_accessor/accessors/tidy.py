"""Assemble arrays and stratum labels into a tidy frame."""

from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY


def key_names(names: Sequence[Hashable], columns: Collection[Hashable]) -> list[Hashable]:
    """Name the stratum columns of a result: one that clashes gets a trailing underscore.

    The names of a frequency table always count as taken, so that going through ``frequencies``
    changes no result.
    """
    taken = {*columns, COUNT, FREQUENCY, CENSORED}
    renamed = []
    for name in names:
        if name in taken:
            while name in taken or name in names:
                name = f"{name}_"
            taken.add(name)
        renamed.append(name)
    return renamed


def tidy(keys: pd.DataFrame, stratum: Ints | None, columns: Columns) -> pd.DataFrame:
    """Put the labels of each row's stratum before the columns. None means one row each."""
    labels = keys if stratum is None else keys.take(stratum).reset_index(drop=True)
    names = key_names(list(keys.columns), columns)
    data = {new: labels[old] for new, old in zip(names, keys.columns, strict=True)}
    data |= {name: _spelled(values) for name, values in columns.items()}
    return pd.DataFrame(data, copy=False)


def tidy_methods(keys: pd.DataFrame, parts: dict[str, tuple[Ints | None, Columns]]) -> pd.DataFrame:
    """Stack the rows of several methods, by stratum and then in the order of the methods."""
    strata = [np.arange(len(keys)) if stratum is None else stratum for stratum, _ in parts.values()]
    sizes = [len(stratum) for stratum in strata]
    columns: Columns = {"method": Labels(np.repeat(np.arange(len(parts)), sizes), list(parts))}
    if len(parts) == 1:
        ((only, table),) = parts.values()
        return tidy(keys, only, columns | table)
    tables = [table for _, table in parts.values()]
    for name in dict.fromkeys(name for table in tables for name in table):
        pieces = zip(tables, sizes, strict=True)
        columns[name] = _joined(
            [table[name] if name in table else np.full(n, np.nan) for table, n in pieces]
        )
    stratum = np.concatenate(strata)
    order = np.argsort(stratum, kind="stable")
    return tidy(keys, stratum[order], {name: values[order] for name, values in columns.items()})


def interleaved(
    frames: Sequence[pd.DataFrame], keys: int, rows: int, name: str, labels: Sequence[float]
) -> pd.DataFrame:
    """Merge results of the same strata, which a new column after the ``keys`` first tells apart.

    Each stratum has so many ``rows`` in each frame.
    """
    size = len(frames[0])
    order = np.argsort(np.tile(np.arange(size) // rows, len(frames)), kind="stable")
    result = pd.concat(frames, ignore_index=True).take(order).reset_index(drop=True)
    names = list(result.columns)
    result.columns = pd.Index([*key_names(names[:keys], [name, *names[keys:]]), *names[keys:]])
    result.insert(keys, name, np.repeat(labels, size)[order])
    return result


def _joined(pieces: list[Any]) -> Any:
    if not isinstance(pieces[0], Labels):
        return np.concatenate(pieces)
    starts = np.cumsum([0, *(len(piece.texts) for piece in pieces)])
    codes = [piece.codes + start for piece, start in zip(pieces, starts, strict=False)]
    return Labels(np.concatenate(codes), [text for piece in pieces for text in piece.texts])


def _spelled(values: Any) -> Any:
    if isinstance(values, Labels):
        return pd.Series(list(values.texts), dtype=str).array.take(values.codes)
    # The table's cached sums are read-only, and users may write to a result.
    return values if values.flags.writeable else values.copy()
