"""The covariate model of one stratum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.estimators.likelihood.distribution import (
    LEVEL,
    LEVEL_LEVEL,
    LOG_SERIES,
    SHAPE,
)
from popsize_accessor.inference.estimates import MOST_HIDDEN_PER_OBSERVED, run
from popsize_accessor.inference.labels import OK
from popsize_accessor.regression import faults
from popsize_accessor.regression.design import Design, redundant
from popsize_accessor.regression.faults import Fault
from popsize_accessor.regression.models import CaseModel, CountModel
from popsize_accessor.regression.solve import Solution, solve
from popsize_accessor.table import Floats, FrequencyTable, Ints

#: Statuses of the plain method that no covariate can mend.
_HOPELESS = {
    "empty": "No unit was observed.",
    "censored": "An open class hides counts that the method needs.",
    "too_few_counts": "No unit has a count that the method fits.",
    "no_singletons": "No unit was seen once.",
    "no_doubletons": "No unit was seen twice.",
    "no_tripletons": "No unit was seen three times.",
}
_NO_RECAPTURES = "All fitted units have the lowest count, so the estimate runs off to infinity."
_NO_DECLINE = (
    "Up to the cutoff, the frequencies of some units fall too slowly for any finite rate. Try a "
    "higher cutoff."
)
_LOG_SERIES = (
    "The likelihood keeps rising as the dispersion, and with it the estimate, runs off to "
    "infinity. Try geometric, chao or a cutoff."
)


@dataclass(frozen=True, eq=False)
class StratumFit:
    """``table`` has one stratum per pattern. There is a ``solution`` where the status is ok.

    ``is_limit`` marks a fit whose coefficients are infinite although its estimate is not.
    """

    model: CaseModel
    table: FrequencyTable
    design: Design
    solution: Solution | None = None
    status: str = OK
    message: str = ""
    is_limit: bool = False
    sandwich: Floats | None = None

    @cached_property
    def pooled(self) -> FrequencyTable:
        """The frequency table of all patterns together."""
        return self.table.merge(np.zeros(self.table.size, dtype=np.int64), 1)

    @cached_property
    def carriers(self) -> Floats:
        """The units of each pattern that stand for hidden ones."""
        return self.table.sum(self.table.frequency * self.model.carriers(self.table))

    @cached_property
    def odds(self) -> tuple[Floats, Floats]:
        """The hidden units per carrier of each pattern, and the loadings of their errors."""
        assert self.solution is not None
        with np.errstate(all="ignore"):
            odds, *slopes = self.model.odds(self.solution.level, self.solution.shape)
            odds = np.where(self.carriers > 0, odds, 0.0)
            loadings = self.solution.loadings(self.design.x, *(odds * slope for slope in slopes))
        return odds, np.where(odds[:, None] > 0, loadings, 0.0)

    def scores(self) -> tuple[Floats, Floats]:
        """The score of one unit of each cell, as loadings, and that unit's leverage."""
        assert self.solution is not None
        solution, pattern, cells = self.solution, self.table.stratum, len(self.table.count)
        units = replace(self.table, size=cells, stratum=np.arange(cells), frequency=np.ones(cells))
        sample, x = self.model.sample(units), self.design.x[pattern]
        with np.errstate(all="ignore"):
            jet = self.model.log_lik(sample, solution.level[pattern], solution.shape)
        jet = np.where(sample.units > 0, jet, 0.0)
        scores = solution.loadings(x, jet[LEVEL], jet[SHAPE] if len(jet) > SHAPE else 0.0)
        return scores, -jet[LEVEL_LEVEL] * ((x @ solution.root[:-1, :-1]) ** 2).sum(axis=1)

    def with_sandwich(self) -> StratumFit:
        """The same fit, with the covariance I⁻¹ (Σ u uᵀ) I⁻¹ of the units' scores u."""
        if self.solution is None:
            return self
        scores = self.scores()[0]
        spread, axes = np.linalg.eigh((scores.T * self.table.frequency) @ scores)
        return replace(self, sandwich=axes * np.sqrt(np.maximum(spread, 0)))

    def errors(self, loadings: Floats) -> Floats:
        """Turn the solution's loadings into those of the covariance that was asked for."""
        return loadings if self.sandwich is None else loadings @ self.sandwich

    @property
    def parameters(self) -> int:
        """The number of coefficients, with the dispersion if it is estimated."""
        return len(self.design.names) + (self.model.shape is None)

    def split(self, parent: Ints, table: FrequencyTable) -> StratumFit:
        """The same fit on finer patterns, of which number ``i`` is a part of ``parent[i]``."""
        if self.solution is None:
            return replace(self, table=table)
        solution = replace(self.solution, level=self.solution.level[parent])
        return replace(self, table=table, design=self.design.take(parent), solution=solution)

    def hidden_with(self, frequency: Ints) -> Floats:
        """Fit other frequencies of the same cells, and return the f0 of each pattern.

        It is infinite where the fit runs off, and NaN where the data do not determine it.
        """
        assert self.solution is not None
        model, design = self.model, self.design
        table = replace(self.table, frequency=frequency).where(frequency > 0)
        carriers, sample = table.sum(table.frequency * model.carriers(table)), model.sample(table)
        informative = sample.units > 0
        unknown = np.where(carriers > 0, np.nan, 0.0)
        if not informative.any():
            return unknown
        # A level that has lost all its units needs no coefficient.
        if spare := redundant(design.x[informative]):
            if len(redundant(design.x[carriers > 0])) < len(spare) or len(spare) == len(
                design.names
            ):
                return unknown
            design = replace(design, x=np.delete(design.x, spare, axis=1))
        with np.errstate(all="ignore"):
            found = solve(model, design, sample, self.solution.level, self.solution.shape)
            odds = model.odds(found.level, found.shape)[0]
            hidden = np.where(found.sinking, np.inf, odds) * carriers
        return np.where(carriers > 0, hidden, 0.0) if found.converged else unknown

    def failed(self, fault: Fault) -> StratumFit:
        """The same, without a solution, for this reason."""
        return replace(self, solution=None, status=fault.status, message=fault.message)


def fit_stratum(
    model: CaseModel, table: FrequencyTable, design: Design | Fault, values: pd.DataFrame
) -> StratumFit:
    """Fit the model, or find out why it has no estimate."""
    if isinstance(design, Fault):
        fit, fault = StratumFit(model, table, Design(np.zeros((0, 0)), np.zeros(0))), design
        return fit.failed(_hopeless(fit) or fault)
    fit = StratumFit(model, table, design)
    if early := _hopeless(fit) or faults.rank_deficiency(design):
        return fit.failed(early)
    with np.errstate(all="ignore"):
        return _search(fit, values)


def _hopeless(fit: StratumFit) -> Fault | None:
    pooled, lowest = fit.pooled, fit.model.lowest
    if not pooled.censored.any() and pooled.f(lowest).item() and pooled.f(lowest + 1).item():
        return None
    status = run(fit.model.method, pooled, point_only=True)[1].to_numpy()[0]
    if status in _HOPELESS:
        return Fault(status, _HOPELESS[status])
    if not fit.model.sample(fit.pooled).excess.item():
        return Fault("boundary", _NO_RECAPTURES)
    return None


def _search(fit: StratumFit, values: pd.DataFrame) -> StratumFit:
    model, design = fit.model, fit.design
    sample = model.sample(fit.table)
    informative = sample.units > 0
    rows, sides = np.flatnonzero(informative), model.sides(sample)

    def separation(suspects: Any) -> Fault | None:
        suspected = (sides * suspects)[rows]
        if not suspected.any():
            return None
        return faults.separation(model, design.take(rows), values.iloc[rows], suspected)

    if not informative.all() and (fault := faults.uninformed(model, design, informative)):
        return fit.failed(separation(True) or fault)
    level, shape = model.start(model.sample(fit.pooled))
    start = level + design.offset - design.offset @ sample.units / sample.units.sum()
    found = solve(model, design, sample, start, shape)
    fit = replace(fit, solution=found)
    if (
        isinstance(model, CountModel)
        and model.counts(found.level[rows], found.shape).runs_away.any()
    ):
        return fit.failed(separation(True) or Fault("boundary", _NO_DECLINE))
    if found.converged and (sides[rows] == 1).all() and found.saturated[rows].all():
        # Without singletons Chao's bound is n, whatever the covariates.
        return replace(fit, is_limit=True)
    if fault := separation(found.saturated | found.sinking | (not found.converged)):
        return fit.failed(fault)
    if found.shape > LOG_SERIES - 1e-9:
        return fit.failed(Fault("boundary", _LOG_SERIES))
    if not found.converged or found.sinking[rows].any():
        return fit.failed(Fault("not_converged", _unsettled(design, found)))
    hidden = np.where(fit.carriers > 0, fit.carriers * model.odds(found.level, found.shape)[0], 0)
    if not hidden.sum() <= MOST_HIDDEN_PER_OBSERVED * fit.pooled.n.item():
        return fit.failed(faults.extrapolation(design, found.coefficients, int(hidden.argmax())))
    return fit


def _unsettled(design: Design, found: Solution) -> str:
    effects = np.nan_to_num(np.ptp(design.x, axis=0) * np.abs(found.coefficients))
    term = design.term_of(int(effects.argmax()))
    return (
        f"The search for the maximum did not settle. The term {term.name!r} has the largest "
        "effect; check it and any offset for extreme values."
    )
