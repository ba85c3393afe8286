"""Parse numbers. Every text that becomes a number does so here.

- `plain_numbers` and `parse_numbers`: quantities, with a decimal comma or thousands marks.
- `parse_counts` and `parse_flags`: counts, perhaps with an open class, and yes or no.
- `lossless_type` and `as_labels`: text that may be codes, and so changes only if nothing is lost.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence, Set
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.errors import DataError
from popsize_accessor.kernels.codes import LARGEST
from popsize_accessor.kernels.text import factorize
from popsize_accessor.table import Floats, Ints, Mask
from popsize_accessor.values.text import NO_VALUE, coded
from popsize_accessor.values.wording import some

#: What `parse_counts` gives for a blank, and for a value that is no count.
MISSING, INVALID = -1, -2
#: The form of a value that is no number, or would not be written in the same way again.
NO_NUMBER = "other"
TRUTHS = ("True", "False")

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_LONG = re.compile(r"-?[1-9][0-9]{15,17}")
_FRACTION = re.compile(r"(?!-0.0$)-?(?:0|[1-9][0-9]*)([.,])(0|[0-9]*[1-9])")
#: A number such as 1.162, whose mark may stand for decimals or for thousands.
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"-?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_QUANTITY = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
_OPEN_CLASS = re.compile(r"(?P<before>>=|≥|>)?\s*(?P<number>[^+>≥]+?)\s*(?P<after>\+| or more)?")
_FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", ""], False),
}


def plain_numbers(
    texts: Sequence[str], decimal: str | None, delimiter: str | None, whole: bool
) -> list[Any]:
    """Spell the values of one column with a decimal point and without thousands marks.

    A missing value becomes ``""``, and a value that can be read in two ways becomes None.

    Examples
    --------
    >>> plain_numbers(["1.162", "2.000", "3,0", "NA"], None, ";", whole=True)
    ['1162', '2000', '3.0', '']
    >>> plain_numbers(["2.000", "3"], None, ";", whole=True)
    [None, '3']
    """
    texts = [unicodedata.normalize("NFKC", text).strip() for text in texts]
    texts = [re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text for text in texts]
    decimal = decimal or _decimal_mark(texts, delimiter, whole)
    return [_plain(text, decimal) for text in texts]


def _decimal_mark(texts: Sequence[str], delimiter: str | None, whole: bool) -> str | None:
    """Tell the decimal mark from the values that allow only one reading, or else the format."""
    other = {".": ",", ",": "."}
    shown, needed = set(), set()
    for text in texts:
        marks = re.findall("[.,]", text) if re.fullmatch(r"[-+\d.,eE]*\d[-+\d.,eE]*", text) else []
        if _GROUPED.fullmatch(text):
            needed |= {other[marks[0]]} if whole and not text.endswith("000") else set()
        elif marks:
            shown.add(other[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1])
    if shown:
        return shown.pop() if len(shown) == 1 else None
    if delimiter in (",", None):
        return "."
    # Files with a decimal comma have semicolons. Elsewhere, 1.162 may be a weighted frequency.
    return needed.pop() if len(needed) == 1 and (delimiter == ";" or "." in needed) else None


def _plain(text: str, decimal: str | None) -> str | None:
    if text.lower() in NO_VALUE:
        return ""
    if decimal is None and _GROUPED.fullmatch(text):
        return None
    for thousands, point in (",.", ".,"):
        grouped = rf"-?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{point}\d+)?"
        if decimal != thousands and re.fullmatch(grouped, text):
            return text.replace(thousands, "").replace(",", ".")
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text) else text


def parse_numbers(texts: Sequence[str | None]) -> Floats:
    """Parse texts as floats, with NaN for any that is no number.

    Examples
    --------
    >>> parse_numbers(["2.5", "2,5", "2,500", "", "many"])
    array([2.5, 2.5, nan, nan, nan])
    """
    # With one or two digits after it, a comma cannot stand between thousands.
    plain = [re.sub(r",(?=\d\d?$)", ".", text or "") for text in texts]
    return pd.to_numeric(pd.Series(plain, dtype=object), errors="coerce").to_numpy(dtype=float)


def amounts_as_counts(amounts: Floats) -> Floats:
    """Round amounts such as shares of cover up. Negative ones stay, so that they are refused."""
    return np.where(amounts > 0, np.ceil(amounts), amounts)


def is_quantity(text: str) -> bool:
    """Whether text is a plain number. A leading zero marks a code, such as a postcode."""
    return bool(_QUANTITY.fullmatch(text))


def is_ambiguous(text: str) -> bool:
    """Whether text is a number whose mark may stand for decimals or for thousands."""
    return bool(_GROUPED.fullmatch(text.strip()))


def parse_counts(column: pd.Series, open_classes: bool = False) -> tuple[Ints, Mask | None]:
    """Parse whole numbers, with `MISSING` or `INVALID` for the rest.

    Also return which are open classes such as ``3+``, or None if none is.

    Examples
    --------
    >>> parse_counts(pd.Series([2.0, " 2", ">24", None, "many"]), open_classes=True)
    (array([ 2,  2, 25, -1, -2]), array([False, False,  True, False, False]))
    """
    if column.dtype.kind in "iub" and not column.hasnans:
        numbers = column.to_numpy().astype(np.int64, copy=False)
        if not len(numbers) or (numbers.min() >= 0 and numbers.max() <= LARGEST):
            return numbers, None
        return np.where((numbers < 0) | (numbers > LARGEST), INVALID, numbers), None
    if column.dtype.kind == "f":
        floats = column.to_numpy(dtype=float, na_value=np.nan)
        is_count = (floats >= 0) & (floats <= LARGEST) & (floats == np.floor(floats))
        otherwise = np.where(np.isnan(floats), MISSING, INVALID)
        return np.where(is_count, floats, otherwise).astype(np.int64), None
    codes, distinct = factorize(column)
    parsed = [*(_parse_count(value, open_classes) for value in distinct), (MISSING, False)]
    numbers, is_open = np.array(parsed, dtype=np.int64).T
    return numbers[codes], (is_open == 1)[codes] if is_open.any() else None


def _parse_count(value: object, open_classes: bool) -> tuple[int, bool]:
    if isinstance(value, bool | np.bool_):
        return int(value), False
    text = str(value).strip()
    if not text:
        return MISSING, False
    if "_" in text:  # Python would read the range "1_5" as 15.
        return INVALID, False
    parts = _OPEN_CLASS.fullmatch(text)
    is_open = bool(parts and (parts["before"] or parts["after"]))
    try:
        number = Decimal(parts["number"] if parts and is_open else text)
    except InvalidOperation:
        return INVALID, False
    if not number.is_finite() or not 0 <= number <= LARGEST or number != int(number):
        return INVALID, False
    whole = int(number) + bool(parts and parts["before"] == ">")
    return (INVALID, False) if is_open and not open_classes else (whole, is_open)


def parse_flags(column: pd.Series) -> tuple[Mask, Mask]:
    """Parse yes or no, where a blank is a no. Also return which values are neither."""
    if column.dtype == bool:
        return column.to_numpy(), np.zeros(len(column), bool)
    codes, distinct = factorize(column)
    parsed = [*(_FLAGS.get(str(value).strip().lower()) for value in distinct), False]
    return np.array(parsed, bool)[codes], np.array([flag is None for flag in parsed])[codes]


def whole_numbers(column: pd.Series, open_classes: bool = False) -> tuple[Ints, Mask | None]:
    """Like `parse_counts`, but raise on a value that is no count."""
    numbers, is_open = parse_counts(column, open_classes)
    allowed = ", or a top class such as '3+'" if open_classes else ""
    _refuse(column, numbers == INVALID, f"whole numbers from 0 to 2**53{allowed}")
    return numbers, is_open


def truth_values(column: pd.Series) -> Mask:
    """Like `parse_flags`, but raise on a value that is neither yes nor no."""
    flags, is_invalid = parse_flags(column)
    _refuse(column, is_invalid, "true or false")
    return flags


def _refuse(column: pd.Series, is_invalid: Mask, wanted: str) -> None:
    if is_invalid.any():
        (example,) = column.iloc[[int(np.argmax(is_invalid))]].tolist()
        raise DataError(
            f"Column {column.name!r} must hold {wanted}, but has "
            f"{some(int(is_invalid.sum()), 'row')} with something else, such as {example!r}."
        )


def as_labels(column: pd.Series) -> pd.Series:
    """Make whole numbers of text labels if that loses nothing, so that 9 sorts before 10.

    Examples
    --------
    >>> [as_labels(pd.Series(labels)).tolist() for labels in (["10", "9"], ["07", "9"])]
    [[10, 9], ['07', '9']]
    """
    codes, written = coded(column.astype(object))
    labels = np.array([text or None for text in written], object)[codes].tolist()
    if any(written) and all(_WHOLE.fullmatch(text) for text in written if text):
        numbers = [label and int(label) for label in labels]
        return pd.Series(numbers, column.index, "Int64" if None in labels else "int64")
    return pd.Series(labels, column.index)


def number_forms(values: pa.Array, decimal: str | None) -> set[str]:
    """The ways in which values are written. ``decimal`` is the decimal mark, if that is known."""
    found = {""} if values.null_count else set()
    values = values.dictionary if pa.types.is_dictionary(values.type) else values
    rest = values.filter(pc.invert(pc.match_substring_regex(values, f"^({_WHOLE.pattern})$")))
    found |= {"whole"} if len(rest) < len(values) - values.null_count else set()
    for text in pc.unique(rest).to_pylist():
        if not text:
            found.add("")
        elif text in TRUTHS:
            found.add("truth")
        elif _LONG.fullmatch(text):
            found.add("long")
        elif (
            (parts := _FRACTION.fullmatch(text))
            and decimal in (None, parts[1])
            and _survives_as_float(text)
        ):
            # 1.162 may have thousands, unless the mark is known or another value shows it.
            found |= {f"mark {parts[1]}", "whole.0" if parts[2] == "0" else "fraction"}
            found |= {"sure"} if decimal or not _GROUPED.fullmatch(text) else set()
        else:
            return {NO_NUMBER}
    return found


def _survives_as_float(text: str) -> bool:
    return len(text) <= 16 or repr(float(text := text.replace(",", "."))) == text


def lossless_type(found: Set[str]) -> pa.DataType:
    """The type of a column whose values have these forms.

    Examples
    --------
    >>> columns = ["7", ""], ["7", "007"], ["1.1", "2"], ["1.1", "1.10"], ["1", "1.0"]
    >>> [str(lossless_type(number_forms(pa.array(column), "."))) for column in columns]
    ['int64', 'large_string', 'double', 'large_string', 'large_string']
    """
    if not (kinds := found - {""}):
        return pa.large_string()
    if kinds == {"truth"}:
        return pa.bool_()
    if kinds <= {"whole", "long"}:
        return pa.int64()
    clashes = ({NO_NUMBER}, {"truth"}, {"long"}, {"whole", "whole.0"}, {"mark .", "mark ,"})
    return (
        pa.float64()
        if "sure" in kinds and not any(clash <= kinds for clash in clashes)
        else pa.large_string()
    )


def cast_numbers(values: pa.Array, kind: pa.DataType) -> pa.Array:
    """Read text that `lossless_type` found to be numbers."""
    if pa.types.is_dictionary(values.type):
        return cast_numbers(values.dictionary, kind).take(values.indices)
    values = pc.if_else(pc.equal(values, ""), None, values)
    return (pc.replace_substring(values, ",", ".") if kind == pa.float64() else values).cast(kind)
