"""Reasons for caution that several estimators share."""

import numpy as np

from popsize_accessor.estimators.base import Flags
from popsize_accessor.table import Floats, FrequencyTable

#: Dividing by a frequency below this adds a relative error of a third or more.
FEW = 10
#: A caution about the analytic interval alone, which the bootstrap lifts.
UNRELIABLE_ERROR = "analytic error unreliable"


def few_doubletons(table: FrequencyTable) -> Flags:
    """For estimators that divide by f2."""
    return {"few doubletons": (table.f2 < FEW) & (table.f1 > 0)}


def below_chao(
    table: FrequencyTable, hidden: Floats, occasions: int | None = None, errors: float = 2.0
) -> Flags:
    """Flag an f0 more than ``errors`` standard errors below Chao's lower bound, on the log scale.

    The bound does not hold under one-inflation, so such methods do not use this.
    """
    f1, f2 = table.f1, table.f2
    bound = f1**2 / (2 * f2) * (1 if occasions is None else (occasions - 1) / occasions)
    margin = np.exp(-errors * np.sqrt(4 / f1 + 1 / f2)) * (1 - 1e-9)
    return {"below Chao's bound": (f1 > 0) & (f2 > 0) & (hidden < bound * margin)}
