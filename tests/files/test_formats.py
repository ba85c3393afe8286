"""However a register is saved, it gives the estimates that the accessor gives on the frame."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

from popsize_accessor.files import limits

ROLES = "--unit person --date date --period year --by region"


def text(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def binary(method, **options):
    def write(frame):
        buffer = io.BytesIO()
        getattr(frame, method)(buffer, **options)
        return buffer.getvalue()

    return write


def assert_as_clean(outcome, register):
    clean = register.assign(year=register["date"].dt.year)
    expected = clean.popsize.estimate(unit="person", by=["year", "region"])
    columns = ["year", "region", "observed", "estimate", "conf_high"]
    pd.testing.assert_frame_equal(outcome.frame[columns], expected[columns], check_dtype=False)


SAVED = {
    "plain": text,
    "tabs": lambda f: text(f, sep="\t"),
    "bars": lambda f: text(f, sep="|"),
    "semicolons and decimal commas": lambda f: text(f, sep=";", decimal=","),
    "stated separator": lambda f: "sep=;\n" + text(f, sep=";"),
    "all quoted": lambda f: text(f, quoting=csv.QUOTE_ALL),
    "spaces before quotes": lambda f: text(f, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "windows line ends": lambda f: text(f).replace("\n", "\r\n"),
    "old mac line ends": lambda f: text(f).replace("\n", "\r"),
    "no last line end": lambda f: text(f).rstrip(),
    "empty rows": lambda f: text(f).replace("\n", "\n\n,,,\n", 30),
    "title and footer": lambda f: f"Contacts by person\nRegion,all\n\n{text(f)}\nSource: made up\n",
    "total row": lambda f: text(f) + "Total,,,12000\n",
    "header twice": lambda f: text(f[:100]) + text(f[100:]),
    "header again in another order": lambda f: (
        (text(f[:100]) + "\ufeff" + text(f[100:200].iloc[:, ::-1], quoting=csv.QUOTE_ALL))
        + text(f[200:][["region", "person", "date"]])
    ),
    "untidy header": lambda f: text(f.rename(columns=lambda name: f" {name.upper()}\xa0")),
    "padded cells": lambda f: text(
        f.assign(person=f["person"].where(f.index % 2 > 0, " " + f["person"]))
    ),
    "decomposed accents": lambda f: text(f).replace("ü", "u\u0308", 20),
    "line breaks in a field": lambda f: text(f.assign(note='a "b"\nc')),
    "index column": lambda f: f.to_csv(),
    **{
        name: lambda f, name=name: text(f).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "gzip of utf-16": lambda f: gzip.compress(text(f, sep="\t").encode("utf-16")),
    "xz": lambda f: lzma.compress(text(f).encode()),
    "bzip2": lambda f: bz2.compress(text(f).encode()),
    "excel": binary("to_excel", index=False),
    "excel with margins": binary("to_excel", index=False, startrow=3, startcol=2),
    "parquet": binary("to_parquet"),
    "parquet of categories": lambda f: binary("to_parquet")(f.astype({"region": "category"})),
    "parquet with a time zone": lambda f: binary("to_parquet")(
        f.assign(date=f["date"].dt.tz_localize("+09:00"))
    ),
    "stata": binary("to_stata", write_index=False, version=118, convert_dates={"date": "td"}),
    "old stata with value labels": lambda f: binary("to_stata", write_index=False, version=114)(
        f.astype({"region": "category"})
    ),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.usefixtures("small_pieces")
def test_any_way_of_saving_gives_the_rows_without_a_hint(way, register, save, read):
    save(SAVED[way](register))
    rows = read().frame.rename(columns=str.lower)
    assert rows["person"].tolist() == register["person"].tolist()
    assert rows["region"].tolist() == register["region"].tolist()
    assert rows["weight"].dtype == float


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_clean_result(way, register, save, popsize):
    # The format is told by the content, so the extension is wrong for most.
    save(SAVED[way](register))
    assert_as_clean(popsize(f"estimate data.csv {ROLES}"), register)


@pytest.mark.parametrize("inputs", ["exports", "exports/*", "exports/b.xlsx exports/*"])
def test_yearly_files_may_differ_in_format_and_columns(inputs, register, save, popsize):
    early = register["date"].dt.year == 2023
    save(text(register[early], sep=";", date_format="%d.%m.%Y"), "exports/a.csv")
    late = register[~early].iloc[:, ::-1].rename(columns=str.title).assign(Extra=1)
    save(SAVED["excel"](late), "exports/b.xlsx")
    save("lock", "exports/~$b.xlsx")
    assert_as_clean(popsize(f"estimate {inputs} {ROLES}"), register)


def test_a_file_passed_over_in_a_folder_is_named(register, save, popsize):
    save(register, "exports/a.csv")
    save(register, "exports/b.txt")
    assert "To read b.txt" in popsize(f"estimate exports {ROLES}").err


def test_folders_of_a_parquet_data_set_are_columns(register, popsize):
    register.to_parquet("parts", partition_cols=["region"])
    outcome = popsize(f"estimate parts {ROLES}")
    assert_as_clean(outcome, register)
    assert "not read" not in outcome.err


@pytest.mark.parametrize(
    ("page", "labels"),
    [("cp1250", ["Łódź", "Świętokrzyskie"]), ("cp1251", ["Москва", "Новосибирская область"])],
)
def test_other_code_pages_are_guessed_and_said_to_be(page, labels, save, popsize):
    save(text(pd.DataFrame({"n": [1, 2], "town": labels})).encode(page))
    guessed = popsize("estimate data.csv --count n --by town")
    assert guessed.frame["town"].tolist() == labels
    assert "--encoding" in guessed.err
    named = popsize(f"estimate data.csv --count n --by town --encoding {page}")
    assert named.out == guessed.out
    assert "--encoding" not in named.err


def test_several_sheets_need_a_choice(register, popsize):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="Notes")
        for year, rows in register.groupby(register["date"].dt.year):
            rows.to_excel(book, sheet_name=str(year), index=False)
    assert "--sheet" in popsize.refuses(f"estimate book.xlsx {ROLES}")
    assert_as_clean(popsize(f"estimate book.xlsx {ROLES} --sheet *"), register)
    assert set(popsize(f"estimate book.xlsx {ROLES} --sheet 2024").frame["year"]) == {2024}


def test_a_sheet_that_lacks_the_columns_is_named(register, popsize):
    with pd.ExcelWriter("book.xlsx") as book:
        register.to_excel(book, sheet_name="2023", index=False)
        register.rename(columns={"person": "client"}).to_excel(book, sheet_name="2024", index=False)
        pd.DataFrame().to_excel(book, sheet_name="Empty")
    for choice in ("", "--sheet *"):
        said = popsize(f"estimate book.xlsx {ROLES} {choice}").err
        assert "Warning: 1 sheet lacks the columns" in said
        assert "sheet '2024'" in said
    assert "lacks" not in popsize(f"estimate book.xlsx {ROLES} --sheet 2023").err


def test_a_second_header_that_lacks_a_column_is_refused(register, save, popsize):
    save(text(register) + text(register.iloc[:, ::-1].rename(columns={"person": "client"})))
    assert "second header in row 302" in popsize.refuses(f"estimate data.csv {ROLES}")


def test_labels_that_are_also_names_of_columns_are_no_header(save, popsize):
    save("person,home,work\n17,work,home\n18,home,work\n")
    assert "2 used" in popsize("estimate data.csv --unit person --by home").err


@pytest.mark.parametrize("column", ["adult", "since"])
def test_a_typed_column_has_the_same_labels_in_every_format(column, register, save, popsize):
    is_adult = register["weight"] > 100
    rows = register.assign(adult=is_adult, since=pd.to_datetime(is_adult * 366, unit="D"))
    save(SAVED["excel"](rows[:100]), "a.xlsx")
    save(SAVED["parquet"](rows[100:200]), "b.parquet")
    save(text(rows[200:]).replace("True", "TRUE"), "c.csv")
    found = popsize(f"estimate a.xlsx b.parquet c.csv --unit person --by {column}").frame
    expected = rows.popsize.estimate(unit="person", by=column)
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


@pytest.mark.parametrize("way", ["gzip", "bzip2", "excel", "parquet", "stata"])
@pytest.mark.parametrize("share", [0.03, 0.5, 0.9])
def test_a_file_that_is_cut_short_is_refused(way, share, register, save, popsize):
    whole = SAVED[way](register)
    save(whole[: int(share * len(whole))])
    assert "data.csv" in popsize.refuses(f"estimate data.csv {ROLES}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("".encode("utf-16"), "is empty"),
        ("person,x\n", "no rows"),
        (
            'person,x\n0,c\n1,"a\nnote, cut\nshort\nhere',
            "line 3 of data.csv, a field opens with a quotation",
        ),
        ("person,x\n1,a,b\n2,a,c\n3,b,\n", "Most rows have more fields"),
        ("person,x\n,a\n", "No row can be used"),
        ("person,Person ,person\n1,2,3\n", "more than one column"),
        ("persons,x\n1,2\n", "Did you mean 'persons'"),
        ("<html><table><tr><td>person</td></tr></table>", "web page"),
        ("%PDF-1.7", "PDF"),
        ('[{"person": 1}]', "JSON"),
        (b"\x89\x00\x00\x00\x07", "not a CSV"),
        ("person," + "c," * limits.COLUMNS, "limit is 500,000"),
        ("person\n" + "x" * 2**24, "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_gets_its_cause(content, cause, save, popsize):
    save(content)
    assert cause in popsize.refuses("estimate data.csv --unit person")


def test_damaged_text_in_parquet_is_refused(register, save, popsize):
    save(register.to_parquet(compression=None).replace(b"Nord", b"N\xffrd"))
    assert "cannot be read as Parquet" in popsize.refuses(f"estimate data.csv {ROLES}")


def test_a_workbook_that_unpacks_out_of_proportion_is_refused(register, save, popsize):
    save(SAVED["excel"](register), "book.xlsx")
    with zipfile.ZipFile("book.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet2.xml", b" " * 2**25)
    assert "unpacks to" in popsize.refuses("estimate book.xlsx --unit person")


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_loaded(popsize):
    with xlsxwriter.Workbook(Path("book.xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["person", "a"])
        sheet.write(1_000_000, 4000, "x")
    assert "stray cells" in popsize.refuses("estimate book.xlsx --unit person")
