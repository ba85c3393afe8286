"""``ignore_case``: join the identifiers, and the labels, that differ only in letter case."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.values.text import as_series, as_text, is_text


def lower_identifiers(
    rows: Partition, parts: Sequence[Hashable], clean_names: Sequence[Hashable]
) -> None:
    """Put the parts of the identifier in lower case, under their names among the clean rows."""
    for name, clean_name in zip(parts, clean_names, strict=True):
        values = rows.frame[name]
        rows.put(clean_name, as_series(pc.utf8_lower(as_text(values)), values))


def count_spellings(rows: Partition, names: Sequence[Hashable]) -> None:
    """Count the rows that have each spelling of a label."""
    for name in names:
        if name in rows.frame and is_text(rows.frame[name]):
            for label, number in rows.frame[name].value_counts().items():
                if isinstance(label, str) and number:
                    rows.evidence.spellings[name, label] = number


def usual_spellings(counts: Counter[tuple[Hashable, str]]) -> dict[Hashable, dict[str, str]]:
    """For each column, the most common spelling of each label, by its spelling without case."""
    usual: dict[Hashable, dict[str, str]] = {}
    for name, label in sorted(counts, key=lambda key: (counts[key], key[1])):
        usual.setdefault(name, {})[label.casefold()] = label
    return usual


def respelled(labels: pd.Series, usual: Mapping[str, str]) -> pd.Series:
    """Give labels their usual spelling."""
    codes, distinct = pd.factorize(labels.astype(object))
    known = [usual.get(one.casefold(), one) if isinstance(one, str) else one for one in distinct]
    spelled = pd.Series(np.array([*known, None], object)[codes], labels.index, object)
    return spelled.astype("category" if labels.dtype == "category" else labels.dtype)
