"""The ensemble: an average over many models of how units differ."""

from popsize_accessor.estimators.ensemble.estimator import Ensemble

__all__ = ["Ensemble"]
