"""The guard against publishing a column that identifies units."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

import pandas as pd

from popsize_accessor.cleaning.contacts import UNIT
from popsize_accessor.cleaning.names import fold
from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.table import Floats
from popsize_accessor.tabulate.strata import Strata

# From this many labels on, a column in which nearly each label has one unit identifies the units.
_TELLING, _NEARLY_ALL = 20, 0.9


def check_names(unit: Collection[Hashable], shown: Collection[Hashable]) -> None:
    """Refuse to show the identifier itself."""
    if unit and {fold(str(name)) for name in unit} <= {fold(str(name)) for name in shown}:
        raise OptionError("`by` names the unit column, which would put identifiers in the output.")


def check_labels(
    strata: Strata, names: Sequence[Hashable], witnesses: pd.DataFrame | None = None
) -> None:
    """Refuse to show a column, such as a name or a second identifier, that singles units out.

    A unit may be in several strata, which ``witnesses`` tell: they hold the first and the last
    unit of each.
    """
    for name in names:
        if witnesses is None:
            sizes = pd.Series(strata.table.n).groupby(strata.keys[name], observed=True).sum()
        else:
            sizes = witnesses[UNIT].groupby(witnesses[name], observed=True).nunique()
        sizes = sizes[sizes > 0]
        if len(sizes) >= _TELLING and (sizes == 1).mean() >= _NEARLY_ALL:
            raise DataError(
                f"Nearly each label of {name!r} belongs to a single unit, so using that column "
                "would put identifiers in the output. Use a coarser column."
            )


def check_cells(units: Floats, names: Sequence[Hashable]) -> None:
    """Refuse columns that together put every unit in a group of its own."""
    if names and len(units) >= _TELLING and units.max() <= 1:
        raise DataError(
            f"No two units have the same {' and '.join(map(repr, names))}, so using those labels "
            "would put identifiers in the output."
        )
