"""The 36 settings that were fixed before the last tuning, and first run after it.

Changing the ensemble in answer to these would make them tuning settings. Write new ones then.
"""

from laws import Setting, chances, rates, recorded_once
from scipy import stats

from popsize_accessor.simulation import (
    Binomial,
    Geometric,
    Mixture,
    NegativeBinomial,
    OneInflated,
    Poisson,
)

_INSIDE = [
    ("Poisson 0.6", Poisson(0.6), 900),
    ("Poisson 1.8", Poisson(1.8), 40_000),
    ("geometric 0.8", Geometric(0.8), 6000),
    ("gamma shape 4, mean 1.4", NegativeBinomial(1.4, 4), 400),
    ("gamma shape 0.8, mean 2.5", NegativeBinomial(2.5, 0.8), 100_000),
    ("log-normal σ 0.6, mean 1.1", rates(stats.lognorm(0.6), 1.1), 12_000),
    ("log-normal σ 1.1, mean 1.3", rates(stats.lognorm(1.1), 1.3), 700),
    ("inverse Gaussian CV 0.8, mean 1.5", rates(stats.invgauss(0.64), 1.5), 2500),
    ("Weibull shape 1.2, mean 2", rates(stats.weibull_min(1.2), 2), 30_000),
    ("Pareto index 3, mean 1.2", rates(stats.pareto(3), 1.2), 5000),
    ("groups 0.7, 3.5 (60%, 40%)", Mixture([0.7, 3.5], [0.6, 0.4]), 20_000),
    ("groups 0.25, 3 (85%, 15%)", Mixture([0.25, 3], [0.85, 0.15]), 1000),
    ("groups 0.35, 10 (75%, 25%)", Mixture([0.35, 10], [0.75, 0.25]), 8000),
    ("groups 0.5, 25 (60%, 40%)", Mixture([0.5, 25], [0.6, 0.4]), 500),
    ("groups 0.4, 1.6, 6 (55%, 30%, 15%)", Mixture([0.4, 1.6, 6], [0.55, 0.3, 0.15]), 3000),
    ("Poisson 1.7, 35% extra ones", OneInflated(Poisson(1.7), 0.35), 15_000),
    ("Poisson 1.4, 15% extra ones", OneInflated(Poisson(1.4), 0.15), 300),
    ("gamma shape 3, mean 1.8, 25% extra ones", OneInflated(NegativeBinomial(1.8, 3), 0.25), 4000),
    (
        "Poisson 1.6, 25% of those seen recorded once",
        recorded_once(stats.poisson(1.6), 0.25),
        100_000,
    ),
]
_OUTSIDE = [
    ("triangular 0.2 to 3, mode 1.6", rates(stats.triang(0.5, 0.2, 2.8), 1.6), 50_000),
    ("uniform 0.1 to 2.5", rates(stats.uniform(0.1, 2.4), 1.3), 2000),
    ("beta(1.5, 4), mean 1.8", rates(stats.beta(1.5, 4), 1.8), 10_000),
    ("inverse gamma shape 2.5, mean 1.4", rates(stats.invgamma(2.5), 1.4), 600),
    ("Lomax index 6, mean 2", rates(stats.lomax(6), 2), 25_000),
    ("half-logistic, mean 1.6", rates(stats.halflogistic(), 1.6), 3000),
    ("log-uniform over a factor 12, mean 1", rates(stats.loguniform(1, 12), 1), 100_000),
    ("Burr (3, 1.5), mean 0.9", rates(stats.burr12(3, 1.5), 0.9), 300),
    ("Poisson 0.3 and geometric 6 (80%, 20%)", Mixture([0.3, Geometric(6)], [0.8, 0.2]), 5000),
    (
        "gamma groups 0.45, 12 (70%, 30%)",
        Mixture([NegativeBinomial(0.45, 4), NegativeBinomial(12, 2)], [0.7, 0.3]),
        30_000,
    ),
    ("beta(3, 3), mean 2, 20% extra ones", OneInflated(rates(stats.beta(3, 3), 2), 0.2), 1500),
    (
        "Poisson 3 and geometric 1 (80%, 20%), 30% recorded once",
        recorded_once(
            stats.rv_discrete(
                values=(
                    range(60),
                    0.8 * stats.poisson(3).pmf(range(60))
                    + 0.2 * stats.geom(0.5, -1).pmf(range(60)),
                )
            ),
            0.3,
        ),
        9000,
    ),
]
_BINOMIAL = [
    ("binomial 0.2, 6 occasions", Binomial(6, 0.2), 7000, True, 6),
    (
        "binomial 0.3, 7 occasions, 20% extra ones",
        OneInflated(Binomial(7, 0.3), 0.2),
        3000,
        True,
        7,
    ),
    (
        "chances 0.03, 0.4 (80%, 20%), 12 occasions",
        Mixture([Binomial(12, 0.03), Binomial(12, 0.4)], [0.8, 0.2]),
        800,
        True,
        12,
    ),
    ("beta(2, 6) chances, 8 occasions", chances(stats.beta(2, 6), 8), 20_000, False, 8),
    (
        "uniform chances 0.05 to 0.5, 4 occasions",
        chances(stats.uniform(0.05, 0.45), 4),
        1200,
        False,
        4,
    ),
]

SETTINGS = [
    *(Setting(*row, inside=True) for row in _INSIDE),
    *(Setting(*row, inside=False) for row in _OUTSIDE),
    *(Setting(*row) for row in _BINOMIAL),
]
