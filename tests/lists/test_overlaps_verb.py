"""``overlaps`` and its plot."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.plots.overlaps import draw_overlaps
from tests.lists.tables import patterns

RNG = np.random.default_rng(0)
RECORDS = pd.DataFrame(
    {
        "person": RNG.integers(0, 300, 500),
        "list": RNG.choice(["police", "clinic", "hospital + A&E"], 500),
        "year": RNG.choice([2024, 2025], 500),
    }
)
WHAT = {"unit": "person", "source": "list", "by": "year"}
METHODS = ["loglinear", "loglinear(model='[clinic:police]')", "sample_coverage"]


def test_overlaps_are_those_of_a_cross_table():
    on = pd.crosstab([RECORDS["year"], RECORDS["person"]], RECORDS["list"]).clip(upper=1)
    expected = on.astype(str).sum(axis=1).groupby("year").value_counts().sort_index()
    table = RECORDS.popsize.overlaps(**WHAT)
    assert list(table) == ["year", "pattern", "sources", "frequency"]
    assert list(table.set_index(["year", "pattern"])["frequency"].items()) == list(expected.items())
    assert table.query("pattern == '101'")["sources"].tolist() == ["clinic + police"] * 2


@pytest.mark.parametrize("reader", [pd.read_csv, ps.read, dd.read_csv])
def test_overlaps_chain_into_estimate_after_being_saved(tmp_path, reader):
    RECORDS.popsize.overlaps(**WHAT).to_csv(tmp_path / "overlaps.csv", index=False)
    result = reader(tmp_path / "overlaps.csv").popsize.estimate(METHODS)
    result = result.compute() if reader is dd.read_csv else result
    expected = RECORDS.popsize.estimate(METHODS, **WHAT)
    assert_frame_equal(
        result.drop(columns="year"), expected.drop(columns="year"), check_dtype=False
    )


def test_dask_gives_the_same_overlaps():
    lazy = dd.from_pandas(RECORDS, npartitions=3).popsize.overlaps(**WHAT)
    assert_frame_equal(lazy.compute(), RECORDS.popsize.overlaps(**WHAT), check_dtype=False)


def test_an_empty_stratum_survives_the_chain():
    table = patterns({"11": 3, "01": 0}).assign(site=["a", "b"]).popsize.overlaps()
    assert table.popsize.estimate("chapman")["status"].tolist() == ["ok", "empty"]


def test_tables_whose_lists_differ_are_not_stacked():
    other = RECORDS.replace({"list": {"clinic": "ambulance"}, "year": {2024: 2026, 2025: 2027}})
    stacked = pd.concat([own.popsize.overlaps(**WHAT) for own in (RECORDS, other)])
    with pytest.raises(ps.DataError, match="both 'ambulance' and 'clinic'"):
        stacked.popsize.estimate("loglinear")


def test_the_plot_has_a_bar_for_each_pattern_and_says_what_it_leaves_out():
    grid = RECORDS.popsize.plot.overlaps(max_patterns=5, **WHAT)
    for ax, (_, table) in zip(
        grid.axes, RECORDS.popsize.overlaps(**WHAT).groupby("year"), strict=True
    ):
        assert sorted(bar.get_height() for bar in ax.patches) == sorted(table["frequency"])[2:]
    assert grid.figure.axes[-1].get_xlabel() == "rarer combinations not shown: 2"


def test_a_withheld_cell_has_no_bar_and_its_lists_no_total():
    figure = Figure()
    table = patterns({"100": 40, "010": 30, "001": 20, "110": np.nan})
    draw_overlaps(figure.add_subplot(), table, "abc", 4, "blue")
    bars, dots = figure.axes
    assert [text.get_text() for text in bars.texts] == ["40", "30", "20", "*"]
    assert [text.get_text() for text in dots.get_yticklabels()] == ["a", "b", "c (20)"]
