"""The header of a wide frequency table, which has a column for each count."""

from __future__ import annotations

import re
from collections.abc import Sequence

from popsize_accessor.pipeline.reading.names import fold

_CLASS = re.compile(
    r"f?[ _]?(?P<before>>=|≥|>)? ?(?P<count>\d{1,9}) ?"
    r"(?:(?:times|x) (?=or|and))?"
    r"(?P<after>\+|_?plus|_?(or|and)[ _](more|over|up|above|higher)|of meer|(oder|und) mehr"
    r"|(ou|et) plus|o más)?"
)
_MORE = re.compile(
    r"(f[ _]?)?((or|and) )?(more( often| times)?|higher|above|over|plus|\+|>|meer|mehr|más|mais)"
)
_LIKE_A_CLASS = re.compile(r"f?[ _]?[<>≤≥=]* ?(\d{1,3})(\D.*)?")


def wide_classes(header: Sequence[str]) -> dict[int, str]:
    """The columns of a wide frequency table, as position and count; empty if it is not one.

    Examples
    --------
    >>> wide_classes(["year", "F1", "f_2", "f3+"])
    {1: '1', 2: '2', 3: '3+'}
    """
    matches = {
        at: found for at, name in enumerate(header) if (found := _CLASS.fullmatch(fold(name)))
    }
    # Beside f1 and f2, a column headed 2023 is something else.
    lettered = {at: found for at, found in matches.items() if found[0].startswith("f")}
    classes = {
        at: f"{int(found['count']) + (found['before'] == '>')}"
        + ("+" if found["before"] or found["after"] else "")
        for at, found in (lettered or matches).items()
    }
    counts = set(classes.values())
    return classes if "1" in counts and counts & {"2", "2+"} else {}


def with_top_class(
    header: Sequence[str], classes: dict[int, str], named: Sequence[int]
) -> dict[int, str]:
    """Add a column headed "More", as a spreadsheet's histogram has, unless it has another role.

    Examples
    --------
    >>> with_top_class(["1", "2", "More"], {0: "1", 1: "2"}, named=[])
    {0: '1', 1: '2', 2: '3+'}
    """
    if any(count.endswith("+") for count in classes.values()):
        return classes
    top = f"{max(map(int, classes.values())) + 1}+"
    more = [at for at, name in enumerate(header) if _MORE.fullmatch(fold(name))]
    return classes | {at: top for at in more if at not in named}


def could_be_data(row: Sequence[str]) -> bool:
    """Whether a row passes for a wide header by bare numbers alone, as a row of data may."""
    return not any(fold(row[at]).startswith("f") for at in wide_classes(row))


def unread_classes(header: Sequence[str], classes: dict[int, str]) -> list[int]:
    """Columns that seem to hold the units of a further count, under a name that is not understood.

    Examples
    --------
    >>> header = ["f1", "f2", "f3-5", "f1 share"]
    >>> unread_classes(header, wide_classes(header))
    [2]
    """
    known = {0, *(int(count.rstrip("+")) for count in classes.values())}
    return [
        at
        for at, name in enumerate(header)
        if at not in classes
        and (found := _LIKE_A_CLASS.fullmatch(fold(name)))
        and (int(found[1]) not in known or re.search("[>≥+]", name))
    ]
