"""Curves of effort over occasions, and strata at equal coverage."""

from itertools import combinations

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import popsize_accessor as ps
from tests.helpers import frequency_tables, table

SEEN = np.random.default_rng(5).random((40, 7)) < np.linspace(0.03, 0.7, 40)[:, None]
HISTORIES = pd.DataFrame(SEEN)
ROWS = pd.DataFrame(np.argwhere(SEEN), columns=["species", "plot"])
FORMS = {
    "rows": (ROWS, {"unit": "species", "occasion": "plot"}),
    "lazy rows": (dd.from_pandas(ROWS, 3), {"unit": "species", "occasion": "plot"}),
    "lists": (ROWS, {"unit": "species", "source": "plot"}),
    "histories": (HISTORIES, {"history": list(range(7))}),
    "lazy histories": (dd.from_pandas(HISTORIES, 2), {"history": list(range(7))}),
    "matrix": (HISTORIES.T, {"layout": "samples_in_rows", "incidence": True}),
    "cube": (xr.DataArray(SEEN, dims=["species", "plot"]), {"occasion_dim": "plot"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_fewer_occasions_find_the_mean_of_all_subsets(form):
    data, keywords = FORMS[form]
    found = data.popsize.extrapolate(np.arange(1, 8) / 7, **keywords)
    found = found.compute() if hasattr(found, "compute") else found
    means = [
        np.mean([SEEN[:, plots].any(axis=1).sum() for plots in combinations(range(7), t)])
        for t in range(1, 8)
    ]
    assert np.asarray(found["expected"]).tolist() == pytest.approx(means)
    assert np.asarray(found["n_occasions"]).tolist() == list(range(1, 8))


def test_coverage_is_the_share_of_the_next_occasions_finds_that_are_known():
    found = HISTORIES.popsize.extrapolate(n_occasions=[2, 3], history=range(7))
    gain, per_occasion = np.diff(found["expected"]).item(), SEEN.sum() / 7
    assert found["coverage"][0] == pytest.approx(1 - gain / per_occasion)


def test_identifications_are_turned_into_the_nearest_number_of_occasions():
    found = HISTORIES.popsize.extrapolate(identifications=int(SEEN[:, :3].sum()), history=range(7))
    assert found["n_occasions"].item() == round(7 * SEEN[:, :3].sum() / SEEN.sum())


def test_one_occasion_gives_no_curve():
    found = ROWS.query("plot == 0").popsize.extrapolate(2, unit="species", occasion="plot")
    assert found["caution"].tolist() == ["too few occasions"]
    assert found["expected"].isna().all()


@given(st.lists(st.integers(0, 9), min_size=3, max_size=5).filter(any), st.floats(0.05, 0.98))
def test_the_effort_whose_coverage_is_nearest_is_taken(frequencies, coverage):
    counts = table(*frequencies)
    (found,) = counts.popsize.extrapolate(coverage=coverage).itertuples()
    curve = counts.popsize.extrapolate(identifications=range(1, 2 * int(found.identifications) + 9))
    least = (curve["coverage"] - coverage).abs().min()
    assert abs(found.coverage_reached - coverage) == pytest.approx(least, abs=1e-12)
    assert found.expected == pytest.approx(curve["expected"][found.identifications - 1])
    assert (found.coverage, "coverage missed" in found.caution) == (coverage, least > 0.02)


@given(frequency_tables())
def test_any_table_gets_a_coverage_or_a_reason(frame):
    for row in frame.popsize.extrapolate(coverage=[0.3, 0.999]).itertuples():
        assert row.expected > 0 or {"empty", "censored"} & {*row.caution.split("; ")}


def test_a_cube_has_a_dimension_of_coverages():
    data, keywords = FORMS["cube"]
    found = data.chunk(species=9).popsize.extrapolate(coverage=[0.8, 0.95], **keywords)
    expected = HISTORIES.popsize.extrapolate(coverage=[0.8, 0.95], history=range(7))
    assert found["expected"].sel(coverage=0.95).values == pytest.approx(expected["expected"][1])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"coverage": 95}, "between 0 and 1"),
        ({"coverage": 1}, "between 0 and 1"),
        ({"coverage": 0.9, "effort": 2}, "effort or coverage, not both"),
        ({"n_occasions": 3}, "needs rows that have occasions"),
    ],
)
def test_mistakes_name_their_cause(keywords, message):
    with pytest.raises(ps.OptionError, match=message):
        table(9, 4).popsize.extrapolate(**keywords)


def test_the_trees_of_bci_follow_inexts_curve(shared_data):
    trees = pd.read_csv(shared_data / "vegan/BCI.csv", index_col=0)
    rows = trees.rename_axis(index="plot", columns="species").stack().rename("n").reset_index()
    found = rows.query("n > 0").popsize.extrapolate(
        [0.02, 0.1, 0.5, 1.5, 2], unit="species", occasion="plot"
    )
    expected = [90.7800, 159.2363, 208.1696, 231.7795, 234.5178]
    np.testing.assert_allclose(found["expected"], expected, atol=5e-5)
    np.testing.assert_allclose(
        found["coverage"], [0.6604, 0.9274, 0.9887, 0.9982, 0.9993], atol=5e-5
    )
