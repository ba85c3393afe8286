"""Chao's lower bound and its close relatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popsize_accessor.estimators.base import Flags
from popsize_accessor.estimators.cautions import FEW, few_doubletons
from popsize_accessor.estimators.closed_form import ClosedForm, Sums
from popsize_accessor.estimators.kernels import (
    above_occasions,
    check_kernel,
    check_occasions,
    coefficient_ratio,
    occasions_factor,
)
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable


@register
@dataclass(frozen=True)
class Chao(ClosedForm):
    """Chao's lower bound: f0 = f1² / (2 f2).

    It holds however much units differ in their chance of being seen. Source: Chao (1987).

    Parameters
    ----------
    kernel : {"poisson", "binomial", "geometric"}
        ``"binomial"`` multiplies f0 by (T − 1)/T; ``"geometric"`` gives f0 = f1² / f2.
    occasions : int, optional
        T, for the binomial kernel.

    Examples
    --------
    >>> ps.datasets.load("cholera").popsize.estimate(method=ps.Chao())["estimate"].item()
    87.0
    """

    kernel: str = "poisson"
    occasions: int | None = None

    def __post_init__(self) -> None:
        check_kernel(self.kernel, self.occasions)

    def hidden(self, t: Sums) -> Any:
        first, second = (coefficient_ratio(self.kernel, x, self.occasions) for x in (0, 1))
        return first / second * t.f1**2 / t.f2

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {**above_occasions(table, self.occasions), "no_doubletons": table.f2 == 0}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return few_doubletons(table)


@register
@dataclass(frozen=True)
class ChaoBC(ClosedForm):
    """Chao's bound corrected for small samples: f0 = f1 (f1 − 1) / (2 (f2 + 1)).

    The default method, because it exists even without doubletons. Source: Chao (1989).

    Parameters
    ----------
    occasions : int, optional
        T, where a unit counts once on each of so many occasions. It multiplies f0 by (T − 1)/T.

    Examples
    --------
    >>> ps.datasets.load("scrapie").popsize.estimate(method=ps.ChaoBC())["estimate"].item()
    335.875
    """

    occasions: int | None = None

    small_sample_bias = False

    def __post_init__(self) -> None:
        check_occasions(self.occasions)

    def hidden(self, t: Sums) -> Any:
        f1, f2 = t.f1, t.f2
        return occasions_factor(self.occasions) * f1 * (f1 - 1) / (2 * (f2 + 1))

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return above_occasions(table, self.occasions)

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return few_doubletons(table)


@register
@dataclass(frozen=True)
class ChaoOneInflated(ClosedForm):
    """A lower bound that ignores the singletons: f0 = (2/9) f2³ / f3².

    Use it when there may be too many ones, as with failed record linkage.
    Source: Böhning, Kaskasamkul and van der Heijden (2019).

    Parameters
    ----------
    kernel : {"poisson", "geometric"}
        ``"geometric"`` gives f0 = f2³ / f3².

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> round(scrapie.popsize.estimate(method=ps.ChaoOneInflated())["estimate"].item())
    133
    """

    kernel: str = "poisson"

    def __post_init__(self) -> None:
        check_kernel(self.kernel, None, ("poisson", "geometric"))

    def hidden(self, t: Sums) -> Any:
        f2, f3 = t.f2, t.f(3)
        return (2 / 9 if self.kernel == "poisson" else 1) * f2**3 / f3**2

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"no_doubletons": table.f2 == 0, "no_tripletons": table.f(3) == 0}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"few tripletons": table.f(3) < FEW}


@register
@dataclass(frozen=True)
class IChao(ClosedForm):
    """The improved Chao bound: f0 = f1²/(2 f2) + f3/(4 f4) · max(f1 − f2 f3/(2 f4), 0).

    Closer to the truth than `Chao` when units differ much, and more variable. Where f4 = 0, it
    is taken as 1. Source: Chiu, Wang, Walther and Chao (2014).

    Parameters
    ----------
    occasions : int, optional
        T, where a unit counts once on each of so many occasions. Chao's term is then multiplied by
        (T − 1)/T, the second by (T − 3)/T, and f2 f3 by (T − 3)/(T − 1).

    Examples
    --------
    >>> round(ps.datasets.load("scrapie").popsize.estimate(method=ps.IChao())["estimate"].item())
    379
    """

    occasions: int | None = None

    def __post_init__(self) -> None:
        check_occasions(self.occasions)

    def hidden(self, t: Sums) -> Any:
        f1, f2, f3, f4 = t.f1, t.f2, t.f(3), t.f(4)
        f4 = np.where(f4 == 0, 1, f4)
        first = occasions_factor(self.occasions)
        third = 1 if self.occasions is None else (self.occasions - 3) / self.occasions
        excess = f1 - third / first * f2 * f3 / (2 * f4)
        excess = np.where(excess.real > 0, excess, 0)
        return first * f1**2 / (2 * f2) + third * f3 / (4 * f4) * excess

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {**above_occasions(table, self.occasions), "no_doubletons": table.f2 == 0}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        replaced = (table.f(4) == 0) & (table.f(3) > 0) & (self.occasions != 3)
        return few_doubletons(table) | {"f4 taken as 1": replaced}
