"""Cut columns into shares for the shuffle, in as few bytes as they fit."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.kernels.codes import narrow
from popsize_accessor.kernels.numerals import letters
from popsize_accessor.kernels.text import STRIDE, Words


def split(hashes: Words, places: int, arrays: Sequence[Any]) -> Iterator[list[Any]]:
    """For each array, yield the values that go to each place, in their order."""
    # Rows are sorted a stretch at a time, since picking from a whole column waits on memory.
    order = np.empty(len(hashes), np.intp)
    slices: list[list[slice]] = [[slice(0)] for _ in range(places)]
    for start in range(0, len(hashes), STRIDE):
        high = hashes[start : start + STRIDE] >> np.uint64(32)
        place = (high * np.uint64(places) >> np.uint64(32)).astype(np.min_scalar_type(places))
        order[start : start + STRIDE] = np.argsort(place, kind="stable") + start
        ends = (start + np.bincount(place, minlength=places).cumsum()).tolist()
        for stretches, ends_of_place in zip(slices, pairwise([start, *ends]), strict=True):
            stretches.append(slice(*ends_of_place))
    for array in arrays:
        is_plain = isinstance(array, np.ndarray)
        ordered = array.take(order) if is_plain else order
        shares = [np.concatenate([ordered[part] for part in parts]) for parts in slices]
        yield shares if is_plain else [array.take(rows) for rows in shares]


def compact(values: pd.Series | pd.Index) -> Any:
    """Return a column as the smallest array that `restored` can turn back into it."""
    if isinstance(values.dtype, np.dtype):
        return narrow(values.to_numpy()) if values.dtype.kind in "iu" else values.to_numpy()
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes
    if isinstance(values.array, pd.arrays.ArrowStringArray) and values.nbytes < 2**30:
        text = values.array.__arrow_array__()
        shortest, width = (end.as_py() for end in pc.min_max(pc.binary_length(text)).values())
        if text.null_count or not width or shortest < width:
            return text.cast(pa.string()).combine_chunks()
        # Texts of one length need no offsets, and NumPy picks them several times quicker.
        return np.concatenate(list(letters(text.cast(pa.large_string()), width))).view(f"V{width}")
    return values.array


def restored(dtype: Any, array: Any) -> Any:
    """Turn a share of a `compact` column back into its dtype."""
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Categorical.from_codes(array, dtype=dtype, validate=False)
    if isinstance(array, np.ndarray) and array.dtype.kind == "V":
        ends = pa.py_buffer(np.arange(len(array) + 1) * array.itemsize)
        array = pa.LargeStringArray.from_buffers(len(array), ends, pa.py_buffer(array.view("u1")))
    if isinstance(array, pa.Array):
        return dtype.__from_arrow__(array)
    return array.astype(dtype, copy=False)
