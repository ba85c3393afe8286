"""The jackknife estimators."""

from dataclasses import dataclass
from math import comb, factorial
from typing import Any

from popsize_accessor.errors import check_whole
from popsize_accessor.estimators.base import Flags
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.closed_form import ClosedForm, Sums
from popsize_accessor.estimators.kernels import above_occasions, check_occasions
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
    occasions : int, optional
        T, where a unit counts once on each of so many occasions. Order 1 is then f0 = f1 (T − 1)/T,
        and the formula above is the limit for many occasions.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> scrapie.popsize.estimate(method=ps.Jackknife(order=2))["estimate"].item()
    271.0
    """

    order: int = 1
    occasions: int | None = None

    small_sample_bias = False

    def __post_init__(self) -> None:
        check_occasions(self.occasions)
        check_whole("order", self.order, 1, min(20, self.occasions or 20))

    def hidden(self, t: Sums) -> Any:
        return sum(self._weight(j) * t.f(j) for j in range(1, self.order + 1))

    def _weight(self, j: int) -> float:
        k, occasions = int(self.order), self.occasions
        if occasions is None:
            return (-1) ** (j + 1) * comb(k, j)
        # Leaving out i occasions loses the share C(i, j)/C(T, j) of the units seen j times. The
        # terms are huge and nearly cancel, so they are added as whole numbers.
        occasions = int(occasions)
        terms = ((-1) ** i * comb(k, i) * (occasions - i) ** k * comb(i, j) for i in range(k + 1))
        return -sum(terms) / (factorial(k) * comb(occasions, j))

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return above_occasions(table, self.occasions)

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden, self.occasions)
