"""``backtest`` and ``ps.calibrate``."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from tests.helpers import stacked

RNG = np.random.default_rng(0)
REGISTER = pd.DataFrame(
    {
        "person": RNG.integers(0, 400, 3000).astype(str),
        "year": RNG.integers(2020, 2025, 3000),
        "region": RNG.choice(["north", "south"], 3000),
        "list": RNG.choice(["a", "b", "c"], 3000),
    }
)
METHODS = ["chao_bc", "calibrated"]


def known(*frequencies):
    return pd.DataFrame({"count": range(len(frequencies)), "frequency": frequencies})


TABLES = stacked({"a": known(59, 43, 16, 8), "b": known(900, 40, 20, 9), "c": known(5, 9)})


def test_the_method_is_not_shown_the_zeros():
    result = TABLES.popsize.backtest(["chao", "chao_bc"])
    expected = TABLES.query("count > 0").popsize.estimate(["chao", "chao_bc"])
    assert_frame_equal(result[expected.columns], expected)
    assert result["truth"].tolist() == [126, 126, 969, 969, 14, 14]
    assert result["covered"].tolist() == [True, True, False, False, False, False]
    assert result["ratio"][0] == pytest.approx((67 + 43**2 / 32) / 126)


def test_a_total_is_held_against_the_sum_of_the_truths():
    assert TABLES.popsize.backtest(sum_over="stratum")["truth"].tolist() == [1109]


def test_every_container_has_the_same_truth():
    counts = RNG.poisson(1.0, (2, 300, 4))
    cube = xr.DataArray(counts * 1.0, {"site": ["a", "b"]}, ["site", "unit", "night"], name="n")
    cube[1, 200:] = np.nan
    rows = cube.sum("night", min_count=1).to_dataframe().dropna().reset_index()
    expected = rows.popsize.backtest(count="n", by="site")
    assert expected["truth"].tolist() == [300, 200]
    lazy = dd.from_pandas(rows, npartitions=3).popsize.backtest(count="n", by="site")
    assert_frame_equal(lazy.compute(), expected, check_dtype=False)
    table = rows.value_counts(["site", "n"]).rename("frequency").rename_axis(["site", "count"])
    for result in (
        cube.sum("night", min_count=1).chunk(unit=70).popsize.backtest(dim="unit"),
        table.to_xarray().to_dataset().popsize.backtest(),
    ):
        assert result["ratio"].values.ravel() == pytest.approx(expected["ratio"])
    histories = cube.chunk(unit=70, night=2).popsize.backtest(dim="unit", occasion_dim="night")
    assert histories["truth"].values.ravel().tolist() == [300, 200]


def by_hand(rows):
    """The counts in each period of the units seen before and after it."""
    tables = []
    for (year, region), now in rows.groupby(["year", "region"]):
        own = rows[rows["region"] == region]
        before, after = (set(own["person"][m]) for m in (own["year"] < year, own["year"] > year))
        counts = now["person"].value_counts().reindex(sorted(before & after), fill_value=0)
        tables.append(counts.to_frame("n").assign(year=year, region=region))
    return pd.concat(tables)


@pytest.mark.parametrize("by", [["year", "region"], ["region", "year"]])
@pytest.mark.parametrize("lazy", [False, True])
def test_along_counts_the_units_seen_before_and_after(by, lazy):
    rows = dd.from_pandas(REGISTER, npartitions=3) if lazy else REGISTER
    result = rows.popsize.backtest(METHODS, along="year", unit="person", by=by)
    expected = by_hand(REGISTER).popsize.backtest(METHODS, count="n", by=by)
    assert set(expected["year"]) == {2021, 2022, 2023}
    assert_frame_equal(result.compute() if lazy else result, expected, check_dtype=False)


def test_along_need_not_be_in_by_and_follows_the_order_of_categories():
    names = dict(zip(range(2020, 2025), ["one", "two", "three", "four", "five"], strict=True))
    rows = REGISTER.assign(year=pd.Categorical(REGISTER["year"].map(names), list(names.values())))
    rows = pd.concat([rows, rows[:50].assign(year=rows["year"][:0])], ignore_index=True)
    with pytest.warns(ps.PopsizeWarning, match="several strata"):
        result = rows.popsize.backtest(along="year", unit="person", by="region", sum_over="region")
    assert result["year"].tolist() == ["two", "three", "four"]
    assert result["truth"].tolist() == by_hand(REGISTER).groupby("year").size().tolist()


@pytest.mark.parametrize("lazy", [False, True])
def test_along_may_be_the_period_and_follows_the_cleaned_identifiers(lazy, tmp_path):
    rows = REGISTER.assign(date=REGISTER["year"].astype(str) + "-06-01").drop(columns="year")
    rows["person"] = np.where(rows.index % 2, "id", " ID") + rows["person"]
    pd.concat([rows, rows.assign(person="unknown")]).to_csv(tmp_path / "rows.csv", index=False)
    what = {"date": "date", "period": "year", "ignore_case": True, "missing_unit": "unknown"}
    rows = ps.read(tmp_path / "rows.csv", lazy=lazy)
    result = rows.popsize.backtest(along="year", unit="person", by="region", **what)
    result = result.compute() if lazy else result
    expected = by_hand(REGISTER).popsize.backtest(count="n", by=["year", "region"])
    assert list(result) == list(expected)
    assert_frame_equal(result[["truth", "estimate"]], expected[["truth", "estimate"]])


@pytest.mark.filterwarnings("error:Left out")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("spelling", ["K{:04}", "{}", "{:07x}"])
def test_along_takes_no_rare_unit_of_a_file_for_a_slipped_row(spelling, lazy, tmp_path):
    numbers = np.random.default_rng(1).integers(100, 1600, len(REGISTER))
    rows = REGISTER.assign(person=[spelling.format(number) for number in numbers])
    rows.to_csv(tmp_path / "rows.csv", index=False)
    what = {"along": "year", "unit": "person"}
    result = ps.read(tmp_path / "rows.csv", lazy=lazy).popsize.backtest(**what)
    result, expected = result.compute() if lazy else result, rows.popsize.backtest(**what)
    assert expected["estimate"].notna().all()
    assert_frame_equal(result[["truth", "estimate"]], expected[["truth", "estimate"]])


def test_along_works_for_lists():
    what = {"along": "year", "unit": "person"}
    result = REGISTER.popsize.backtest("loglinear(independence)", source="list", **what)
    assert result["truth"].tolist() == REGISTER.popsize.backtest(**what)["truth"].tolist()
    assert result["ratio"].between(0.9, 1.1).all()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (TABLES.query("count > 0"), {}, "no unit here has count 0"),
        (REGISTER, {"unit": "person"}, "no unit here has count 0"),
        (TABLES, {"along": "stratum"}, "needs `unit`"),
        (REGISTER.query("year < 2022"), {"along": "year", "unit": "person"}, "three periods"),
        (REGISTER, {"along": "yaer", "unit": "person"}, "'year'"),
    ],
)
def test_data_without_a_truth_are_refused(rows, options, message):
    with pytest.raises(ps.PopsizeError, match=message):
        rows.popsize.backtest(**options)


def shortfalls(logs):
    """Large tables, whose true f0 is Chao's times e to each of these."""
    return [known(round(99_990 * np.exp(log)), 100_000, 50_000, 9000) for log in logs]


def test_calibrate_recovers_the_law_of_the_shortfall():
    fit = ps.calibrate(shortfalls(0.5 + 0.3 * np.random.default_rng(1).standard_t(6, 400)))
    assert (fit.shift, fit.spread) == pytest.approx((0.5, 0.3), abs=0.04)


def test_a_study_counts_once_however_many_tables_it_has():
    logs = [0.2, 0.5, 0.6, 1.5]
    study = dict(enumerate([0, 1, 2, *[3] * 6]))
    assert ps.calibrate(shortfalls(logs + [1.5] * 5), study) == ps.calibrate(shortfalls(logs))
    frame = stacked(shortfalls(logs + [1.5] * 5))
    frame["source"] = frame["stratum"].map(study)
    for fit in (
        ps.calibrate(frame, "source"),
        ps.calibrate(frame, "source", by="stratum"),
        ps.calibrate(shortfalls(logs + [1.5] * 5), list(study.values())),
    ):
        assert fit == ps.calibrate(shortfalls(logs))


def test_calibrate_says_what_it_cannot_use():
    with pytest.raises(ps.DataError, match="at least 3 studies"):
        ps.calibrate(shortfalls([0.1, 0.2]))
    with pytest.warns(ps.PopsizeWarning, match="1 of 4 tables"):
        ps.calibrate([*shortfalls([0.1, 0.2, 0.4]), known(0, 9, 5)])


def test_a_register_of_like_units_calibrates_to_no_shift():
    fit = ps.calibrate(REGISTER, along="year", unit="person", by="region")
    assert abs(fit.shift) < 0.25
