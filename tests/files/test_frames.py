"""The frame that `read` returns: its columns, its types and its record."""

import copy
import gzip
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.files import to_frame
from popsize_accessor.values.origin import record_of

MANY = [str(n) for n in range(1, 900)]


def column(values):
    return "id;x\n" + "".join(f"{value};a\n" for value in values)


@pytest.mark.parametrize(
    ("last", "dtype"),
    [
        (["900", "-4", "123456789012345678"], "int64"),
        ([""], "Int64"),
        (["NA"], "str"),
        (["1.5"], "float64"),
        (["1,5", ""], "float64"),
        *(([odd], "str") for odd in ("007", "1" * 20, "1.10", "7.0", "4E2", "+7", "-0", "1.162")),
        (["", "NA"], "str"),
        (["1.5", "1,5"], "str"),
        (["1.5", "123456789012345678"], "str"),
    ],
)
@pytest.mark.usefixtures("small_pieces")
def test_the_last_row_of_the_last_file_has_a_say_in_the_type(last, dtype, save, read):
    save(column(MANY), "a.csv")
    save(column([*MANY, *last]), "b.csv")
    text = read("*.csv", numbers=False).frame["id"].dtype
    assert isinstance(text, pd.StringDtype)
    assert read("*.csv").frame["id"].dtype == (text if dtype == "str" else dtype)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(st.lists(st.text("019.,-e", min_size=1, max_size=22), min_size=1, max_size=5))
@pytest.mark.filterwarnings("ignore::popsize_accessor.ReadingWarning")
def test_distinct_identifiers_stay_distinct(save, values):
    save(column(["5", *values]))
    found = ps.read("data.csv", expect="id")["id"]
    assert found.nunique(dropna=False) == len({"5", *values})


def test_only_a_column_of_years_loses_its_decimals(save, read):
    save("id,year\n2024.0,2024.0\n7.0,2023\n")
    assert read(numbers=False).columns == {"id": ["2024.0", "7.0"], "year": ["2024", "2023"]}


@pytest.mark.parametrize("categories", [[], ["x"]])
def test_text_is_spelled_in_one_way(categories, save, read):
    written = ["\xa0e\u0301", "é", "TRUE", "false", "2024-03-01T00:00:00", "2024-03-01 00:00:01"]
    save(pd.DataFrame({"x": [*written, "NA", " "], "n": 1}))
    expected = ["é", "é", "True", "False", "2024-03-01", written[-1], "NA", None]
    assert read(categories=categories).columns["x"] == expected


def test_files_give_the_union_of_their_columns(save, read):
    save("Client,Site,n\n007,x,1\n", "a.csv")
    save("site;PERSON;adult\ny;7;TRUE\n", "b.csv")
    found = read([Path("a.csv"), "b.csv"], columns={"person": ["client"]}, expect="person")
    assert found.columns == {
        "person": ["007", "7"],
        "Site": ["x", "y"],
        "n": [1, None],
        "adult": [None, True],
    }
    assert found.record.tables[1].columns == ("Site", "person", "adult")
    assert found.record.table_of(found.frame.index).tolist() == [0, 1]
    with pytest.raises(ps.OptionError, match=r"a\.csv"):
        ps.read("*.csv", expect="person")


def test_types_stay_where_files_agree_and_are_text_where_not(save, read):
    typed = pd.DataFrame({"n": [7], "x": [2.0], "day": pd.to_datetime(["2024-03-01"]), "id": "12"})
    typed.to_parquet("a.parquet")
    typed.astype({"n": "int8"}).to_parquet("b.parquet")
    assert [own.kind for own in read("*.parquet").frame.dtypes] == list("ifMO")
    save("n,x,day,id\n07,a,2024-03-01,12\n")
    assert read("*.*", numbers=False).columns == {
        "n": ["7", "7", "07"],
        "x": ["2", "2", "a"],
        "day": ["2024-03-01"] * 3,
        "id": ["12"] * 3,
    }


def test_categories_hold_nothing_of_rows_that_were_left_out(save, read):
    save("site,n\nb,1\na,2\nsite,n\nTotal,3\n")
    assert read(categories="SITE").frame["site"].cat.categories.tolist() == ["a", "b"]


def test_copies_and_empty_files_are_pointed_out(save, read):
    for name, text in (("a", "x,n\n1,2\n"), ("b", "x,n\n1,2\n"), ("c", "x,n\n1,3\n"), ("d", "x,n")):
        save(text, f"{name}.csv")
    found = read("*.csv")
    assert found.findings["identical_files"].detail == "The files a.csv, b.csv are identical."
    assert found.findings["empty_files"].detail == "There are no rows in d.csv."
    assert [source.rows for source in found.record.input_files()] == [1, 1, 1, 0]
    assert read("d.csv").columns == {"x": [], "n": []}


def test_one_warning_tells_all(save):
    save("id,n\na,1\nb\nc,2\nTotal,3\n")
    with pytest.warns(ps.ReadingWarning, match="(?s)1 row with a total.*fewer fields") as caught:
        ps.read("data.csv")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_the_record_is_harmless(save):
    save("id,n\nSECRET,1\n\n SECRET,2\n")
    frame = ps.read("data.csv")
    record = record_of(frame)
    assert isinstance(frame.index, pd.RangeIndex)
    assert copy.deepcopy(record) is record_of(frame[frame["n"] > 1]) is record
    assert b"SECRET" not in pickle.dumps(record)
    assert pickle.loads(pickle.dumps(record)).locate(1) == "row 4 of data.csv"
    assert record_of(pd.concat([frame, ps.read("data.csv")])) is None
    frame.to_parquet("saved.parquet")
    assert record_of(pd.read_parquet("saved.parquet")) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.usefixtures("small_pieces")
def test_a_lazy_frame_needs_no_compute_and_no_temporary_file(encoding, pack, save, monkeypatch):
    save(pack(column(MANY).replace("a", "é").encode(encoding)))
    monkeypatch.setattr(tempfile, "tempdir", "no such folder")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = ps.read("data.csv", lazy=True)
    assert lazy.npartitions > 2
    assert lazy.compute().to_dict("list") == {"id": [*range(1, 900)], "x": ["é"] * 899}


def test_a_file_that_changed_is_refused(save):
    save(column(MANY))
    lazy = ps.read("data.csv", lazy=True)
    save(column(MANY[1:]))
    with pytest.raises(ps.DataError, match="has changed"):
        lazy.compute()


@pytest.mark.parametrize("is_shared", [True, False])
@pytest.mark.usefixtures("small_pieces")
def test_workers_need_not_see_the_files(is_shared, save, monkeypatch):
    from distributed import Client

    save(column(MANY))
    local = {"processes": False, "protocol": "inproc", "dashboard_address": None}
    with Client(n_workers=1, **local) as client:
        if not is_shared:
            monkeypatch.setattr(client, "run", lambda _, paths: {"worker": [None] * len(paths)})
        lazy = ps.read("data.csv", lazy=True)
        if not is_shared:
            Path("data.csv").unlink()
        assert lazy["id"].sum().compute() == sum(range(900))
        assert record_of(lazy.partitions[0].compute()).locate(0) == "row 2 of data.csv"


def test_a_small_table_needs_no_heavy_library(save):
    save("count,frequency\n1,32\n2,16\n")
    code = "import sys, popsize_accessor as ps; ps.read(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, Path("data.csv").absolute()]
    loaded = subprocess.check_output(command, cwd=Path(to_frame.__file__).parents[2], text=True)
    assert {"dask", "python_calamine", "pyarrow.parquet"}.isdisjoint(loaded.split())


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"paths": 7}, "name of a file"),
        ({"paths": "absent*"}, "No file matches"),
        ({"encoding": "utf-9"}, "Did you mean 'utf-8'"),
        ({"delimiter": "ab"}, "one character"),
        ({"decimal": ";"}, "decimal"),
        ({"date_order": "day"}, "dmy"),
        ({"header": None}, "True or False"),
        ({"columns": ["a"]}, "former names"),
        ({"columns": {"a": "x", "b": "X"}}, "to both"),
        ({"columns": {"id": "x"}}, "more than one column"),
    ],
)
def test_a_mistake_in_the_call_is_named(keywords, cause, save):
    save(column(MANY))
    with pytest.raises(ps.PopsizeError, match=cause):
        ps.read(**{"paths": "data.csv"} | keywords)
