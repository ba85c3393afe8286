"""Estimators built on the share of identifications that went to units seen before."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popsize_accessor.errors import check_whole
from popsize_accessor.estimators.base import Flags
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.closed_form import ClosedForm, Sums
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable


@register
@dataclass(frozen=True)
class Turing(ClosedForm):
    """The Good–Turing estimator: N = n / (1 − f1/S), where S is the number of identifications.

    Use it when all units are equally likely to be seen. Source: Good (1953).

    Examples
    --------
    >>> round(ps.datasets.load("scrapie").popsize.estimate(method=ps.Turing())["estimate"].item())
    203
    """

    def hidden(self, t: Sums) -> Any:
        n, f1, S = t.n, t.f1, t.moment(1)
        return n * f1 / (S - f1)

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"no_doubletons": table.f1 == table.n}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden)


@register
@dataclass(frozen=True)
class ACE(ClosedForm):
    """The abundance-based coverage estimator: f0 = (D + f1 γ²)/C − D.

    D units were seen at most ``cutoff`` times, S times in all. C = 1 − f1/S is their coverage, and
    γ² = max(D/C · Σ x(x − 1) f_x / (S (S − 1)) − 1, 0) measures how much they differ. It is
    customary for species counts. Source: Chao and Lee (1992).

    Parameters
    ----------
    cutoff : int
        The highest count of a rare unit.

    Examples
    --------
    >>> round(ps.datasets.load("scrapie").popsize.estimate(method=ps.ACE())["estimate"].item())
    348
    """

    cutoff: int = 10

    def __post_init__(self) -> None:
        check_whole("cutoff", self.cutoff, 2)

    def hidden(self, t: Sums) -> Any:
        f1 = t.f1
        D, S, squares = (t.moment(power, 1, self.cutoff) for power in range(3))
        C = 1 - f1 / S
        spread = D / C * (squares - S) / (S * (S - 1)) - 1
        f0 = f1 * (D / S + np.where(spread.real > 0, spread, 0)) / C
        return np.where(f1.real > 0, f0, 0)

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return {"no_doubletons": (table.f1 > 0) & (table.moment(0, 2, self.cutoff) == 0)}

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden)


@register
@dataclass(frozen=True)
class ChaoBunge(ClosedForm):
    """The Chao–Bunge estimator: N = Σ_{x≥2} f_x / τ, with τ = 1 − f1 Σ x² f_x / (Σ x f_x)².

    It is consistent for gamma-distributed rates, and often has no value on skewed data.
    Source: Chao and Bunge (2002).

    Parameters
    ----------
    cutoff : int
        The sums run to this count. Units above it are added as they are.

    Examples
    --------
    >>> butterflies = ps.datasets.load("butterflies")
    >>> round(butterflies.popsize.estimate(method=ps.ChaoBunge())["estimate"].item())
    757
    """

    cutoff: int = 10

    def __post_init__(self) -> None:
        check_whole("cutoff", self.cutoff, 2)

    def hidden(self, t: Sums) -> Any:
        f1, repeated = t.f1, t.moment(0, 2, self.cutoff)
        S, squares = t.moment(1, 1, self.cutoff), t.moment(2, 1, self.cutoff)
        # 1/τ is S² over a difference of whole numbers, so τ = 0 is met exactly.
        return repeated * S**2 / (S**2 - f1 * squares) - repeated - f1

    def failures(self, table: FrequencyTable, hidden: Floats) -> Flags:
        S, squares = table.moment(1, 1, self.cutoff), table.moment(2, 1, self.cutoff)
        return {
            "too_few_counts": table.moment(0, 2, self.cutoff) == 0,
            "boundary": table.f1 * squares >= S**2,
        }

    def cautions(self, table: FrequencyTable, hidden: Floats) -> Flags:
        return below_chao(table, hidden)
