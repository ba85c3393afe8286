"""Which number of components each stratum gets."""

from dataclasses import dataclass

import numpy as np

from popsize_accessor.estimators.mixture.density import Cells, Mixture
from popsize_accessor.estimators.mixture.search import ceiling, grow, improves, on_boundary, single
from popsize_accessor.table import Floats, Ints, Mask

MOST_COMPONENTS = 20


@dataclass(frozen=True)
class Choice:
    """Fits with equally many components, for some rows of a block. A later choice overrules."""

    rows: Ints
    fit: Mixture
    boundary: Mask


def most_identified(cells: Cells) -> Floats:
    """Return how many components the classes can tell apart: k need 2k up to an open class."""
    return np.where(cells.censored[:, -1], cells.count[:, -1] // 2, np.inf)


def with_components(cells: Cells, components: int) -> list[Choice]:
    """Fit that many components, or fewer where no further one raises the likelihood."""
    rows, fit, choices = np.arange(len(cells.n)), single(cells), []
    while True:
        choices.append(Choice(rows, fit, on_boundary(cells[rows], fit)))
        if fit.rate.shape[1] == components or not len(rows):
            return choices
        rows, fit = _larger(cells, rows, fit)


def by_bic(cells: Cells) -> tuple[list[Choice], Mask]:
    """Choose by BIC among the fits off the boundary; also tell where one on it scores better."""
    highest, most = ceiling(cells), np.minimum(most_identified(cells), MOST_COMPONENTS)
    # Scores are −BIC/2, up to a constant: each component has two parameters.
    penalty = np.log(cells.n)
    best, best_on_boundary, previous = np.full((3, len(penalty)), -np.inf)
    rows, fit, choices = np.arange(len(penalty)), single(cells), []
    while len(rows):
        components = fit.rate.shape[1]
        boundary, score = on_boundary(cells[rows], fit), fit.log_lik - components * penalty[rows]
        wins = ~boundary & (score > best[rows])
        best[rows[wins]] = score[wins]
        lost = rows[boundary]
        best_on_boundary[lost] = np.maximum(best_on_boundary[lost], score[boundary])
        shown = wins | (components == 1)
        choices.append(Choice(rows[shown], fit[shown], boundary[shown]))
        could_win = (components < most) & (highest - (components + 1) * penalty > best)
        # Each component gains less than the one before, or nearly so: allow for twice as much.
        hope = 2 * (fit.log_lik - previous[rows]) - penalty[rows]
        go_on = could_win[rows] & ((hope > 0) | (score + hope > best[rows]))
        previous[rows] = fit.log_lik
        rows, fit = _larger(cells, rows[go_on], fit[go_on])
    return choices, best_on_boundary > best


def _larger(cells: Cells, rows: Ints, fit: Mixture) -> tuple[Ints, Mixture]:
    """Add a component, and keep the rows that gain. For the others no mixture fits better."""
    if not len(rows):
        return rows, fit
    larger = grow(cells[rows], fit)
    gains = improves(cells[rows], larger.log_lik, fit.log_lik)
    return rows[gains], larger[gains]
