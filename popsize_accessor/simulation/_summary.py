"""How estimates compare with the true size."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.errors import DataError, OptionError, as_tuple, unknown
from popsize_accessor.inference.labels import OK, Labels
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.strata import group_keys

SETTING, TRUE_SIZE, RUN = "setting", "true_size", "run"
_NEEDED = (TRUE_SIZE, "method", "estimate", "std_error", "conf_low", "conf_high", "status")


def summarize(
    estimates: pd.DataFrame, by: Hashable | Sequence[Hashable] | None = None
) -> pd.DataFrame:
    """Summarize bias, error, coverage and failures per method.

    Parameters
    ----------
    estimates : DataFrame
        A result of ``estimate`` that has a ``true_size`` column.
    by : column name or list of them, optional
        What gets a row of its own. By default, every column before ``method`` except ``run``.

    Returns
    -------
    DataFrame
        The columns of ``by`` and ``method``, and then:

        - ``runs``, ``failures``: all runs, and those without an estimate.
        - ``bias``, ``relative_bias``, ``median_bias``, ``rmse``, ``relative_rmse``: of
          estimate − true size, in the runs with an estimate.
        - ``spread``, ``std_error``: the standard deviation of those errors, and the root mean
          square of the standard errors that the method reported.
        - ``intervals``: the runs with an interval.
        - ``coverage``, ``overall_coverage``: the intervals that hold the true size, as a share
          of ``intervals`` and of ``runs``.
        - ``interval_ratio``: the median of upper limit / lower limit.
        - ``failed_as``: each status other than ``ok``, with its number of runs.

    Examples
    --------
    >>> tables = ps.simulation.draw(ps.simulation.Binomial(1, 0.5), 40, runs=200, seed=0)
    >>> summary = ps.simulation.summarize(tables.popsize.estimate(method="chao"))
    >>> summary[["runs", "failures", "bias", "overall_coverage", "failed_as"]]
       runs  failures  bias  overall_coverage           failed_as
    0   200       200   NaN               0.0  no_doubletons: 200
    """
    names = _grouping(estimates, by)
    methods = pd.Categorical(estimates["method"], categories=estimates["method"].unique())
    group, keys = group_keys(estimates.assign(method=methods), [*names, "method"])
    truth, estimate, std_error, low, high = (
        estimates[name].to_numpy(dtype=float, na_value=np.nan)
        for name in (TRUE_SIZE, "estimate", "std_error", "conf_low", "conf_high")
    )
    if not (truth > 0).all():
        raise DataError(f"{TRUE_SIZE} is missing or not above 0 in {(~(truth > 0)).sum():,} rows.")
    error = estimate - truth
    with np.errstate(all="ignore"):
        runs = pd.DataFrame(
            {
                "error": error,
                "relative": error / truth,
                "square": error**2,
                "relative_square": (error / truth) ** 2,
                "variance": std_error**2,
                "failed": np.isnan(estimate),
                "has_interval": ~np.isnan(low + high),
                "holds": (low <= truth) & (truth <= high),
                "ratio": high / low,
            }
        ).groupby(group)
        mean, total = runs.mean(), runs[["failed", "has_interval", "holds"]].sum()
        columns = {
            "runs": runs.size(),
            "failures": total["failed"],
            "bias": mean["error"],
            "relative_bias": mean["relative"],
            "median_bias": runs["error"].median(),
            "rmse": mean["square"] ** 0.5,
            "relative_rmse": mean["relative_square"] ** 0.5,
            "spread": runs["error"].std(),
            "std_error": mean["variance"] ** 0.5,
            "intervals": total["has_interval"],
            "coverage": total["holds"] / total["has_interval"],
            "overall_coverage": mean["holds"],
            "interval_ratio": runs["ratio"].median(),
        }
    method = keys.pop("method").cat
    return tidy(
        keys,
        None,
        {
            "method": Labels(method.codes.to_numpy(), list(method.categories)),
            **{name: values.to_numpy() for name, values in columns.items()},
            "failed_as": _failed_as(estimates["status"].to_numpy(), group, len(keys)),
        },
    )


def _grouping(estimates: pd.DataFrame, by: Hashable | Sequence[Hashable] | None) -> list[Hashable]:
    if not isinstance(estimates, pd.DataFrame):
        raise OptionError(f"summarize takes a pandas DataFrame, not a {type(estimates).__name__}.")
    columns = list(estimates.columns)
    if absent := [name for name in _NEEDED if name not in columns]:
        raise OptionError(
            f"summarize takes a result of estimate with a {TRUE_SIZE} column. This frame lacks: "
            f"{', '.join(absent)}."
        )
    if by is None:
        return [name for name in columns[: columns.index("method")] if name != RUN]
    for name in as_tuple(by):
        if name not in columns:
            raise unknown("column", name, columns)
    return [name for name in dict.fromkeys(as_tuple(by)) if name != "method"]


def _failed_as(status: np.ndarray, group: Ints, size: int) -> Labels:
    failed = status != OK
    tally = pd.DataFrame({"group": group[failed], "status": status[failed]}).value_counts()
    reasons: list[list[str]] = [[] for _ in range(size)]
    for (row, reason), runs in tally.sort_index().items():
        reasons[row].append(f"{reason}: {runs}")
    return Labels(np.arange(size), ["; ".join(row) for row in reasons])
