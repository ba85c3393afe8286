"""Signatures and docstrings tell a user what each verb takes and returns."""

import inspect
import re
import typing

import dask.dataframe as dd
import pandas as pd
import pytest
import xarray as xr

import popsize_accessor as ps
from popsize_accessor.estimators.registry import ALIASES, REGISTRY, resolve

TABLE = ps.datasets.load("cholera")
LAZY = dd.from_pandas(TABLE, npartitions=1)
#: Each container, what its verbs return, a keyword that they take, and one that they do not.
CONTAINERS = {
    "frame": (TABLE, pd.DataFrame, "unit", "dim"),
    "groups": (TABLE.groupby("count"), pd.DataFrame, "unit", "dim"),
    "Series": (TABLE["count"], pd.DataFrame, "by", "unit"),
    "Dask frame": (LAZY, dd.DataFrame, "unit", "dim"),
    "Dask Series": (LAZY["count"], dd.DataFrame, "by", "unit"),
    "xarray": (TABLE.to_xarray(), xr.Dataset, "dim", "unit"),
}


def verbs(holder):
    members = {name: getattr(holder, name) for name in dir(holder) if not name.startswith("_")}
    return {name: member for name, member in members.items() if callable(member)}


@pytest.mark.parametrize("container", CONTAINERS)
def test_signatures_show_the_keywords_that_apply_and_help_explains_each(container):
    data, _, taken, refused = CONTAINERS[container]
    for verb in [*verbs(data.popsize).values(), *verbs(data.popsize.plot).values()]:
        parameters = inspect.signature(verb).parameters
        assert {taken, "by"} <= parameters.keys()
        assert refused not in parameters
        headings = re.findall(r"^(\w+(?:, \w+)*) : ", verb.__doc__, re.MULTILINE)
        assert sorted(", ".join(headings).split(", ")) == sorted(parameters), verb.__name__
        assert "As in" not in verb.__doc__


@pytest.mark.parametrize("container", CONTAINERS)
def test_verbs_say_what_they_return(container):
    data, table, _, _ = CONTAINERS[container]
    for name, verb in verbs(data.popsize).items():
        if name not in ("regress", "report"):
            assert inspect.signature(verb).return_annotation is table
            assert typing.get_type_hints(verb)["return"] is table


def test_help_leads_with_the_keywords_that_most_calls_need():
    first, _ = TABLE.popsize.estimate.__doc__.split("Other Parameters")
    named = re.findall(r"^(\w+) : ", first, re.MULTILINE)
    assert named == ["method", "unit", "by", "count", "frequency", "incidence"]


def test_a_verb_leaves_out_the_keywords_that_it_has_no_use_for():
    assert "layout" not in inspect.signature(TABLE.popsize.turnover).parameters
    cube = TABLE.to_xarray().popsize
    assert "max_count" in inspect.signature(cube.frequencies).parameters
    assert "max_count" not in inspect.signature(cube.estimate).parameters


@pytest.mark.parametrize("data", [TABLE, TABLE["frequency"], TABLE.to_xarray()])
def test_the_defaults_of_a_signature_change_nothing(data):
    def defaults(verb):
        return {name: one.default for name, one in inspect.signature(verb).parameters.items()}

    assert data.popsize.estimate(**defaults(data.popsize.estimate)).equals(data.popsize.estimate())
    assert data.popsize.plot.ratios(**defaults(data.popsize.plot.ratios)).axes.size == 1


@pytest.mark.parametrize("name", ALIASES)
def test_each_other_name_gives_one_of_our_methods(name):
    (method,) = resolve(name)
    assert name not in REGISTRY
    assert method.name == ALIASES[name].partition("(")[0]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("chao1", "chao_bc"),
        ("Chao1", "chao_bc"),
        ("ACE", "ace"),
        ("jack2", "jackknife(order=2)"),
        ("jack2(occasions=9)", "jackknife(order=2, occasions=9)"),
        ("chao2(occasions=9)", "chao(kernel='binomial', occasions=9)"),
        ("ztoigeom", "geometric(one_inflated=True)"),
    ],
)
def test_a_result_has_our_name_for_the_method(theirs, ours):
    found = TABLE.popsize.estimate(theirs)
    assert found["method"].tolist() == [ours]
    pd.testing.assert_frame_equal(found, TABLE.popsize.estimate(ours))


def test_petersen_is_chapmans_form():
    lists = pd.DataFrame({"pattern": ["10", "01", "11"], "frequency": [30, 20, 9]})
    found = lists.popsize.estimate("petersen")
    assert (found["method"].item(), found["estimate"].item()) == ("chapman", 40 * 30 / 10 - 1)
