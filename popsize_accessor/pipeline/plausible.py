"""Refuse columns that cannot be what they were taken for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting.roles import Roles
from popsize_accessor.pipeline.counting.units import Summary
from popsize_accessor.tabulate.layout import COUNT, FREQUENCY

# From this many labels on, a column in which nearly each label has one unit identifies the units.
_TELLING, _NEARLY_ALL = 20, 0.9


def check_anonymous(name: str, key: str, cells: pd.DataFrame, summaries: Sequence[Summary]) -> None:
    """Refuse to show a column, such as a name or a second identifier, that singles units out."""
    units = Counter(cells[FREQUENCY].groupby(cells[key]).sum().to_dict())
    # A unit that is seen in several periods has been added up once for each of them.
    for summary in summaries:
        units.subtract(summary.again.get(key, {}))
    sizes = [size for label, size in units.items() if label and size]
    if len(sizes) >= _TELLING and sizes.count(1) >= _NEARLY_ALL * len(sizes):
        raise DataError(
            f"Nearly each label of {name!r} belongs to a single unit, so using that column would "
            "put identifiers in the output. Use a coarser column."
        )


def check_inferred(
    cells: pd.DataFrame, keys: dict[str, str], roles: Sequence[Roles], period: str | None
) -> None:
    """Refuse to take a column of remarks or percentages in a long table for a stratum column.

    Real strata share counts. Such a column is not needed to tell the rows apart, and would cut
    each table into fragments that each get an estimate.
    """
    if not any(own.frequency is not None for own in roles):
        return
    rows = cells[cells[FREQUENCY] > 0].drop_duplicates([*keys, COUNT])
    needed = list(keys)
    # A column with a value of its own in each row would make the real strata look idle.
    for key in sorted(keys, key=lambda key: -rows[key].nunique(dropna=False)):
        fewer = [other for other in needed if other != key]
        if keys[key] != period and not rows.duplicated([*fewer, COUNT]).any():
            needed = fewer
    tables = len(rows.drop_duplicates(needed)) if needed else 1
    if keys and tables < len(rows.drop_duplicates(list(keys))):
        idle = ", ".join(repr(name) for key, name in keys.items() if key not in needed)
        named = " ".join(f"--by '{keys[key]}'" for key in needed if keys[key] != period)
        advice = f"Name the stratum columns, as in `{named}`." if named else _NO_STRATA
        raise DataError(
            f"All columns beside count and frequency are taken for strata, but {idle} would cut "
            f"the frequency table into fragments. {advice}"
        )


_NO_STRATA = (
    "To use no such column, give `--count count` and `--frequency frequency`. To use one all the "
    "same, name it with `--by COLUMN`."
)
