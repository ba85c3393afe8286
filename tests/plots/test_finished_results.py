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
