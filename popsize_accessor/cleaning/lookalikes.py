"""Rows with a count are taken for one unit each, so a column of identifiers has no repeats."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Sequence

import pandas as pd

from popsize_accessor.cleaning import texts
from popsize_accessor.cleaning.account import ByKind
from popsize_accessor.cleaning.names import fold
from popsize_accessor.tabulate.codes import narrow_label_codes, repeats
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.keys import column, key_columns
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.values import whole_numbers

_IDENTIFYING = re.compile(
    r"(.*[ _.])?(species|taxon|taxa|otu|asv|person|patient|client|individual|animal|farm|household"
    r"|unit|tag|ring|id|name)([ _.]?(id|no|nr|name|code|number))?"
)
# A first column of text passes for identifiers with so many values, in so many rows each at most.
_TELLING, _ROWS_EACH = 10, 5


def among(sample: pd.DataFrame, used: Collection[Hashable]) -> tuple[Hashable, ...]:
    """The unused columns that are named like an identifier, or else a varied first one of text."""
    unused = [name for name in sample.columns.drop_duplicates(keep=False) if name not in used]
    found = [name for name in unused if _IDENTIFYING.fullmatch(fold(str(name)))]
    first = [name for name in sample.columns[:1] if name in unused and texts.is_text(sample[name])]
    if not len(sample):
        return tuple(found)
    sizes = {name: len(texts.as_text(sample[name]).unique()) for name in (*found, *first)}
    # Where a column tells all rows apart, each row is a unit.
    if len(sample) in sizes.values():
        return ()
    least = max(_TELLING, len(sample) / _ROWS_EACH)
    return tuple(found or [name for name in first if sizes[name] >= least])


def repeated(
    frame: pd.DataFrame, layout: Layout, names: Sequence[Hashable], places: pd.Index
) -> ByKind:
    """Note the rows that repeat a value in their stratum, in the column that has the fewest."""
    noticed, found = ByKind(), {}
    if names and len(frame):
        is_seen = whole_numbers(column(frame, layout.count), open_classes=True)[0] > 0
        known = [*map(narrow_label_codes, key_columns(frame, layout.by).values())]
        known.append(narrow_label_codes(pd.Series(is_seen)))
        for name in names:
            codes, blank = identifier_codes(
                texts.as_series(texts.as_text(frame[name]), frame[name])
            )
            found[name] = repeats([codes, *known]) & (
                is_seen if blank is None else is_seen & ~blank
            )
        name = min(found, key=lambda name: found[name].sum())
        noticed.note("repeated_units", places[found[name]], str(name))
    return noticed
