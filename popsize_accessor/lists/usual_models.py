"""The models to set side by side, to show how much an estimate owes to the choice of one."""

from popsize_accessor.estimators.base import Estimator
from popsize_accessor.lists.chapman import Chapman
from popsize_accessor.lists.loglinear import LogLinear
from popsize_accessor.lists.sample_coverage import SampleCoverage


def models_for(lists: int) -> dict[Estimator, str]:
    """Return the usual models for this many lists, each with what it assumes in plain words."""
    models: dict[Estimator, str] = {
        LogLinear(): "Average over models",
        LogLinear("independence"): "Independent lists",
    }
    if lists < 3:
        return models | {Chapman(): "Independent lists, by Chapman's formula"}
    return models | {
        LogLinear("stepwise"): "Dependent pairs, chosen by tests",
        LogLinear("Mth_chao"): "Unequal chances, lower bound",
        LogLinear("Mth_darroch"): "Unequal chances, normal law",
        SampleCoverage(): "Sample coverage",
    }
