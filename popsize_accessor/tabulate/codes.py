"""Exact integer codes for identifiers and labels. Nothing here hashes with loss."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.errors import DataError, PopsizeWarning
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.text import factorize
from popsize_accessor.tabulate.values import LARGEST

#: A packed key must stay below this.
CAPACITY = 2**63


class Codes(NamedTuple):
    """One code per row, each in ``range(size)``. Some codes may go unused."""

    values: Ints
    size: int


def label_codes(column: pd.Series) -> Codes:
    """Code labels in their sort order, with the missing label last."""
    if (direct := _integer_codes(column)) is not None:
        return direct
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, size = column.cat.codes.to_numpy(np.int64), len(column.cat.categories)
    else:
        codes, distinct = factorize(column)
        size = len(distinct)
        try:
            order = distinct.argsort()
        except TypeError:
            order = np.argsort([f"{type(label).__name__} {label}" for label in distinct])
        rank = np.full(size + 1, -1)
        rank[order] = np.arange(size)
        codes = rank[codes]
    if len(codes) and codes.min() < 0:
        return Codes(np.where(codes < 0, size, codes), size + 1)
    return Codes(codes, size)


def identifier_codes(column: pd.Series) -> tuple[Codes, Mask | None]:
    """Code identifiers in any order, and say which are missing or blank (None if none)."""
    if (direct := _integer_codes(column)) is not None:
        return direct, None
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = column.cat.codes.to_numpy(np.int64), column.cat.categories
    else:
        codes, distinct = factorize(column)
    blank = _check_identifiers(column.name, distinct)
    missing = np.append(blank, True)[codes] if blank.any() else codes < 0
    return Codes(codes, len(distinct)), missing if missing.any() else None


def exact_codes(column: pd.Series) -> Codes:
    """Code identifiers that have been checked already."""
    if (direct := _integer_codes(column)) is not None:
        return direct
    codes, distinct = factorize(column)
    return Codes(codes, len(distinct))


def pack(parts: Iterable[Codes], rows: int) -> Codes:
    """Combine codes into one that sorts as their tuples do."""
    packed = None
    for part in parts:
        if packed is None or packed.size == 1:
            packed = part
        else:
            packed, part = make_room(packed, part)
            values = packed.values * part.size
            values += part.values
            packed = Codes(values, packed.size * part.size)
    return Codes(np.zeros(rows, dtype=np.int64), 1) if packed is None else packed


def make_room(first: Codes, second: Codes) -> tuple[Codes, Codes]:
    """Renumber two codes as far as is needed for their product to fit in 63 bits."""
    while first.size * second.size >= CAPACITY:
        if first.size > second.size:
            first = dense(first)[0]
        else:
            second = dense(second)[0]
    return first, second


def dense(codes: Codes) -> tuple[Codes, Ints]:
    """Renumber without gaps, in the same order. Also return one row that has each code."""
    values, size = codes
    if size > max(2 * len(values), 2**16):
        values, distinct = pd.factorize(values, sort=True)
        size = len(distinct)
    example = np.full(size, -1, dtype=np.int64)
    example[values] = np.arange(len(values))
    used = example >= 0
    if not used.all():
        values, example = (np.cumsum(used) - 1)[values], example[used]
    return Codes(values, len(example)), example


def _integer_codes(column: pd.Series) -> Codes | None:
    if column.dtype.kind not in "iub" or not len(column) or column.hasnans:
        return None
    values: NDArray[Any] = column.to_numpy()
    low, high = int(values.min()), int(values.max())
    if high - low + 1 >= CAPACITY or high >= CAPACITY:
        return None
    values = values.astype(np.int64, copy=False)
    return Codes(values - low if low else values, high - low + 1)


def _check_identifiers(name: object, distinct: pd.Index) -> Mask:
    """Point out identifiers that a reader has damaged, and return which are blank text."""
    kind = distinct.inferred_type
    advice = "Read identifiers as text, with dtype=str."
    if kind == "floating" and len(distinct):
        largest = np.abs(distinct.to_numpy(dtype=float)).max()
        if np.isinf(largest):
            raise DataError(
                f"Column {name!r} has infinite identifiers, as when text such as '4E2039' is "
                f"read as a number. {advice}"
            )
        if largest > LARGEST:
            problem = "floating-point identifiers so large that different ones may have merged"
            warnings.warn(f"Column {name!r} has {problem}. {advice}", PopsizeWarning, stacklevel=2)
    if kind == "string":
        return np.asarray(distinct.str.strip() == "", dtype=bool)
    if kind in ("mixed", "mixed-integer"):
        texts = {label for label in distinct if isinstance(label, str)}
        if any(str(label) in texts for label in distinct if not isinstance(label, str)):
            problem = "the same identifier as a number and as text, which count as two units"
            warnings.warn(f"Column {name!r} has {problem}. {advice}", PopsizeWarning, stacklevel=2)
        return np.array([isinstance(label, str) and not label.strip() for label in distinct])
    return np.zeros(len(distinct), dtype=bool)
