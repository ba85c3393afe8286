"""A finished result gives the picture that its table would."""

import dask.dataframe as dd
import pandas as pd
import pytest

import popsize_accessor as ps

ROTTERDAM = ps.datasets.load("rotterdam")
FORMS = {
    "pandas": lambda result: result,
    "dask": lambda result: dd.from_pandas(result, npartitions=2),
    "indexed": lambda result: result.set_index(["year", "method"]),
    "nullable": lambda result: result.convert_dtypes(),
    "xarray": lambda result: result.set_index(["year", "method"]).to_xarray(),
}


def drawn(grid):
    points = [line.get_xydata().tolist() for ax in grid.axes.flat for line in ax.lines]
    assert points
    return repr(points), [text.get_text() for text in grid.legend.texts]


@pytest.mark.parametrize("form", FORMS)
def test_a_result_is_drawn_as_its_table_is(form):
    result = FORMS[form](ROTTERDAM.popsize.estimate(["chao", "zelterman"], 0.8))
    expected = ROTTERDAM.popsize.plot.estimates(["chao", "zelterman"], 0.8)
    assert drawn(result.popsize.plot.estimates()) == drawn(expected)


def test_shares_of_unlinked_records_get_a_colour_each():
    polyps = ps.datasets.load("polyps")
    direct = drawn(polyps.popsize.plot.estimates(unlinked=[0, 0.02], x="arm"))
    result = polyps.popsize.estimate(unlinked=[0, 0.02])
    assert direct == drawn(result.popsize.plot.estimates(x="arm"))
    assert direct[1][:2] == ["unlinked 0", "unlinked 0.02"]


def test_rows_are_never_drawn_over_each_other():
    result = ROTTERDAM.popsize.estimate()
    with pytest.raises(ps.DataError, match="several rows"):
        pd.concat([result, result]).popsize.plot.estimates()
    both = pd.concat([result.assign(version="old"), result.assign(version="new")])
    assert both.popsize.plot.estimates().col_names == ["new", "old"]


@pytest.mark.parametrize("keywords", [{"method": "chao"}, {"level": 0.5}, {"by": "year"}])
def test_keywords_that_would_be_ignored_are_refused(keywords):
    with pytest.raises(ps.OptionError, match="finished result"):
        ROTTERDAM.popsize.estimate().popsize.plot.estimates(**keywords)


POLYPS = ps.datasets.load("polyps")


def markers(ax):
    lines = [line for line in ax.lines if line.get_marker() == "o"]
    return sorted(tuple(point) for line in lines for point in line.get_xydata().tolist())


@pytest.mark.parametrize(
    "form",
    [
        lambda result: result.sample(frac=1, random_state=0),
        lambda result: dd.from_pandas(result, npartitions=2),
        lambda result: result.set_index(["arm", "count"]),
        lambda result: result.set_index(["arm", "count"]).to_xarray(),
    ],
)
def test_finished_ratios_have_the_points_of_their_table(form):
    found = form(POLYPS.popsize.ratios()).popsize.plot.ratios(col="arm")
    expected = POLYPS.popsize.plot.ratios(line=False)
    assert found.col_names == expected.col_names
    assert markers(found.axes.flat[0])
    assert list(map(markers, found.axes.flat)) == list(map(markers, expected.axes.flat))


@pytest.mark.parametrize(
    "sizes", [{}, {"effort": [3, 0.2]}, {"identifications": 700}, {"coverage": [0.8, 0.9]}]
)
def test_a_finished_extrapolation_has_a_marker_for_each_row(sizes):
    result = POLYPS.popsize.extrapolate(**sizes)
    points = sorted(zip(result["identifications"], result["expected"], strict=True))
    assert markers(result.popsize.plot.extrapolation().ax) == points


def test_a_finished_result_of_one_stratum_is_drawn():
    cholera = ps.datasets.load("cholera").popsize
    assert len(markers(cholera.ratios().popsize.plot.ratios().ax)) == 3
    assert len(markers(cholera.extrapolate().popsize.plot.extrapolation().ax)) == 3


@pytest.mark.parametrize(
    ("verb", "plot", "keywords"),
    [
        ("ratios", "ratios", {"kernel": "geometric"}),
        ("ratios", "ratios", {"line": "ratio_regression"}),
        ("extrapolate", "extrapolation", {"effort": 3}),
        ("extrapolate", "extrapolation", {"by": "arm"}),
    ],
)
def test_a_finished_result_is_not_worked_out_anew(verb, plot, keywords):
    with pytest.raises(ps.OptionError, match="finished result"):
        getattr(getattr(POLYPS.popsize, verb)().popsize.plot, plot)(**keywords)
