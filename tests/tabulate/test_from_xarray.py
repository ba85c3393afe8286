"""What an array or Dataset is taken to hold, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import popsize_accessor as ps
from popsize_accessor.tabulate import from_xarray

COUNTS = [[1, 1, 2, 0, 5], [2, np.nan, 2, 1, np.nan]]
TABLES = [{1: 2, 2: 1, 5: 1}, {1: 1, 2: 2}]


@pytest.fixture
def cube():
    coords = {"site": ["b", "a"], "guild": ("species", list("xyxyx"))}
    return xr.DataArray(COUNTS, dims=["site", "species"], coords=coords, name="abundance")


@pytest.fixture(params=[False, True], ids=["in memory", "chunked"])
def held(request):
    return lambda data: data.chunk(dict.fromkeys(data.dims, 2)) if request.param else data


def tables(data, **keywords):
    result = data.popsize.frequencies(**keywords).compute()
    rows = result["frequency"].values.reshape(-1, result.sizes["count"])
    return [{x: f for x, f in zip(result["count"].values, row, strict=True) if f} for row in rows]


@given(
    values=hnp.arrays(
        float,
        hnp.array_shapes(min_dims=3, max_dims=3, min_side=0, max_side=4),
        elements=st.sampled_from([np.nan, 0, 1, 2, 3, 10**9]),
    ),
    order=st.permutations(["site", "plot", "species"]),
    chunks=st.none() | st.tuples(*[st.integers(1, 3)] * 3),
)
def test_any_shape_order_and_chunking_counts_each_value_once(values, order, chunks):
    cube = xr.DataArray(values, dims=["site", "plot", "species"]).transpose(*order)
    cube = cube if chunks is None else cube.chunk(dict(zip(order, chunks, strict=True)))
    expected = [dict(zip(*np.unique(v[v > 0], return_counts=True), strict=True)) for v in values]
    assert tables(cube, dim=["plot", "species"]) == expected


def test_slabs_add_up_to_the_whole(monkeypatch):
    cube = xr.DataArray(np.random.default_rng(0).poisson(1, (5, 7, 30)), dims=["a", "b", "unit"])
    whole = tables(cube, dim="unit")
    monkeypatch.setattr(from_xarray, "_SLAB", 11)
    assert tables(cube, dim="unit") == whole
    assert tables(cube.transpose("unit", "a", "b"), dim="unit") == whole


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint64", "float16", "float32", str, object])
def test_every_dtype_that_can_hold_counts(held, dtype):
    assert tables(held(xr.DataArray(np.array([0, 1, 1, 3]).astype(dtype)))) == [{1: 2, 3: 1}]


def test_capture_history_counts_occasions_not_captures(held):
    history = xr.DataArray(
        [[3, 0, 0], [1, np.nan, 1], [np.nan] * 3, [0, 0, 0], [1, 2, 1]], dims=["animal", "night"]
    )
    expected = [{1: 1, 2: 1, 3: 1}]
    assert tables(held(history), dim="animal", occasion_dim="night") == expected
    assert tables(held(history.T > 0), occasion_dim="night") == expected


def test_capture_history_longer_than_its_dtype_can_count(held):
    history = xr.DataArray(np.ones((1, 300), dtype="uint8"), dims=["animal", "night"])
    assert tables(held(history), occasion_dim="night") == [{300: 1}]


@pytest.mark.parametrize("bad", [-1, 1.5, np.inf, "many"])
@pytest.mark.parametrize("keywords", [{"dim": "unit"}, {"dim": "unit", "occasion_dim": "night"}])
def test_bad_values_raise_with_the_name_and_an_example(held, bad, keywords):
    data = xr.DataArray([[1, 2, bad], [2, 0, 0]], dims=["unit", "night"], name="seen")
    with pytest.raises(ps.DataError, match=f"'seen'.*{bad}"):
        held(data).popsize.estimate(**keywords).compute()


def test_padding_raises_only_when_asked(held, cube):
    assert tables(held(cube), dim="species", missing="drop") == TABLES
    with pytest.raises(ps.DataError, match="missing in 'abundance'"):
        tables(held(cube), dim="species", missing="raise")


def test_dataset_uses_its_only_variable_along_the_units(held, cube):
    data = held(xr.Dataset({"abundance": cube, "area": ("site", [1.5, 2.5])}))
    assert tables(data, dim="species") == TABLES


def test_dataset_of_several_variables_needs_count(cube):
    data = xr.Dataset({"birds": cube, "bats": cube * 2})
    assert tables(data, dim="species", count="birds") == TABLES
    with pytest.raises(ps.OptionError, match=r"count=.*birds, bats"):
        tables(data, dim="species")


def test_a_coordinate_named_frequency_makes_no_table(cube):
    data = cube.rename(site="frequency").to_dataset(name="count")
    result = data.popsize.estimate(dim="species")
    assert result["observed"].sel(frequency_="b").item() == 4


def test_every_way_to_give_a_frequency_table(held):
    plain = xr.DataArray([32, 16, 6], coords={"count": [1, 2, 3]})
    named = plain.rename(count="episodes").rename("people")
    for data, keywords in [
        (plain, {}),
        (plain, {"dim": "count"}),
        (plain.to_dataset(name="frequency"), {}),
        (plain.to_dataset(name="people"), {"dim": "count"}),
        (named, {"count": "episodes"}),
        (named.to_dataset(), {"count": "episodes", "frequency": "people"}),
    ]:
        assert tables(held(data), **keywords) == [{1: 32, 2: 16, 3: 6}]


def test_dim_merges_the_strata_of_a_table(held, cube):
    table = held(cube.popsize.frequencies(dim="species"))
    assert tables(table, dim="site") == [{1: 3, 2: 3, 5: 1}]


@pytest.mark.parametrize("index", [None, ["year", "count"]])
def test_published_table_with_an_open_class_as_xarray(held, index):
    frame = ps.datasets.load("rotterdam")
    data = (frame if index is None else frame.set_index(index)).to_xarray()
    result = held(data).popsize.estimate(["chao", "turing"]).compute()
    assert result["estimate"].sel({"method": "chao"}).round().values.tolist() == [3040, 2649, 2523]
    assert (result["status"].sel({"method": "turing"}) == "censored").all()


def test_a_table_cannot_lose_units_to_a_missing_count():
    table = xr.DataArray([5, 3, 2], coords={"count": [1, 2, np.nan]})
    with pytest.raises(ps.DataError, match="missing in 'count'"):
        tables(table)
    assert tables(table, missing="drop") == [{1: 5, 2: 3}]


def test_bad_class_raises_even_without_units():
    with pytest.raises(ps.DataError, match="-1"):
        tables(xr.DataArray([0, 3], coords={"count": [-1, 1]}))


def test_zero_or_more_is_refused(held):
    data = xr.Dataset({"n": ("unit", [0, 1]), "censored": ("unit", [True, False])})
    with pytest.raises(ps.DataError, match="0 or more"):
        tables(held(data))


def test_by_splits_the_units(held, cube):
    expected = [{1: 1, 2: 1, 5: 1}, {1: 1}, {2: 2}, {1: 1}]
    assert tables(held(cube), dim="species", by="guild") == expected
    assert tables(held(cube), dim="species", by=["site", cube["guild"] == "y"]) == expected


def test_by_may_differ_between_strata_and_be_missing(held, cube):
    sex = np.array([["m", "f", None, "f", "f"], ["f", None, "m", "m", None]], dtype=object)
    data = held(cube.assign_coords(sex=(cube.dims, sex)))
    result = data.popsize.estimate(dim="species", by="sex")
    assert pd.isna(result["sex"].values).tolist() == [False, False, True]
    assert result["observed"].squeeze().values.tolist() == [[2, 1, 1], [1, 2, 0]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "dim=.*site, species"),
        ({"dim": "specie"}, "Did you mean 'species'"),
        ({"dims": "species"}, "Did you mean 'dim'"),
        ({"unit": "species"}, "unit= is for frames.*dim="),
        ({"dim": "species", "occasion": "site"}, "occasion_dim="),
        ({"dim": "species", "occasion_dim": "species"}, "both"),
        ({"dim": "species", "count": "abundanse"}, "Did you mean 'abundance'"),
        ({"dim": "species", "count": ["a", "b"]}, "not a list"),
        ({"dim": "species", "by": "gild"}, "Did you mean 'guild'"),
        ({"dim": "species", "by": ["guild", "guild"]}, "twice"),
        ({"dim": "species", "by": "region"}, "does not label them"),
        ({"dim": "species", "by": pd.Grouper(key="site")}, "not a Grouper"),
        ({"dim": "species", "by": xr.DataArray([1, 2], dims="species")}, "same labels"),
        ({"dim": "species", "by": xr.DataArray([[1]] * 5, dims=["species", "z"])}, "along 'z'"),
        ({"dim": "species", "missing": "ignore"}, "missing"),
        ({"dim": "species", "max_count": 3}, "only frequencies"),
    ],
)
def test_mistakes_in_the_call_are_named(cube, keywords, message):
    with pytest.raises(ps.OptionError, match=message):
        cube.assign_coords(region=("site", ["n", "n"])).popsize.estimate(**keywords)
