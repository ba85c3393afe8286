"""A row that could be data stays, wherever it stands. Other rows are left out on proof."""

from itertools import permutations

import pandas as pd
import pytest

import popsize_accessor as ps

VISITS = "region,person,date\nNorth,K101,2024-01-02\nSouth,K250,2024-01-03\nNorth,K7,2024-01-04\n"
NUMBERED = "region,person\nNorth,101\nSouth,250\nNorth,7\n"
TABLE = "region,f1,f2,f3\nNorth,9,5,4\nSouth,8,3,0\n"
NAMES = "name,town\nAnn Lee,Leeds\nBo Ray,York\nCy Orr,Hull\n"
AGES = "code,sex,age\nSMI,f,31\nJON,m,45\nTAY,f,28\nLEE,m,52\n"


def cells(frame):
    return frame.fillna("").to_numpy().tolist()


@pytest.mark.parametrize(
    ("table", "row"),
    [
        (VISITS, "Total,K123,2024-01-05"),
        (VISITS, "Total,K123,"),
        (VISITS, "# 12 North,a,b"),
        (VISITS, "# North,K9,2024-01-05"),
        (VISITS, "#abc,x,y"),
        (VISITS, "#abc,,"),
        (VISITS, "-,-,-"),
        (VISITS, "--,--,--"),
        (VISITS, "All Saints,,"),
        (NUMBERED, "Total,123"),
        (NUMBERED, "Total,260"),
        (NUMBERED, "SUM,9000"),
        (NUMBERED, "SUM,"),
        (TABLE, "Sum,90,31,9"),
        (TABLE, "Total,7,4,1"),
        (AGES, "SUM,,40"),
        (NAMES, "Jan de Vries,"),
        (NAMES, "(a),(b)"),
        (NAMES, "F1,F2"),
        (NAMES, "count,frequency"),
        ("code\nSMI\nJON\n", "SUM"),
        ("person,home,work\nAnn,home,work\nBo,work,home\n", ",work,home"),
    ],
)
def test_a_row_that_could_be_data_stays_in_any_place(table, row, save, read):
    header, *rows = table.splitlines()
    for at in range(len(rows) + 1):
        lines = [*rows[:at], row, *rows[at:]]
        save("\n".join([header, *lines, ""]))
        found = read(numbers=False)
        assert list(found.columns) == header.split(",")
        assert cells(found.frame) == [line.split(",") for line in lines]


@pytest.mark.parametrize(
    ("table", "foot", "kind"),
    [
        (VISITS, "Total,,", "total"),
        (VISITS, "Total,,523", "total"),
        (VISITS, "Total,3 people,-", "total"),
        (NUMBERED, "Total,358", "total"),
        (NUMBERED, 'Total,"1,824"', "total"),
        (TABLE, "Total,17,8,4", "total"),
        (TABLE, "Total,18,9,4", "total"),
        (TABLE, "Sum,17,8,4", "total"),
        (TABLE, "All,17,8,4", "total"),
        (TABLE, "Subtotal,17,8,4\nGrand total,17,8,4", "total"),
        (AGES, "Sum,,156", "total"),
        (AGES, "Sum,,", "total"),
        ("count,animals\n1,21\n2,6\n3,2\n", "Total,30", "total"),
        ("code\nSMI\nJON\n", "Total", "total"),
        (VISITS, "Source: made up,,", "note"),
        (VISITS, "Figures are provisional", "note"),
        (VISITS, ",,\nFigures are provisional,,\nAll rows are made up,,", "note"),
        (NAMES, "These figures are provisional.,", "note"),
        (NAMES, "# checked, and found right", "note"),
        ("person,n\nK1,2\nK2,1\nK3,1\n", "Exported by Ann,", "note"),
    ],
)
def test_a_last_row_that_is_unlike_data_is_left_out(table, foot, kind, save, read):
    save(f"{table}{foot}\n")
    found = read(numbers=False)
    assert cells(found.frame) == [line.split(",") for line in table.splitlines()[1:]]
    assert list(found.left_out) == [f"a {kind}, not data"]


@pytest.mark.parametrize("row", [",-,-,-", "-,(n),(n),(n)"])
def test_units_of_measure_above_numbers_are_left_out(row, save, read):
    save(TABLE.replace("\n", f"\n{row}\n", 1))
    assert read().columns["f1"] == [9, 8]


def test_a_doubtful_note_stays_and_is_pointed_out(save, read):
    save(NAMES + "Figures remain provisional,\n")
    found = read()
    assert len(found.frame) == 4
    assert "row 5 of data.csv" in found.findings["row_like_note"].advice


@pytest.mark.parametrize(
    "text",
    [
        "client,beer,wine\nAB,beer,\nCD,beer,wine\nAB,,wine\n,beer,wine",
        "client,beer,wine,gin\nAB,beer,wine,gin\nCD,,,\nEF,beer,wine,gin",
        "client,day,beer,wine\nAB,1,beer,wine\nCD,2,no,wine\nEF,3,beer,no",
        "beer,wine\nbeer,wine\nbeer,\n,wine",
    ],
)
@pytest.mark.filterwarnings("ignore::popsize_accessor.ReadingWarning")
def test_ticked_boxes_are_no_header_in_any_order(text, save):
    header, *rows = text.splitlines()
    for lines in permutations(rows):
        save("\n".join([header, *lines]))
        assert cells(ps.read("data.csv", numbers=False)) == [line.split(",") for line in lines]


def test_a_header_is_still_found_among_ticked_boxes(save, read):
    save("client,beer,wine\nAB,beer,wine\nclient,wine,beer\nCD,,beer\n")
    assert cells(read().frame) == [["AB", "beer", "wine"], ["CD", "beer", ""]]


def test_a_row_that_may_be_a_header_stays_and_is_pointed_out(save, read):
    save("person,sex,site\nAnn,f,mill\nclient,sex,site\nBo,m,barn\n")
    found = read()
    assert found.columns["person"] == ["Ann", "client", "Bo"]
    assert "row 3 of data.csv" in found.findings["row_like_header"].advice


@pytest.mark.parametrize("header", ["name", "full name", "name of client", "#name"])
@pytest.mark.parametrize(
    "values",
    [
        ["Piet de Wit", "Els van Dijk", "Piet de Wit"],
        ["Ann Lee", "Bo Ray", "Cy  Orr"],
        ["Newcastle upon Tyne", "Stoke on Trent", "Bury St Edmunds", "Hull"],
        ["12 Mill Lane", "3 High Street", "Old Post Office"],
        ["Ann", "Bo;Cy", "Di"],
    ],
)
def test_spaces_in_one_column_part_nothing(header, values, save, read):
    save("\n".join([header, *values, ""]))
    assert read().columns == {header: values}


@pytest.mark.parametrize(
    "text",
    [
        "ward name\nWard 3\nWard 12\nWard 3\n",
        "place\nWard 3\nWard 12\nWard 3\n",
        "home address\n12 Mill Lane\n3 High Street\n",
        "name\nLee, Ann\nRay, Bo\nOrr, Cy\n",
    ],
)
def test_numbers_and_commas_in_one_column_part_nothing(text, save, read):
    save(text)
    header, *values = text.splitlines()
    assert read().columns == {header: values}


@pytest.mark.parametrize("names", [["", ""], ["1 ", "2 "]])
def test_spaces_part_columns_of_codes(names, save, read):
    save(f"animal site\n{names[0]}v1 barn\n{names[1]}v2 mill\n")
    assert read().columns["site"] == ["barn", "mill"]


@pytest.mark.parametrize(
    "text",
    [
        "person,site\nP1,mill\n,\nAnn,barn\nP22,mill\nP23,mill\nP24,pit\n",
        "person,age\n,\nunknown,unknown\nP22,30\nP23,31\nP24,32\n",
        "person,age,site\nP1,,\n,,mill\nAnn,old,barn\nP22,30,pit\nP23,31,pit\n",
        "# of visits,site\n,mill\n2,barn\n",
        "#id,site\n#ab,mill\nAnn,barn\nP22,pit\nP23,pit\n",
    ],
)
def test_a_fine_first_line_is_the_header(text, save, read):
    save(text)
    header, *rows = (line.split(",") for line in text.splitlines())
    found = read(numbers=False)
    assert list(found.columns) == header
    assert cells(found.frame) == [row for row in rows if any(row)]


def test_a_later_row_that_may_be_the_header_is_pointed_out(save, read):
    save("Site,Moor\n,\nperson,town\nP22,Leeds\nP23,York\n")
    assert "header_further_down" in read().findings
    assert read(expect="person").columns["town"] == ["Leeds", "York"]


@pytest.mark.parametrize("first", ["Jan de Vries,", "#abc,x"])
def test_without_a_header_the_first_row_is_data(first, save, read):
    save(f"{first}\nAnn Lee,a\nBo Ray,b\nCy Orr,c\n")
    assert len(read(header=False).frame) == 4


def test_a_field_that_is_first_filled_far_down_costs_no_row(save, read):
    save("P1,a,\n" * 150 + "P2,b,late\n")
    found = read(header=False)
    assert len(found.frame) == 151
    assert found.findings["unnamed_values"].serious


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("numbers", [True, False])
@pytest.mark.usefixtures("small_pieces")
def test_only_a_whole_column_shows_that_it_holds_years(order, numbers, save, read):
    tags = [*map(str, range(1900, 2100)), "2000.0", "31"][::order]
    cohorts = ["2023"] * 201 + ["2023.0"]
    save(pd.DataFrame({"tag": tags, "cohort": cohorts[::order]}))
    found = read(numbers=numbers)
    assert found.columns["tag"] == tags
    assert set(found.columns["cohort"]) == {2023 if numbers else "2023"}


@pytest.mark.parametrize(
    "foot",
    [
        "Produced by Public Health Albion,",
        "(c) Crown Copyright,",
        "Data are provisional,",
        "Page 1 of 1,",
        "Generated 2024-01-05 10:33,",
        "Notes:,\n1. Figures are provisional,",
        "Total,3",
        "North Total,\nGrand Total,",
    ],
)
def test_a_foot_below_words_is_left_out(foot, save, read):
    save(f"region,person\nNorth,Ann\nNorth,Bo\nSouth,Cy\nSouth,Bo\n{foot}\n")
    assert [name for name in read().columns["region"] if name != "North Total"] == [
        *("North", "North", "South", "South")
    ]


def test_a_last_total_without_proof_stays_and_is_pointed_out(save, read):
    save("region,person\nNorth,11\nNorth,14\nSouth,12\nTotal,13\n")
    found = read()
    assert (len(found.frame), list(found.findings)) == (4, ["row_like_total"])
