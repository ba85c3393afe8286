"""``.popsize`` on pandas DataFrames and Series."""

from collections.abc import Callable

import pandas as pd

from popsize_accessor.accessors.frames import FrameAccessor
from popsize_accessor.accessors.scheduling import in_blocks
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.cleaning import road
from popsize_accessor.cleaning.outcome import Outcome
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.keywords import Rows
from popsize_accessor.tabulate.strata import Strata


class ForPandas(FrameAccessor):
    """pandas in, pandas out."""

    def _strata(self, rows: Rows) -> Strata:
        return road.strata(self._data, rows)

    def _apply(self, verb: Verb, rows: Rows) -> pd.DataFrame:
        return in_blocks(verb, road.strata(self._data, rows, getattr(verb, "sum_over", ())))

    def _after(
        self, frame: pd.DataFrame, plan: Plan, step: Callable[[Outcome], pd.DataFrame]
    ) -> pd.DataFrame:
        return step(road.outcome(frame, plan))
