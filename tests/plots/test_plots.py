import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns

import popsize_accessor as ps
from tests.helpers import REFERENCE, one, stacked, table

PLOTS = ["ratios", "estimates", "fit", "cutoffs"]
A, B = table(300, 120, 60, 25, 9), table(90, 41, 22, 9)
TWO_WAY = stacked({"north": stacked({2020: A, 2021: B}, "year"), "south": B.assign(year=2020)})


def titles(grid):
    return [ax.get_title() for ax in grid.axes.flat]


def points(ax):
    return [container.lines[0].get_xydata().astype(float) for container in ax.containers]


def legend(grid):
    return [text.get_text() for text in grid.legend.get_texts()]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("plot", PLOTS)
def test_awkward_strata_and_labels_draw_without_a_warning(plot, log):
    frame = pd.read_csv(REFERENCE / "awkward.csv")
    names = {"only_zeros": r"$\frac$", "one_huge_count": "_x", "one_unit": None}
    frame = frame[frame["case"].isin([*names, "no_singletons"])].replace({"case": names})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        role = {"hue": "case"} if log else {"col": "case"}
        grid = getattr(frame.popsize.plot, plot)(log=log, **role)
        grid.savefig(io.BytesIO(), dpi=30)
    assert isinstance(grid, sns.FacetGrid)
    shown = [text.strip() for text in (legend(grid) if log else titles(grid))]
    assert shown[:4] == [r"$\frac$", "_x", "no_singletons", "case (missing)"]
    for ax in grid.axes.flat:
        assert ax.get_xlim()[1] < 100
        assert ax.get_yscale() == ("log" if log else "linear")


def test_the_ratio_plot_shows_the_ratios_and_the_line_back_to_zero():
    ax = A.popsize.plot.ratios().ax
    np.testing.assert_allclose(points(ax)[0], A.popsize.ratios()[["count", "ratio"]])
    (carried,) = (line for line in ax.lines if line.get_xdata()[0] == 0)
    assert carried.get_ydata()[0] == pytest.approx(300 / one(A, "ratio_regression").hidden)
    assert all(tick == int(tick) for tick in ax.get_xticks())
    assert ax.get_xlim()[0] < 0


def test_the_line_follows_the_kernel():
    grid = A.popsize.plot.ratios("geometric", line="ratio_regression(cutoff=3)")
    fitted = grid.ax.lines[0]
    np.testing.assert_allclose(fitted.get_xydata()[[0, -1]], points(grid.ax)[0][:2])


def test_what_is_left_out_is_said():
    ax = A.popsize.plot.ratios(max_count=2).ax
    assert [text.get_text() for text in ax.texts] == ["2 more above x = 2"]


def test_strata_without_a_role_are_never_overlaid():
    plot = TWO_WAY.popsize.plot
    assert titles(plot.ratios()) == ["2020, north", "2020, south", "2021, north"]
    assert legend(plot.ratios(col="year"))[:2] == ["north", "south"]
    assert plot.ratios(row="stratum", col="year").axes.shape == (2, 2)
    assert titles(plot.ratios(col="year", col_order=[2021, 2020], col_wrap=1)) == ["2021", "2020"]


def test_a_column_in_a_role_splits_a_register():
    events = pd.DataFrame({"id": list("aabccd"), "year": [2020.0] * 3 + [2021.0] * 2 + [np.nan]})
    grid = events.popsize.plot.ratios(unit="id", col="year")
    assert titles(grid) == ["2020", "2021", "year (missing)"]


def test_the_estimates_plot_shows_the_estimates():
    rotterdam = ps.datasets.load("rotterdam").popsize
    grid = rotterdam.plot.estimates(["chao", "turing"])
    chao, turing = points(grid.ax)
    np.testing.assert_allclose(chao[:, 1], rotterdam.estimate("chao")["estimate"])
    assert np.isnan(turing[:, 1]).all()
    assert legend(grid) == ["chao", "turing", "observed", "no estimate"]


def test_totals_can_be_plotted():
    grid = TWO_WAY.popsize.plot.estimates(sum_over="stratum")
    expected = TWO_WAY.popsize.estimate(sum_over="stratum")[["year", "estimate"]]
    np.testing.assert_allclose(points(grid.ax)[0], expected)


def test_the_fit_plot_shows_observed_expected_and_residuals():
    grid, fitted = A.popsize.plot.fit("geometric"), A.popsize.fitted("geometric")
    main, strip = grid.figure.axes
    assert [bar.get_height() for bar in main.patches] == list(fitted["frequency"])
    np.testing.assert_allclose(main.lines[0].get_ydata(), fitted["expected"])
    np.testing.assert_allclose(strip.lines[1].get_ydata(), fitted["residual"])


def test_the_cutoff_plot_stops_at_the_largest_count():
    expected = [[cutoff, one(A, ps.ChaoBunge(cutoff)).estimate] for cutoff in (3, 4, 5)]
    np.testing.assert_allclose(points(A.popsize.plot.cutoffs("chao_bunge").ax)[0], expected)


@pytest.mark.parametrize("plot", PLOTS)
def test_too_many_strata_are_refused_before_anything_is_drawn(plot):
    frame = pd.DataFrame({"area": [f"a{i}" for i in range(500)], "count": 1, "frequency": 3})
    with pytest.raises(ps.OptionError, match=r"500 .* Choose some"):
        getattr(frame.popsize.plot, plot)()
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("ratios", {"col": "yaer"}, "Did you mean 'year'"),
        ("ratios", {"colwrap": 2}, "Did you mean 'col_wrap'"),
        ("ratios", {"line": "chao"}, "line must be"),
        ("fit", {"method": "chao"}, "fits no model"),
        ("cutoffs", {"method": "chao"}, "has no cutoff"),
    ],
)
def test_bad_options(plot, options, message):
    with pytest.raises(ps.OptionError, match=message):
        getattr(TWO_WAY.popsize.plot, plot)(**options)


def test_a_runaway_cutoff_does_not_flatten_the_rest():
    frame = table(225, 58, 35, 9, 9, 5, 4)
    sizes = frame.popsize.estimate([f"chao_bunge(cutoff={x})" for x in range(3, 8)])["estimate"]
    assert frame.popsize.plot.cutoffs("chao_bunge").ax.get_ylim()[1] < sizes.max() / 4
