"""Estimate the size of a hidden population from repeat counts.

Importing this package registers the ``.popsize`` accessor on pandas, Dask and xarray objects.
"""

from popsize_accessor import _register, datasets, simulation  # noqa: F401
from popsize_accessor.errors import DataError, OptionError, PopsizeError, PopsizeWarning
from popsize_accessor.estimators.base import Estimator, Fit
from popsize_accessor.estimators.chao import Chao, ChaoBC, ChaoOneInflated, IChao
from popsize_accessor.estimators.chao_pooled import ChaoPooled
from popsize_accessor.estimators.closed_form import ClosedForm
from popsize_accessor.estimators.coverage import ACE, ChaoBunge, Turing
from popsize_accessor.estimators.ensemble import Ensemble
from popsize_accessor.estimators.jackknife import Jackknife
from popsize_accessor.estimators.likelihood import Binomial, Geometric, NegativeBinomial, Poisson
from popsize_accessor.estimators.poisson_mixture import PoissonMixture
from popsize_accessor.estimators.ratio_regression import RatioRegression
from popsize_accessor.estimators.zelterman import Zelterman, ZeltermanCensored, ZeltermanModified
from popsize_accessor.table import FrequencyTable

__version__ = "0.1.0"

__all__ = [
    "ACE",
    "Binomial",
    "Chao",
    "ChaoBC",
    "ChaoBunge",
    "ChaoOneInflated",
    "ChaoPooled",
    "ClosedForm",
    "DataError",
    "Ensemble",
    "Estimator",
    "Fit",
    "FrequencyTable",
    "Geometric",
    "IChao",
    "Jackknife",
    "NegativeBinomial",
    "OptionError",
    "Poisson",
    "PoissonMixture",
    "PopsizeError",
    "PopsizeWarning",
    "RatioRegression",
    "Turing",
    "Zelterman",
    "ZeltermanCensored",
    "ZeltermanModified",
    "datasets",
    "simulation",
]
