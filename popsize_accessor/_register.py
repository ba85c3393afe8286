"""Attach ``.popsize`` to the containers.

The accessors are put together here, above all layers, because ``report`` lies above the others.
Dask and xarray take longer to import than most runs take, so each gets its accessor when someone
else imports it, before this package or after.
"""

import gc
from functools import cache
from types import ModuleType
from typing import Any

# Importing makes many objects and no garbage, and looking for some takes a fifth of the time.
_was_collecting = gc.isenabled()
gc.disable()
try:
    import pandas as pd
    from wrapt import when_imported

    from popsize_accessor.accessors.for_pandas import ForPandas
    from popsize_accessor.accessors.regress.verb import RegressVerb
    from popsize_accessor.report.verb import ReportVerb
finally:
    if _was_collecting:
        gc.enable()


@pd.api.extensions.register_dataframe_accessor("popsize")
@pd.api.extensions.register_series_accessor("popsize")
class PandasAccessor(ForPandas, RegressVerb, ReportVerb):
    """Estimate population sizes from a pandas DataFrame or Series."""


@cache
def __getattr__(name: str) -> type:
    """Make the other accessors on first use, under names that pickle can find."""
    if name == "DaskAccessor":
        from popsize_accessor.accessors.for_dask import ForDask

        return type(name, (ForDask, RegressVerb, ReportVerb), {"__module__": __name__})
    if name == "XarrayAccessor":
        from popsize_accessor.accessors.for_xarray import ForXarray

        return type(name, (ForXarray, ReportVerb), {"__module__": __name__})
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@when_imported("dask.dataframe")
def _attach_to_dask(_: ModuleType) -> None:
    from dask.dataframe import extensions

    @extensions.register_dataframe_accessor("popsize")
    @extensions.register_series_accessor("popsize")
    def popsize(data: Any) -> Any:
        """Estimate population sizes from a Dask DataFrame or Series, lazily."""
        return __getattr__("DaskAccessor")(data)


@when_imported("xarray")
def _attach_to_xarray(xarray: ModuleType) -> None:
    @xarray.register_dataset_accessor("popsize")
    @xarray.register_dataarray_accessor("popsize")
    def popsize(data: Any) -> Any:
        """Estimate population sizes from an xarray DataArray or Dataset."""
        return __getattr__("XarrayAccessor")(data)
