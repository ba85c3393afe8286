"""Recompute the values that the papers print for real data.

printed.csv holds each value as printed, blank where the paper reports a failure, and the reason
for each difference that rounding does not explain.
"""

from functools import cache
from pathlib import Path

import mixtures
import numpy as np
import pandas as pd

import popsize_accessor as ps


def compare() -> pd.DataFrame:
    """Return the printed values with ``ours``, its ``status`` and whether it ``agrees``."""
    rows = pd.read_csv(Path(__file__).with_name("printed.csv"), dtype=str, keep_default_na=False)
    wanted = zip(rows["dataset"], rows["method"], rows["quantity"], strict=True)
    rows[["ours", "status"]] = [_value(_table(name), *rest) for name, *rest in wanted]
    return rows.assign(agrees=_agrees(rows))


def retrace(values: pd.DataFrame) -> pd.DataFrame:
    """Recompute the rows of `compare` that a paper took from other data than it prints."""
    polyps = _table("polyps_high_fibre").query("count not in [44, 57, 70]")
    used = {
        "polyps_high_fibre": polyps.replace({"count": {10: 12}}),
        "vancouver_7_years": _table("vancouver_7_years").assign(frequency=[2001, 44]),
        "synthetic_one_inflated": _table("synthetic_one_inflated").replace({690: 680}),
    }
    rows = values[values["reason"].isin(["another polyps table", "wrong f1"])].copy()
    wanted = zip(rows["dataset"], rows["method"], rows["quantity"], strict=True)
    rows[["ours", "status"]] = [_value(used[name], *rest) for name, *rest in wanted]
    return rows.assign(agrees=_agrees(rows))


def _agrees(rows: pd.DataFrame) -> pd.Series:
    printed = pd.to_numeric(rows["printed"])
    decimals = rows["printed"].str.partition(".")[2].str.len()
    rounds_to_it = (rows["ours"] - printed).abs() <= 0.5 * 10.0**-decimals
    # Where the paper prints a failure or a negative size, having no estimate is the same answer.
    is_failure = printed.isna() | ((rows["quantity"] == "estimate") & (printed < 0))
    return rounds_to_it | (is_failure & rows["ours"].isna())


@cache
def _table(name: str) -> pd.DataFrame:
    if name == "firearms_altered":
        return pd.DataFrame({"count": [1, 2, 3], "frequency": [1561, 1072, 5]})
    if name == "synthetic_one_inflated":
        return pd.DataFrame({"count": ["1", "2", "3", "4+"], "frequency": [690, 95, 32, 7]})
    return ps.datasets.load(name)


def _value(table: pd.DataFrame, method: str, quantity: str) -> tuple[float, str]:
    verbs = table.popsize
    if quantity == "components":
        return mixtures.components(table, ps.PoissonMixture("npmle")), "ok"
    if quantity.startswith("bootstrap_"):
        result = verbs.estimate(method=method, interval="bootstrap", replicates=10_000, seed=0)
        quantity = quantity.replace("bootstrap", "conf")
    elif quantity.startswith("one_inflation"):
        result = verbs.diagnose(base=method)
    elif quantity.endswith("_without_ones"):
        result = _without_ones(table, method)
    elif quantity in ("log_lik", "p_value"):
        result = verbs.goodness_of_fit(method=method)
    else:
        result = verbs.estimate(method=method)
    return result[quantity].item(), result["status"].item()


def _without_ones(table: pd.DataFrame, method: str) -> pd.DataFrame:
    """Take the split into ones and the rest, and its parameter, out of a one-inflated fit."""
    fit = table.popsize.goodness_of_fit(method=method)
    split = table.groupby(table["count"] > 1)["frequency"].sum().to_numpy()
    log_lik = fit["log_lik"] - split @ np.log(split / split.sum())
    parameters = fit["aic"] / 2 + fit["log_lik"] - 1
    return fit.assign(
        log_lik_without_ones=log_lik,
        aic_without_ones=2 * parameters - 2 * log_lik,
        bic_without_ones=np.log(split[1]) * parameters - 2 * log_lik,
    )
