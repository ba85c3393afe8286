"""Try methods on synthetic frequency tables whose true size is known."""

from popsize_accessor.simulation._draw import draw, evaluate, large_sample_bias
from popsize_accessor.simulation._summary import summarize
from popsize_accessor.simulation.distributions import (
    Binomial,
    Distribution,
    Geometric,
    Mixture,
    NegativeBinomial,
    OneInflated,
    Poisson,
    Tabulated,
)

__all__ = [
    "Binomial",
    "Distribution",
    "Geometric",
    "Mixture",
    "NegativeBinomial",
    "OneInflated",
    "Poisson",
    "Tabulated",
    "draw",
    "evaluate",
    "large_sample_bias",
    "summarize",
]
