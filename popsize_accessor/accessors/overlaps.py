"""The overlaps of lists as a tidy frame, for the verb, the plot and the report."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.inference.labels import Labels
from popsize_accessor.lists.base import overlaps_of
from popsize_accessor.lists.patterns import spell
from popsize_accessor.tabulate.layout import FREQUENCY
from popsize_accessor.tabulate.strata import Strata


@dataclass(frozen=True)
class OverlapTable(Verb):
    """The occupied patterns. An empty stratum keeps one row, with nobody on the first list."""

    dims = ("pattern",)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        overlaps = overlaps_of(strata.table, "overlaps")
        empty = np.flatnonzero(np.diff(overlaps.offsets) == 0)
        places, first = overlaps.offsets[empty], 2 ** len(overlaps.lists) // 2
        patterns, codes = np.unique(np.insert(overlaps.pattern, places, first), return_inverse=True)
        texts = [spell(pattern, overlaps.lists) for pattern in patterns.tolist()]
        columns = {
            "pattern": Labels(codes, [digits for digits, _ in texts]),
            "sources": Labels(codes, [names for _, names in texts]),
            FREQUENCY: np.insert(overlaps.frequency, places, 0).astype(np.int64),
        }
        return tidy(strata.keys, np.insert(overlaps.stratum, places, empty), columns)
