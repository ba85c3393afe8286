"""What each unit adds to the estimate, and what leaving it out would change."""

from __future__ import annotations

import numpy as np

from popsize_accessor.estimators.likelihood.distribution import LOG_SERIES, POISSON
from popsize_accessor.inference.estimates import MOST_HIDDEN_PER_OBSERVED
from popsize_accessor.regression.stratum import StratumFit
from popsize_accessor.table import Floats, Ints, Mask, sum_by

#: An estimate rests on few units if one of them moves it by a tenth, or five carry a quarter.
_ONE_MOVES, _HANDFUL, _HANDFUL_CARRIES = 0.1, 5, 0.25
_SUSPECTS = 50
#: Refits go through about this many patterns in all, within the limits on their number.
_REFIT_BUDGET, _FEWEST_REFITS, _MOST_REFITS = 300_000, 10, 300


def leave_one_out(fit: StratumFit) -> Floats:
    """Return, for one unit of each cell: its contribution, the change, and the exact change.

    The change is that of one Newton step from the full fit. The cells where it may be largest are
    refitted, and the others have NaN as their exact change. That is infinite where no estimate is
    left without the unit.
    """
    table = fit.table
    if fit.solution is None:
        return np.full((3, len(table.count)), np.nan)
    odds, loadings = fit.odds
    carries = fit.model.carriers(table)
    contribution = 1 + carries * odds[table.stratum]
    scores, leverage = fit.scores()
    steps = -scores / np.maximum(1 - leverage, 1e-6)[:, None]
    others = fit.carriers @ loadings - carries[:, None] * loadings[table.stratum]
    shift = (others * steps).sum(axis=1)
    change = shift - contribution
    exact = np.where(fit.model.fitted(table), np.nan, change)
    hidden, most = fit.carriers @ odds, MOST_HIDDEN_PER_OBSERVED * fit.pooled.n.item()
    # A unit may move some rate far, and so hold up the estimate, although its first step is short.
    doubt = np.maximum(_ranks(np.abs(shift)), _ranks((scores**2).sum(axis=1) + leverage))
    refits = np.clip(_REFIT_BUDGET // table.size, _FEWEST_REFITS, _MOST_REFITS)
    candidates = np.flatnonzero(np.isnan(exact))
    for cell in candidates[np.argsort(-doubt[candidates], kind="stable")[:refits]]:
        frequency = table.frequency.copy()
        frequency[cell] -= 1
        without = fit.hidden_with(frequency).sum()
        if without <= most:
            change[cell] = exact[cell] = without - hidden - 1
        else:
            # The first step still shows the direction, and keeps the unit in a ranking.
            stepped = _hidden_after(fit, steps[cell], table.sum(frequency * carries))
            change[cell] = stepped - hidden - 1 if stepped <= most else np.nan
            exact[cell] = np.inf
    return np.array([contribution, change, exact])


def rests_on_few(fit: StratumFit, group: Ints, sizes: Floats, loadings: Floats) -> Mask:
    """Flag the groups of patterns whose estimate a handful of units decides."""
    scores, _ = fit.scores()
    lengths = np.einsum("ij,ij->i", scores, scores)
    suspects = scores[np.argpartition(-lengths, min(_SUSPECTS, len(lengths) - 1))[:_SUSPECTS]]
    moved = np.abs(loadings @ suspects.T).max(axis=1)
    odds = fit.odds[0]
    np.maximum.at(moved, group, odds)
    order = np.lexsort((-odds, group))
    units, group = fit.carriers[order], group[order]
    before = np.cumsum(units) - units
    before -= before[np.searchsorted(group, group)]
    handful = sum_by(group, np.clip(_HANDFUL - before, 0, units) * odds[order], len(sizes))
    return (moved > _ONE_MOVES * sizes) | (handful > _HANDFUL_CARRIES * sizes)


@np.errstate(all="ignore")
def _hidden_after(fit: StratumFit, step: Floats, carriers: Floats) -> float:
    """The f0 of so many carriers, with the parameters moved by a step given as loadings."""
    assert fit.solution is not None
    solution, rows = fit.solution, np.flatnonzero(carriers)
    level = solution.level + solution.loadings(fit.design.x, np.ones(len(carriers)), 0.0) @ step
    shape = float(np.clip(solution.shape + solution.root[-1] @ step, POISSON, LOG_SERIES))
    return float(carriers[rows] @ fit.model.odds(level[rows], shape)[0])


def _ranks(values: Floats) -> Ints:
    return np.argsort(np.argsort(values, kind="stable"))
