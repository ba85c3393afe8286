"""Programs as users wrote them. Add to these, and never change one that a release has recorded."""

import io
from functools import cache

import dask.dataframe as dd
import pandas as pd
from click.testing import CliRunner

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

METHODS = [
    *("chao", "chao_bc", "ichao", "chao_one_inflated", "chao_pooled", "ace", "chao_bunge"),
    *("turing", "jackknife", "zelterman", "zelterman(order=2)", "zelterman_modified"),
    *("zelterman_censored", "poisson", "poisson(cutoff=4)", "geometric(one_inflated=True)"),
    *("negative_binomial", "binomial(occasions=60)", "poisson_mixture", "ratio_regression"),
    "ensemble",
]
ROWS = {"unit": "person", "by": ["year", "region"]}
FILES = "exports/*.txt --encoding cp1252 --delimiter ; --decimal , --date-order dmy"


@cache
def events():
    return ps.datasets.synthetic_register(size=1500, years=[2023, 2024]).events


def _rotterdam():
    return ps.datasets.load("rotterdam")


def _regression():
    return events().popsize.regress("~ sex + age", unit="person", by="year")


def _cube():
    cube = events().groupby(["year", "person"]).size().to_xarray().fillna(0)
    return cube.popsize.estimate(dim="person").to_dataframe().reset_index()


def command(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def _printed(line):
    return lambda: pd.read_csv(io.StringIO(command(f"estimate {FILES} {line}")))


PROGRAMS = {
    "frequencies": lambda: events().popsize.frequencies(**ROWS),
    "occasions": lambda: events().popsize.estimate(unit="person", occasion="date", by="year"),
    "methods": lambda: _rotterdam().popsize.estimate(METHODS),
    "methods_on_rows": lambda: events().popsize.estimate(METHODS, unit="person", by="year"),
    "bootstrap": lambda: events().popsize.estimate("chao", 0.9, "bootstrap", 60, 3, **ROWS),
    "totals": lambda: events().popsize.estimate(["chao", "ensemble"], sum_over="region", **ROWS),
    "compare": lambda: events().popsize.compare("year", method=["chao_bc", "ensemble"], **ROWS),
    "ratios": lambda: _rotterdam().popsize.ratios(),
    # The advice is words, and may improve.
    "diagnose": lambda: _rotterdam().popsize.diagnose().assign(reading="", suggested_method=""),
    "goodness_of_fit": lambda: _rotterdam().popsize.goodness_of_fit(["poisson", "geometric"]),
    "fitted": lambda: _rotterdam().popsize.fitted("negative_binomial"),
    "series": lambda: events()["person"].value_counts().popsize.estimate(),
    "grouper": lambda: events().popsize.estimate(
        unit="person", by=pd.Grouper(key="date", freq="YS")
    ),
    "dask": lambda: dd.from_pandas(events(), npartitions=3).popsize.estimate(**ROWS).compute(),
    "xarray": _cube,
    "coefficients": lambda: _regression().coefficients(),
    "regression": lambda: _regression().estimate(),
    "simulation": lambda: ps.simulation.draw(ps.simulation.Poisson(1.2), 200, runs=3, seed=1),
    "command_years": _printed(
        "--unit person --date date --period year --by region --missing-unit 0"
    ),
    "command_quarters": _printed(
        "--unit person --date date --period quarter --ignore-case --drop-duplicates "
        "--missing-unit 0 --missing-unit unknown --method chao --method zelterman"
    ),
    "command_fiscal": _printed(
        "--unit person --occasion date --date date --period year --year-start April "
        "--by region --sum-over region --missing-unit 0"
    ),
}
