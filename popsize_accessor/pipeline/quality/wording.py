"""Small pieces of sentences."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    """Name the first few of some things."""
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


def some(number: int, noun: str, singular: str = "", plural: str = "") -> str:
    """Spell a number of things, with the form of a verb that agrees.

    Examples
    --------
    >>> some(1, "row", "is", "are"), some(1200, "unit")
    ('1 row is', '1,200 units')
    """
    return (f"1 {noun} {singular}" if number == 1 else f"{number:,} {noun}s {plural}").strip()
