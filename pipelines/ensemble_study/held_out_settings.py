"""The 36 settings that were fixed before tuning ended, and first run after it.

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
    ("Poisson 0.8", Poisson(0.8), 600),
    ("Poisson 2.5", Poisson(2.5), 8000),
    ("Poisson 0.3", Poisson(0.3), 50_000),
    ("geometric 0.6", Geometric(0.6), 30_000),
    ("gamma shape 3, mean 2", NegativeBinomial(2, 3), 500),
    ("gamma shape 0.7, mean 1", NegativeBinomial(1, 0.7), 100_000),
    ("log-normal σ 0.5, mean 0.7", rates(stats.lognorm(0.5), 0.7), 2000),
    ("log-normal σ 1, mean 1.6", rates(stats.lognorm(1), 1.6), 400),
    ("inverse Gaussian CV 1.4, mean 2", rates(stats.invgauss(2), 2), 4000),
    ("Weibull shape 0.8, mean 1.5", rates(stats.weibull_min(0.8), 1.5), 15_000),
    ("Pareto index 3.5, mean 0.8", rates(stats.pareto(3.5), 0.8), 1500),
    ("groups 0.4, 2 (50%, 50%)", Mixture([0.4, 2]), 40_000),
    ("groups 1, 5 (80%, 20%)", Mixture([1, 5], [0.8, 0.2]), 800),
    ("groups 0.5, 2, 7 (60%, 30%, 10%)", Mixture([0.5, 2, 7], [0.6, 0.3, 0.1]), 5000),
    ("Poisson 2, 30% extra ones", OneInflated(Poisson(2), 0.3), 25_000),
    ("Poisson 1.2, 25% extra ones", OneInflated(Poisson(1.2), 0.25), 300),
    ("gamma shape 1.5, mean 2, 30% extra ones", OneInflated(NegativeBinomial(2, 1.5), 0.3), 10_000),
    ("geometric 1, 20% extra ones", OneInflated(Geometric(1), 0.2), 2500),
    (
        "log-normal σ 0.7, mean 1.5, 15% extra ones",
        OneInflated(rates(stats.lognorm(0.7), 1.5), 0.15),
        60_000,
    ),
]
_OUTSIDE = [
    ("triangular 0 to 3, mode 0.6", rates(stats.triang(0.2), 1.2), 6000),
    ("uniform 0.3 to 4", rates(stats.uniform(0.3, 3.7), 2.15), 700),
    ("beta(1.2, 3), mean 1.5", rates(stats.beta(1.2, 3), 1.5), 100_000),
    ("inverse gamma shape 3, mean 1", rates(stats.invgamma(3), 1), 30_000),
    ("Lomax index 4, mean 1.5", rates(stats.lomax(4), 1.5), 3000),
    ("Gompertz 0.5, mean 1.3", rates(stats.gompertz(0.5), 1.3), 2000),
    ("log-Laplace 2.5, mean 1.2", rates(stats.loglaplace(2.5), 1.2), 12_000),
    ("floor plus exponential, mean 0.9", rates(stats.expon(0.4), 0.9), 300),
    ("groups 0.25 to 4, doubling (equal)", Mixture([0.25, 0.5, 1, 2, 4]), 50_000),
    ("Poisson 0.7 and geometric 3 (60%, 40%)", Mixture([0.7, Geometric(3)], [0.6, 0.4]), 4000),
    (
        "log-logistic shape 4, mean 1.5, 20% extra ones",
        OneInflated(rates(stats.fisk(4), 1.5), 0.2),
        1000,
    ),
    (
        "geometric 2, 15% of those seen recorded once",
        recorded_once(stats.nbinom(1, 1 / 3), 0.15),
        8000,
    ),
]
_BINOMIAL = [
    ("binomial 0.25, 4 occasions", Binomial(4, 0.25), 20_000, True, 4),
    (
        "binomial 0.2, 10 occasions, 15% extra ones",
        OneInflated(Binomial(10, 0.2), 0.15),
        2000,
        True,
        10,
    ),
    (
        "chances 0.05, 0.3 (60%, 40%), 12 occasions",
        Mixture([Binomial(12, 0.05), Binomial(12, 0.3)], [0.6, 0.4]),
        500,
        True,
        12,
    ),
    ("beta(2, 8) chances, 5 occasions", chances(stats.beta(2, 8), 5), 10_000, False, 5),
    (
        "uniform chances 0.02 to 0.3, 15 occasions",
        chances(stats.uniform(0.02, 0.28), 15),
        1500,
        False,
        15,
    ),
]

SETTINGS = [
    *(Setting(*row, inside=True) for row in _INSIDE),
    *(Setting(*row, inside=False) for row in _OUTSIDE),
    *(Setting(*row) for row in _BINOMIAL),
]
