"""Covariate models"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import popsize_accessor  # noqa: F401
from benchmarks.measure import Comparison, measure

_FARM_FORMULA = "TOTAL_SUB ~ log_size + log_distance + C_TYPE"
_LEVELS = {"sex": 2, "age": 8, "region": 12}
_TERMS = " + ".join(_LEVELS)


def run(quick: bool) -> Iterator[Comparison]:
    """Fit the farms beside statsmodels, and many units beside merely counting them."""
    yield from _against_statsmodels(repeat=1 if quick else 10)
    yield from _against_counting(200_000 if quick else 10_000_000)


def _against_statsmodels(repeat: int) -> Iterator[Comparison]:
    from statsmodels.discrete import truncated_model

    farms, name = _farms()

    def theirs(model: type) -> pd.Series:
        with warnings.catch_warnings(action="ignore"):
            # By default it stops after 35 steps, wherever it is.
            return model.from_formula(_FARM_FORMULA, farms).fit(disp=0, maxiter=500).params

    for method, model in {
        "poisson": truncated_model.TruncatedLFPoisson,
        "negative_binomial": truncated_model.TruncatedLFNegativeBinomialP,
    }.items():
        own = measure(partial(farms.popsize.regress, _FARM_FORMULA, method), repeat)
        peer, terms = measure(partial(theirs, model), repeat), own.value.coefficients()
        expected = peer.value.rename({"alpha": "dispersion"})[terms["term"]]
        np.testing.assert_allclose(terms["estimate"], expected, atol=0.01)
        yield Comparison(f"{method}, {len(farms):,} {name}", own, "statsmodels", peer, faster=5)


def _against_counting(size: int) -> Iterator[Comparison]:
    units = _units(size)
    rows = np.random.default_rng(2).permutation(np.repeat(np.arange(size), units["visits"]))
    register = units[list(_LEVELS)].take(rows).reset_index(drop=True).assign(person=rows)
    del rows
    for case, frame, keywords in (
        ("one row each", units, {"count": "visits"}),
        ("one row each, Dask", dd.from_pandas(units, npartitions=8), {"count": "visits"}),
        (f"register of {len(register):,} rows", register, {"unit": "person"}),
    ):
        own = measure(partial(_estimate, frame, keywords), repeat=3)
        peer = measure(partial(_count, frame, keywords), repeat=3)
        assert own.value["observed"].item() == peer.value["frequency"].sum() == size
        yield Comparison(f"poisson, {size:,} synthetic units, {case}", own, "frequencies", peer)


def _estimate(frame: pd.DataFrame, keywords: dict[str, str]) -> pd.DataFrame:
    return frame.popsize.regress(f"~ {_TERMS}", **keywords).estimate()


def _count(frame: pd.DataFrame, keywords: dict[str, str]) -> pd.DataFrame:
    counted = frame.popsize.frequencies(by=list(_LEVELS), **keywords)
    return counted.compute() if isinstance(counted, dd.DataFrame) else counted


def _farms() -> tuple[pd.DataFrame, str]:
    """The farm submissions if POPSIZE_SHARED has them, or else synthetic farms like them."""
    if folder := os.environ.get("POPSIZE_SHARED"):
        for path in Path(folder).rglob("farm_submissions.csv"):
            return pd.read_csv(path), "farms"
    rng, size = np.random.default_rng(0), 40_000
    log_size, is_dairy = rng.normal(4.3, 1.2, size), rng.random(size) < 0.3
    log_distance = rng.normal(10.4, 0.7, size)
    mean = np.exp(-2.7 + 0.6 * log_size - 0.08 * log_distance + 0.6 * is_dairy)
    farms = pd.DataFrame(
        {
            "TOTAL_SUB": rng.poisson(mean * rng.gamma(0.6, 1 / 0.6, size)),
            "log_size": log_size,
            "log_distance": log_distance,
            "C_TYPE": np.where(is_dairy, "Dairy", "Beef"),
        }
    )
    return farms[farms["TOTAL_SUB"] > 0], "synthetic farms"


def _units(size: int) -> pd.DataFrame:
    """Synthetic observed units, with zero-truncated Poisson counts."""
    rng = np.random.default_rng(1)
    codes = {
        name: rng.integers(levels, size=size, dtype="int8") for name, levels in _LEVELS.items()
    }
    rate = np.exp(-0.7 + 0.4 * codes["sex"] - 0.05 * codes["age"] + 0.03 * codes["region"])
    # After a first visit at a time within the period, the rest of the period brings the others.
    visits = 1 + rng.poisson(rate + np.log1p(rng.random(size) * np.expm1(-rate)))
    labels = {
        name: pd.Categorical.from_codes(codes[name], [f"{name} {at}" for at in range(levels)])
        for name, levels in _LEVELS.items()
    }
    return pd.DataFrame(labels | {"visits": visits})
