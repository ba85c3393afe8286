"""The words for "total", and how much each of them proves."""

import re

from popsize_accessor.values.text import fold, in_usual_cases

#: The reason under which a row of totals is left out.
A_TOTAL = "a total, not data"

_WORDS = ("total", "totals", "totaal", "totale", "gesamt", "insgesamt", "summe")
_PREFIXES = ("", "grand ", "grand_", "sub", "sub-", "sub ", "row ", "row_", "column ", "column_")
#: Whole labels that say plainly that they are a total, in lower case.
PLAIN_TOTALS = frozenset(
    prefix + word + mark for prefix in _PREFIXES for word in _WORDS for mark in ("", ":")
)
SPELLED_TOTALS = in_usual_cases(PLAIN_TOTALS)
_SUMS = frozenset(prefix + "sum" for prefix in _PREFIXES)
_WORD = f"(?:{'|'.join(_PREFIXES)})(?:{'|'.join(_WORDS)})"
_ALL = "all|alle|both|tous|toutes|todos|todas|tutti"
_QUALIFIED = re.compile(rf"{_ALL}|.*\W{_WORD}:?|{_WORD} ?[(:].*")
_POSSIBLE = re.compile(
    rf"(.*\W)?({_WORD}|sum)(\W.*)?|({_ALL}|any|whole)(\W.*)?"
    r"|overall|national|nationwide|combined|ensemble|persons"
)


def is_plain_total(label: str, column: str | None = None) -> bool:
    """Whether a label says plainly that it is a total. Some do so only in a stratum ``column``.

    Examples
    --------
    >>> [is_plain_total(label, "county") for label in ("TOTAL", "All counties", "Overall", "SUM")]
    [True, True, True, False]
    """
    folded = fold(label)
    if folded in PLAIN_TOTALS or column is None:
        return folded in PLAIN_TOTALS
    stem = re.escape(fold(column).removesuffix("y"))
    return bool(re.fullmatch(rf"overall|(all|both|total) {stem}(y|e?s|ies)?", folded))


def is_total_or_name(label: str) -> bool:
    """Whether a label is what pandas or a spreadsheet calls a total, and may be a name as well."""
    return label.strip() == "All" or fold(label).removesuffix(":") in _SUMS


def is_qualified_total(label: str) -> bool:
    """Whether a label is no name, but needs its numbers to add up before it counts as a total.

    Examples
    --------
    >>> [is_qualified_total(label) for label in ("All", "North total", "Total (UK)", "Total hip")]
    [True, True, True, False]
    """
    return bool(_QUALIFIED.fullmatch(fold(label)))


def may_be_total(label: str) -> bool:
    """Whether a label may mean a total. Many such labels are names too, so this proves nothing.

    Examples
    --------
    >>> [may_be_total(label) for label in ("SUM", "National", "All Saints", "Total", "North")]
    [True, True, True, True, False]
    """
    return bool(_POSSIBLE.fullmatch(fold(label)))
