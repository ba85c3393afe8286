"""Every verb gives on a cube what it gives on a frame, and a chunked cube stays lazy."""

from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback

import popsize_accessor as ps
from tests.helpers import OF_COUNTS

BOOTSTRAP = {"interval": "bootstrap", "replicates": 50, "seed": 3}
CHUNKS = {"site": 2, "year": 2, "species": 70}


@dataclass(frozen=True)
class Shared(ps.Estimator):
    """Gives every stratum the singletons of its whole group, which shows who was pooled."""

    within: tuple = ()

    @property
    def pools_within(self):
        return self.within

    def fit(self, table):
        return ps.Fit(hidden=np.bincount(table.group, table.f1)[table.group], variance=table.n)


CALLS = [
    ("frequencies", {}),
    ("ratios", {"kernel": "geometric"}),
    ("diagnose", {}),
    ("goodness_of_fit", {"method": ["poisson", "ratio_regression"]}),
    ("fitted", {"method": ["poisson", "geometric(cutoff=3)"]}),
    ("estimate", {"method": ["zelterman", "chao"], "level": 0.8}),
    ("estimate", BOOTSTRAP),
    ("estimate", {"sum_over": "site"}),
    ("estimate", {"sum_over": ["site", "year"], **BOOTSTRAP}),
    ("estimate", {"method": [Shared(), "chao"]}),
    ("estimate", {"method": Shared(("year",)), "sum_over": "site"}),
    ("compare", {"along": "year", "method": ["chao", "turing"]}),
    ("compare", {"along": "year", "baseline": 2020, **BOOTSTRAP}),
    ("compare", {"along": "year", "sum_over": "site"}),
    ("compare", {"along": "site", "baseline": "north", "method": Shared(("year",))}),
]
every_call = pytest.mark.parametrize(("verb", "options"), CALLS)


@pytest.fixture(scope="module")
def cube():
    random = np.random.default_rng(1)
    counts = random.negative_binomial(3, 0.65, (3, 200, 3)).astype(float)
    counts[0, 150:] = np.nan
    counts[1, :, 2] = 0
    counts[2, 4:, 0] = np.nan
    coords = {
        "site": ["west", "north", "east"],
        "year": [2021, 2019, 2020],
        "region": ("site", ["coast", "inland", "coast"]),
        "guild": ("species", random.choice(["seeds", "insects"], 200)),
    }
    return xr.DataArray(counts, dims=["site", "species", "year"], coords=coords, name="birds")


def no_computing():
    def refuse(*args, **kwargs):
        raise AssertionError("Something was computed.")

    return dask.config.set(scheduler=refuse)


def on_frame(cube, verb, options, by=("site", "year")):
    frame = cube.to_dataframe().reset_index()
    return getattr(frame.popsize, verb)(count="birds", by=list(by), missing="drop", **options)


def assert_same(result, frame):
    """Each row of the frame is in the Dataset, which has nothing else."""
    keys = list(result.dims)
    assert set(frame.columns) <= set(result.variables)
    assert set(result.data_vars) <= set(frame.columns)
    dense = result.to_dataframe().reset_index().set_index(keys)
    expected = frame.set_index(keys)
    found = dense.loc[expected.index, expected.columns]
    pd.testing.assert_frame_equal(
        found, expected, check_dtype=False, check_index_type=False, rtol=1e-9
    )
    rest = dense.drop(expected.index)[list(result.data_vars)]
    assert (rest.isna() | rest.isin([0, ""])).all(axis=None)
    assert "count" in keys or rest.empty


@every_call
def test_same_numbers_in_memory_in_chunks_and_from_a_frame(cube, verb, options):
    result = getattr(cube.popsize, verb)(dim="species", **options)
    assert_same(result, on_frame(cube, verb, options))
    lazy = getattr(cube.to_dataset().chunk(CHUNKS).popsize, verb)(dim="species", **options)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    assert lazy.dtypes == result.dtypes
    xr.testing.assert_allclose(lazy.compute(), result, rtol=1e-12)
    table = cube.popsize.frequencies(dim="species")
    xr.testing.assert_identical(getattr(table.popsize, verb)(**options), result)


@pytest.mark.parametrize("name", sorted(OF_COUNTS))
def test_every_method(cube, name):
    options = {"method": "binomial(occasions=30)" if name == "binomial" else name}
    result = cube.chunk(site=2).popsize.estimate(dim="species", **options)
    assert_same(result.compute(), on_frame(cube, "estimate", options))


@every_call
def test_building_a_result_computes_nothing(cube, verb, options):
    chunked = cube.chunk(CHUNKS)
    length = {"max_count": 20} if verb in ("frequencies", "ratios", "fitted") else {}
    with no_computing():
        getattr(chunked.popsize, verb)(dim="species", **options, **length)


@pytest.mark.parametrize("verb", ["ratios", "fitted"])
def test_max_count_shows_fewer_counts_and_changes_none(cube, verb):
    whole = getattr(cube.popsize, verb)(dim="species")
    short = getattr(cube.chunk(CHUNKS).popsize, verb)(dim="species", max_count=3)
    xr.testing.assert_allclose(short.compute(), whole.sel(count=[1, 2, 3]))


@pytest.mark.parametrize("verb", ["frequencies", "ratios", "estimate"])
def test_capture_histories_stay_lazy_and_match_a_register(cube, verb):
    with no_computing():
        run = getattr(cube.chunk(CHUNKS).popsize, verb)
        lazy = run(dim="species", occasion_dim="year")
    rows = cube.to_dataframe().reset_index().query("birds > 0")
    register = rows.loc[rows.index.repeat(rows["birds"])]
    expected = getattr(register.popsize, verb)(unit="species", occasion="year", by="site")
    assert_same(lazy.compute(), expected)


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("estimate", {}),
        ("compare", {"along": "guild"}),
        ("estimate", {"method": Shared(("guild",))}),
    ],
)
def test_by_adds_a_dimension_of_strata(cube, verb, options):
    cube = cube.fillna(0)
    result = getattr(cube.chunk(CHUNKS).popsize, verb)(dim="species", by="guild", **options)
    assert_same(result.compute(), on_frame(cube, verb, options, ["site", "year", "guild"]))


def test_pooling_within_a_coordinate_of_the_strata(cube):
    options = {"method": Shared(("region", "year"))}
    result = cube.chunk(CHUNKS).popsize.estimate(dim="species", **options)
    assert_same(result.compute(), on_frame(cube, "estimate", options, ["site", "year", "region"]))
    with pytest.raises(ps.OptionError, match="pool within 'region'"):
        cube.popsize.estimate(dim="species", sum_over="site", **options)


def test_comparison_follows_the_value_of_numbers_and_the_order_of_text(cube):
    years = cube.popsize.compare(along="year", dim="species")
    assert years["baseline"].to_series().to_dict() == {2021: 2020, 2020: 2019}
    sites = cube.popsize.compare(along="site", dim="species")
    assert sites["baseline"].to_series().to_dict() == {"north": "west", "east": "north"}
    sizes = cube.popsize.estimate(dim="species")["estimate"]
    np.testing.assert_allclose(sites["difference"], sizes.diff("site"))


def test_comparison_along_positions_dates_and_a_single_level(cube):
    bare = cube.drop_vars("year").chunk(CHUNKS)
    result = bare.popsize.compare(along="year", baseline=1, dim="species").compute()
    assert result["year"].values.tolist() == [0, 2]
    dated = bare.assign_coords(year=pd.to_datetime(["2021", "2019", "2020"]))
    by_date = dated.popsize.compare(along="year", baseline="2019-01-01", dim="species")
    np.testing.assert_array_equal(by_date["ratio"], result["ratio"])
    single = bare.isel(year=[0]).popsize.compare(along="year", dim="species").compute()
    assert single["ratio"].shape == (3, 0, 1)


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("compare", {"along": "yaer"}, "Did you mean 'year'"),
        ("compare", {"along": "year", "baseline": 1999}, "1999"),
        ("compare", {"along": "year", "sum_over": "year"}, "along="),
        ("compare", {"along": "site"}, "repeat"),
        ("estimate", {"sum_over": "species"}, "sum_over="),
        ("estimate", {"method": Shared(("regoin",))}, "within="),
    ],
)
def test_mistakes_show_before_anything_is_computed(cube, verb, options, message):
    chunked = cube.assign_coords(site=["a", "b", "a"]).chunk(CHUNKS)
    with no_computing(), pytest.raises(ps.OptionError, match=message):
        getattr(chunked.popsize, verb)(dim="species", **options)


@pytest.mark.parametrize("occasions", [{}, {"occasion_dim": "night"}])
def test_no_task_gathers_the_units(occasions):
    shape, chunks = (2, 40_000, 4), (2, 1000, 2)
    counts = da.random.default_rng(0).poisson(0.5, shape, chunks=chunks)
    data = xr.DataArray(counts, dims=["site", "unit", "night"])
    sizes = []

    def measure(key, result, *rest):
        sizes.append(np.size(result.count if isinstance(result, ps.FrequencyTable) else result))

    with Callback(posttask=measure):
        data.popsize.estimate(dim="unit", **occasions).compute(scheduler="sync")
    assert max(sizes) <= np.prod(chunks)


def test_all_variables_share_one_fit_per_block(cube):
    sizes = []

    @dataclass(frozen=True)
    class Counted(ps.Chao):
        def fit(self, table):
            sizes.append(table.size)
            return super().fit(table)

    cube.chunk(CHUNKS).popsize.estimate(Counted(), dim="species").compute(scheduler="sync")
    assert sum(sizes) == 9


def test_strata_of_padding_alone_change_no_pooled_estimate():
    counts = np.random.default_rng(2).poisson(np.linspace(0.6, 1.4, 30)[:, None], (30, 80))
    data = xr.DataArray(counts, dims=["site", "unit"])
    padded = data.pad(site=(0, 5)).chunk(site=4).popsize.estimate("chao_pooled", dim="unit")
    expected = data.popsize.estimate("chao_pooled", dim="unit")
    xr.testing.assert_allclose(padded.isel(site=slice(30)).compute(), expected)


@pytest.mark.parametrize("plot", ["ratios", "estimates", "fit", "cutoffs"])
def test_plots_draw_what_they_draw_for_a_frame(cube, plot):
    def drawn(grid):
        return {
            axes.get_title(): [np.asarray(line.get_xydata(), dtype=float) for line in axes.lines]
            for axes in grid.axes.flat
        }

    cube = cube.sel(site=["north", "west"], year=[2021, 2019])
    frame = cube.to_dataframe().reset_index()
    keywords = {"count": "birds", "by": ["site", "year"], "missing": "drop"}
    expected = drawn(getattr(frame.popsize.plot, plot)(**keywords))
    assert any(expected.values())
    np.testing.assert_equal(
        drawn(getattr(cube.chunk(CHUNKS).popsize.plot, plot)(dim="species")), expected
    )


def test_repeated_labels_get_a_panel_each(cube):
    data = cube.isel(year=1).assign_coords(site=["a", "b", "a"])
    titles = [axes.get_title() for axes in data.popsize.plot.ratios(dim="species").axes.flat]
    assert [title[-5:] for title in titles] == ["a [0]", "b [1]", "a [2]"]


def test_a_selection_reads_only_its_own_chunks(cube):
    spoiled = cube.where(cube["site"] != "east", -1).chunk(CHUNKS)
    lazy = spoiled.popsize.compare(along="year", baseline=2019, dim="species")
    assert np.isfinite(lazy["ratio"].sel(site="west")).all()
    with pytest.raises(ps.DataError):
        lazy.compute()


def test_lazy_bootstrap_without_a_seed_is_drawn_once(cube):
    lazy = cube.chunk(CHUNKS).popsize.estimate(dim="species", interval="bootstrap", replicates=50)
    np.testing.assert_array_equal(lazy["conf_high"].values, lazy["conf_high"].values)


def test_on_a_cluster(cube):
    from distributed import Client, LocalCluster

    expected = cube.popsize.estimate(dim="species", sum_over="site", **BOOTSTRAP)
    # Over TCP, tasks and tables are serialized as they are between processes.
    cluster = LocalCluster(
        n_workers=2, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster):
        table = cube.chunk(CHUNKS).popsize.frequencies(dim="species")
        result = table.popsize.estimate(sum_over="site", **BOOTSTRAP).compute()
    xr.testing.assert_allclose(result, expected, rtol=1e-12)


def test_portal_rodents_as_capture_histories(shared_data):
    path = shared_data / "portal" / "Portal_rodent.csv"
    rows = pd.read_csv(path, usecols=["yr", "period", "tag"], dtype={"tag": str})
    rows = rows.query("1999 <= yr <= 2001 and tag not in ['0', '-1']").dropna()
    # Most combinations never occur, so the cube is mostly NaN.
    histories = rows.value_counts().to_xarray().chunk(tag=500, period=10)
    result = histories.popsize.estimate(dim="tag", occasion_dim="period").compute()
    assert result["observed"].sel(yr=2000).item() == 664
    assert_same(result, rows.popsize.estimate(unit="tag", occasion="period", by="yr"))
