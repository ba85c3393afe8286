"""Estimate the size of a hidden population from repeat counts.

Importing this package registers the ``.popsize`` accessor on pandas, Dask and xarray objects.
"""

from popsize_accessor import _register, datasets, simulation  # noqa: F401
from popsize_accessor.accessors.calibrate import calibrate as calibrate
from popsize_accessor.errors import DataError as DataError
from popsize_accessor.errors import OptionError as OptionError
from popsize_accessor.errors import PopsizeError as PopsizeError
from popsize_accessor.errors import PopsizeWarning as PopsizeWarning
from popsize_accessor.errors import ReadingWarning as ReadingWarning
from popsize_accessor.estimators.base import Estimator as Estimator
from popsize_accessor.estimators.base import Fit as Fit
from popsize_accessor.estimators.calibrated import Calibrated as Calibrated
from popsize_accessor.estimators.chao import Chao as Chao
from popsize_accessor.estimators.chao import ChaoBC as ChaoBC
from popsize_accessor.estimators.chao import ChaoOneInflated as ChaoOneInflated
from popsize_accessor.estimators.chao import IChao as IChao
from popsize_accessor.estimators.chao_pooled import ChaoPooled as ChaoPooled
from popsize_accessor.estimators.closed_form import ClosedForm as ClosedForm
from popsize_accessor.estimators.coverage import ACE as ACE
from popsize_accessor.estimators.coverage import ChaoBunge as ChaoBunge
from popsize_accessor.estimators.coverage import Turing as Turing
from popsize_accessor.estimators.ensemble import Ensemble as Ensemble
from popsize_accessor.estimators.jackknife import Jackknife as Jackknife
from popsize_accessor.estimators.likelihood import Binomial as Binomial
from popsize_accessor.estimators.likelihood import Geometric as Geometric
from popsize_accessor.estimators.likelihood import NegativeBinomial as NegativeBinomial
from popsize_accessor.estimators.likelihood import Poisson as Poisson
from popsize_accessor.estimators.poisson_mixture import PoissonMixture as PoissonMixture
from popsize_accessor.estimators.ratio_regression import RatioRegression as RatioRegression
from popsize_accessor.estimators.zelterman import Zelterman as Zelterman
from popsize_accessor.estimators.zelterman import ZeltermanCensored as ZeltermanCensored
from popsize_accessor.estimators.zelterman import ZeltermanModified as ZeltermanModified
from popsize_accessor.files.read import read as read
from popsize_accessor.lists.chapman import Chapman as Chapman
from popsize_accessor.lists.loglinear import LogLinear as LogLinear
from popsize_accessor.lists.sample_coverage import SampleCoverage as SampleCoverage
from popsize_accessor.pipeline.script import run as run
from popsize_accessor.table import FrequencyTable as FrequencyTable

__version__ = "0.2.0"

# A public class or function needs only its line above; the ``as`` tells type checkers so.
__all__ = ["datasets", "simulation"]
__all__ += sorted(name for name, value in globals().items() if callable(value) and name[0] != "_")
