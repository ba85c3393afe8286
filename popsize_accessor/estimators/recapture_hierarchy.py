"""The hierarchical model behind ``chao_pooled``.

Of a stratum's m = f1 + f2 units seen once or twice, f2 is binomial with chance q = λ/(2 + λ).
Within a group q follows Beta(a, b), as if each stratum had borrowed a doubletons and b singletons,
except in a share of strata that stand apart. There q is uniform, and nothing is borrowed.

Units seen three times or more hint at whether a stratum's q is high or low for its group, so
log(b/a) falls with their log odds, at a slope that is learned too. They never set the group's
level: that would assume equal rates within a stratum, which Chao's bound does not.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln, digamma

from popsize_accessor.table import Floats, Ints, sum_by

#: The values of a that are averaged over. ``chao_bc`` is the case a = 2, so none is looser.
_BORROWED = 2 * 1.6 ** np.arange(21)

#: A beta prior for the share of strata that stand apart, as so many strata of each kind.
_APART, _ALIKE = 0.25, 5.0
#: A normal prior for the slope. It is about 0.5 for Poisson counts, and 0 if hints say nothing.
_SLOPE, _SLOPE_PRECISION = 0.4, 0.2**-2
_ROUNDS = 12


@dataclass(frozen=True)
class Cells:
    """The distinct tables of each group, and how many strata have each.

    ``hint`` is the log odds of being seen three times or more, about the group's mean, and
    ``doubt`` is its variance.
    """

    group: Ints
    f1: Floats
    f2: Floats
    strata: Floats
    groups: int
    hint: Floats | float = 0.0
    doubt: Floats | float = 0.0

    def total(self, values: Floats | float) -> Floats:
        """Add up over the strata of each group."""
        return sum_by(self.group, self.strata * values, self.groups)


@dataclass(frozen=True)
class Rung:
    """The model for one strength of pooling. The arrays have one item per cell.

    Attributes
    ----------
    spread : float
        About the standard deviation of log λ between strata with the same hint.
    a, b : arrays
        The doubletons and singletons that are borrowed.
    errors : two arrays
        The independent standard errors of log b that come from the group's level and slope.
    apart : array
        The posterior probability that a stratum stands apart.
    log_evidence : array
        The log of the group's posterior weight for this rung, up to a constant.
    """

    spread: float
    a: Floats
    b: Floats
    errors: tuple[Floats, Floats]
    apart: Floats
    log_evidence: Floats


def trigamma(x: Floats) -> Floats:
    """The variance of the log of a gamma variable with shape ``x``, to four digits."""
    y = 1 / (x + 2)
    return 1 / x**2 + 1 / (x + 1) ** 2 + y * (1 + y * (1 / 2 + y * (1 / 6 - y * y / 30)))


def average(cells: Cells, terms: Callable[[Rung], Sequence[Floats]]) -> Floats:
    """Return the posterior means of some terms, as running means so that memory stays small."""
    log_total, means = np.full(len(cells.group), -np.inf), np.zeros(1)
    for rung in _rungs(cells):
        log_total = np.logaddexp(log_total, rung.log_evidence)
        means = means + np.exp(rung.log_evidence - log_total) * (np.array(terms(rung)) - means)
    return means


def with_hints(cells: Cells, more: Floats) -> Cells:
    """Add what the units seen ``more`` than twice say, smoothed by the same model."""
    m = cells.f1 + cells.f2

    def moments(rung: Rung) -> list[Floats]:
        sides = np.array([[more + rung.a, more + 1], [m + rung.b, m + 1]])
        mean, variance = digamma(sides[0]) - digamma(sides[1]), trigamma(sides).sum(axis=0)
        chances = np.array([1 - rung.apart, rung.apart])
        return [(chances * mean).sum(axis=0), (chances * (variance + mean**2)).sum(axis=0)]

    mean, square = average(replace(cells, f1=m, f2=more), moments)
    centre = (cells.total(mean) / cells.total(1.0))[cells.group]
    return replace(cells, hint=mean - centre, doubt=np.maximum(square - mean**2, 0))


def _rungs(cells: Cells) -> Iterator[Rung]:
    """Fit the level, the slope and the share apart, from the loosest pooling to the tightest."""
    f1, f2, group, hint, total = cells.f1, cells.f2, cells.group, cells.hint, cells.total
    m = f1 + f2
    # Each stratum counts for at most one unit here, so that a giant cannot set the start.
    level = np.log(total(f1 / (m + 20)) + 0.01) - np.log(total(f2 / (m + 20)) + 0.01)
    slope = np.full(cells.groups, _SLOPE)
    share = np.full(cells.groups, _APART / (_APART + _ALIKE))
    alone = betaln(f2 + 1, f1 + 1)
    for borrowed in _BORROWED:
        for remaining in reversed(range(_ROUNDS if borrowed == _BORROWED[0] else _ROUNDS // 3)):
            odds = np.exp(level[group] - slope[group] * hint)
            q, usual = 1 / (1 + odds), 1 / (1 + np.exp(level))
            # A vague hint leaves more of a stratum's rate unexplained, so it borrows less.
            a = 1 / (1 / borrowed + (1 - q) * slope[group] ** 2 * cells.doubt)
            a = np.maximum(a, _BORROWED[0])
            b = a * odds
            with_others = betaln(f2 + a, f1 + b) - betaln(a, b) + np.log1p(-share)[group]
            log_lik = np.logaddexp(with_others, alone + np.log(share)[group])
            alike = np.exp(with_others - log_lik)
            # The information about log b, from the beta-binomial variance. One pseudo-unit is
            # the prior, and keeps the level finite in a group without singletons.
            weight = alike * m * (a + b + 1) / (a + b + m) * q * (1 - q)
            on_level = total(weight) + usual * (1 - usual)
            centre = total(weight * hint) / on_level
            on_slope = total(weight * hint**2) - on_level * centre**2 + _SLOPE_PRECISION
            if remaining:
                score = digamma(f1 + b) - digamma(m + a + b) + digamma(a + b) - digamma(b)
                score *= alike * b
                rise = total(score) + usual - 0.5
                turn = centre * rise - total(score * hint) + (_SLOPE - slope) * _SLOPE_PRECISION
                turn = np.clip(turn / on_slope, -0.2, 0.2)
                slope = slope + turn
                level = level + np.clip(rise / on_level + centre * turn, -1, 1)
                share = (total(1 - alike) + _APART) / (total(1.0) + _APART + _ALIKE)
        # The prior is flat in the spread between strata.
        spread = borrowed**-0.5
        log_prior = _APART * np.log(share) + _ALIKE * np.log1p(-share) + np.log(spread)
        log_prior += (np.log(usual * (1 - usual)) - _SLOPE_PRECISION * (slope - _SLOPE) ** 2) / 2
        log_evidence = total(log_lik) + log_prior - np.log(on_level * on_slope) / 2
        errors = on_level[group] ** -0.5, (hint - centre[group]) / np.sqrt(on_slope[group])
        yield Rung(spread, a, b, errors, 1 - alike, log_evidence[group])
