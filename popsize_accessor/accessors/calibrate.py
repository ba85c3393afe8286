"""``ps.calibrate``: fit the constants of the calibrated estimator to tables of known size."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError, PopsizeWarning, as_tuple
from popsize_accessor.estimators.calibrated import Calibrated
from popsize_accessor.estimators.chao import ChaoBC
from popsize_accessor.inference.calibration import FEWEST_STUDIES, fit_calibration
from popsize_accessor.keywords import Rows
from popsize_accessor.tabulate.strata import find_key


def calibrate(
    tables: Any,
    study: Hashable | Sequence[Any] | Mapping[Any, Any] | pd.Series | None = None,
    *,
    occasions: int | None = None,
    **rows: Unpack[Rows],
) -> Calibrated:
    """Fit the calibrated estimator to your own tables of known size.

    Parameters
    ----------
    tables : DataFrame, or a list or dict of them
        Frequency tables that include count 0, one to a stratum, or other data that ``backtest``
        takes. A list or dict becomes the stratum column ``table``.
    study : name, list, dict or Series, optional
        Which study each table is from: a column, a list beside a list of tables, or a mapping from
        the labels in the first stratum column. Tables of one study tend to err alike, so each study
        has the same weight. By default, each table is a study.
    occasions : int, optional
        The number of occasions, if every table has the same. The estimator keeps it.
    **rows
        What the rows are, as in ``estimate``. With ``along=``, the truth is that of ``backtest``.

    Returns
    -------
    Calibrated
        With ``shift`` and ``spread`` at their greatest likelihood, to two decimals. With few
        studies, ``spread`` is raised and ``df`` lowered for the doubt about the fit itself.

    Examples
    --------
    >>> known = {"a": [150, 120, 60, 30], "b": [90, 40, 14, 9], "c": [700, 300, 110, 50]}
    >>> tables = {k: pd.DataFrame({"count": range(4), "frequency": v}) for k, v in known.items()}
    >>> ps.calibrate(tables).label
    'calibrated(shift=0.47, spread=0.12, df=2)'
    """
    if isinstance(tables, Mapping | list | tuple):
        named = dict(tables.items() if isinstance(tables, Mapping) else enumerate(tables))
        if not named:
            raise DataError("There are no tables to calibrate on.")
        if isinstance(study, list) and len(study) == len(named):
            study = dict(zip(named, study, strict=True))
        tables = pd.concat(named, names=["table"]).reset_index("table")
        if rows.keys() & {"unit", "count", "frequency", "by"}:
            rows["by"] = ["table", *as_tuple(rows.get("by"))]
    if not hasattr(tables, "popsize"):
        raise OptionError(f"tables must be a frame or a list of them, not {type(tables).__name__}.")
    if "by" in rows and isinstance(study, str) and study in getattr(tables, "columns", ()):
        by = as_tuple(rows["by"])
        rows["by"] = by if study in [key for key in by if isinstance(key, str)] else [*by, study]
    scores = tables.popsize.backtest(ChaoBC(occasions), **rows)
    scores = scores.compute() if hasattr(scores, "compute") else scores
    if not isinstance(scores, pd.DataFrame):
        scores = scores.to_dataframe().reset_index()
    studies = _studies(scores.iloc[:, : list(scores).index("method")], study)

    unseen = scores["truth"] - scores["observed"]
    usable = ((unseen > 0) & (scores["hidden"] > 0)).to_numpy()
    if (found := len(np.unique(studies[usable]))) < FEWEST_STUDIES:
        raise DataError(
            f"A calibration needs at least {FEWEST_STUDIES} studies with a table that has units of "
            f"count 0 and at least two singletons, and these have {found}."
        )
    if not usable.all():
        warnings.warn(
            f"{(~usable).sum():,} of {len(usable):,} tables are left out, because no unit has "
            "count 0 or Chao's bound finds none hidden, so the one is no multiple of the other.",
            PopsizeWarning,
            stacklevel=2,
        )
    columns = (unseen, scores["hidden"], scores["std_error"] ** 2)
    true, hidden, variance = (column.to_numpy(float)[usable] for column in columns)
    return fit_calibration(true, hidden, variance, studies[usable], occasions)


def _studies(keys: pd.DataFrame, study: Any) -> Any:
    """Return a code for the study of each table."""
    if study is None or keys.columns.empty:
        return np.arange(len(keys))
    if isinstance(study, Mapping | pd.Series):
        labels = keys.iloc[:, 0].map(dict(study.items()))
    elif isinstance(study, Hashable):
        labels = keys[find_key(list(keys), study, "study=")]
    else:
        raise OptionError(
            "study must be a column, a dict from tables to studies, or a list with a study for "
            "each in a list of tables."
        )
    if labels.isna().any():
        table = keys[labels.isna()].iloc[0].to_dict()
        raise DataError(
            f"`study` gives no study for the table {table}. Give the name of a column, or a dict "
            "from such labels to studies."
        )
    return pd.factorize(labels)[0]
