"""``.popsize`` on pandas DataFrames and Series."""

import pandas as pd

from popsize_accessor.accessors.front import Front
from popsize_accessor.accessors.spread import spread
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.tabulate.from_pandas import tabulate
from popsize_accessor.tabulate.layout import Layout, Rows
from popsize_accessor.tabulate.strata import Strata


class PandasFront(Front):
    """pandas in, pandas out."""

    def _strata(self, rows: Rows) -> Strata:
        return tabulate(*Layout.of(self._data, rows))

    def _apply(self, verb: Verb, rows: Rows) -> pd.DataFrame:
        return spread(verb, self._strata(rows))
