"""Hashes that send equal values to the same worker, whatever dtype each partition gave them.

They only route rows. Which rows are one unit is decided by the values themselves.
"""

import datetime as dt
import zlib
from collections.abc import Sequence
from numbers import Number
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.kernels.text import Words, arrow_text, mix, text_hashes


def row_hashes(columns: Sequence[pd.Series], start: Any = 0) -> Words:
    """Hash the rows of some columns, going on from the hashes ``start`` of others."""
    for values in columns:
        start = mix(value_hashes(values) + start)
    return start


def value_hashes(values: pd.Series) -> Words:
    """Hash values so that equal ones agree, as 7 and 7.0 do. Missing values hash to 0.

    Examples
    --------
    >>> value_hashes(pd.Series([7]))[0] == value_hashes(pd.Series([7.0, "x"]))[0]
    np.True_
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = value_hashes(pd.Series(values.cat.categories))
        return np.append(labels, np.uint64(0))[values.cat.codes.to_numpy()]
    if values.hasnans:
        present = values.notna().to_numpy()
        hashes = np.zeros(len(values), dtype=np.uint64)
        hashes[present] = value_hashes(values[present])
        return hashes
    if values.dtype.kind in "iub":
        return values.to_numpy().astype(np.uint64)
    if values.dtype.kind == "f":
        return _float_hashes(values.to_numpy(dtype=float))
    if isinstance(values.array, pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray):
        per_second = np.timedelta64(1, "s") // np.timedelta64(1, values.dt.unit)
        return (values.array.view("i8") // per_second).astype(np.uint64)
    if (text := arrow_text(values)) is not None:
        return text_hashes(text)
    return _object_hashes(values.to_numpy(dtype=object))


def _float_hashes(floats: Any) -> Words:
    hashes = np.zeros(len(floats), dtype=np.uint64)
    signed, unsigned = (floats >= -(2.0**63)) & (floats < 0), (floats >= 0) & (floats < 2.0**64)
    hashes[signed], hashes[unsigned] = floats[signed].astype(np.int64), floats[unsigned]
    return np.where(floats == np.floor(floats), hashes, floats.view(np.uint64))


def _object_hashes(objects: Any) -> Words:
    is_text = np.array([isinstance(value, str) for value in objects], dtype=bool)
    hashes = np.zeros(len(objects), dtype=np.uint64)
    encoded = [text.encode(errors="surrogatepass") for text in objects[is_text]]
    hashes[is_text] = text_hashes(pa.chunked_array([encoded], pa.large_binary()))
    hashes[~is_text] = np.array([_hash(value) % 2**64 for value in objects[~is_text]], np.uint64)
    return hashes


def _hash(value: Any) -> int:
    if isinstance(value, dt.datetime | np.datetime64):
        return int(pd.Timestamp(value).asm8.astype("M8[s]").astype(np.int64))
    if isinstance(value, dt.timedelta | np.timedelta64):
        return int(pd.Timedelta(value).asm8.astype("m8[s]").astype(np.int64))
    if isinstance(value, Number | np.bool_):
        number: Any = value.real  # type: ignore[union-attr]
        if -(2**63) <= float(number) <= 2**64 and number == int(number):
            return int(number) if -(2**63) <= int(number) < 2**64 else 0
        return int(_float_hashes(np.array([float(number)]))[0])
    if isinstance(value, str):
        value = value.encode(errors="surrogatepass")
    if isinstance(value, bytes):
        return zlib.crc32(value)
    if isinstance(value, dt.date):
        return value.toordinal()
    if isinstance(value, UUID):
        return value.int
    if isinstance(value, tuple):
        return sum(_hash(item) * 31**place for place, item in enumerate(value) if pd.notna(item))
    # Python's own hashes differ between processes. One place for all is uneven, but right.
    return 0
