"""Coordinates, the dimension of counts, and files."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import popsize_accessor as ps

COUNTS = np.array([[1, 1, 1, 2, 7], [1, 2, 2, 0, 0], [0, 0, 0, 0, 0], [3, 0, 0, 0, 0]])
OBSERVED = [5, 3, 0, 1]
LABELS = {
    "text": ["d", "a", "c", "b"],
    "repeated": ["a", "b", "a", "a [2]"],
    "missing": np.array(["b", None, "a", "c"], dtype=object),
    "twice missing": [2.0, np.nan, np.nan, 1.0],
    "mixed": np.array([2, "a", 1, "1"], dtype=object),
    "huge": np.array([2**64 - 1, 0, 2**63, 5], dtype="uint64"),
    "dates": pd.to_datetime(["2021-01-01", None, "2019-01-01", "2020-01-01"]),
    "zoned": pd.date_range("2020", periods=4, tz="Europe/Amsterdam")[::-1],
    "periods": pd.period_range("2020", periods=4, freq="Q")[::-1],
    "intervals": pd.IntervalIndex.from_tuples([(2, 5), (0, 3), (1, 4), (3, 6)]),
    "categories": pd.CategoricalIndex(list("badc"), categories=list("edcba")),
}


@pytest.fixture(params=[False, True], ids=["in memory", "chunked"])
def cube(request):
    cube = xr.DataArray(COUNTS, dims=["site", "species"])
    return cube.chunk(site=3, species=2) if request.param else cube


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_stay_in_place(cube, labels):
    cube = cube.assign_coords(site=labels)
    result = cube.popsize.estimate(dim="species").squeeze("method", drop=True)
    assert result["observed"].values.tolist() == OBSERVED
    xr.testing.assert_identical(result["site"], cube["site"])
    table = cube.popsize.frequencies(dim="species")
    assert table["frequency"].sum("count").values.tolist() == OBSERVED


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_any_labels_can_split_the_units(labels):
    data = xr.DataArray([1, 2, 0, 1], coords={"unit": labels})
    result = data.popsize.estimate(by="unit")
    expected = data.to_series().popsize.estimate(by="unit")
    assert result["observed"].values.ravel().tolist() == expected["observed"].tolist()


@pytest.mark.parametrize(
    "kind", [kind for kind in LABELS if kind not in ("repeated", "twice missing")]
)
def test_any_distinct_labels_can_be_compared(cube, kind):
    cube = cube.assign_coords(site=LABELS[kind])
    result = cube.popsize.compare(along="site", baseline=LABELS[kind][0], dim="species")
    sizes = cube.popsize.estimate(dim="species")["estimate"].values.ravel()
    expected = np.where(pd.isna(LABELS[kind]), np.nan, sizes - sizes[0])
    np.testing.assert_allclose(result["difference"].values.ravel(), expected[1:])


def test_a_dimension_without_labels_gets_none(cube):
    result = cube.popsize.estimate(dim="species")
    assert list(result.coords) == ["method"]
    assert result["status"].values.ravel().tolist() == ["ok", "ok", "empty", "ok"]


def test_stacked_dimension_keeps_its_levels(cube):
    cube = cube.assign_coords(arm=("site", list("bbaa")), year=("site", [2, 1, 2, 1]))
    result = cube.set_index(site=["arm", "year"]).popsize.estimate(dim="species")
    assert result["observed"].sel(arm="b", year=1).values.tolist() == [3]


def test_coordinates_and_their_attributes_are_kept_and_not_shared(cube):
    cube = cube.expand_dims(year=[2020]).assign_coords(
        site=("site", list("dcba"), {"long_name": "Site"}),
        rain=(("site", "year"), [[1.0], [2.0], [3.0], [4.0]], {"units": "mm"}),
        survey="spring",
        family=("species", list("vwxyz")),
    )
    cube.attrs["units"] = "birds"
    before = cube.copy(deep=True)
    result = cube.popsize.estimate(dim="species")
    assert result["estimate"].dims == ("year", "site", "method")
    assert set(result.coords) == {"year", "site", "rain", "survey", "method"}
    xr.testing.assert_identical(result["rain"], cube["rain"])
    assert result["site"].attrs == {"long_name": "Site"}
    assert not result["estimate"].attrs
    result["rain"].attrs["units"] = result["site"].attrs["long_name"] = "changed"
    xr.testing.assert_identical(cube, before)


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("name", ["method", "status", "count"])
def test_names_that_a_result_uses_get_an_underscore(cube, name, labelled):
    cube = cube.assign_coords(site=list("abcd")) if labelled else cube
    cube = cube.assign_coords(caution=("site", [1, 2, 3, 4])).rename(site=name)
    result = cube.popsize.estimate(dim="species")
    assert result["observed"].dims == (f"{name}_", "method")
    assert result["caution_"].values.tolist() == [1, 2, 3, 4]
    xr.testing.assert_identical(cube.popsize.frequencies(dim="species").popsize.estimate(), result)


def test_only_counts_that_occur_take_room(cube):
    table = cube.where(cube != 7, 10**9).popsize.frequencies(dim="species")
    assert table["count"].values.tolist() == [1, 2, 3, 10**9]
    assert table["frequency"].values.tolist() == [[3, 1, 0, 1], [1, 2, 0, 0], [0] * 4, [0, 0, 1, 0]]
    assert list(table.data_vars) == ["frequency"]


def test_max_count_opens_the_last_class_only_where_it_must(cube):
    table = cube.popsize.frequencies(dim="species", max_count=3)
    assert table["frequency"].values.tolist() == [[3, 1, 1], [1, 2, 0], [0, 0, 0], [0, 0, 1]]
    assert np.argwhere(table["censored"].values).tolist() == [[0, 2]]
    status = table.popsize.estimate("turing")["status"].values.ravel()
    assert status.tolist() == ["censored", "ok", "empty", "ok"]
    with pytest.raises(ps.OptionError, match="max_count"):
        cube.popsize.frequencies(dim="species", max_count=0)


def test_exact_and_open_class_of_one_count_are_both_kept():
    data = xr.DataArray([["1", "2", "2+", "2+"], ["1", "2+", "", ""]], dims=["site", "unit"])
    table = data.popsize.frequencies(dim="unit")
    assert table["count"].values.tolist() == [1, 2, 2]
    assert table["frequency"].values.tolist() == [[1, 1, 2], [1, 1, 0]]
    assert table["censored"].values.tolist() == [[False, False, True], [False, True, False]]
    xr.testing.assert_identical(table.popsize.frequencies(), table)
    with pytest.raises(ps.DataError, match="max_count"):
        data.popsize.frequencies(dim="unit", max_count=5)


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", "netcdf4"])
def test_results_save_to_netcdf_and_load_back(cube, engine, tmp_path):
    if engine == "netcdf4" and not importlib.util.find_spec("netCDF4"):
        pytest.skip("netCDF4 is not installed")
    cube = cube.expand_dims(year=[2020, 2021]).assign_coords(
        site=["Zürich", "b", "c", "a longer name"], guild=("species", list("xyxyx"))
    )
    methods = ["chao", "zelterman(order=2)"]
    results = [
        cube.popsize.estimate(methods, dim="species", by="guild"),
        cube.popsize.estimate(methods, dim="species", sum_over=["site", "year"]),
        cube.popsize.frequencies(dim="species", max_count=3),
        cube.popsize.ratios(dim="species"),
        cube.popsize.diagnose(dim="species"),
        cube.popsize.goodness_of_fit("poisson", dim="species"),
        cube.popsize.fitted("poisson", dim="species"),
        cube.popsize.compare(along="site", dim="species"),
    ]
    for number, result in enumerate(results):
        result.to_netcdf(tmp_path / f"{number}.nc", engine=engine)
        loaded = xr.load_dataset(tmp_path / f"{number}.nc", engine=engine)
        xr.testing.assert_identical(loaded, result.compute())
