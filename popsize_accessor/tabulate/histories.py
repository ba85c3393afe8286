"""Which lists a unit is on, or on which occasions it was seen: from patterns to overlaps.

While rows are counted, a pattern is one more label of the stratum, so that partitions need not
agree on the lists. `with_overlaps` then reads the distinct patterns, once all are known.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import LARGEST, Codes, dense, label_codes, pack, runs, sortable
from popsize_accessor.kernels.count import to_table
from popsize_accessor.lists.patterns import list_names
from popsize_accessor.table import LONGEST_PATTERN, FrequencyTable, Mask, Overlaps, sum_by
from popsize_accessor.tabulate.dtypes import plain
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.values.text import find_values

_PATTERN, _NAMES = "__popsize_pattern", "__popsize_lists"


def history_labels(frame: pd.DataFrame, layout: Layout) -> dict[Hashable, pd.Series]:
    """Return each row's history as one label, and the names of its lists if it has them."""
    columns = [frame[name] for name in layout.history]
    if len(columns) > 1:
        digits = np.column_stack(columns).view(np.uint8) + ord("0")
        codes, first = dense(pack((Codes(digit & 1, 2) for digit in digits.T), len(frame)))
        texts = pd.array([row.tobytes().decode() for row in digits[first]], dtype="string")
        return {_PATTERN: pd.Series(pd.Categorical(texts).take(codes.values))}
    if layout.list_names is None:
        return {_PATTERN: columns[0]}
    return {_PATTERN: columns[0], _NAMES: frame[layout.list_names]}


def count_records(
    keys: pd.DataFrame, strata: Codes, unit: list[Codes], source: pd.Series
) -> Strata:
    """Count the units of each stratum by the lists on which they have a record, one or more."""
    lists, first = dense(label_codes(source))
    _check_number_of_lists(lists.size, source.name)
    names = source.take(first).tolist()
    order, starts = runs(sortable([strata, *unit]))
    bit = np.left_shift(1, lists.values[order], dtype=np.int64)
    cells = to_table(
        Codes(strata.values[order[starts]], strata.size), np.bitwise_or.reduceat(bit, starts)
    )
    patterns, pattern = np.unique(cells.count, return_inverse=True)
    on = [tuple(n for at, n in enumerate(names) if bits >> at & 1) for bits in patterns.tolist()]
    keys = keys.take(cells.stratum).reset_index(drop=True)
    keys[_PATTERN] = pd.Series(on, dtype=object).to_numpy()[pattern]
    each = np.arange(len(keys))
    return Strata(keys, to_table(Codes(each, len(keys)), np.ones_like(each), cells.frequency))


def with_overlaps(
    strata: Strata, layout: Layout, source_dtype: pd.CategoricalDtype | None
) -> Strata:
    """Turn strata that are split by pattern into strata whose table has the overlaps."""
    labels = strata.keys
    group, keys = group_keys(labels, [name for name in labels if name not in (_PATTERN, _NAMES)])
    codes, first = dense(label_codes(labels[_PATTERN]))
    patterns = plain(labels[_PATTERN].take(first)).tolist()
    if layout.source is not None:
        names, on_list = _of_sources(patterns, layout.source, source_dtype)
    else:
        on_list = _of_histories(patterns, layout.history)
        names = list(layout.history if layout.history[1:] else range(1, on_list.shape[1] + 1))
        if _NAMES in labels:
            texts = [_digits(pattern) for pattern in patterns]
            pairs = {*zip([texts[code] for code in codes.values], labels[_NAMES], strict=True)}
            names = list(list_names(*zip(*sorted(pairs, key=str), strict=True)) if pairs else ())

    cells = strata.table
    stratum, pattern, size = group[cells.stratum], codes.values[cells.stratum], len(keys)
    count = on_list.sum(axis=1)[pattern]
    if len(names) > LONGEST_PATTERN:
        table = to_table(Codes(stratum, size), count, cells.frequency)
        table = replace(table, occasions=np.full(size, len(names)))
    else:
        bits = on_list @ (1 << np.arange(len(names))[::-1])
        overlaps = Overlaps.from_cells(names, size, stratum, bits[pattern], cells.frequency)
        table = FrequencyTable.from_overlaps(overlaps)
    if layout.history:
        table = replace(table, zeros=sum_by(stratum, cells.frequency * (count == 0), size))
    return Strata(keys, table)


def _of_sources(
    patterns: Sequence[Any], name: Hashable, dtype: pd.CategoricalDtype | None
) -> tuple[list[Any], Mask]:
    """Lists are in the order of the categories, unused ones too, or else sorted."""
    if dtype is not None:
        labels = pd.Series(dtype.categories)
        labels = labels.drop(find_values(labels, ())[0])
    else:
        labels = pd.Series(list({one for pattern in patterns for one in pattern}), dtype=object)
        labels = labels.take(dense(label_codes(labels))[1])
    _check_number_of_lists(len(labels), name)
    names = labels.tolist()
    on_list = np.array([[one in pattern for one in names] for pattern in patterns], dtype=bool)
    # A column of whole numbers turns into floats where one is missing.
    names = [int(one) if isinstance(one, float) and one.is_integer() else one for one in names]
    return names, on_list.reshape(len(patterns), len(names))


def _check_number_of_lists(number: int, name: Hashable) -> None:
    if number > LONGEST_PATTERN:
        raise DataError(
            f"Column {name!r} names more than {LONGEST_PATTERN} lists, too many for source=. To "
            "count on how many of them each unit is, pass it as occasion=."
        )


def _of_histories(patterns: Sequence[Any], columns: Sequence[Hashable]) -> Mask:
    """Spell histories out. A dot, as MARK has for an occasion that was skipped, is a 0."""
    texts = [_digits(pattern) for pattern in patterns]
    if any(text.strip("01.") for text in texts):
        raise DataError(
            f"Column {columns[0]!r} must hold histories such as '01101', with a 0 or 1 for each "
            "occasion, but has something else. Write every state in which a unit was seen as 1, "
            "and read the column as text. For a number of sightings, use count=."
        )
    lengths = sorted({len(text) for text in texts}) or [len(columns) if columns[1:] else 0]
    # Histories that were taken for numbers have lost their leading zeros, so none has one.
    if len(lengths) > 1 and any(text[0] != "1" and text != "0" for text in texts):
        raise DataError(
            f"The histories in column {columns[0]!r} differ in length, from {lengths[0]} to "
            f"{lengths[-1]} occasions. Give each a 0 or 1 for every occasion."
        )
    digits = "".join(text.zfill(lengths[-1]) for text in texts).encode()
    return np.array(bytearray(digits)).reshape(len(texts), lengths[-1]) == ord("1")


def _digits(history: Any) -> str:
    is_whole = isinstance(history, bool) or (
        isinstance(history, float) and history.is_integer() and history < LARGEST
    )
    if is_whole:
        return str(int(history))
    text = "".join(str(history).split())
    return f"{text}?" if isinstance(history, float) else text
