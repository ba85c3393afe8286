"""A group-by gives what ``by`` gives with the same keys."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popsize_accessor as ps

pytestmark = pytest.mark.filterwarnings("error::popsize_accessor.PopsizeWarning")


def register(seed=0, size=600):
    """Synthetic contacts, in no order and with an index that repeats."""
    random = np.random.default_rng(seed)
    days = pd.to_timedelta(random.choice([*range(700), *range(1100, 1400)], size), "D")
    return pd.DataFrame(
        {
            "person": random.integers(1, 150, size),
            "date": pd.Timestamp("2020-01-01") + days,
            "region": random.choice(["north", "south"], size),
            "arm": pd.Categorical(random.choice(["b", "a"], size), ["c", "b", "a"]),
            "wave": random.integers(1, 4, size),
            "clinic": random.choice(["x", "y", "z"], size),
            "visits": 1 + random.poisson(0.8, size),
        },
        index=pd.Index(random.integers(0, 400, size), name="row"),
    )


ROWS = register()
GAPS = ROWS.assign(region=ROWS["region"].mask(np.arange(len(ROWS)) % 50 == 0))
UNITS = GAPS.drop(columns="person")
YEARS = pd.Grouper(key="date", freq="YS")
VERBS = {
    **dict.fromkeys(["frequencies", "estimate", "ratios", "diagnose", "fitted", "parameters"], ()),
    **dict.fromkeys(["goodness_of_fit", "extrapolate", "check"], ()),
    "compare": {"along": "wave"},
    "bootstrap": {"replicates": 5, "seed": 1},
    "backtest": {"along": "wave"},
    "turnover": {"date": "date"},
    "overlaps": {"source": "clinic"},
}


def computed(result):
    return result.compute() if hasattr(result, "compute") else result


def lazily(frame):
    return dd.from_pandas(frame.reset_index(drop=True), npartitions=3)


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("container", [pd.DataFrame, lazily])
def test_every_verb_takes_the_groups_as_strata(verb, container):
    rows, keywords = container(ROWS), dict(VERBS[verb], unit="person")
    found = getattr(rows.groupby(["region", "wave"]).popsize, verb)(**keywords)
    expected = getattr(rows.popsize, verb)(by=["region", "wave"], **keywords)
    assert type(found) is type(rows)
    assert len(expected)
    pd.testing.assert_frame_equal(computed(found), computed(expected))


def test_no_verb_is_left_untried():
    verbs = {name for name in dir(ROWS.groupby("wave").popsize) if not name.startswith("_")}
    assert verbs == {*VERBS, "regress", "report", "plot"}


def test_models_and_reports_take_the_groups_too(tmp_path):
    units = ROWS.drop(columns="person")
    found = units.groupby("region").popsize.regress("visits ~ wave").estimate()
    expected = units.popsize.regress("visits ~ wave", by="region").estimate()
    pd.testing.assert_frame_equal(found, expected)
    ROWS.groupby(ROWS["region"]).popsize.report(tmp_path, unit="person")
    assert pd.read_csv(tmp_path / "results.csv")["region"].tolist() == ["north", "south"]


@pytest.mark.parametrize(
    "plot", ["ratios", "estimates", "fit", "cutoffs", "bootstrap", "extrapolation", "overlaps"]
)
def test_every_plot_takes_the_groups(plot):
    keywords = {"unit": "person", "col": "region"} | {"overlaps": {"source": "clinic"}}.get(
        plot, {}
    )
    with pytest.warns(ps.PopsizeWarning, match="12 rows with a missing group key"):
        grid = getattr(GAPS.groupby("region").popsize.plot, plot)(**keywords)
    assert grid.col_names == ["north", "south"]


#: A key of a group-by, and the labels that it gives the rows.
KEYS = {
    "name": lambda rows: ("region", rows["region"]),
    "integers": lambda rows: ("wave", rows["wave"]),
    "category": lambda rows: ("arm", rows["arm"]),
    "Series": lambda rows: ((rows["wave"] > 1).rename("late"),) * 2,
    "array": lambda rows: (rows["clinic"].to_numpy(), rows["clinic"]),
    "Grouper": lambda rows: (YEARS, rows["date"].dt.to_period("Y").dt.start_time),
    "level": lambda rows: (pd.Grouper(level="row"), rows.index.to_series()),
    "function": lambda rows: (lambda label: label % 3, rows.index.to_series() % 3),
    "dict": lambda rows: (
        {label: label % 2 for label in range(300)},
        (rows.index.to_series() % 2).where(rows.index < 300),
    ),
}


@given(
    st.lists(st.sampled_from(list(KEYS)), min_size=1, max_size=2, unique=True),
    st.fixed_dictionaries(dict.fromkeys(["sort", "dropna", "observed", "as_index"], st.booleans())),
    st.booleans(),
    st.integers(0, 9),
)
def test_any_keys_give_the_groups_of_pandas(names, options, as_series, seed):
    rows = register(seed, 60)
    rows["region"] = rows["region"].mask(rows["visits"] == 2)
    keys, labels = zip(*(KEYS[name](rows) for name in names), strict=True)
    groups = rows.groupby(list(keys) if keys[1:] else keys[0], **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        if as_series:
            found = groups["visits"].popsize.frequencies()
        else:
            found = groups.popsize.frequencies(count="visits")
    plain = pd.DataFrame({at: one.array for at, one in enumerate(labels)})
    kept = plain.assign(visits=rows["visits"].array).dropna(
        how="any" if options["dropna"] else "all"
    )
    expected = kept.popsize.frequencies(count="visits", by=list(plain))
    expected.columns = found.columns
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    is_warned = any("missing group key" in str(one.message) for one in caught)
    assert is_warned == (len(kept) < len(rows))


@pytest.mark.parametrize("level", ["region", 0, ["wave", "region"], [1, 0]])
def test_index_levels_keep_their_names(level):
    visits = ROWS.set_index(["region", "wave"])["visits"]
    names = ["wave", "region"] if isinstance(level, list) else "region"
    expected = visits.popsize.estimate(by=names)
    pd.testing.assert_frame_equal(visits.groupby(level=level).popsize.estimate(), expected)


def test_one_column_keeps_the_names_and_dtypes_of_its_keys():
    with pytest.warns(ps.PopsizeWarning, match="dropna=False"):
        found = GAPS.groupby(["wave", "arm", "region"], observed=True)["visits"].popsize.estimate()
    expected = UNITS.dropna().popsize.estimate(count="visits", by=["wave", "arm", "region"])
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    "grouped",
    [
        lambda rows: rows.groupby("region")["visits"],
        lambda rows: rows.groupby("region")[["visits"]],
        lambda rows: rows.groupby(rows["region"].str.lower()),
        lambda rows: rows["visits"].groupby(rows["region"]),
    ],
)
def test_dask_leaves_out_rows_without_a_key_when_it_computes(grouped):
    groups = grouped(lazily(UNITS))
    keywords = {} if isinstance(groups, dd.api.SeriesGroupBy) else {"count": "visits"}
    lazy = groups.popsize.estimate(**keywords)
    with pytest.warns(ps.PopsizeWarning, match="12 rows with a missing group key"):
        found = lazy.compute()
    expected = UNITS.dropna().popsize.estimate(count="visits", by="region")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_key_may_have_the_name_of_a_covariate():
    fit = UNITS.groupby(UNITS["wave"] > 1).popsize.regress("visits ~ wave")
    renamed = UNITS.groupby((UNITS["wave"] > 1).rename("late")).popsize.regress("visits ~ wave")
    assert fit.estimate()["estimate"].notna().any()
    np.testing.assert_allclose(fit.estimate()["estimate"], renamed.estimate()["estimate"])


def test_dask_groups_by_its_index():
    groups = dd.from_pandas(UNITS.set_index("wave"), npartitions=2).groupby("wave")["visits"]
    expected = UNITS.popsize.estimate(count="visits", by="wave")
    pd.testing.assert_frame_equal(groups.popsize.estimate().compute(), expected)


def test_dask_groups_by_a_function_of_the_index():
    found = lazily(ROWS).groupby(lambda label: label % 2).popsize.estimate(unit="person")
    expected = ROWS.popsize.estimate(unit="person", by=np.arange(len(ROWS)) % 2)
    pd.testing.assert_frame_equal(found.compute(), expected)


@pytest.mark.parametrize("container", [pd.DataFrame, lazily])
def test_without_dropna_a_missing_key_is_a_stratum(container):
    found = container(GAPS).groupby("region", dropna=False).popsize.estimate(unit="person")
    assert computed(found)["region"].isna().tolist() == [False, False, True]


def test_by_adds_strata_whose_labels_may_be_missing():
    found = GAPS.groupby("wave").popsize.estimate(unit="person", by="region")
    expected = GAPS.popsize.estimate(unit="person", by=["wave", "region"])
    pd.testing.assert_frame_equal(found, expected)


def test_dropping_missing_units_does_not_silence_the_warning():
    with pytest.warns(ps.PopsizeWarning, match="missing group key"):
        GAPS.groupby("region").popsize.estimate(unit="person", missing="drop")


@pytest.mark.parametrize("container", [pd.DataFrame, lazily])
def test_only_the_chosen_columns_of_a_matrix_are_species(container):
    groups = container(ROWS).groupby("region")[["visits", "wave"]]
    found = computed(groups.popsize.estimate(layout="samples_in_rows"))
    assert found["observed"].tolist() == [2, 2]


def test_the_portal_rodents_go_from_groupby_to_facets(shared_data):
    rodents = ps.read(shared_data / "portal/Portal_rodent.csv")
    ratios = rodents.groupby("yr").popsize.ratios(unit="tag", missing_unit=[0, -1], missing="drop")
    assert len(ratios.popsize.plot.ratios(col="yr").col_names) == 40
