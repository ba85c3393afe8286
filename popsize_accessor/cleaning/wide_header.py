"""The header of a wide frequency table, which has a column for each count."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from popsize_accessor.errors import DataError
from popsize_accessor.values.text import fold
from popsize_accessor.values.totals import is_plain_total, is_total_or_name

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
# Beside the words for a total, these add up the other columns.
_UNITS_SEEN = ("n", "observed")
# Numbers under such a name are not units that were seen more often.
_NO_CLASS = re.compile(
    r"%|(?<![a-z])(pop(ulation)?|denominator|inhabitants|estimated?|chao|zelterman|hidden|mean"
    r"|max(imum)?|rate|share|percent(age)?|pct|id|code|age|sex|year|quarter|month|week|wave"
    r"|period|region|district|site|arm|occasions)(?![a-z])"
)


@dataclass(frozen=True)
class WideHeader:
    """The columns of a wide frequency table."""

    #: The count that each column stands for, such as "2" or "3+".
    classes: dict[Hashable, str]
    #: Columns that are named like the sum of the classes.
    totals: tuple[Hashable, ...]
    #: Columns right of the classes that nobody named. Numbers in them may be a top class.
    beyond: tuple[Hashable, ...]
    #: Whether the columns are bare numbers, as those of samples may be, and no layout was given.
    is_doubtful: bool = False

    @classmethod
    def of(
        cls, columns: Sequence[Hashable], named: Sequence[Hashable], table: str, is_stated: bool
    ) -> WideHeader | None:
        """Read a header, in which the ``named`` have other roles. None if it is not wide."""
        header = list(map(str, columns))
        if {"count", "frequency"} <= {*header} or not (classes := wide_classes(header)):
            return None
        taken = [at for at, name in enumerate(columns) if name in named]
        classes = with_top_class(header, classes, taken)
        twice = {f"{header[at]}.1".lower() for at in classes} & {*map(str.lower, header)}
        if twice or len(set(classes.values())) < len(classes):
            raise DataError(f"There is more than one column for the same count in {table}.")
        if unread := [at for at in unread_classes(header, classes) if at not in taken]:
            raise DataError(
                f"The column {header[unread[0]]!r} of {table} seems to hold frequencies, but not "
                "those of one count. Head each column with one count, as in f3. Add up grouped "
                "counts and all above them in a last column, as in f3+."
            )
        free = [at for at in range(len(header)) if at not in taken]
        totals = [at for at in free if _names_a_sum(header[at])]
        # A sum that agrees with the classes shows that none is left over.
        is_whole = totals or any(count.endswith("+") for count in classes.values())
        right = [] if is_whole else [at for at in free if at > max(classes)]
        return cls(
            {columns[at]: count for at, count in classes.items()},
            tuple(columns[at] for at in totals),
            tuple(columns[at] for at in right if not _NO_CLASS.search(fold(header[at]))),
            not is_stated and all(header[at].strip().isdigit() for at in classes),
        )

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The columns that are no strata."""
        return (*self.classes, *self.totals)

    @property
    def counts(self) -> list[int]:
        """The count that each class begins with."""
        return [int(count.rstrip("+")) for count in self.classes.values()]

    @property
    def is_open(self) -> bool:
        """Whether there is a top class."""
        return any(count.endswith("+") for count in self.classes.values())


def _names_a_sum(heading: str) -> bool:
    return fold(heading) in _UNITS_SEEN or is_plain_total(heading) or is_total_or_name(heading)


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
