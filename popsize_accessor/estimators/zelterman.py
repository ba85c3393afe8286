"""Zelterman's estimator and its variants: a Poisson rate from the lowest counts."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from popsize_accessor.errors import check_flag, check_whole
from popsize_accessor.estimators.base import Fit, Flags, Parameters
from popsize_accessor.estimators.cautions import below_chao, few_doubletons
from popsize_accessor.estimators.closed_form import ClosedForm, Sums, moments
from popsize_accessor.estimators.kernels import above_occasions, check_kernel
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable


def _odds_of_zero(rate: Any) -> Any:
    """1 / (e^λ − 1), written so that a large λ does not overflow."""
    return np.exp(-rate) / -np.expm1(-rate)


@dataclass(frozen=True)
class _FromRate(ClosedForm):
    """A formula that fits one rate on its way to f0."""

    @abstractmethod
    def rate(self, t: Sums) -> Any:
        """Return λ, or for the binomial kernel p."""

    @property
    def terms(self) -> tuple[str, ...]:
        return ("probability" if getattr(self, "occasions", None) else "rate",)

    def fit(self, table: FrequencyTable) -> Fit:
        def parameters() -> Parameters:
            # The rate depends on shares alone, so its variance is the same whatever N is.
            return {self.terms[0]: (self.rate(Sums(table)), np.sqrt(moments(self.rate, table)[1]))}

        return replace(super().fit(table), parameters=parameters)


@register
@dataclass(frozen=True)
class Zelterman(_FromRate):
    """Zelterman's estimator: N = n / (1 − e^−λ), with λ = 2 f2 / f1.

    High counts do not move λ, but it overestimates when a large part of the population is seen
    very often. Source: Zelterman (1988); Böhning (2010) for the binomial kernel.

    Parameters
    ----------
    order : int
        Use λ = Σ (i + 1) f_{i+1} / Σ f_i over i up to ``order``: less variance, more bias.
    kernel : {"poisson", "binomial"}
        ``"binomial"``: N = n / (1 − (1 − p)^T), with p = 2 f2 / (2 f2 + (T − 1) f1).
    occasions : int, optional
        T, for the binomial kernel.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> round(scrapie.popsize.estimate(method=ps.Zelterman(order=2))["estimate"].item())
    293
    """

    order: int = 1
    kernel: str = "poisson"
    occasions: int | None = None

    def __post_init__(self) -> None:
        check_kernel(self.kernel, self.occasions, ("poisson", "binomial"))
        check_whole("order", self.order, 1, None if self.occasions is None else self.occasions - 1)

    def rate(self, t: Sums) -> Any:
        ratio = self._ratio(t)
        return ratio if self.occasions is None else ratio / (1 + ratio)

    def hidden(self, t: Sums) -> Any:
        if self.occasions is None:
            return t.n * _odds_of_zero(self._ratio(t))
        return t.n * _odds_of_zero(self.occasions * np.log1p(self._ratio(t)))

    def _ratio(self, t: Sums) -> Any:
        """λ, or the odds p / (1 − p)."""
        above, below = t.moment(1, 2, self.order + 1), t.moment(0, 1, self.order)
        if self.occasions is None:
            return above / below
        return above / (self.occasions * below - t.moment(1, 1, self.order))

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {
            **above_occasions(table, self.occasions),
            "no_singletons": table.moment(0, 1, self.order) == 0,
            "no_doubletons": table.moment(1, 2, self.order + 1) == 0,
        }

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return few_doubletons(table) | below_chao(table, hidden, self.occasions, errors=0)


@register
@dataclass(frozen=True)
class ZeltermanModified(_FromRate):
    """Zelterman's rate applied to ones and twos only: f0 = (f1 + f2) / (e^λ − 1), λ = 2 f2 / f1.

    Units seen very often do not inflate it, and it never exceeds `Chao`. Source: Böhning (2010).

    Examples
    --------
    >>> firearms = ps.datasets.load("firearms")
    >>> round(firearms.popsize.estimate(method=ps.ZeltermanModified())["estimate"].item())
    48161
    """

    def rate(self, t: Sums) -> Any:
        return 2 * t.f2 / t.f1

    def hidden(self, t: Sums) -> Any:
        return (t.f1 + t.f2) * _odds_of_zero(self.rate(t))

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"no_singletons": table.f1 == 0, "no_doubletons": table.f2 == 0}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return few_doubletons(table) | below_chao(table, hidden)


@register
@dataclass(frozen=True)
class ZeltermanCensored(_FromRate):
    """Zelterman's estimator from "once" against "more than once": λ = 2 (n − f1) / f1.

    Use it when only those two classes are known and λ is small. Source: Böhning (2008).

    Parameters
    ----------
    bias_reduced : bool
        Replace λ by √(3λ + 9/4) − 3/2.

    Examples
    --------
    >>> scrapie = ps.datasets.load("scrapie")
    >>> round(scrapie.popsize.estimate(method=ps.ZeltermanCensored())["estimate"].item())
    213
    """

    bias_reduced: bool = False

    def __post_init__(self) -> None:
        check_flag("bias_reduced", self.bias_reduced)

    def rate(self, t: Sums) -> Any:
        rate = 2 * (t.n - t.f1) / t.f1
        return np.sqrt(3 * rate + 9 / 4) - 3 / 2 if self.bias_reduced else rate

    def hidden(self, t: Sums) -> Any:
        return t.n * _odds_of_zero(self.rate(t))

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"no_singletons": table.f1 == 0, "no_doubletons": table.f1 == table.n}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden)
