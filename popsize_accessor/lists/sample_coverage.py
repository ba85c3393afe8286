"""Three or more lists, without a model."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from popsize_accessor.estimators.base import Fit
from popsize_accessor.estimators.registry import register
from popsize_accessor.lists.base import ListEstimator, list_sizes
from popsize_accessor.table import Floats, FrequencyTable, Mask, sum_by

_LOW_COVERAGE = 0.55


@register
@dataclass(frozen=True)
class SampleCoverage(ListEstimator):
    """The sample-coverage estimator: N = (tD − Σ A_ij) / (tC − Σ A_ij G_ij), for t ≥ 3 lists.

    Of the n_i units on list i, s_i are on no other. The coverage is C = 1 − mean(s_i/n_i), and
    D = n − mean(s_i). With b_ij units on both of two lists, d_ij of them on no other,
    A_ij = s_i + s_j + 2 d_ij and G_ij = b_ij/(n_i n_j) allow for the dependence of each pair.

    The result has two more columns, ``coverage`` and ``one_step``. Below a coverage of 0.55 the
    estimate is unstable, and the authors quote the one-step estimate as a bound. The standard
    error is by the delta method. Source: Chao and Tsay (1998).

    Examples
    --------
    >>> hepatitis = ps.datasets.load("hepatitis_a_taiwan")
    >>> result = hepatitis.popsize.estimate(method="sample_coverage")
    >>> result[["estimate", "one_step", "caution"]].round()
       estimate  one_step       caution
    0     971.0     508.0  low coverage
    """

    cost = 5.0

    def fit(self, table: FrequencyTable) -> Fit:
        overlaps, sizes, failures, cautions = self.read(table, least=3)
        stratum, y, w = overlaps.stratum, overlaps.frequency, overlaps.on_list
        k, t = w.sum(axis=1), np.count_nonzero(sizes, axis=1)

        def total(cells: Floats | Mask) -> Floats:
            return sum_by(stratum, y * cells, table.size)

        s, per_unit = list_sizes(overlaps, 1.0 * (k == 1)), 1 / np.maximum(sizes, 1)
        C = 1 - (s * per_unit).sum(axis=1) / t
        D = table.n - table.f1 / t
        # What one more unit in a cell adds to the numerator and to the denominator.
        top = t[stratum] * (k > 1) - 2.0 * (k == 2)
        bottom = (w * ((s * per_unit)[stratum] - (k == 1)[:, None]) * per_unit[stratum]).sum(axis=1)
        AG = np.zeros(table.size)
        for i, j in combinations(range(len(overlaps.lists)), 2):
            both, scale = w[:, i] & w[:, j], per_unit[:, i] * per_unit[:, j]
            in_A = (k == 1) * (w[:, i] | w[:, j]) + 2.0 * (k == 2) * both
            A, G = total(in_A), total(both) * scale
            AG += A * G
            growth = w[:, i] * per_unit[stratum, i] + w[:, j] * per_unit[stratum, j]
            bottom -= (in_A - A[stratum] * growth) * G[stratum] + (A * scale)[stratum] * both

        numerator, denominator = total(top), t * C - AG
        N = numerator / denominator
        variance = total(((top - N[stratum] * bottom) / denominator[stratum]) ** 2) - N

        def step(size: Floats) -> Floats:
            return D / C + (size * AG - (t * D - numerator)) / (t * C)

        failures |= {"no_overlap": table.f1 == table.n, "boundary": denominator < 1e-9}
        return Fit(
            hidden=np.where(np.isclose(N, table.n, rtol=1e-12), 0, N - table.n),
            variance=variance,
            failures=failures,
            cautions=cautions | {"low coverage": C < _LOW_COVERAGE},
            details={"coverage": C, "one_step": step(step(D / C))},
        )
