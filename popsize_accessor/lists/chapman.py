"""Two lists."""

from dataclasses import dataclass

import numpy as np

from popsize_accessor.estimators.base import Fit
from popsize_accessor.estimators.registry import register
from popsize_accessor.lists.base import SHARE_NOBODY, ListEstimator
from popsize_accessor.table import FrequencyTable


@register
@dataclass(frozen=True)
class Chapman(ListEstimator):
    """Chapman's estimator for two lists: N = (n1 + 1)(n2 + 1)/(m + 1) − 1, with m units on both.

    It takes the lists to be independent, which two lists cannot check. Where one refers people
    to the other, or some people are easier for both to find, it is too low. With m = 0 it is
    only a lower bound, and has a caution. Source: Chapman (1951).

    Examples
    --------
    >>> fish = pd.DataFrame({"pattern": ["11", "10", "01"], "frequency": [9, 187, 81]})
    >>> round(fish.popsize.estimate(method="chapman")["estimate"].item())
    1792
    """

    small_sample_bias = False

    def fit(self, table: FrequencyTable) -> Fit:
        _, sizes, failures, cautions = self.read(table, least=2)
        n1 = sizes.max(axis=1, initial=0)
        n2, m = sizes.sum(axis=1) - n1, table.f2
        return Fit(
            hidden=(n1 - m) * (n2 - m) / (m + 1),
            variance=(n1 + 1) * (n2 + 1) * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2)),
            failures=failures | {"too_many_lists": np.count_nonzero(sizes, axis=1) > 2},
            cautions=cautions | {SHARE_NOBODY: m == 0},
        )
