"""Populations at or past the edge of the ensemble's assumption, chosen to show where it fails."""

from laws import Setting, rates
from scipy import stats

from popsize_accessor.simulation import Mixture, NegativeBinomial, OneInflated, Poisson, Tabulated

_HALF_AS_MANY_ONES = stats.poisson(1).pmf(range(30)) * [1, 0.5, 1, *[1] * 27]
_HALF_AS_MANY_ONES[2] += 1 - _HALF_AS_MANY_ONES.sum()

SETTINGS = [
    Setting(*row, inside=False)
    for row in [
        (
            "30% can never be seen, the rest Poisson 1.5",
            Mixture([Tabulated([1]), 1.5], [0.3, 0.7]),
            3000,
        ),
        ("groups 0.1, 1.5 (30%, 70%)", Mixture([0.1, 1.5], [0.3, 0.7]), 3000),
        ("groups 0.05, 2 (50%, 50%)", Mixture([0.05, 2]), 20_000),
        ("groups 0.1, 2 (90%, 10%)", Mixture([0.1, 2], [0.9, 0.1]), 3000),
        ("groups 0.03, 8 (80%, 20%)", Mixture([0.03, 8], [0.8, 0.2]), 20_000),
        ("gamma shape 0.3, mean 1", NegativeBinomial(1, 0.3), 300),
        ("gamma shape 0.15, mean 1", NegativeBinomial(1, 0.15), 20_000),
        ("beta(0.5, 0.5), mean 1.5", rates(stats.beta(0.5, 0.5), 1.5), 100_000),
        (
            "groups 0.2, 1.5 (60%, 40%), 20% extra ones",
            OneInflated(Mixture([0.2, 1.5], [0.6, 0.4]), 0.2),
            20_000,
        ),
        ("Poisson 0.5, 30% extra ones", OneInflated(Poisson(0.5), 0.3), 1000),
        ("Poisson 1, half the singletons entered twice", Tabulated(_HALF_AS_MANY_ONES), 3000),
    ]
]
