"""Reasons for caution that several estimators share."""

import numpy as np
from scipy.special import pdtr

from popsize_accessor.estimators.base import Flags
from popsize_accessor.estimators.kernels import occasions_factor
from popsize_accessor.table import Floats, FrequencyTable, Mask

#: Dividing by a frequency below this adds a relative error of a third or more.
FEW = 10
#: A caution about the analytic interval alone, which the bootstrap lifts.
UNRELIABLE_ERROR = "analytic error unreliable"
#: Up to this many occasions, ignoring them raises Chao's f0 by more than 5%.
FEW_OCCASIONS = 20
OCCASIONS_IGNORED = "few occasions not allowed for"
FILTERED = "singletons may have been removed"
ALIKE = "no sign that units differ"


def few_doubletons(table: FrequencyTable) -> Flags:
    """For estimators that divide by f2."""
    return {"few doubletons": (table.f2 < FEW) & (table.f1 > 0)}


def of_the_counts(table: FrequencyTable, allows_for_occasions: bool) -> Flags:
    """What any method on repeat counts must be wary of."""
    cautions = {
        "no singletons": table.f1 == 0,
        "few recaptures": (table.n - table.f1 < FEW) & (table.f1 > 0),
        FILTERED: _filtered(table),
    }
    if table.occasions is not None and not allows_for_occasions:
        cautions[OCCASIONS_IGNORED] = table.occasions <= FEW_OCCASIONS
    return cautions


def _filtered(table: FrequencyTable) -> Mask:
    """Find the strata with fewer units of the lowest counts than any population would give.

    However units differ, f_x is at least (x + 1)/(x + 2) f_{x+1}² / f_{x+2}: this is Chao's bound,
    moved up the table. It is lowered for the fewest occasions that the counts allow, and by two
    standard errors. A filter may have taken more than the singletons, so x goes up to 4.
    """
    found = np.zeros(table.size, dtype=bool)
    strata = np.flatnonzero((table.f1 > 0) & (3 * table.f1 < table.n))
    table = table.take(strata)
    with np.errstate(all="ignore"):
        for x in range(1, 5):
            second, third = table.f(x + 1), table.f(x + 2)
            bound = (x + 1) / (x + 2) * second**2 / third * (1 - 1 / (table.largest - x))
            bound *= np.exp(-2 * np.sqrt(4 / second + 1 / third))
            found[strata] |= pdtr(table.moment(0, 1, x), bound) < 0.025
    return found


def below_chao(
    table: FrequencyTable, hidden: Floats, occasions: int | None = None, errors: float = 2.0
) -> Flags:
    """Flag an f0 more than ``errors`` standard errors below Chao's lower bound, on the log scale.

    The bound does not hold under one-inflation, so such methods do not use this.
    """
    f1, f2 = table.f1, table.f2
    bound = f1**2 / (2 * f2) * occasions_factor(occasions)
    margin = np.exp(-errors * np.sqrt(4 / f1 + 1 / f2)) * (1 - 1e-9)
    return {"below Chao's bound": (f1 > 0) & (f2 > 0) & (hidden < bound * margin)}
