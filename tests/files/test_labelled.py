"""Value labels, missing values and dates of Stata, SPSS and SAS."""

import sys
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pyreadstat
import pytest

import popsize_accessor as ps

pytestmark = pytest.mark.usefixtures("save")
DAY, MOMENT = pd.Timestamp("2024-03-01"), pd.Timestamp("2024-03-01 23:59:50")
DAYS = (DAY - pd.Timestamp("1960")).days
SECONDS = (MOMENT - pd.Timestamp("1960")).total_seconds()
SPSS_SECONDS = (date(2024, 3, 1) - date(1582, 10, 14)).days * 86_400
WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}
WRITERS["sas"] = pyreadstat.write_sas7bdat


@pytest.mark.parametrize(
    ("kind", "shown", "number", "meant"),
    [
        *(("dta", shown, DAYS, DAY) for shown in ("%td", "%-td", "%d", "%tdCCYY-NN-DD")),
        ("dta", "%tc", 1000 * SECONDS, MOMENT),
        ("dta", "%tC", 1000 * (SECONDS + 27), MOMENT),
        ("dta", "%tw", 64 * 52 + 1, pd.Timestamp("2024-01-08")),
        ("dta", "%tm", 64 * 12 + 2, "2024-03"),
        ("dta", "%tq", -3, "1959-Q2"),
        ("dta", "%th", 64 * 2 + 1, "2024-H2"),
        ("dta", "%ty", 2024, 2024),
        ("dta", "%tbsimple", 45_000, "business day 45000"),
        *(
            ("sav", shown, SPSS_SECONDS, DAY)
            for shown in ("DATE11", "ADATE10", "EDATE8", "SDATE10")
        ),
        ("sav", "DATETIME20", SPSS_SECONDS + 86_390, MOMENT),
        ("sav", "MOYR8", SPSS_SECONDS, "2024-03"),
        ("sav", "QYR8", SPSS_SECONDS, "2024-Q1"),
        *(("xpt", shown, DAYS, DAY) for shown in ("DATE9.", "YYMMDD10.", "DDMMYYS10.", "MONYY7.")),
        *(("xpt", shown, SECONDS, MOMENT) for shown in ("DATETIME16.", "E8601DT19.")),
        ("xpt", "BEST12.", DAYS, DAYS),
        ("sas", "DATE9.", DAYS, DAY),
        ("sas", "DATETIME20.", SECONDS, MOMENT),
    ],
)
def test_a_date_is_what_its_format_says(kind, shown, number, meant, read):
    frame = pd.DataFrame({"id": ["007", "7"], "seen": [number, None]})
    WRITERS[kind](frame, "data", variable_format={"seen": shown})
    assert read("data").columns == {"id": ["007", "7"], "seen": [meant, None]}


@pytest.mark.parametrize("kind", ["dta", "sav"])
@pytest.mark.usefixtures("small_pieces")
def test_labels_stand_for_codes_and_merge_none(kind, read):
    frame = pd.DataFrame({"site": [1, 2, 3, 4, 5] * 16, "seen": [1, 2, 3, 3] * 20})
    labels = {
        "site": {1: "Mill", 2: "Mill", 3: "Barn", 4: "5"},
        "seen": {1: "once", 3: "3 or more"},
    }
    WRITERS[kind](frame, "data", variable_value_labels=labels)
    assert read("data").columns["site"] == ["Mill (1)", "Mill (2)", "Barn", "5", "(5)"] * 16
    assert read("data", codes=["SITE", "seen"]).columns == {
        "site": [1, 2, 3, 4, 5] * 16,
        "seen": ["1", "2", "3 or more", "3 or more"] * 20,
    }


@pytest.mark.parametrize(("shown", "number"), [("%tq", 64 * 4 + 3), ("%th", 64 * 2 + 1)])
def test_a_coarse_date_has_a_year_and_no_month(shown, number, popsize):
    frame = pd.DataFrame({"id": [1, 2, 2], "seen": number})
    pyreadstat.write_dta(frame, "data", variable_format={"seen": shown})
    line = "estimate data --unit id --date seen --period"
    assert popsize(line, "year").frame["year"].tolist() == [2024]
    assert "too coarse" in popsize.refuses(line, "month")


def test_extended_missing_values_keep_their_labels_or_are_named(read):
    values = pd.Series([1, "a", "b", None], dtype=object)
    pyreadstat.write_dta(
        pd.DataFrame({"sex": values, "age": values}),
        "data",
        variable_value_labels={"sex": {1: "female", "a": "refused"}},
        missing_user_values={"sex": ["a", "b"], "age": ["a", "b"]},
    )
    found = read("data")
    assert found.columns == {"sex": ["female", "refused", ".b", None], "age": [1, None, None, None]}
    assert "age in data" in found.findings["missing_codes"].detail
    assert read("data", codes="sex").columns["sex"] == [1, None, None, None]


def test_what_spss_declares_missing_is_no_count(read):
    pyreadstat.write_sav(
        pd.DataFrame(
            {"seen": [1, 99, -2], "day": [date(2024, 3, 1)] * 3, "at": datetime(2024, 3, 1)}
        ),
        "data",
        variable_value_labels={"seen": {99: "refused"}},
        missing_ranges={"seen": [99, {"lo": -9, "hi": -1}]},
        compress=True,
    )
    assert read("data").columns["seen"] == ["1", "refused", "-2"]
    assert read("data", codes="seen").columns == {
        "seen": [1, None, None],
        "day": [DAY] * 3,
        "at": [DAY] * 3,
    }


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("rows", [0, 80, 81])
@pytest.mark.usefixtures("small_pieces")
def test_each_row_is_read_once(kind, rows, read):
    WRITERS[kind](pd.DataFrame({"id": range(rows), "x": 0.5}), "data")
    assert read("data").columns == {"id": [*range(rows)], "x": [0.5] * rows}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(kind):
    WRITERS[kind](pd.DataFrame({"id": range(500), "n": 1.5, "x": 2}), "data")
    Path("data").write_bytes(Path("data").read_bytes()[:-1003])
    with pytest.raises(ps.DataError, match="data"):
        ps.read("data")


@pytest.mark.usefixtures("small_pieces")
def test_sas_takes_its_labels_from_the_catalogue_beside_it(save, read, monkeypatch):
    frame = pd.DataFrame({"sex": pd.Series([1, 2, "R", None] * 20, dtype=object)})
    marks = {"variable_format": {"sex": "SEXF."}, "missing_user_values": {"sex": ["R"]}}
    pyreadstat.write_sas7bdat(frame, "data.sas7bdat", **marks)
    assert read(".").columns == {"sex": [1, 2, None, None] * 20}
    # No library writes catalogues, so the reader's answer is made up.
    save("", "formats.sas7bcat")
    about = SimpleNamespace(value_labels={"SEXF": {1.0: "female", "R": "refused"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, about))
    assert read(".").columns == {"sex": ["female", "2", "refused", None] * 20}


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    pyreadstat.write_sav(pd.DataFrame({"id": [1]}), "data")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ps.OptionError, match=r"popsize-accessor\[spss-sas\]"):
        ps.read("data")
