"""Try methods on synthetic frequency tables whose true size is known."""

from popsize_accessor.inference.simulation.distributions import (
    Binomial,
    Distribution,
    Geometric,
    Mixture,
    NegativeBinomial,
    OneInflated,
    Poisson,
    Tabulated,
)
from popsize_accessor.simulation._draw import draw, evaluate, large_sample_bias
from popsize_accessor.simulation._summary import summarize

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
