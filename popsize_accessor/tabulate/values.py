"""Read counts, frequencies and open classes from columns as people keep them."""

import re
from collections.abc import Hashable
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.text import factorize

#: Above this, floating point no longer tells one whole number from the next.
LARGEST = 2**53

_OPEN_CLASS = re.compile(r"(?P<before>>=|≥|>)?\s*(?P<number>[^+>≥]+?)\s*(?P<after>\+| or more)?")
_TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", ""], False),
}
_MISSING, _BAD = -1, -2


class Refusal(NamedTuple):
    """Values that a column must not hold. Those of several partitions can be added up."""

    column: Hashable
    wanted: str
    number: int
    example: str

    def error(self) -> DataError:
        """Build the error, which keeps these facts as its ``_refusal``."""
        error = DataError(
            f"Column {self.column!r} must hold {self.wanted}, but has {rows(self.number)} with "
            f"something else, such as {self.example}."
        )
        error._refusal = self  # type: ignore[attr-defined]
        return error


def whole_numbers(column: pd.Series, open_classes: bool = False) -> tuple[Ints, Mask | None]:
    """Read whole numbers, with −1 for a missing one, and which are open classes (None if none).

    Examples
    --------
    >>> whole_numbers(pd.Series([2.0, " 2", ">24", None]), open_classes=True)
    (array([ 2,  2, 25, -1]), array([False, False,  True, False]))
    """
    is_open = None
    if column.dtype.kind in "iub" and not column.hasnans:
        numbers = column.to_numpy().astype(np.int64, copy=False)
        if not len(numbers) or (numbers.min() >= 0 and numbers.max() <= LARGEST):
            return numbers, None
        bad = (numbers < 0) | (numbers > LARGEST)
    elif column.dtype.kind == "f":
        floats = column.to_numpy(dtype=float, na_value=np.nan)
        good = (floats >= 0) & (floats <= LARGEST) & (floats == np.floor(floats))
        bad = ~good & ~np.isnan(floats)
        numbers = np.where(good, floats, _MISSING).astype(np.int64)
    else:
        codes, distinct = factorize(column)
        read = [*(_read(value, open_classes) for value in distinct), (_MISSING, False)]
        numbers = np.array([number for number, _ in read], dtype=np.int64)[codes]
        if any(flag for _, flag in read):
            is_open = np.array([flag for _, flag in read])[codes]
        bad = numbers == _BAD
    if bad.any():
        allowed = ", or a top class such as '3+'" if open_classes else ""
        raise _refusal(column, bad, f"whole numbers from 0 to 2**53{allowed}")
    return numbers, is_open


def truth_values(column: pd.Series) -> Mask:
    """Read a yes-or-no column. A missing value is a no."""
    if column.dtype == bool:
        return column.to_numpy()
    codes, distinct = factorize(column)
    read = [_TRUTH.get(str(value).strip().lower()) for value in distinct] + [False]
    if None in read:
        raise _refusal(column, np.array([flag is None for flag in read])[codes], "true or false")
    return np.array(read, dtype=bool)[codes]


def _read(value: Any, open_classes: bool) -> tuple[int, bool]:
    if isinstance(value, bool | np.bool_):
        return int(value), False
    text = str(value).strip()
    if not text:
        return _MISSING, False
    if "_" in text:  # Python would read the range "1_5" as 15.
        return _BAD, False
    parts = _OPEN_CLASS.fullmatch(text)
    is_open = bool(parts and (parts["before"] or parts["after"]))
    try:
        number = Decimal(parts["number"] if parts and is_open else text)
    except InvalidOperation:
        return _BAD, False
    if not number.is_finite() or not 0 <= number <= LARGEST or number != int(number):
        return _BAD, False
    whole = int(number) + bool(parts and parts["before"] == ">")
    return (_BAD, False) if is_open and not open_classes else (whole, is_open)


def _refusal(column: pd.Series, bad: Mask, wanted: str) -> DataError:
    example = column.iloc[[int(np.argmax(bad))]].tolist()[0]
    return Refusal(column.name, wanted, int(bad.sum()), repr(example)).error()


def rows(number: int) -> str:
    """Spell a number of rows."""
    return f"{number:,} row" + ("" if number == 1 else "s")
