"""Chao's bound, corrected by how far it fell short where the truth was known."""

from dataclasses import dataclass, replace
from math import exp

from popsize_accessor.errors import check_number
from popsize_accessor.estimators.base import Estimator, Fit
from popsize_accessor.estimators.chao import ChaoBC
from popsize_accessor.estimators.kernels import check_occasions
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import FrequencyTable


@register
@dataclass(frozen=True)
class Calibrated(Estimator):
    """Chao's bound, corrected on real tables of known size: f0 = e^shift f1 (f1 − 1)/(2 (f2 + 1)).

    Use it when you need the size itself and not only a floor, and report its range: that is worth
    more than its central figure, which runs high when units are alike, when much of a finite
    collection was examined, or when identifiers are split.

    The log of the true f0 is taken to follow a t distribution about the estimate, with scale
    √(spread² + v), where v is the sampling variance of log f0. The lower limit is kept at or above
    that of `ChaoBC`. The strata of a register share the error of the correction, so it stays whole
    in a total, and mostly cancels in a comparison.

    The defaults were fitted to 51 real tables from 35 studies. `calibrate` fits your own.

    Parameters
    ----------
    shift : float
        The usual log of the true f0 over Chao's.
    spread : float
        How much that log differs from one register to the next.
    df : float
        The degrees of freedom. Few make for long tails.
    drift : float
        How far that log moves between two strata or periods of one register. Only comparisons use
        it: their log ratio gains the variance drift² times the share of units that is hidden.
    occasions : int, optional
        The number of occasions, where a unit counts once on each.

    Examples
    --------
    >>> result = ps.datasets.load("scrapie").popsize.estimate(method=["chao_bc", "calibrated"])
    >>> result[["method", "estimate", "conf_low", "conf_high"]].round()
           method  estimate  conf_low  conf_high
    0     chao_bc     336.0     233.0      530.0
    1  calibrated     633.0     233.0     2794.0
    """

    shift: float = 0.86
    spread: float = 0.59
    df: float = 6
    drift: float = 0.2
    occasions: int | None = None

    small_sample_bias = False
    cost = 6.0

    def __post_init__(self) -> None:
        check_number("shift", self.shift, -10, 10)
        check_number("spread", self.spread, 0, 10)
        check_number("df", self.df, 1, 10**6)
        check_number("drift", self.drift, 0, 10)
        check_occasions(self.occasions)

    @property
    def factor(self) -> float:
        """What Chao's f0 is multiplied by."""
        return exp(self.shift)

    def point(self, table: FrequencyTable) -> Fit:
        bound = ChaoBC(self.occasions).point(table)
        return replace(bound, hidden=self.factor * bound.hidden)

    def fit(self, table: FrequencyTable) -> Fit:
        """The variance is that of sampling alone: the shared error joins it after any totals."""
        bound = ChaoBC(self.occasions).fit(table)
        assert bound.variance is not None
        return replace(
            bound, hidden=self.factor * bound.hidden, variance=self.factor**2 * bound.variance
        )
