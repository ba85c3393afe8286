"""Know a finished ``estimate`` result, so that it can be drawn without estimating again."""

from typing import Any

import pandas as pd

from popsize_accessor.errors import DataError

_DRAWN = {"observed", "estimate", "conf_low", "conf_high"}
_WORDS = ("method", "status", "caution")


def is_result(data: Any) -> bool:
    """Whether a frame or a Dataset has the columns that the plot draws."""
    return set(getattr(data, "data_vars", getattr(data, "columns", ()))) >= _DRAWN


def labelled(data: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a result in memory, and the labels of its rows: the strata, then ``method``.

    The strata are the columns before the figures, and any of labels that were added after them.
    """
    result = data.to_dataframe() if hasattr(data, "data_vars") else data
    result = result.compute() if hasattr(result, "compute") else result
    is_named = any(name is not None and name not in result for name in result.index.names)
    result = result.reset_index(drop=not is_named)
    first = min(map(result.columns.get_loc, _DRAWN))
    names = [name for name in result.columns[:first] if name not in _WORDS]
    methods = result["method"] if "method" in result else pd.Series("estimate", result.index)
    method = pd.Categorical(methods, methods.dropna().unique().tolist())
    for name in result.columns[first:].difference([*_DRAWN, *_WORDS], sort=False):
        if (
            result[names].assign(method=method).duplicated().any()
            and result[name].dtype.kind != "f"
        ):
            names.append(name)
    keys = result[names].assign(method=method)
    if keys.duplicated().any():
        raise DataError(
            "This result has several rows for one stratum and method. Add a column that tells "
            "them apart."
        )
    return result, keys
