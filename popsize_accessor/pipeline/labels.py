"""Give stratum labels their types, and match the names that users type to them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from popsize_accessor.errors import unknown
from popsize_accessor.pipeline.reading.names import fold

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def typed(labels: pd.Series, spellings: Mapping[str, int]) -> pd.Series:
    """Make whole numbers of labels if that loses nothing, so that 9 sorts before 10.

    A blank label is missing. ``spellings`` counts the rows of labels whose case was ignored; the
    most common spelling stands for all.

    Examples
    --------
    >>> typed(pd.Series(["10", "9"]), {}).tolist(), typed(pd.Series(["07", "9"]), {}).tolist()
    ([10, 9], ['07', '9'])
    """
    codes, distinct = pd.factorize(labels)
    usual = {text.casefold(): text for text in sorted(spellings, key=lambda t: (spellings[t], t))}
    texts = [usual.get(text, text) or None for text in distinct]
    if any(texts) and all(text is None or _INTEGER.fullmatch(text) for text in texts):
        numbers = [None if text is None else int(text) for text in texts]
        values = pd.Series(numbers, dtype="Int64" if None in numbers else "int64")
    else:
        values = pd.Series(texts)
    return values.take(codes).reset_index(drop=True)


def match(kind: str, given: str, known: Iterable[object]) -> object:
    """Find a name or a label, in any letter case if it is not there as given."""
    known = list(known)
    for spell in (str, lambda item: fold(str(item))):
        for item in known:
            if spell(item) == spell(given):
                return item
    raise unknown(kind, given, known)
