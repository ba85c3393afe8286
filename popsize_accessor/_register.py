"""Attach ``.popsize`` to the containers, and to the group-bys of pandas and Dask.

The accessors are put together here, above all layers, because ``report`` lies above the others.
Dask and xarray take longer to import than most runs take, so each gets its accessor when someone
else imports it, before this package or after.
"""

import gc
from collections.abc import Collection
from functools import cache
from types import ModuleType
from typing import Any

# Importing makes many objects and no garbage, and looking for some takes a fifth of the time.
_was_collecting = gc.isenabled()
gc.disable()
try:
    import pandas as pd
    from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy
    from wrapt import when_imported

    from popsize_accessor.accessors import groupby
    from popsize_accessor.accessors.for_pandas import ForPandas
    from popsize_accessor.accessors.keywords import for_container
    from popsize_accessor.accessors.plot import Plots
    from popsize_accessor.accessors.regress.verb import RegressVerb
    from popsize_accessor.cleaning.groupers import GroupKeys
    from popsize_accessor.keywords.rows import FRAME_KEYWORDS, SERIES_KEYWORDS, XARRAY_KEYWORDS
    from popsize_accessor.report.verb import ReportVerb
finally:
    if _was_collecting:
        gc.enable()


class PandasAccessor(ForPandas, RegressVerb[pd.DataFrame], ReportVerb[pd.DataFrame]):
    """Estimate population sizes from a pandas DataFrame."""


@cache
def __getattr__(name: str) -> type:
    """Make the other accessors on first use, under names that pickle can find."""
    if name in ("DaskAccessor", "DaskSeriesAccessor"):
        import dask.dataframe as dd

        from popsize_accessor.accessors.for_dask import ForDask

        keywords = FRAME_KEYWORDS if name == "DaskAccessor" else SERIES_KEYWORDS
        return _accessor(name, (ForDask, RegressVerb, ReportVerb), keywords, dd.DataFrame)
    if name == "XarrayAccessor":
        import xarray as xr

        from popsize_accessor.accessors.for_xarray import ForXarray

        return _accessor(name, (ForXarray, ReportVerb), XARRAY_KEYWORDS, xr.Dataset)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _accessor(name: str, bases: tuple[type, ...], keywords: Collection[str], table: type) -> type:
    """Make a class whose verbs and plots show the keywords and results of one container."""
    plots = type("Plots", (Plots,), {"__module__": __name__, "__doc__": Plots.__doc__})
    plots = for_container(plots, keywords, table)
    about = {"__module__": __name__, "__doc__": "Estimate population sizes.", "_plots": plots}
    return for_container(type(name, bases, about), keywords, table)


PandasSeriesAccessor = _accessor(
    "PandasSeriesAccessor", (PandasAccessor,), SERIES_KEYWORDS, pd.DataFrame
)


def _on_pandas(data: Any, groups: GroupKeys) -> Any:
    return (PandasAccessor if data.ndim == 2 else PandasSeriesAccessor)(data, groups)


def _on_dask(data: Any, groups: GroupKeys | None = None) -> Any:
    """Estimate population sizes from a Dask DataFrame or Series, lazily."""
    return __getattr__("DaskAccessor" if data.ndim == 2 else "DaskSeriesAccessor")(data, groups)


_OF_GROUPS = "Estimate population sizes, with the groups as strata."

pd.api.extensions.register_dataframe_accessor("popsize")(PandasAccessor)
pd.api.extensions.register_series_accessor("popsize")(PandasSeriesAccessor)
# Neither library has a way to register an accessor of its group-bys.
DataFrameGroupBy.popsize = SeriesGroupBy.popsize = property(
    lambda groups: _on_pandas(*groupby.of_pandas(groups)), doc=_OF_GROUPS
)


@when_imported("dask.dataframe")
def _attach_to_dask(_: ModuleType) -> None:
    from dask.dataframe import api, extensions

    extensions.register_dataframe_accessor("popsize")(_on_dask)
    extensions.register_series_accessor("popsize")(_on_dask)
    api.GroupBy.popsize = property(
        lambda groups: _on_dask(*groupby.of_dask(groups)), doc=_OF_GROUPS
    )


@when_imported("xarray")
def _attach_to_xarray(xarray: ModuleType) -> None:
    @xarray.register_dataset_accessor("popsize")
    @xarray.register_dataarray_accessor("popsize")
    def popsize(data: Any) -> Any:
        """Estimate population sizes from an xarray DataArray or Dataset."""
        return __getattr__("XarrayAccessor")(data)
