"""Hold a pool's total to that of ``chao_bc``, as far as its strata differ.

A pooled f0 depends on how far the law of the rates reaches toward 0. Where strata differ much, a
beta gets that wrong in all of them alike: with strata of two kinds it puts the total a tenth too
high. ``chao_bc`` is noisy, but its sum needs no such law. So each log f0 is lowered by a common
tilt times its own variance, and the tilt is learned from the gap between the two totals.
"""

import numpy as np

from popsize_accessor.estimators.recapture_hierarchy import Cells
from popsize_accessor.table import Floats

#: The prior standard deviation of the tilt, per unit of that of log λ between strata.
_TILT = 3.0
#: The tilt is found along a straight line, which holds only for so large a change in log f0.
_LARGEST_CHANGE = 1.0


def correction(
    cells: Cells, pooled: Floats, own: Floats, log_odds: Floats, doubt: Floats
) -> tuple[Floats, Floats]:
    """Return a factor for each pooled f0, and the standard error of its log, shared in a group.

    ``own`` is the f0 of ``chao_bc``. ``log_odds`` is the posterior mean of log(λ/2), and ``doubt``
    is the part of its variance that rests on the pooling.
    """

    def total(values: Floats | float) -> Floats:
        return cells.total(values)[cells.group]

    usual = total(log_odds) / total(1.0)
    prior = _TILT**2 * total((log_odds - usual) ** 2 + doubt) / total(1.0)
    # On average chao_bc falls short by f0 times the chance of no doubleton. That is made up at no
    # less than the usual rate, so that the tail in question cannot vouch for itself.
    shortfall = np.where(cells.f2 == 0, np.minimum(pooled, cells.f1 / (2 * np.exp(usual))), 0)
    gap = pooled - own - shortfall
    reach, noise = total(pooled * doubt), total(gap**2) + 1
    variance = prior / (1 + prior * reach**2 / noise)
    tilt = variance * reach * total(gap) / noise
    change = np.clip(tilt * doubt, -_LARGEST_CHANGE, _LARGEST_CHANGE)
    return np.exp(-change), np.sqrt(variance) * doubt
