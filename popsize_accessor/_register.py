"""Attach ``.popsize`` to the containers.

The accessors are put together here, above all layers, because ``report`` belongs to the pipeline.
"""

import dask.dataframe.extensions as dask_extensions
import pandas as pd
import xarray as xr

from popsize_accessor.accessors.dask_front import DaskFront
from popsize_accessor.accessors.pandas_front import PandasFront
from popsize_accessor.accessors.regress import RegressVerb
from popsize_accessor.accessors.xarray_front import XarrayFront
from popsize_accessor.pipeline.report_verb import ReportVerb


@pd.api.extensions.register_dataframe_accessor("popsize")
@pd.api.extensions.register_series_accessor("popsize")
class PandasAccessor(PandasFront, RegressVerb, ReportVerb):
    """Estimate population sizes from a pandas DataFrame or Series."""


@dask_extensions.register_dataframe_accessor("popsize")
@dask_extensions.register_series_accessor("popsize")
class DaskAccessor(DaskFront, RegressVerb, ReportVerb):
    """Estimate population sizes from a Dask DataFrame or Series, lazily."""


@xr.register_dataset_accessor("popsize")
@xr.register_dataarray_accessor("popsize")
class XarrayAccessor(XarrayFront, ReportVerb):
    """Estimate population sizes from an xarray DataArray or Dataset."""
