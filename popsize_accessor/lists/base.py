"""What the estimators for several lists have in common."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import Estimator, Flags
from popsize_accessor.estimators.cautions import FEW
from popsize_accessor.table import LONGEST_PATTERN, Floats, FrequencyTable, Overlaps, sum_by

SHARE_NOBODY = "lists share nobody"


def overlaps_of(table: FrequencyTable, user: str, most: int = LONGEST_PATTERN) -> Overlaps:
    """Return the overlaps of a table, or tell ``user``, a method or verb, why there are none."""
    if table.overlaps is not None:
        lists = len(table.overlaps.lists)
    elif table.size == 0:
        # A lazy frame describes its result from a table without strata.
        return Overlaps.from_cells((), 0, [], [], [])
    else:
        lists = 0 if table.occasions is None else int(table.occasions.max())
    if lists > most:
        raise OptionError(
            f"{user} takes at most {most} lists, and the data have {lists}. Merge the smallest "
            f"lists, or use a method for repeat counts, such as chao_bc(occasions={lists})."
        )
    if table.overlaps is None:
        raise OptionError(
            f"{user} needs to know which lists each unit is on, and these rows only say how often "
            "it was seen. Give `unit=COLUMN` with `source=COLUMN` for the records of several "
            "lists, or `history=COLUMN` for patterns such as 101."
        )
    return table.overlaps


def list_sizes(overlaps: Overlaps, cells: Floats | float = 1.0) -> Floats:
    """Return the units on each list, a row per stratum, among the ``cells`` that are 1."""
    sizes = np.zeros((overlaps.size, len(overlaps.lists)))
    for i, on in enumerate(overlaps.on_list.T):
        sizes[:, i] = sum_by(overlaps.stratum, overlaps.frequency * cells * on, overlaps.size)
    return sizes


@dataclass(frozen=True)
class ListEstimator(Estimator):
    """A method that reads which lists each unit is on."""

    reads_overlaps = True
    most_lists: ClassVar[int] = LONGEST_PATTERN

    def read(self, table: FrequencyTable, least: int) -> tuple[Overlaps, Floats, Flags, Flags]:
        """Return the overlaps, the sizes of the lists, and the failures and cautions so far.

        A list with nobody in a stratum is left out there, and ``least`` lists must remain.
        """
        overlaps = overlaps_of(table, self.name, self.most_lists)
        sizes = list_sizes(overlaps)
        failures = {"too_few_lists": (sizes > 0).sum(axis=1) < least}
        cautions = {
            "empty list left out": (sizes == 0).any(axis=1),
            "few recaptures": table.n - table.f1 < FEW,
            "no singletons": table.f1 == 0,
        }
        return overlaps, sizes, failures, cautions
