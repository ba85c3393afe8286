"""Small pieces of sentences."""

import json
from collections.abc import Sequence

from popsize_accessor.errors import as_tuple


def listed(names: Sequence[str]) -> str:
    """Name the first few of some things."""
    first = ", ".join(names[:5])
    return f"{first} and {len(names) - 5:,} more" if len(names) > 5 else first


def some(number: int, noun: str, singular: str = "", plural: str = "") -> str:
    """Spell a number of things, with the form of a verb that agrees.

    Examples
    --------
    >>> some(1, "row", "is", "are"), some(1200, "unit")
    ('1 row is', '1,200 units')
    """
    return (f"1 {noun} {singular}" if number == 1 else f"{number:,} {noun}s {plural}").strip()


def keyword(name: str, value: object) -> str:
    """Spell a keyword as in Python. The command line respells it as an option.

    Examples
    --------
    >>> print(keyword("by", ["a", "b c"]), keyword("unit", ("tag",)))
    `by=["a", "b c"]` `unit="tag"`
    """
    items = [str(item) for item in as_tuple(value)]
    return f"`{name}={json.dumps(items if len(items) > 1 else items[0], ensure_ascii=False)}`"
