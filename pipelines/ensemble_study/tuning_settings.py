"""The 30 settings that were fixed before the ensemble was built, and guided its prior weights."""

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
    ("Poisson 1", Poisson(1), 300),
    ("Poisson 0.5", Poisson(0.5), 3000),
    ("Poisson 1.5", Poisson(1.5), 100_000),
    ("geometric 1", Geometric(1), 3000),
    ("geometric 2", Geometric(2), 300),
    ("gamma shape 2, mean 1", NegativeBinomial(1, 2), 20_000),
    ("gamma shape 0.5, mean 1.5", NegativeBinomial(1.5, 0.5), 3000),
    ("log-normal σ 0.8, mean 1", rates(stats.lognorm(0.8), 1), 3000),
    ("log-normal σ 1.2, mean 2", rates(stats.lognorm(1.2), 2), 100_000),
    ("inverse Gaussian CV 1, mean 1", rates(stats.invgauss(1), 1), 10_000),
    ("Weibull shape 1.5, mean 1.2", rates(stats.weibull_min(1.5), 1.2), 1000),
    ("Pareto index 2.5, mean 1", rates(stats.pareto(2.5), 1), 10_000),
    ("groups 0.5, 3 (70%, 30%)", Mixture([0.5, 3], [0.7, 0.3]), 3000),
    ("groups 0.3, 1.5, 5 (50%, 35%, 15%)", Mixture([0.3, 1.5, 5], [0.5, 0.35, 0.15]), 20_000),
    ("Poisson 1.5, 20% extra ones", OneInflated(Poisson(1.5), 0.2), 300),
    ("Poisson 1, 15% extra ones", OneInflated(Poisson(1), 0.15), 3000),
    ("gamma shape 2, mean 1.5, 20% extra ones", OneInflated(NegativeBinomial(1.5, 2), 0.2), 3000),
    ("geometric 1.5, 10% extra ones", OneInflated(Geometric(1.5), 0.1), 100_000),
]
_OUTSIDE = [
    ("uniform 0 to 3", rates(stats.uniform(), 1.5), 3000),
    ("uniform 0.2 to 2", rates(stats.uniform(0.2, 1.8), 1.1), 100_000),
    ("beta(2, 5), mean 1", rates(stats.beta(2, 5), 1), 1000),
    ("log-uniform over a factor 25, mean 1.5", rates(stats.loguniform(1, 25), 1.5), 20_000),
    ("log-logistic shape 3, mean 1", rates(stats.fisk(3), 1), 100_000),
    ("half-normal, mean 1.5", rates(stats.halfnorm(), 1.5), 300),
    ("two gamma groups", Mixture([NegativeBinomial(0.6, 3), NegativeBinomial(4, 3)]), 10_000),
    ("groups 0.3, 1, 2.5, 6 (equal)", Mixture([0.3, 1, 2.5, 6]), 3000),
    (
        "uniform 0.5 to 2.5, 15% extra ones",
        OneInflated(rates(stats.uniform(1, 4), 1.5), 0.15),
        5000,
    ),
    ("Poisson 2, 20% of those seen recorded once", recorded_once(stats.poisson(2), 0.2), 2000),
]

SETTINGS = [
    *(Setting(*row, inside=True) for row in _INSIDE),
    Setting("binomial 0.15, 8 occasions", Binomial(8, 0.15), 1000, True, 8),
    *(Setting(*row, inside=False) for row in _OUTSIDE),
    Setting("beta(1.5, 6) chances, 6 occasions", chances(stats.beta(1.5, 6), 6), 3000, False, 6),
]
