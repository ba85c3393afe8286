"""Zero-truncated maximum likelihood: Poisson, geometric, negative binomial and binomial."""

from popsize_accessor.estimators.likelihood.methods import (
    Binomial,
    Geometric,
    NegativeBinomial,
    Poisson,
)

__all__ = ["Binomial", "Geometric", "NegativeBinomial", "Poisson"]
