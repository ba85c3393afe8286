"""A keyword that is declared reaches docstrings, the command, pipeline files and the manifest."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.keywords import ROW_KEYWORDS, Rows
from popsize_accessor.keywords.declaration import NO_OPTION, PYTHON_ONLY, READING, REPORT, Kind
from popsize_accessor.keywords.rows import XARRAY_ONLY
from popsize_accessor.pipeline.cli import main
from popsize_accessor.pipeline.console import as_options, as_settings
from popsize_accessor.pipeline.keys import KEYS, keys_in
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.report.options import REPORT_KEYWORDS
from popsize_accessor.report.verb import ReportVerb

HISTORIES = pd.DataFrame(
    [[1, 0, 0]] * 9 + [[0, 1, 0]] * 7 + [[1, 1, 0]] * 4 + [[0, 1, 1]] * 3 + [[1, 1, 1]],
    columns=["a", "b", "c"],
)
VISITS = pd.DataFrame(
    {
        "person": [0, 0, 0, 1, 1, 2, 3, 4, 4, 5, 6, 7, 8, 8, 9, 10],
        "day": [1, 2, 3, 1, 1, 2, 3, 1, 2, 3, 1, 2, 1, 3, 2, 1],
        "region": ["north"] * 9 + ["south"] * 7,
    }
).assign(when=lambda rows: pd.to_datetime("2024-01-0" + rows["day"].astype(str)))

each_container = pytest.mark.parametrize(
    "container",
    [pd.Index, np.array, pd.array, lambda items: dict.fromkeys(items).keys()],
    ids=["Index", "ndarray", "ExtensionArray", "dict keys"],
)


def test_every_row_keyword_is_declared():
    assert ROW_KEYWORDS.keys() == Rows.__annotations__.keys()


@pytest.mark.parametrize("name", ROW_KEYWORDS)
def test_a_row_keyword_is_in_the_docstrings(name):
    assert ROW_KEYWORDS[name].help
    verbs = [VISITS.popsize.estimate, VISITS.popsize.report, VISITS.popsize.plot.ratios]
    for verb in [VISITS.to_xarray().popsize.frequencies] if name in XARRAY_ONLY else verbs:
        assert f"\n{name} : " in verb.__doc__
        assert ROW_KEYWORDS[name].help in " ".join(verb.__doc__.split())


@pytest.mark.parametrize("name", ROW_KEYWORDS | KEYS)
def test_a_keyword_reaches_the_commands_and_pipeline_files_as_declared(name):
    section = (ROW_KEYWORDS | KEYS)[name].section
    assert (name in Settings.model_fields) == (section != PYTHON_ONLY)
    estimate, report = (
        {parameter.name for parameter in main.commands[command].params} - {"inputs", "output"}
        for command in ("estimate", "report")
    )
    assert (name in report) == (section not in (PYTHON_ONLY, NO_OPTION))
    assert (name in estimate) == (section not in (PYTHON_ONLY, NO_OPTION, REPORT))


def test_report_takes_and_documents_each_declared_option():
    parameters = dict(inspect.signature(ReportVerb.report).parameters)
    parameters["compare_along"] = parameters.pop("along")
    assert parameters.keys() - {"self", "path", *ROW_KEYWORDS} == REPORT_KEYWORDS.keys() - {"model"}
    for name in REPORT_KEYWORDS.keys() - {"model"}:
        assert parameters[name].name in ReportVerb.report.__doc__
        if not REPORT_KEYWORDS[name].is_list:
            assert parameters[name].default == REPORT_KEYWORDS[name].default


def test_read_takes_each_declared_option():
    given = Settings.of(encoding="cp1250", sheet="a", date_order="dmy", no_header=True).reading
    assert given == {"encoding": "cp1250", "sheet": ("a",), "date_order": "dmy", "header": False}
    assert set(keys_in(READING)) - set(inspect.signature(ps.read).parameters) == {"no_header"}


@pytest.mark.parametrize("name", [name for name in KEYS if KEYS[name].kind is Kind.FLAG])
def test_a_pipeline_file_refuses_text_for_a_flag(name):
    with pytest.raises(ps.OptionError, match=f"{name} must be true or false"):
        Settings.of(**{name: "yes"})


def test_messages_spell_a_keyword_by_its_kind():
    message = '`unit="id"` `count="n"` `history="ch"` `missing_unit=-1`'
    assert (
        as_settings(message)
        == '`unit = ["id"]` `count = "n"` `history = "ch"` `missing_unit = [-1]`'
    )
    assert as_options(message) == "`--unit id` `--count n` `--history ch` `--missing-unit=-1`"


def test_the_manifest_has_each_report_option_and_the_row_keywords_given(tmp_path):
    HISTORIES.popsize.report(tmp_path, "chao", history=HISTORIES.columns, title="Voles")
    settings = json.loads((tmp_path / "manifest.json").read_text())["settings"]
    assert REPORT_KEYWORDS.keys() <= settings.keys()
    assert (settings["history"], settings["title"]) == (["a", "b", "c"], "Voles")
    assert (settings["unit"], settings["year_start"], settings["keep_totals"]) == ([], 1, False)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("popsize_accessor", {"pydantic", "click"}), ("popsize_accessor.pipeline.cli", {"pydantic"})],
)
def test_the_declarations_load_no_library_before_it_is_needed(module, unwanted):
    command = [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, cwd=Path(ps.__file__).parents[1], text=True)
    assert unwanted & set(loaded.split()) == set()


@each_container
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("frame", "lists", "others"),
    [
        (HISTORIES, {"history": ["a", "b", "c"]}, {}),
        (VISITS, {"unit": ["person", "region"], "occasion": ["day"]}, {}),
        (VISITS, {"missing_unit": [0, 10], "date": ["when"]}, {"unit": "person", "period": "year"}),
        (VISITS, {"sum_over": ["region"]}, {"unit": "person", "by": "region"}),
    ],
    ids=["history", "unit", "missing_unit", "sum_over"],
)
def test_an_array_of_names_or_values_works_as_a_list(frame, lists, others, lazy, container):
    expected = frame.popsize.estimate(**lists, **others)
    data = dd.from_pandas(frame, npartitions=2) if lazy else frame
    found = data.popsize.estimate(**{name: container(lists[name]) for name in lists}, **others)
    pd.testing.assert_frame_equal(
        found.compute() if lazy else found, expected, check_dtype=not lazy
    )


def test_a_range_works_as_a_list():
    found = HISTORIES.set_axis(range(3), axis=1).popsize.frequencies(history=range(3))
    assert found["frequency"].tolist() == [16, 7, 1]


@each_container
def test_an_array_given_by_position_works_as_a_list(container):
    rows = {"unit": "day", "by": "region"}
    expected = VISITS.popsize.check(["region"], **rows)
    pd.testing.assert_frame_equal(VISITS.popsize.check(container(["region"]), **rows), expected)


def test_plots_and_calibrate_take_an_index_of_names():
    assert HISTORIES.popsize.plot.ratios(history=HISTORIES.columns).axes.size == 1
    tables = [pd.concat([HISTORIES, HISTORIES[:unseen] * 0]) for unseen in (9, 14, 20)]
    expected = ps.calibrate(tables, history=["a", "b", "c"], by=[])
    assert ps.calibrate(tables, history=HISTORIES.columns, by=[]) == expected


@pytest.mark.parametrize("container", [pd.Index, np.array])
def test_an_array_in_by_stays_a_label_for_each_row(container):
    found = VISITS.popsize.estimate(unit="person", by=container(VISITS["region"].tolist()))
    assert found.iloc[:, 0].tolist() == ["north", "south"]
    assert found["observed"].tolist() == [5, 6]


@pytest.mark.parametrize("name", ["unit", "history"])
@pytest.mark.parametrize(
    "contents",
    [VISITS["person"], VISITS[["day"]], VISITS["person"].to_numpy(), VISITS.to_numpy()],
    ids=["Series", "DataFrame", "array", "matrix"],
)
def test_the_contents_of_columns_are_refused_as_names(name, contents):
    with pytest.raises(ps.OptionError, match=f"column names, not a {type(contents).__name__}"):
        VISITS.popsize.estimate(**{name: contents})
