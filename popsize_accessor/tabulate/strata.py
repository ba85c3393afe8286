"""A frequency table together with the labels of its strata."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from popsize_accessor.errors import OptionError, unknown
from popsize_accessor.kernels.codes import dense, label_codes, pack
from popsize_accessor.table import FrequencyTable, Ints

#: Without ``incidence``, occasions are counted up to this number. They then only decide on a
#: caution, and each row may have one of its own.
MOST_OCCASIONS = 100


@dataclass(frozen=True, eq=False)
class Strata:
    """Row ``i`` of ``keys`` labels stratum ``i`` of ``table``. The rows are sorted and distinct.

    ``has_open_class`` says whether ``frequencies`` shows a ``censored`` column.
    """

    keys: pd.DataFrame
    table: FrequencyTable
    has_open_class: bool = False

    def take(self, positions: Ints) -> Strata:
        """Pick strata by position."""
        keys = self.keys.take(positions).reset_index(drop=True)
        return Strata(keys, self.table.take(positions), self.has_open_class)


def find_key(names: Sequence[Hashable], name: Hashable, keyword: str) -> Hashable:
    """Find a stratum column, also under the name with ``_`` that an earlier result gave it."""
    for candidate in (name, f"{name}_"):
        if candidate in names:
            return candidate
    error = unknown(f"stratum column in {keyword}", name, names)
    raise OptionError(f"{error} A column becomes a stratum column when `by` names it.")


def group_keys(keys: pd.DataFrame, names: Sequence[Hashable]) -> tuple[Ints, pd.DataFrame]:
    """Group strata by some of their columns; return each one's group and the sorted groups.

    With no names there is one group, even if there are no strata.
    """
    codes, example = dense(pack((label_codes(keys[name]) for name in names), len(keys)))
    if not names:
        return codes.values, pd.DataFrame(index=range(1))
    return codes.values, keys[list(names)].take(example).reset_index(drop=True)
