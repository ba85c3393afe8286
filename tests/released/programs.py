"""Programs as users wrote them. Add to these, and never change one that a release has recorded."""

import io
import tempfile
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


EXPORTS = {"columns": {"person": ["client"]}}
YEARLY = {"unit": "person", "date": "date", "period": "year", "missing_unit": ["0"]}
REGIONS = YEARLY | {"by": "region", "recode": {"region": {"North": ["N"]}}}
LISTS = YEARLY | {"source": "service"}
AGES = {"age_group": {"born": "dob", "edges": [30, 45]}}


def _exports(lazy=False):
    return ps.read("exports/*", lazy, **EXPORTS)


def _input(name, **keywords):
    return ps.read(f"inputs/synthetic_{name}.csv", **keywords)


def _by_code(findings):
    return findings.sort_values(["finding", "rows"])


def _written(write):
    with tempfile.TemporaryDirectory() as folder:
        return pd.read_csv(write(folder).with_name("results.csv"))


def _on_input(name, options):
    line = f"estimate inputs/synthetic_{name}.csv {options}"
    return lambda: pd.read_csv(io.StringIO(command(line)))


def _calibrated():
    counts = events().groupby(["year", "region", "person"]).size().unstack("year", fill_value=0)
    rows = counts.stack().rename("n").reset_index()
    method = ps.calibrate(rows, count="n", by=["year", "region"])
    return _rotterdam().popsize.estimate(method)


PROGRAMS |= {
    "read": lambda: _exports()[::9].reset_index(),
    "read_dtypes": lambda: _exports().dtypes.map(lambda dtype: dtype.kind).reset_index(name="kind"),
    "read_estimate": lambda: _exports().popsize.estimate(["chao_bc", "calibrated"], **REGIONS),
    "read_lazy": lambda: _exports(lazy=True).popsize.estimate(**REGIONS).compute(),
    "read_filtered": lambda: (
        _exports().query("sex == 'f'").popsize.frequencies(**YEARLY | {"period": "quarter"})
    ),
    "read_without_header": lambda: _input("bare", header=False).popsize.estimate(count="column2"),
    "read_regression": lambda: (
        _exports().popsize.regress("~ sex + dose", cov_type="HC0", **YEARLY).estimate("sex")
    ),
    "check": lambda: _by_code(_exports().popsize.check(**REGIONS)),
    "check_lazy": lambda: _by_code(_exports(lazy=True).popsize.check(**REGIONS).compute()),
    "check_frame": lambda: _by_code(events().popsize.check(sum_over="region", **ROWS)),
    "run": lambda: _written(lambda folder: ps.run("wide.toml", output=folder)),
    "report": lambda: _written(lambda folder: _exports().popsize.report(folder, **REGIONS)),
    "case_definition": lambda: _exports().popsize.frequencies(
        **REGIONS | {"by": ["region", "age_group"]},
        drop_duplicates=True,
        keep={"service": ["clinic", "police"]},
        episode_days=7,
        bands=AGES,
        one_stratum="most",
    ),
    "fiscal_years": lambda: events().popsize.estimate(**YEARLY, year_start=4, ignore_case=True),
    "turnover": lambda: _exports().popsize.turnover(**REGIONS),
    "overlaps": lambda: _exports().popsize.overlaps(**LISTS),
    "lists": lambda: _exports().popsize.estimate(["loglinear", "sample_coverage"], **LISTS),
    "two_lists": lambda: _exports().popsize.estimate(
        "chapman", **LISTS, keep={"service": ["clinic", "police"]}
    ),
    "profile": lambda: _input("histories").popsize.estimate(
        "loglinear(model='Mth_chao')", interval="profile", history="ch", by="site"
    ),
    "histories": lambda: _input("histories").popsize.estimate("ichao(occasions=4)", history="ch"),
    "wide": lambda: _input("wide").popsize.estimate(sum_over="region"),
    "matrix": lambda: _input("matrix").popsize.estimate(layout="samples_in_columns"),
    "unlinked": lambda: events().popsize.estimate(unlinked=[0, 0.02], **ROWS),
    "calibrate": _calibrated,
    "compare_calibrated": lambda: _rotterdam().popsize.compare(method="calibrated"),
    "backtest": lambda: _exports().popsize.backtest(along="year", **YEARLY),
    "extrapolate": lambda: events().popsize.extrapolate(**ROWS),
    "parameters": lambda: _rotterdam().popsize.parameters("poisson(one_inflated='behavioural')"),
    "replicates": lambda: _rotterdam().popsize.bootstrap(replicates=5, seed=2),
    "command_matrix": _on_input("matrix", "--layout samples_in_columns"),
    "command_histories": _on_input("histories", "--history ch --method loglinear"),
    "command_without_header": _on_input("bare", "--no-header --count column2 --unlinked 0.02"),
}
