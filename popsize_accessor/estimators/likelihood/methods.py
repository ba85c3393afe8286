"""The four likelihood methods."""

from dataclasses import dataclass
from typing import ClassVar

from popsize_accessor.errors import check_whole
from popsize_accessor.estimators.likelihood.distribution import GEOMETRIC, POISSON
from popsize_accessor.estimators.likelihood.engine import Likelihood, OneInflated
from popsize_accessor.estimators.registry import register


@dataclass(frozen=True)
class Unlimited(Likelihood):
    """A family with no highest count."""

    cutoff: int | None = None
    one_inflated: OneInflated = False
    right_truncated: bool = False


@register
@dataclass(frozen=True)
class Poisson(Unlimited):
    """Zero-truncated Poisson maximum likelihood: N = n / (1 − e^−λ).

    The most precise method when all units have the same rate, and too low when they do not.
    An open top class enters the likelihood as P(X ≥ x).

    Parameters
    ----------
    cutoff : int, optional
        Set aside the units seen more often, fit the rest as they are, and add them back.
    one_inflated : bool or "behavioural"
        Fit the counts from 2 up, because too many units may be seen once. With ``True`` the extra
        ones stand for nobody else: f0 = (n − f1) p0 / (1 − p0 − p1) (Böhning 2019). With
        ``"behavioural"`` they are ordinary units that a first contact deterred from a second:
        N = n / (1 − p0). Both fit equally well, so the data cannot choose between them.
    right_truncated : bool
        With a cutoff c, allow for the missing high counts: the m units up to c have the
        likelihood p_x / P(1 ≤ X ≤ c), and f0 = m p0 / P(1 ≤ X ≤ c). Without it, a cutoff within
        the bulk of the counts biases the estimate, which then gets a caution.

    Examples
    --------
    >>> dystrophin = ps.datasets.load("dystrophin")
    >>> round(dystrophin.popsize.estimate(method="poisson")["estimate"].item())
    315
    """

    cost: ClassVar[float] = 0.8

    @property
    def _shape(self) -> float:
        return POISSON


@register
@dataclass(frozen=True)
class Geometric(Unlimited):
    """Zero-truncated geometric maximum likelihood: N = n / (1 − p0), with p0 = n / Σ x f_x.

    The geometric is a Poisson whose rate varies exponentially between units, so it allows for
    strong heterogeneity with a single parameter.

    Parameters
    ----------
    cutoff, one_inflated, right_truncated
        As for `Poisson`.

    Examples
    --------
    >>> snakes = ps.datasets.load("dice_snakes")
    >>> result = snakes.popsize.estimate(method=["geometric", "geometric(one_inflated=True)"])
    >>> result["estimate"].round().tolist()
    [358.0, 127.0]
    """

    cost: ClassVar[float] = 0.8

    @property
    def _shape(self) -> float:
        return GEOMETRIC


@register
@dataclass(frozen=True)
class NegativeBinomial(Unlimited):
    """Zero-truncated negative binomial maximum likelihood: N = n / (1 − (1 + μ/k)^−k).

    A Poisson whose rate follows a gamma distribution. With no overdispersion it gives the
    `Poisson` estimate and a caution. With a long tail the likelihood often keeps rising as N
    grows; the status is then ``boundary``, and a cutoff may help.

    Parameters
    ----------
    cutoff, one_inflated, right_truncated
        As for `Poisson`.

    Examples
    --------
    >>> polyps = ps.datasets.load("polyps")
    >>> result = polyps.popsize.estimate(method="negative_binomial(cutoff=11)")
    >>> sorted(result["estimate"].round())
    [587.0, 892.0]
    """

    cost: ClassVar[float] = 5.0

    @property
    def _shape(self) -> None:
        return None


@register
@dataclass(frozen=True)
class Binomial(Likelihood):
    """Zero-truncated binomial maximum likelihood: N = n / (1 − (1 − p)^T).

    For T occasions, on each of which every unit has the same chance p of being seen.

    Parameters
    ----------
    occasions : int
        T, the most that a unit can be seen: at least 2, or 3 with ``one_inflated``.
    cutoff, one_inflated, right_truncated
        As for `Poisson`.

    Examples
    --------
    >>> taxicabs = ps.datasets.load("edinburgh_taxicabs")
    >>> round(taxicabs.popsize.estimate(method="binomial(occasions=10)")["estimate"].item())
    369
    """

    cost: ClassVar[float] = 0.8

    occasions: int
    cutoff: int | None = None
    one_inflated: OneInflated = False
    right_truncated: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("occasions", self.occasions, self._lowest + 1)

    @property
    def _shape(self) -> float:
        return -1 / (self.occasions - 1)

    @property
    def _occasions(self) -> int:
        return self.occasions
