"""The guard against publishing a column that identifies units."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import UNIT
from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.table import Floats
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.values.text import fold

# From this many labels on, a column in which nearly each label has one unit identifies the units.
_MIN_LABELS, _NEARLY_ALL = 20, 0.9


def check_names(unit: Collection[Hashable], shown: Collection[Hashable]) -> None:
    """Refuse to show the identifier itself."""
    if unit and {fold(str(name)) for name in unit} <= {fold(str(name)) for name in shown}:
        raise OptionError("`by` names the unit column, which would put identifiers in the output.")


def check_labels(
    strata: Strata, names: Sequence[Hashable], first_and_last: pd.DataFrame | None = None
) -> None:
    """Refuse to show columns, such as a name or a second identifier, that single units out.

    A unit may be in several strata, which ``first_and_last`` tells: it has the labels of each
    stratum with its first unit and with its last.
    """
    for name in names:
        sizes = _units_by_label(strata, [name], first_and_last)
        if len(sizes) >= _MIN_LABELS and (sizes == 1).mean() >= _NEARLY_ALL:
            raise DataError(
                f"Nearly each label of {name!r} belongs to a single unit, so using that column "
                "would put identifiers in the output. Use a coarser column."
            )
    if names:
        check_cells(_units_by_label(strata, names, first_and_last), names)


def _units_by_label(
    strata: Strata, names: Sequence[Hashable], first_and_last: pd.DataFrame | None
) -> Floats:
    """For each combination of labels that has units: 1 if it has just one, and else more."""
    if first_and_last is None:
        sizes = np.bincount(group_keys(strata.keys, names)[0], strata.table.n)
    else:
        sizes = (
            first_and_last[UNIT].groupby(group_keys(first_and_last, names)[0]).nunique().to_numpy()
        )
    return sizes[sizes > 0].astype(float)


def check_cells(units: Floats, names: Sequence[Hashable]) -> None:
    """Refuse columns that together put every unit in a group of its own."""
    if names and len(units) >= _MIN_LABELS and units.max() <= 1:
        raise DataError(
            f"No two units have the same {' and '.join(map(repr, names))}, so using those labels "
            "would put identifiers in the output."
        )
