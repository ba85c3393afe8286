"""The two methods whose strata share errors give the same numbers through every front."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from popsize_accessor.pipeline.cli import main

pytestmark = pytest.mark.parametrize(
    "method", ["ensemble", "chao_pooled", "chao_pooled(within='year')"]
)

CUBE = xr.DataArray(
    np.random.default_rng(0).poisson(0.9, (2, 6, 80)),
    coords={"year": [2024, 2025], "region": list("ABCDEF")},
    dims=["year", "region", "person"],
    name="visits",
)
UNITS = CUBE.to_dataframe().reset_index()
LAYOUT = {"count": "visits", "by": ["year", "region"]}
CALLS = [
    ("estimate", {}, "conf_high"),
    ("estimate", {"sum_over": "region"}, "conf_high"),
    ("estimate", {"sum_over": "year"}, "conf_high"),
    ("compare", {"along": "year", "sum_over": "region"}, "ratio_high"),
]


@pytest.mark.parametrize(("verb", "options", "column"), CALLS, ids=str)
def test_dask_and_xarray(method, verb, options, column):
    def call(data, **layout):
        return getattr(data.popsize, verb)(method=method, **layout, **options)

    wanted = call(UNITS, **LAYOUT)[column]
    lazy = call(dd.from_pandas(UNITS.sample(frac=1, random_state=0), 3, sort=False), **LAYOUT)
    np.testing.assert_allclose(np.sort(lazy.compute()[column]), np.sort(wanted), rtol=1e-12)
    cube = call(CUBE.chunk(year=1, region=2), dim="person")[column].to_numpy()
    np.testing.assert_allclose(cube[~np.isnan(cube)], wanted, rtol=1e-12)


def test_the_bootstrap_keeps_the_own_interval_and_says_so(method):
    own = UNITS.popsize.estimate(method=method, **LAYOUT)
    result = UNITS.popsize.estimate(method=method, interval="bootstrap", seed=0, **LAYOUT)
    pd.testing.assert_series_equal(result["conf_high"], own["conf_high"])
    assert result["caution"].str.contains("not bootstrapped").all()


def test_the_command_line(method, tmp_path):
    UNITS.to_csv(path := tmp_path / "units.csv", index=False)
    options = ["--count", "visits", "--by", "year", "--by", "region", "--method", method]
    answer = CliRunner().invoke(main, ["estimate", str(path), *options])
    assert answer.exit_code == 0, answer.output
    wanted = UNITS.popsize.estimate(method=method, **LAYOUT).select_dtypes("float")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(answer.stdout))[wanted.columns], wanted)
