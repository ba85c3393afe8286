"""The jackknife estimators."""

from dataclasses import dataclass
from math import comb
from typing import Any

from popsize_accessor.errors import check_whole
from popsize_accessor.estimators.base import Flags
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.closed_form import ClosedForm, Sums
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable


@register
@dataclass(frozen=True)
class Jackknife(ClosedForm):
    """The jackknife: f0 = Σ (−1)^(j+1) C(order, j) f_j, over j up to ``order``.

    Stable, but far too low when most units are never seen. Source: Burnham and Overton (1978).

    Parameters
    ----------
    order : int
        From 1 (f0 = f1) to 20. A higher order has less bias and more variance.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> scrapie.popsize.estimate(method=ps.Jackknife(order=2))["estimate"].item()
    271.0
    """

    order: int = 1

    small_sample_bias = False

    def __post_init__(self) -> None:
        check_whole("order", self.order, 1, 20)

    def hidden(self, t: Sums) -> Any:
        terms = range(1, self.order + 1)
        return sum((-1) ** (j + 1) * comb(self.order, j) * t.f(j) for j in terms)

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden)
