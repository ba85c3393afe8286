"""Code the identifiers of units and occasions, and point out those that a reader has damaged."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.errors import DataError, warn
from popsize_accessor.table import Mask
from popsize_accessor.tabulate.codes import ANY, Codes, integer_codes
from popsize_accessor.tabulate.matching import match_integers, match_texts
from popsize_accessor.tabulate.text import arrow_text, decoded, factorize, is_blank
from popsize_accessor.tabulate.values import LARGEST

MIXED = "text in some partitions only, so '7' and 7 count as two units"
_ADVICE = "Read identifiers as text, with dtype=str."


def identifier_codes(column: pd.Series) -> tuple[Codes, Mask | None]:
    """Code identifiers in any order, and say which are missing or blank (None if none).

    The codes may be narrow, or of size `ANY`, for an unordered `pack` to combine. That of a missing
    row has no meaning.
    """
    missing: Mask | None
    column = decoded(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        own, labels = (
            column.cat.codes.to_numpy(),
            pd.Series(column.cat.categories, name=column.name),
        )
        codes, blank = Codes(own, len(labels)), _unusable(labels)
        missing = np.append(blank, True)[own] if blank.any() else own < 0
    elif column.dtype.kind == "f":
        # Arrow and nullable floats can hold a NaN that pandas does not count as missing.
        width = np.dtype(getattr(column.dtype, "numpy_dtype", None) or column.dtype.type)
        floats = column.to_numpy(dtype=width, na_value=np.nan)
        missing = np.isnan(floats)
        floats = np.where(missing, 0, floats) if missing.any() else floats
        codes = _number_codes(_bits(column.name, floats))
    elif column.dtype.kind in "iub":
        missing = column.isna().to_numpy() if column.hasnans else None
        numbers = (column if missing is None else column.fillna(column.dtype.type(0))).to_numpy()
        codes = _number_codes(numbers)
    elif isinstance(column.array, pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray):
        codes, missing = Codes(*match_integers(column.array.view("i8"))), column.isna().to_numpy()
    elif (text := arrow_text(column)) is not None:
        codes, missing = Codes(*match_texts(text)), is_blank(text)
    else:
        own, distinct = factorize(column)
        blank = _unusable(pd.Series(distinct, name=column.name, dtype=distinct.dtype))
        codes, missing = Codes(own, len(distinct)), np.append(blank, True)[own]
    return codes, missing if missing is not None and missing.any() else None


def _number_codes(integers: NDArray[Any]) -> Codes:
    return integer_codes(integers) or Codes(integers, ANY)


def _bits(name: object, floats: NDArray[Any]) -> NDArray[Any]:
    """Return integers that are equal where the floats are."""
    if _check_floats(name, floats) < 2**63:
        integers = floats.astype(np.int64)
        if (integers == floats).all():
            return integers
    # Adding 0 turns a negative zero into a plain one.
    return np.add(floats, 0.0, dtype=np.float64).view(np.int64)


def _check_floats(name: object, floats: NDArray[Any]) -> float:
    """Return the largest magnitude."""
    largest = float(max(floats.max(initial=0), -floats.min(initial=0)))
    if np.isinf(largest):
        raise DataError(
            f"Column {name!r} has infinite identifiers, as when text such as '4E2039' is "
            f"read as a number. {_ADVICE}"
        )
    if largest > (2**24 if floats.dtype == np.float32 else LARGEST):
        warn_of(name, "floating-point identifiers so large that different ones may have merged")
    return largest


def _unusable(distinct: pd.Series) -> Mask:
    """Check distinct identifiers, and return which are blank text."""
    if (text := arrow_text(distinct)) is not None:
        return is_blank(text)
    kind = pd.api.types.infer_dtype(distinct)
    if kind == "floating":
        _check_floats(distinct.name, distinct.to_numpy(dtype=float))
    if kind in ("string", "mixed", "mixed-integer"):
        texts = {label for label in distinct if isinstance(label, str)}
        if any(str(label) in texts for label in distinct if not isinstance(label, str)):
            problem = "the same identifier as a number and as text, which count as two units"
            warn_of(distinct.name, problem)
        return np.array([isinstance(x, str) and not x.strip() for x in distinct], dtype=bool)
    return np.zeros(len(distinct), dtype=bool)


def warn_of(name: object, problem: str) -> None:
    """Warn that a column of identifiers has a problem."""
    warn(f"Column {name!r} has {problem}. {_ADVICE}")
