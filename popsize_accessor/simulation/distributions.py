"""How often the units of a simulated population are seen, zeros included."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from popsize_accessor.errors import OptionError, check_whole
from popsize_accessor.table import Floats, Ints, sum_by

#: The probability left out of each tail: a thousandth of a unit in the largest population.
_TAIL = 1e-15
_MOST_COUNTS = 10**6


@dataclass(frozen=True, repr=False)
class Distribution(ABC):
    """The base of the distributions that `draw` takes."""

    @abstractmethod
    def _cells(self) -> tuple[Ints, Floats]:
        """Return counts, in any order and with repeats, and weights in proportion to P(count)."""

    def __repr__(self) -> str:
        options = (f"{option.name}={_text(getattr(self, option.name))}" for option in fields(self))
        return f"{type(self).__name__}({', '.join(options)})"


def probabilities(distribution: Distribution) -> tuple[Ints, Floats]:
    """Return the counts that can occur, in order, and the probability of each."""
    counts, weights = distribution._cells()
    possible = weights > 0
    counts, place = np.unique(counts[possible], return_inverse=True)
    return counts, sum_by(place, weights[possible], len(counts)) / weights.sum()


@dataclass(frozen=True, repr=False)
class Poisson(Distribution):
    """Every unit is seen at the same rate, ``mean`` times on average.

    Examples
    --------
    >>> ps.simulation.Poisson(0.8)
    Poisson(mean=0.8)
    """

    mean: float

    def __post_init__(self) -> None:
        _check_positive("mean", self.mean)

    def _cells(self) -> tuple[Ints, Floats]:
        return _from_scipy(self, "poisson", self.mean)


@dataclass(frozen=True, repr=False)
class Binomial(Distribution):
    """Every unit is seen with the same ``probability`` on each of several ``occasions``.

    Examples
    --------
    >>> ps.simulation.Binomial(10, 0.1)
    Binomial(occasions=10, probability=0.1)
    """

    occasions: int
    probability: float

    def __post_init__(self) -> None:
        check_whole("occasions", self.occasions, 1)
        _check_share("probability", self.probability)

    def _cells(self) -> tuple[Ints, Floats]:
        return _from_scipy(self, "binom", self.occasions, self.probability)


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Distribution):
    """Rates follow a gamma distribution, so counts have variance ``mean + mean**2 / shape``.

    A small ``shape`` (k) means very unequal rates, 1 is geometric, and a large one is Poisson.

    Examples
    --------
    >>> ps.simulation.NegativeBinomial(1, shape=2)
    NegativeBinomial(mean=1, shape=2)
    """

    mean: float
    shape: float

    def __post_init__(self) -> None:
        _check_positive("mean", self.mean)
        _check_positive("shape", self.shape)

    def _cells(self) -> tuple[Ints, Floats]:
        # Past this point p = k/(k + μ) loses more to rounding than the Poisson limit is off by.
        if self.shape > 1e8 * max(self.mean, self.mean**1.5):
            return _from_scipy(self, "poisson", self.mean)
        return _from_scipy(self, "nbinom", self.shape, self.shape / (self.shape + self.mean))


@dataclass(frozen=True, repr=False)
class Geometric(Distribution):
    """Rates follow an exponential distribution with this ``mean``.

    Examples
    --------
    >>> ps.simulation.Geometric(0.8)
    Geometric(mean=0.8)
    """

    mean: float

    def __post_init__(self) -> None:
        _check_positive("mean", self.mean)

    def _cells(self) -> tuple[Ints, Floats]:
        return _from_scipy(self, "nbinom", 1, 1 / (1 + self.mean))


@dataclass(frozen=True, repr=False)
class Mixture(Distribution):
    """Each unit belongs to one of several groups, chosen at random.

    Parameters
    ----------
    components : sequence of Distribution or float
        The distribution of each group. A number stands for `Poisson` with that mean.
    weights : sequence of float, optional
        The groups' shares of the whole population, which add up to 1. Equal by default.

    Examples
    --------
    >>> ps.simulation.Mixture([0.5, 3], weights=[0.9, 0.1])
    Mixture(components=[Poisson(mean=0.5), Poisson(mean=3)], weights=[0.9, 0.1])
    """

    components: Sequence[Any]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        parts = [
            Poisson(float(part)) if isinstance(part, Real) else check_distribution(part)
            for part in _items("components", self.components)
        ]
        equal = [1 / len(parts)] * len(parts)
        weights = _shares("weights", equal if self.weights is None else self.weights)
        if len(weights) != len(parts):
            raise OptionError(f"{len(parts)} components need as many weights, not {len(weights)}.")
        object.__setattr__(self, "components", tuple(parts))
        object.__setattr__(self, "weights", weights)

    def _cells(self) -> tuple[Ints, Floats]:
        counts, chances = zip(*map(probabilities, self.components), strict=True)
        weights = np.repeat(np.asarray(self.weights), [len(part) for part in counts])
        return np.concatenate(counts), weights * np.concatenate(chances)


@dataclass(frozen=True, repr=False)
class OneInflated(Distribution):
    """A ``share`` of the whole population is seen exactly once, and the rest follows ``base``.

    The extra singletons are real units, so they count toward the true size.

    Examples
    --------
    >>> ps.simulation.OneInflated(ps.simulation.Poisson(1), share=0.2)
    OneInflated(base=Poisson(mean=1), share=0.2)
    """

    base: Distribution
    share: float

    def __post_init__(self) -> None:
        check_distribution(self.base)
        _check_share("share", self.share)

    def _cells(self) -> tuple[Ints, Floats]:
        counts, chances = probabilities(self.base)
        return np.append(counts, 1), np.append((1 - self.share) * chances, self.share)


@dataclass(frozen=True, repr=False)
class Tabulated(Distribution):
    """Any distribution, given as the ``probabilities`` of being seen 0, 1, 2, ... times.

    Examples
    --------
    >>> ps.simulation.Tabulated([0.5, 0.3, 0.2])
    Tabulated(probabilities=[0.5, 0.3, 0.2])
    """

    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "probabilities", _shares("probabilities", self.probabilities))

    def _cells(self) -> tuple[Ints, Floats]:
        return np.arange(len(self.probabilities)), np.asarray(self.probabilities)


def check_distribution(value: object) -> Distribution:
    """Require a distribution. The estimators have the same names, so say where these are."""
    if not isinstance(value, Distribution):
        raise OptionError(
            f"Give a distribution such as ps.simulation.Poisson(mean=1), not {value!r}."
        )
    return value


def _from_scipy(distribution: Distribution, name: str, *parameters: float) -> tuple[Ints, Floats]:
    from scipy import stats

    law = getattr(stats, name)
    with np.errstate(all="ignore"):
        # The spread comes first, because quantiles of an absurd law can take minutes.
        narrow = law.std(*parameters) < _MOST_COUNTS / 10
        low, high = (law.ppf(_TAIL, *parameters), law.isf(_TAIL, *parameters)) if narrow else (0, 0)
        if not (narrow and high - low < _MOST_COUNTS):
            raise OptionError(f"{distribution} spreads over more than {_MOST_COUNTS:,} counts.")
        counts = np.arange(max(int(low), 0), int(high) + 1)
        return counts, law.pmf(counts, *parameters)


def _text(value: Any) -> str:
    """Write equal values alike: the text labels a setting, and seeds its draws."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Integral):
        return str(int(value))
    return f"{float(value):.12g}" if isinstance(value, Real) else repr(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_positive(name: str, value: Any) -> None:
    if not (_is_number(value) and 0 < value < np.inf):
        raise OptionError(f"{name} must be a finite number above 0, not {value!r}.")


def _check_share(name: str, value: Any) -> None:
    if not (_is_number(value) and 0 <= value <= 1):
        raise OptionError(f"{name} must lie between 0 and 1, not {value!r}.")


def _items(name: str, values: Any) -> list[Any]:
    items = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not items:
        raise OptionError(f"{name} must be a list with at least one item, not {values!r}.")
    return items


def _shares(name: str, values: Any) -> tuple[float, ...]:
    shares = _items(name, values)
    for share in shares:
        _check_share(f"Each of the {name}", share)
    if abs(sum(shares) - 1) > 1e-6:
        raise OptionError(f"The {name} must add up to 1, not {sum(shares):.7g}.")
    return tuple(map(float, shares))
