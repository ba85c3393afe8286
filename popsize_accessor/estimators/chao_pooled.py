"""Chao's bound for small strata, which borrow strength from each other."""

from dataclasses import dataclass

import numpy as np

from popsize_accessor.errors import OptionError, as_tuple
from popsize_accessor.estimators.base import Dependence, Estimator, Fit
from popsize_accessor.estimators.cautions import FEW
from popsize_accessor.estimators.chao import ChaoBC
from popsize_accessor.estimators.pooled_level import correction
from popsize_accessor.estimators.recapture_hierarchy import (
    Cells,
    Rung,
    average,
    trigamma,
    with_hints,
)
from popsize_accessor.estimators.registry import register
from popsize_accessor.table import Floats, FrequencyTable, sum_by

#: With fewer strata than this, how much they differ cannot be learned.
FEWEST_STRATA = 5
#: Chosen by simulation, so that widely differing strata get no upward bias.
_DAMPING = 2.4


@register
@dataclass(frozen=True)
class ChaoPooled(Estimator):
    """Chao's bound, with each stratum's recapture rate pulled toward that of the others.

    How far is learned from the data: much where strata are small and alike, and hardly at all
    where they are large or differ. The more they differ, the closer their total is held to that
    of `ChaoBC`, which needs no law for the rates. A stratum that is plainly unlike the rest
    keeps its own `ChaoBC` estimate. The result's ``shrinkage`` says how far a stratum was pulled
    from its own f2 / f1 toward the ratio that the others predict for it, from 0 to 1. Like `Chao`,
    it is a lower bound where units differ within a stratum.

    With fewer than five strata that have units seen once or twice, it gives `ChaoBC` and a caution.

    Parameters
    ----------
    within : str or list of str, optional
        Stratum columns. Only strata that agree in them are pooled, such as the regions within
        each ``"year"``. By default all strata are pooled.

    Examples
    --------
    >>> districts = pd.DataFrame(
    ...     {
    ...         "district": np.repeat(list("ABCDEF"), 2),
    ...         "count": [1, 2] * 6,
    ...         "frequency": [29, 1, 25, 6, 31, 5, 22, 4, 35, 7, 27, 5],
    ...     }
    ... )
    >>> both = districts.popsize.estimate(method=["chao_bc", "chao_pooled"])
    >>> both[["district", "method", "estimate", "shrinkage"]].head(2).round(1)
      district       method  estimate  shrinkage
    0        A      chao_bc     233.0        NaN
    1        A  chao_pooled     161.4        0.6
    """

    within: str | tuple[str, ...] = ()

    resamples = False
    cost = 100.0

    def __post_init__(self) -> None:
        names = as_tuple(self.within)
        if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in names):
            raise OptionError(
                f"within takes the names of stratum columns, such as 'year', not {self.within!r}."
            )
        names = tuple(dict.fromkeys(names))
        object.__setattr__(self, "within", names[0] if len(names) == 1 else names)

    @property
    def pools_within(self) -> tuple[str, ...]:
        return as_tuple(self.within)

    def fit(self, table: FrequencyTable) -> Fit:
        own = ChaoBC().fit(table)
        assert own.variance is not None
        f1, f2 = table.f1, table.f2
        group = np.zeros(table.size, dtype=np.int64) if table.group is None else table.group
        informative = f1 + f2 > 0
        groups = int(group.max(initial=0)) + 1
        strata = np.bincount(group[informative], minlength=groups)[group]
        doubletons = sum_by(group[informative], f2[informative], groups)[group]
        enough = strata >= FEWEST_STRATA
        pooled = informative & enough & (doubletons > 0)

        hidden, variance = own.hidden.copy(), own.variance.copy()
        shrinkage, loadings = np.zeros(table.size), np.zeros((table.size, 4))
        if pooled.any():
            rows = np.column_stack([group, f1, f2, table.n, own.hidden, own.variance])[pooled]
            answers = _pool(rows)
            hidden[pooled], variance[pooled], shrinkage[pooled] = answers[:3]
            loadings[pooled] = answers[3:].T
        borrowed = np.where(shrinkage > 0.5, doubletons, f2)
        return Fit(
            hidden=hidden,
            variance=variance,
            failures=own.failures,
            cautions={
                "too few strata to pool": ~enough,
                "no doubletons to pool": enough & (doubletons == 0),
                "few doubletons": (borrowed < FEW) & (f1 > 0),
            },
            shift=np.where(pooled & (hidden > 0), _shift(hidden, variance), 0.0),
            dependence=Dependence(loadings, group),
            details={"shrinkage": shrinkage},
        )


def _shift(f0: Floats, variance: Floats) -> Floats:
    """Return what to add to f0 for a log-normal to have its skewness.

    Once the rate is well known, f0 is nearly a Poisson count. That is less skewed than a
    log-normal, and may well be 0.
    """
    extra = np.maximum(variance - f0, 0)
    third_moment = f0 + 3 * extra + 3 * extra**2 / f0
    return 3 * (f0 + extra) ** 2 / third_moment - f0


def _pool(rows: Floats) -> Floats:
    """Return f0, its variance, the shrinkage and four loadings, each with one item per row.

    A row holds a stratum's group, f1, f2, n, and its own f0 and variance. Equal rows are merged
    and sorted, so the order of the strata cannot change a sum.
    """
    order = np.lexsort(rows.T[3::-1])
    is_new = np.append(True, np.diff(rows[order, :4], axis=0).any(axis=1))
    cell = np.empty(len(rows), dtype=np.int64)
    cell[order] = np.cumsum(is_new) - 1
    codes, f1, f2, n, own, own_variance = rows[order[is_new]].T
    labels, group = np.unique(codes, return_inverse=True)
    cells = Cells(group, f1, f2, np.bincount(cell).astype(float), len(labels))

    def terms(rung: Rung) -> list[Floats]:
        f0, *rest = _given(rung, f1, f2, own, own_variance)
        # Deviations from the stratum's own estimate are small, so their squares lose no digits.
        change, spread = f0 - own, np.full_like(f0, rung.spread)
        moments = [change, change**2, spread, spread**2, spread * change]
        return [*_log_odds(rung, f1, f2), *moments, *rest]

    log_odds, doubt, *means = average(with_hints(cells, n - f1 - f2), terms)
    change, square, spread, spread_square, product, variance, shrinkage, *loadings = means
    # Besides the errors in the level and the slope, strata share that in how much they differ.
    between = np.maximum(square - change**2, 0)
    slope = (product - spread * change) / np.sqrt(np.maximum(spread_square - spread**2, 1e-12))
    loadings.append(np.clip(slope, -np.sqrt(between), np.sqrt(between)))
    factor, error = correction(cells, own + change, own, log_odds, doubt)
    loadings.append((own + change) * error)
    variance = factor**2 * (variance + between + loadings[-1] ** 2)
    f0 = factor * (own + change)
    return np.array([f0, variance, shrinkage, *(factor * np.array(loadings))])[:, cell]


def _log_odds(rung: Rung, f1: Floats, f2: Floats) -> tuple[Floats, Floats]:
    """Return log(λ/2) at one rung, and its variance in so far as the stratum is pooled."""
    twice, once, alike = f2 + rung.a, f1 + rung.b, 1 - rung.apart
    mean = alike * np.log(twice / once) + rung.apart * np.log((f2 + 1) / (f1 + 1))
    return mean, alike * (1 / twice + 1 / once)


def _given(
    rung: Rung, f1: Floats, f2: Floats, own: Floats, own_variance: Floats
) -> tuple[Floats, ...]:
    """Return f0, its variance, the shrinkage and the errors due to level and slope, at one rung."""
    m, twice, once = f1 + f2, f2 + rung.a, f1 + rung.b
    # The posterior mean of m / (λ + λ²/2) = m (1 − q)² / (2 q), for q ~ Beta(twice, once).
    # A loose beta has a long tail toward a rate of 0, which would drive that mean; so damp it.
    damping = _DAMPING / rung.a**2
    f0 = m / 2 * once * (once + 1) / ((twice - 1 + damping) * (twice + once))
    log_variance = 4 * trigamma(once + 1) + trigamma(twice) - trigamma(twice + once + 1)
    loadings = f0 * rung.b * (2 / (once + 0.5) - 1 / (twice + once)) * np.array(rung.errors)
    variance = f0 + f0**2 * (1 / m + np.expm1(log_variance)) + (loadings**2).sum(axis=0)
    shrinkage = (rung.a + rung.b) / (twice + once)
    apart, alike = rung.apart, 1 - rung.apart
    return (
        alike * f0 + apart * own,
        alike * variance + apart * own_variance + alike * apart * (f0 - own) ** 2,
        alike * shrinkage,
        *(alike * loadings),
    )
