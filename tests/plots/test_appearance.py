"""seaborn's usual keywords, and what a reader would dislike."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import popsize_accessor as ps
from tests.helpers import stacked, table

ROTTERDAM, POLYPS = ps.datasets.load("rotterdam"), ps.datasets.load("polyps")
GRID = stacked(dict.fromkeys((2020, 2021), POLYPS), "year")
each_plot = pytest.mark.parametrize("plot", ["ratios", "estimates", "fit", "extrapolation"])


def colours(grid):
    return {to_hex(line.get_color()) for ax in grid.axes.flat for line in ax.lines}


@each_plot
def test_color_palette_and_legend(plot):
    draw = getattr(POLYPS.popsize.plot, plot)
    grid = draw(col="arm", color="#123456", legend=False)
    assert "#123456" in colours(grid)
    assert (grid.legend, grid.figure.legends) == (None, [])
    grid = draw(hue="arm", palette={"high_fibre": "#110000", "low_fibre": "#220000"})
    assert {"#110000", "#220000"} <= colours(grid)
    assert "low_fibre" in [text.get_text() for text in grid.legend.texts]


@each_plot
def test_margin_titles_name_each_row_and_column_once(plot):
    grid = getattr(GRID.popsize.plot, plot)(row="year", col="arm", margin_titles=True)
    assert [ax.get_title() for ax in grid.axes.flat] == ["high_fibre", "low_fibre", "", ""]
    turned = [[t.get_text() for t in ax.texts if t.get_rotation()] for ax in grid.axes.flat]
    assert turned == [[], ["2020"], [], ["2021"]]


def test_a_wrong_keyword_lists_those_of_the_plot():
    with pytest.raises(ps.OptionError, match="Did you mean 'color'") as error:
        POLYPS.popsize.plot.ratios(colour="red")
    listed = set(str(error.value).split("Choose from: ")[1].rstrip(".").split(", "))
    assert {"line", "col", "palette", "margin_titles"} <= listed
    assert not {"unit", "missing_unit"} & listed


@pytest.mark.parametrize("keywords", [{"color": "blu"}, {"palette": "blu"}, {"legend": "blu"}])
def test_a_wrong_value_is_named(keywords):
    with pytest.raises(ps.OptionError, match="blu"):
        POLYPS.popsize.plot.ratios(**keywords)


@pytest.mark.parametrize(
    ("name", "labels", "is_joined"),
    [
        ("year", [2003, 2004, 2005], True),
        ("month", [1, 2, 3], True),
        ("when", pd.date_range("2024", periods=3), True),
        ("quarter", ["2024-Q1", "2024-Q2", "2024-Q3"], True),
        ("sample", [1, 2, 3], False),
        ("postcode", [2011, 2012, 2013], False),
        ("region", ["a", "b", "c"], False),
        ("month", ["April", "March", "May"], False),
    ],
)
def test_only_periods_in_their_order_are_joined(name, labels, is_joined):
    ax = stacked({label: table(90, 40, 9) for label in labels}, name).popsize.plot.estimates().ax
    lines = [line for line in ax.lines if line.get_linestyle() == "-"]
    assert any(np.isfinite(line.get_ydata()).sum() > 1 for line in lines) == is_joined


def test_periods_go_along_the_axis_before_other_numbers():
    plots = stacked({1: ROTTERDAM, 2: ROTTERDAM}, "plot")
    grid = plots.popsize.plot.estimates(by=["plot", "year"], count="count", frequency="frequency")
    assert grid.axes.flat[0].get_xlabel() == "year"


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("data", [ROTTERDAM, POLYPS, ps.datasets.load("dice_snakes")])
def test_calibrated_ranges_fit_their_panel(data, log):
    result = data.popsize.estimate(["chao_bc", "calibrated"])
    assert result.popsize.plot.estimates(log=log).ax.get_ylim()[1] > result["conf_high"].max()


def test_one_vast_range_does_not_flatten_the_others():
    result = ROTTERDAM.popsize.estimate("calibrated").assign(conf_high=[1e9, 12_000, 13_000])
    assert 13_000 < result.popsize.plot.estimates().ax.get_ylim()[1] < 20_000


@pytest.mark.parametrize("options", [{}, {"log": True}, {"sharey": True}, {"height": 1.8}])
def test_notes_stay_clear_of_the_bars(options):
    tables = [table(50, 60, 70, 80 + 9 * n, *[5] * (n % 2 == 0)) for n in range(6)]
    grid = stacked(tables).popsize.plot.fit(max_count=4, **options)
    grid.figure.draw_without_rendering()
    pairs = [(text, bar) for ax in grid.axes.flat for text in ax.texts for bar in ax.patches]
    assert pairs
    assert not any(
        text.get_window_extent().overlaps(bar.get_window_extent()) for text, bar in pairs
    )


def test_a_curve_over_occasions_says_so():
    rows = pd.DataFrame({"species": list("abcabad"), "plot": [1, 1, 1, 2, 2, 3, 3]})
    ax = rows.popsize.plot.extrapolation(unit="species", occasion="plot").ax
    assert ax.get_xlabel() == "occasions"
    assert max(line.get_xdata().max() for line in ax.lines) == 6


def test_a_stratum_that_the_keywords_make_can_take_a_role():
    matrix = pd.DataFrame({"pond": [1, 1, 2], "marsh": [2, 1, 3], "guild": "bird"})
    grid = matrix.popsize.plot.ratios(layout="samples_in_columns", by="guild", col="sample")
    assert grid.col_names == ["marsh", "pond"]
