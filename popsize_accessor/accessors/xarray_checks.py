"""The warnings that a matrix gets, for a cube."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from popsize_accessor.cleaning.checks.matrices import ONLY_PRESENCE, TAKEN_FOR_ABUNDANCE
from popsize_accessor.cleaning.checks.strata import COUNTED_AGAIN
from popsize_accessor.errors import warn
from popsize_accessor.table import FrequencyTable
from popsize_accessor.tabulate.from_xarray_layout import Cube
from popsize_accessor.values.wording import some

#: A block of a lazy cube is judged alone, and so few units may all be singletons by chance.
_MIN_UNITS_TO_JUDGE = 10


def may_be_presence(cube: Cube) -> bool:
    """Whether a dimension of strata could be meant as one of occasions."""
    return (
        bool(cube.strata) and cube.frequency is None and not (cube.occasions or cube.is_incidence)
    )


def warn_of_presence(table: FrequencyTable) -> None:
    """Point to ``incidence`` if no count is above 1."""
    if table.count.max(initial=0) == 1 and table.n.sum() >= _MIN_UNITS_TO_JUDGE:
        warn(
            f"{ONLY_PRESENCE} {TAKEN_FOR_ABUNDANCE} To count the samples in which each species was "
            "found, name their dimension with `occasion_dim`, and give `incidence=True`."
        )


def shared_units(cube: Cube, kept: Sequence[Hashable]) -> Any:
    """Count the units in several of the strata that a total adds up; lazily if the cube is lazy."""
    counts = cube.count.variable
    summed = [dim for dim in cube.strata if dim not in kept and dim in counts.dims]
    if not summed or cube.frequency is not None or counts.dtype.kind not in "biuf":
        return 0
    is_shared = (counts > 0).any(cube.occasions).sum(summed) > 1
    return is_shared.any([dim for dim in is_shared.dims if dim not in cube.units]).sum().data


def warn_of_shared_units(units: int) -> None:
    """Say that a total counts some units more than once."""
    if units:
        warn(
            f"{some(int(units), 'unit', 'occurs', 'occur')} in several strata. {COUNTED_AGAIN} "
            "For the units of all together, add up the counts first, with .sum(), or name "
            "that dimension with `occasion_dim`, and give `incidence=True`."
        )
