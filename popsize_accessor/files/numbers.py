"""Make numbers of a column of text, but only if no two spellings become one and none is lost."""

from __future__ import annotations

import re
from collections.abc import Set

import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.files.tables import TEXT

TRUTHS = ("True", "False")
#: The form of a value that is no number, or would not be written in the same way again.
OTHER = "other"
_WHOLE = r"^(0|-?[1-9]\d{0,14})$"
_LONG = re.compile(r"-?[1-9][0-9]{15,17}")
_FRACTION = re.compile(r"(?!-0.0$)-?(?:0|[1-9][0-9]*)([.,])(0|[0-9]*[1-9])")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def forms(values: pa.Array, decimal: str | None) -> set[str]:
    """The ways in which values are written. ``decimal`` is the decimal mark, if that is known."""
    found = {""} if values.null_count else set()
    values = values.dictionary if pa.types.is_dictionary(values.type) else values
    rest = values.filter(pc.invert(pc.match_substring_regex(values, _WHOLE)))
    found |= {"whole"} if len(rest) < len(values) - values.null_count else set()
    for text in pc.unique(rest).to_pylist():
        if not text:
            found.add("")
        elif text in TRUTHS:
            found.add("truth")
        elif _LONG.fullmatch(text):
            found.add("long")
        elif (parts := _FRACTION.fullmatch(text)) and decimal in (None, parts[1]) and _fits(text):
            # 1.162 may have thousands, unless the mark is known or another value shows it.
            found |= {f"mark {parts[1]}", "whole.0" if parts[2] == "0" else "fraction"}
            found |= {"sure"} if decimal or not _GROUPED.fullmatch(text) else set()
        else:
            return {OTHER}
    return found


def _fits(text: str) -> bool:
    return len(text) <= 16 or repr(float(text := text.replace(",", "."))) == text


def type_of(found: Set[str]) -> pa.DataType:
    """The type of a column whose values have these forms.

    Examples
    --------
    >>> columns = ["7", ""], ["7", "007"], ["1.1", "2"], ["1.1", "1.10"], ["1", "1.0"]
    >>> [str(type_of(forms(pa.array(column), "."))) for column in columns]
    ['int64', 'large_string', 'double', 'large_string', 'large_string']
    """
    if not (kinds := found - {""}):
        return TEXT
    if kinds == {"truth"}:
        return pa.bool_()
    if kinds <= {"whole", "long"}:
        return pa.int64()
    clashes = ({OTHER}, {"truth"}, {"long"}, {"whole", "whole.0"}, {"mark .", "mark ,"})
    return pa.float64() if "sure" in kinds and not any(own <= kinds for own in clashes) else TEXT


def parsed(values: pa.Array, kind: pa.DataType) -> pa.Array:
    """Read text that `type_of` found to be numbers."""
    if pa.types.is_dictionary(values.type):
        return parsed(values.dictionary, kind).take(values.indices)
    values = pc.if_else(pc.equal(values, ""), None, values)
    return (pc.replace_substring(values, ",", ".") if kind == pa.float64() else values).cast(kind)
