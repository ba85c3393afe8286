"""Know the finished result of a verb, so that it can be drawn without counting again."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.keywords import ROW_KEYWORDS
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import group_keys

_WORDS = ("method", "status", "caution")


@dataclass(frozen=True)
class Finished:
    """The columns of a verb's result: those that are ``drawn``, and those ``within`` a stratum."""

    verb: str
    drawn: frozenset[str]
    within: tuple[str, ...]

    def is_kind_of(self, data: Any, keywords: Collection[str], has_options: bool) -> bool:
        """Whether a frame or Dataset is such a result. If so, no keyword may ask for another."""
        columns = {*getattr(data, "variables", getattr(data, "columns", ()))}
        columns |= {*getattr(getattr(data, "index", None), "names", ())}
        if not columns >= self.drawn or {*keywords} & {"unit", "count", "history"}:
            return False
        if has_options or {*keywords} & ROW_KEYWORDS.keys():
            raise OptionError(
                "This is a finished result, which is drawn as it stands. Give the method and the "
                f"other keywords to {self.verb}(), or choose rows of the result with query()."
            )
        return True

    def labelled(self, data: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a result in memory, and the stratum columns of its rows.

        Those are the columns before the figures, and any of labels that were added after them.
        """
        result = data.to_dataframe() if hasattr(data, "data_vars") else data
        result = result.compute() if hasattr(result, "compute") else result
        is_named = any(name is not None and name not in result for name in result.index.names)
        result = result.reset_index(drop=not is_named)
        within = [name for name in self.within if name in result]
        own = [*self.drawn, *within, *_WORDS]
        first = min(map(result.columns.get_loc, self.drawn - {*within}))
        names: list[Hashable] = [name for name in result.columns[:first] if name not in own]

        def repeats() -> bool:
            columns = [*names, *within]
            return bool(result.duplicated(columns).any()) if columns else len(result) > 1

        for name in result.columns[first:].difference(own, sort=False):
            if repeats() and result[name].dtype.kind != "f":
                names.append(name)
        if repeats():
            raise DataError(
                f"This result has several rows for one stratum and {self.within[0]}. Add a column "
                "that tells them apart."
            )
        return result, result[names]

    def by_stratum(self, data: Any) -> tuple[pd.DataFrame, Ints, pd.DataFrame]:
        """Return a result in memory, the stratum of each row, and the labels of the strata."""
        result, labels = self.labelled(data)
        return result, *group_keys(labels, list(labels.columns))


_LIMITS = frozenset({"conf_low", "conf_high"})
ESTIMATES = Finished("estimate", _LIMITS | {"observed", "estimate"}, ("method",))
RATIOS = Finished("ratios", _LIMITS | {"count", "ratio"}, ("count",))
CURVES = Finished(
    "extrapolate",
    _LIMITS | {"effort", "expected"},
    ("effort", "n_occasions", "identifications", "coverage"),
)
