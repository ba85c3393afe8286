"""Integer codes for identifiers of any dtype."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.kernels.codes import ANY, Codes, integer_codes
from popsize_accessor.kernels.factorize import match_integers, match_texts
from popsize_accessor.kernels.text import arrow_text, decoded, factorize


def identifier_codes(column: pd.Series) -> Codes:
    """Code identifiers, none of which is missing, in any order.

    The codes may be narrow, or of size `ANY`, for an unordered `pack` to combine.
    """
    column = decoded(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Codes(column.array.codes, len(column.cat.categories))
    if column.dtype.kind in "iufb":
        numbers = _float_bits(as_floats(column)) if column.dtype.kind == "f" else column.to_numpy()
        return integer_codes(numbers) or Codes(numbers, ANY)
    if isinstance(column.array, pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray):
        return Codes(*match_integers(column.array.view("i8")))
    if (text := arrow_text(column)) is not None:
        return Codes(*match_texts(text))
    codes, distinct = factorize(column)
    return Codes(codes, len(distinct))


def as_floats(column: pd.Series) -> NDArray[Any]:
    """Return floats of any kind in NumPy, at their own precision, with NaN for a missing one."""
    precision = np.dtype(getattr(column.dtype, "numpy_dtype", None) or column.dtype.type)
    return column.to_numpy(dtype=precision, na_value=np.nan)


def _float_bits(floats: NDArray[Any]) -> NDArray[Any]:
    """Return integers that are equal where the floats are."""
    if float(max(floats.max(initial=0), -floats.min(initial=0))) < 2**63:
        integers = floats.astype(np.int64)
        if (integers == floats).all():
            return integers
    # Adding 0 turns a negative zero into a plain one.
    return np.add(floats, 0.0, dtype=np.float64).view(np.int64)
