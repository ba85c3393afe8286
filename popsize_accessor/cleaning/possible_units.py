"""Which columns may be identifiers, where the rows have a count and nobody named a unit."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable

import pandas as pd

from popsize_accessor.values.text import as_text, fold, is_text

_IDENTIFYING = re.compile(
    r"(.*[ _.])?(species|taxon|taxa|otu|asv|person|patient|client|individual|animal|farm|household"
    r"|unit|tag|ring|id|name)([ _.]?(id|no|nr|name|code|number))?"
)
# A first column of text passes for identifiers with so many values, in so many rows each at most.
_MIN_VALUES, _MAX_ROWS_PER_VALUE = 10, 5


def possible_unit_columns(sample: pd.DataFrame, used: Collection[Hashable]) -> tuple[Hashable, ...]:
    """The unused columns that are named like an identifier, or else a varied first one of text."""
    unused = [name for name in sample.columns.drop_duplicates(keep=False) if name not in used]
    found = [name for name in unused if _IDENTIFYING.fullmatch(fold(str(name)))]
    first = [name for name in sample.columns[:1] if name in unused and is_text(sample[name])]
    if not len(sample):
        return tuple(found)
    sizes = {name: len(as_text(sample[name]).unique()) for name in (*found, *first)}
    # Where a column tells all rows apart, each row is a unit.
    if len(sample) in sizes.values():
        return ()
    least = max(_MIN_VALUES, len(sample) / _MAX_ROWS_PER_VALUE)
    return tuple(found or [name for name in first if sizes[name] >= least])
