"""Patterns as text: ``"101"``, and ``"clinic + police"``."""

from collections.abc import Iterable, Sequence

from popsize_accessor.errors import DataError

_AND = " + "


def spell(pattern: int, lists: Sequence[str]) -> tuple[str, str]:
    """Return a pattern's digits, and the names of its lists."""
    digits = format(pattern, f"0{len(lists)}b") if lists else ""
    return digits, _AND.join(name for name, on in zip(lists, digits, strict=True) if on == "1")


def list_names(patterns: Iterable[str], sources: Iterable[object]) -> tuple[str, ...]:
    """Recover the names of the lists from what `spell` wrote.

    The patterns may have lost their leading zeros. A list that no row names gets its number.

    Examples
    --------
    >>> list_names(["101", "1"], ["clinic + police", "police"])
    ('clinic', '2', 'police')
    """
    rows = list(zip(map(str, patterns), sources, strict=True))
    width = max((len(digits) for digits, _ in rows), default=0)
    names: dict[int, str] = {}
    for digits, text in rows:
        places = [i for i, on in enumerate(digits.zfill(width)) if on == "1"]
        parts = [str(text)] if len(places) == 1 else str(text).split(_AND)
        # A name that holds the separator itself cannot be told apart in a combination.
        if not isinstance(text, str) or len(parts) != len(places):
            continue
        for place, name in zip(places, parts, strict=True):
            if names.setdefault(place, name) != name:
                raise DataError(
                    f"Place {place + 1} of `pattern` stands for both {names[place]!r} and "
                    f"{name!r} in `sources`. Count the records of all the lists together, so that "
                    "every row has the lists in the same order."
                )
    return tuple(names.get(place, str(place + 1)) for place in range(width))
