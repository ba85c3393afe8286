"""The hierarchical model behind ``chao_pooled``.

Of a stratum's m = f1 + f2 units seen once or twice, f2 is binomial with chance q = λ/(2 + λ).
Within a group q follows Beta(a, b), as if each stratum had borrowed a doubletons and b singletons,
except in a share of strata that stand apart. There q is uniform, and nothing is borrowed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma

from popsize_accessor.table import Floats, Ints, sum_by

#: The values of a that are averaged over. ``chao_bc`` is the case a = 2, so none is looser.
BORROWED = 2 * 1.6 ** np.arange(21)

#: A beta prior for the share of strata that stand apart, as so many strata of each kind.
_APART, _ALIKE = 0.25, 5.0
_ROUNDS = 12


@dataclass(frozen=True)
class Cells:
    """The distinct pairs (f1, f2) of each group, and how many strata have each."""

    group: Ints
    f1: Floats
    f2: Floats
    strata: Floats
    groups: int

    def total(self, values: Floats | float) -> Floats:
        """Add up over the strata of each group."""
        return sum_by(self.group, self.strata * values, self.groups)


@dataclass(frozen=True)
class Rung:
    """The model for one value of ``a``. The arrays have one item per cell.

    Attributes
    ----------
    a, b : float, array
        The doubletons and singletons that are borrowed.
    variance : array
        The posterior variance of log b.
    apart : array
        The posterior probability that a stratum stands apart.
    log_evidence : array
        The log of the group's posterior weight for this ``a``, up to a constant.
    """

    a: float
    b: Floats
    variance: Floats
    apart: Floats
    log_evidence: Floats


def trigamma(x: Floats) -> Floats:
    """The variance of the log of a gamma variable with shape ``x``, to five digits."""
    y = 1 / (x + 2)
    return 1 / x**2 + 1 / (x + 1) ** 2 + y * (1 + y * (1 / 2 + y * (1 / 6 - y * y / 30)))


def rungs(cells: Cells) -> Iterator[Rung]:
    """Fit b and the share apart for each ``a``, from the loosest pooling to the tightest."""
    f1, f2, group = cells.f1, cells.f2, cells.group
    m = f1 + f2
    # Each stratum counts for at most one unit here, so that a giant cannot set the start.
    log_odds = np.log(cells.total(f1 / (m + 20)) + 0.01) - np.log(cells.total(f2 / (m + 20)))
    share = np.full(cells.groups, _APART / (_APART + _ALIKE))
    alone = betaln(f2 + 1, f1 + 1)
    for a in BORROWED:
        for remaining in reversed(range(_ROUNDS if a == BORROWED[0] else _ROUNDS // 3)):
            common = a * np.exp(log_odds)
            b = common[group]
            with_others = betaln(f2 + a, f1 + b) + (np.log1p(-share) - betaln(a, common))[group]
            by_itself = alone + np.log(share)[group]
            log_lik = np.logaddexp(with_others, by_itself)
            alike = np.exp(with_others - log_lik)
            # The information about log b, from the beta-binomial variance. One pseudo-unit of
            # each kind is the prior, and keeps b finite in a group without singletons.
            q = a / (a + common)
            effective = cells.total(alike * m * (a + b + 1) / (a + b + m)) + 1
            information = effective * q * (1 - q)
            if remaining:
                base = (digamma(a + common) - digamma(common))[group]
                score = b * (digamma(f1 + b) - digamma(m + a + b) + base)
                step = (cells.total(alike * score) + q - 0.5) / information
                log_odds += np.clip(step, -1, 1)
                share = (cells.total(1 - alike) + _APART) / (cells.total(1.0) + _APART + _ALIKE)
        # The prior is flat in the spread of log λ between strata, which goes as 1/√a.
        log_prior = _APART * np.log(share) + _ALIKE * np.log1p(-share) - np.log(a) / 2
        log_prior += np.log(q * (1 - q)) / 2
        log_evidence = cells.total(log_lik) + log_prior - np.log(information) / 2
        yield Rung(a, b, 1 / information[group], 1 - alike, log_evidence[group])
