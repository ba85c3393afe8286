"""``.popsize`` on pandas DataFrames and Series."""

from collections.abc import Callable

import pandas as pd

from popsize_accessor.accessors.frames import FrameAccessor, warned_strata
from popsize_accessor.accessors.scheduling import in_blocks
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.cleaning import clean
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Result
from popsize_accessor.keywords import Rows


class ForPandas(FrameAccessor[pd.DataFrame]):
    """pandas in, pandas out."""

    def _apply(self, verb: Verb, rows: Rows) -> pd.DataFrame:
        frame, plan = Plan.of(self._data, rows, sum_over=getattr(verb, "sum_over", ()))
        return in_blocks(verb, warned_strata(clean.run(frame, plan)))

    def _after(
        self, frame: pd.DataFrame, plan: Plan, step: Callable[[Result], pd.DataFrame]
    ) -> pd.DataFrame:
        return step(clean.run(frame, plan))
