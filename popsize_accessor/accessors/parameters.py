"""The ``parameters`` verb: what a method fitted on its way to an estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy_methods
from popsize_accessor.accessors.verbs import MethodVerb
from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.incidence import uses_own_occasions, with_occasions
from popsize_accessor.inference.estimates import run
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import FrequencyTable, Ints
from popsize_accessor.tabulate.strata import Strata


@dataclass(frozen=True)
class Parameters(MethodVerb):
    """The fitted terms of each method."""

    dims = ("method", "term")
    #: Whether `labels` are those for incidence data, in which a rate becomes a probability.
    of_incidence: bool = False

    def __post_init__(self) -> None:
        for method in self.methods:
            if not method.terms:
                raise OptionError(
                    f"{method.label} has no parameters beyond what estimate() shows. Choose a "
                    "likelihood method such as poisson, or poisson_mixture, ratio_regression or "
                    "zelterman."
                )

    @property
    def labels(self) -> dict[str, list[Any]]:
        terms = dict.fromkeys(
            term for method in self.methods for term in _terms(method, self.of_incidence)
        )
        return super().labels | {"term": list(terms)}

    def __call__(self, strata: Strata) -> pd.DataFrame:
        parts = {one.label: _rows(one, self.table_for(one, strata)) for one in self.methods}
        return tidy_methods(strata.keys, parts)


def _terms(method: Estimator, is_incidence: bool) -> tuple[str, ...]:
    is_own = is_incidence and uses_own_occasions(method, is_incidence)
    return (with_occasions(method) if is_own else method).terms


def _rows(method: Estimator, table: FrequencyTable) -> tuple[Ints | None, Columns]:
    fit, status = run(method, table)
    if fit.parameters is None:
        raise OptionError(f"{method.label} has terms, so its Fit needs parameters.")
    with np.errstate(all="ignore"):
        first = _terms(method, table.is_incidence)[0]
        found = {first: np.full((2, table.size), np.nan), **fit.parameters()}
    values = np.where(status.codes == 0, np.array(list(found.values())), np.nan)
    estimate, error = values.transpose(1, 2, 0)
    shown = ~np.isnan(estimate)
    shown[:, 0] |= ~shown.any(axis=1)
    stratum, term = np.nonzero(shown)
    return stratum, {
        "term": Labels(term, list(found)),
        "estimate": estimate[shown],
        "std_error": error[shown],
        "status": status[stratum],
    }
