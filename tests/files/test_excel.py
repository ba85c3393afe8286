"""What a sheet shows is what is read."""

import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pytest
import xlsxwriter

import popsize_accessor as ps
from popsize_accessor.values.text import SPREADSHEET_ERRORS

pytestmark = pytest.mark.usefixtures("save")


def workbook(rows, merged=(), **others):
    book = openpyxl.Workbook()
    for title, own in {"Data & more": rows, **others}.items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    for cells in merged:
        book["Data & more"].merge_cells(cells)
    book.save("book.xlsx")


def rewrite(old, new):
    with zipfile.ZipFile("book.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile("book.xlsx", "w") as book:
        for name, part in parts.items():
            book.writestr(name, part.replace(old, new))


@pytest.mark.parametrize("expect", [[], ["person"]])
def test_a_register_is_read_as_tolerantly_as_text(expect, read):
    rows = [[" PERSON ", "seen", "day"], ["007", 1, date(2024, 3, 1)], [], [7, "2", "1/3/2024"]]
    rows += [["person", "Seen", "Day"], [" 7", 3.0, datetime(2024, 3, 1)], ["Total", 6]]
    workbook([["Made-up register"], [], *rows, ["Source: none"]], Cover=[["About"], ["Made up"]])
    found = read("book.xlsx", expect=expect)
    assert found.columns == {
        "PERSON": ["007", "7", "7"],
        "seen": [1, 2, 3],
        "day": ["2024-03-01", "1/3/2024", "2024-03-01"],
    }
    assert sum(found.left_out.values()) == 3
    assert not found.findings["sheets_not_read"].serious
    assert found.record.locate(1) == "row 6 of book.xlsx, sheet 'Data & more'"


def test_numbers_and_dates_keep_their_types_unless_digits_were_lost(read):
    workbook([["n", "x", "day", "id"], [1, 1.162, date(2024, 3, 1), 1234567890123456789]])
    frame = read("book.xlsx", numbers=False, decimal=",").frame
    assert [own.kind for own in frame.dtypes] == list("ifMO")
    assert frame.loc[0, "id"].endswith("E+18")


def test_a_merged_label_holds_for_its_block(read):
    rows = [["year", "region", "town", "n"], [2024, "North", None, 1], [None, None, None, 2]]
    workbook([*rows, ["A note on all this"]], merged=["A2:A3", "B2:C3", "A4:D4"])
    found = read("book.xlsx")
    labels = {"region": ["North"] * 2, "town": ["North"] * 2}
    assert found.columns == {"year": [2024] * 2, **labels, "n": [1, 2]}
    assert found.findings == {}


def test_a_merged_number_is_named(read):
    workbook([["count", "frequency"], [1, 21], [2, 3], [3]], merged=["B3:B4"])
    assert "B3:B4 of book.xlsx" in read("book.xlsx").findings["merged_numbers"].advice


@pytest.mark.parametrize("error", SPREADSHEET_ERRORS)
def test_an_error_cell_is_its_text(error, read):
    workbook([["id", "n"], ["a", 1], ["#REF!", 2], ["b", "#REF!"]])
    rewrite(b"#REF!", error.encode())
    assert read("book.xlsx").columns == {"id": ["a", error, "b"], "n": ["1", "2", error]}


def test_formulas_without_values_are_named(read):
    workbook([["id", "n"], ["a", 1], ["b", "=1+1"], ["c", "=B2"]])
    found = read("book.xlsx")
    assert found.columns["n"] == [1, None, None]
    assert found.findings["formulas_without_values"].number == 2
    assert "B3 of book.xlsx" in found.findings["formulas_without_values"].advice


@pytest.mark.parametrize(("saved", "expected"), [((0, 0), [None, None]), ((2, 0), [2, 0])])
def test_a_zero_for_every_formula_is_no_value(saved, expected, read):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "n"])
        sheet.write_column(1, 0, ["a", "b"])
        for row, value in enumerate(saved, start=1):
            sheet.write_formula(row, 1, "=1+1", None, value)
    assert read("book.xlsx").columns["n"] == expected


@pytest.mark.parametrize("number", ["-1e+20", "-1000000000000"])
def test_a_number_beyond_all_dates_is_a_number(number, read, capfd):
    workbook([["id", "day"], ["a", date(2024, 3, 1)], ["b", date(2024, 3, 2)]])
    rewrite(b"<v>45352</v>", f"<v>{number}</v>".encode())
    vast, day = read("book.xlsx").columns["day"]
    assert (float(vast), day, capfd.readouterr().err) == (float(number), "2024-03-02", "")


def test_a_cell_on_which_the_reader_fails_gives_a_plain_error():
    workbook([["id", "stay"], ["a", timedelta(days=7)]])
    rewrite(b"<v>7</v>", b"<v>1e20</v>")
    with pytest.raises(ps.DataError, match=r"book\.xlsx cannot be read"):
        ps.read("book.xlsx")
