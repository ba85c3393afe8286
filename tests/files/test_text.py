"""Headers, margins and the text files of other programs."""

import bz2
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.files.formats import csv_matrix

TABLE = {"count": [1, 2, 3], "animals": [21, 6, 2]}
ROWS = "count,animals\n1,21\n2,6\n3,2\n"


@pytest.mark.parametrize(
    "above",
    [
        "",
        "\n,\n",
        "Hares\n",
        "Hares, all of them\n\n",
        "Exported,2024-03-01\nSite,Moor\n\n",
        "# made up, by hand\n",
        "# one\n## two, three, four\n",
        "Hares,\nSpring 2024,\n,\n",
    ],
)
@pytest.mark.parametrize("expect", [[], ["animals"]])
@pytest.mark.parametrize("mark", ",;\t")
def test_the_header_is_found_below_titles(above, expect, mark, save, read):
    save((above + ROWS).replace(",", mark))
    found = read(expect=expect)
    assert found.columns == TABLE
    assert found.findings == {}
    assert found.record.locate(0) == f"row {above.count(chr(10)) + 2} of data.csv"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ('"","pond"\n"newt",1\n"toad",2\n', {"Unnamed: 0": ["newt", "toad"], "pond": [1, 2]}),
        ("a,b,\n1,2,\n", {"a": [1], "b": [2]}),
        ("a,b\n1,2,\n3,4,\n", {"a": [1, 3], "b": [2, 4]}),
        ("a,a,A\n1,2,3\n", {"a": [1], "a.1": [2], "A": [3]}),
        ("#,name\n1,x\n2,y\n", {"#": [1, 2], "name": ["x", "y"]}),
        ("# of visits,name\n1,x\n2,y\n", {"# of visits": [1, 2], "name": ["x", "y"]}),
        ("id,n\n#12,1\n#a3,2\n", {"id": ["#12", "#a3"], "n": [1, 2]}),
        ("name,town\nAnn,Leeds\nBob,York\n", {"name": ["Ann", "Bob"], "town": ["Leeds", "York"]}),
        ("a;b\n1,5;2,5\n3,5;4\n", {"a": [1.5, 3.5], "b": [2.5, 4]}),
        ("full name\nAnn Lee\nBob Ray\n", {"full name": ["Ann Lee", "Bob Ray"]}),
        ("n\n1\n\n2\n\n\n", {"n": [1, None, 2]}),
        (
            "Region,2023,2024\nNA,5,6\nEU,7,8\n",
            {"Region": ["NA", "EU"], "2023": [5, 7], "2024": [6, 8]},
        ),
    ],
)
def test_odd_headers_are_headers(text, columns, save, read):
    save(text)
    found = read()
    assert found.columns == columns
    assert not [code for code, finding in found.findings.items() if finding.serious]


@pytest.mark.parametrize(
    "text",
    [
        "1,21\n2,6\n3,2\n",
        "P1,2024-01-02\nP2,2024-01-03\n",
        "0101\n1100\n",
        "ann\nbob\nann\n",
        "newt,3,0,1\ntoad,1,1,0\n",
        "wood 101 1 A2\nwood 102 1 A3\n",
    ],
)
def test_a_header_like_data_names_the_option(text, save, read):
    save(text)
    assert "`header=False`" in read().findings["header_like_data"].advice
    found = read(header=False)
    assert len(found.frame) == text.count("\n")
    assert found.frame.columns[0] == "column1"
    assert found.findings == {}


def test_a_missing_column_is_refused_without_quoting_data(save):
    save("SECRET1,persons\nSECRET2,other\n")
    with pytest.raises(ps.OptionError, match="header=False") as raised:
        ps.read("data.csv", expect="client")
    assert "SECRET" not in str(raised.value)
    save("persons,n\nSECRET,1\n")
    with pytest.raises(ps.OptionError, match="Did you mean 'persons'"):
        ps.read("data.csv", expect="person")


@pytest.mark.parametrize(
    ("extra", "number"),
    [
        ("#indicator+num,#population +all\n", 1),
        ('Times,How many?\n"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n', 2),
        ("#q2:types,numeric\n", 1),
        ("-----,-------\n", 1),
        ("(times),(head)\n", 1),
        ("# a remark, as it were\n", 1),
    ],
)
def test_further_headings_are_left_out_and_counted(extra, number, save, read):
    save(ROWS.replace("\n", "\n" + extra, 1))
    found = read()
    assert found.columns == TABLE
    assert sum(found.left_out.values()) == number


@pytest.mark.parametrize("expect", [[], ["Q1"]])
def test_a_row_of_words_below_the_header_is_pointed_out(expect, save, read):
    save("V1,Q1\nStarted,Your code\n" + "".join(f"2024-01-0{n},P{n}\n" for n in range(1, 6)))
    assert "row 2 of data.csv" in read(expect=expect).findings["second_header"].advice


def test_every_row_is_kept_or_counted(save, read):
    save("id,n\na,1\n\n# later\nID,N\nb,2,x\nc\n d ,4\nTotal,7\nSource: made up\n")
    found = read()
    assert found.columns == {"id": ["a", "c", "d"], "n": [1, None, 4]}
    assert found.record.accounting().read == 8
    assert found.record.accounting().first == {
        "a note, not data": "row 4 of data.csv",
        "a repeat of the header": "row 5 of data.csv",
        "more fields than the header": "row 6 of data.csv",
        "a total, not data": "row 9 of data.csv",
    }
    assert set(found.findings) == {"short_rows", "empty_rows"}
    assert found.record.padded("id") == (1, "row 8 of data.csv")
    assert found.record.locate(1) == "row 7 of data.csv"


def test_a_second_header_with_another_name_is_refused_unless_the_name_is_given(save, read):
    save("person,day,site\na,1,x\nclient,day,site\nb,2,y\n")
    with pytest.raises(ps.DataError, match="second header in row 3"):
        ps.read("data.csv")
    assert read(columns={"person": "client"}).columns["person"] == ["a", "b"]


PLACES = {"animal": ["v1", "v2", "v1"], "place": ["old barn", "mill", 'the "pit"']}


@pytest.mark.parametrize(
    "text",
    [
        '"animal" "place"\n"1" "v1" "old barn"\n"2" "v2" "mill"\n"3" "v1" "the \\"pit\\""\n',
        '"animal" "place"\n"v1" "old barn"\n"v2" "mill"\n"v1" "the ""pit"""\n',
        '"animal"\t"place"\n"1"\t"v1"\t"old barn"\n"2"\t"v2"\t"mill"\n"3"\t"v1"\t"the ""pit"""\n',
        '"animal","place"\n"1","v1","old barn"\n"2","v2","mill"\n"3","v1","the ""pit"""\n',
        'animal\tplace\n1\tv1\told barn\n2\tv2\tmill\n3\tv1\tthe "pit"\n',
        'animal   place\nv1       old barn\nv2       mill\nv1       the "pit"\n',
        'animal  place\n------  ---------\n    v1  old barn\n    v2  mill\n    v1  the "pit"\n',
        '  animal     place\n1     v1  old barn\n2     v2      mill\n3     v1 the "pit"\n',
    ],
)
@pytest.mark.parametrize("expect", [[], ["animal"]])
def test_tables_of_r_and_aligned_columns(text, expect, save, read):
    save(text)
    found = read(expect=expect)
    assert {name: found.columns.get(name) for name in PLACES} == PLACES


@pytest.mark.parametrize("mark", " \t,")
def test_a_single_column_of_r(mark, save, read):
    save('"animal"\n"1" "v1"\n"2" "v1"\n'.replace(" ", mark))
    assert read(expect="animal").columns["animal"] == ["v1", "v1"]


def test_a_byte_order_mark_is_no_part_of_a_first_row(save, read):
    save('\ufeff"a",1\n"a",2\n')
    assert read(header=False).columns["column1"] == ["a", "a"]


def test_a_full_row_that_starts_with_a_hash_is_data(save, read):
    save("day,id\n#####,a\n# A12,b\n#,\n#N/A,c\n##note,x\n2024-01-01,d\n")
    assert read().columns["id"] == ["a", "b", "c", "x", "d"]


def test_no_row_of_data_is_passed_over_in_silence(save, read):
    save("Made up\nP1,,,\nP2,a,b,c\nP3,a,b,c\n")
    assert read(header=False).columns["column1"] == ["P1", "P2", "P3"]
    save("id,n\na,1\n\nb,none\nc,2\nd,3\n")
    assert read().columns["id"] == ["a", "b", "c", "d"]
    save("id,n\na,x\n\nb,many\nc,2\nd,3\n")
    assert "rows_above_header" in read().findings


def test_a_blank_in_aligned_columns_shifts_nothing(save, read):
    save("id   seen on      n\na1   2024-01-02   3\nb22               14\n")
    assert read().columns == {"id": ["a1", "b22"], "seen on": ["2024-01-02", None], "n": [3, 14]}


@pytest.mark.parametrize("keywords", [{}, {"expect": ["Session", "ID"]}, {"delimiter": " "}])
@pytest.mark.parametrize("gap", [" ", "   ", "\t"])
@pytest.mark.parametrize("sex", ["", " F"])
def test_a_capture_file_of_secr(keywords, gap, sex, save, read):
    rows = f"wood 01 1 A2{sex}\n# second night\nwood 1 2 A3{sex} # limping\nwood 01 2 A2{sex}\n"
    rows = rows.replace(" ", gap).replace(f"#{gap}second{gap}", "# second ")
    save("# captures, made up\n# Session ID Occasion Detector\n" + rows)
    found = read(**keywords).columns
    assert list(found)[:4] == ["Session", "ID", "Occasion", "Detector"]
    assert (found["ID"], found["Detector"]) == (["01", "1", "01"], ["A2", "A3", "A2"])


def test_biom_and_mothur_tables(save, read):
    rows = "".join(f"otu{n}\t{n}.0\t0.0\tk__B; p__X; c__Y; o__Z; f__\n" for n in (1, 2))
    save("# Constructed from biom file\n#OTU ID\tS01\tS02\ttaxonomy\n" + rows)
    found = read()
    assert list(found.columns) == ["#OTU ID", "S01", "S02", "taxonomy"]
    assert (found.columns["S01"], found.findings) == ([1, 2], {})
    save("label\tGroup\tnumOtus\tOtu01\t\n0.03\tpond\t1\t4\t\n")
    assert read().columns == {"label": [0.03], "Group": ["pond"], "numOtus": [1], "Otu01": [4]}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("/* a;\nb */ 10 3;\n/* 7 */ 11 -2 ;", {"history": ["10", "11"], "frequency": [3, 2]}),
        (
            "10 1 0 12;\n01 0 1 15;\n",
            {"history": ["10", "01"], "frequency": [1, 1], "group": [1, 2], "covariate1": [12, 15]},
        ),
        (
            "10 3 4;\n01 0 2;\n",
            {"history": ["10", "10", "01"], "frequency": [3, 4, 2], "group": [1, 2, 2]},
        ),
        (
            "glabel(1)=hares;\n10 3 4;\n01 5 2;\n",
            {"history": ["10", "01"], "frequency": [3, 5], "covariate1": [4, 2]},
        ),
    ],
)
def test_encounter_histories_of_mark(text, columns, save, read):
    save(text, "hares.inp")
    found = read("hares.inp")
    assert found.columns == columns
    assert ("groups_assumed" in found.findings) == ("group" in columns)


@pytest.mark.parametrize("text", ["10 3;\n11 2\n01 4;\n", "10 3;\n11 2\n", "10 3;\n110 2;\n"])
def test_a_faulty_record_of_mark_is_named(text, save):
    save(text, "hares.inp")
    with pytest.raises(ps.DataError, match="Record 2 of hares"):
        ps.read("hares.inp")


@pytest.mark.parametrize("level", range(1, 10))
def test_every_level_of_bzip2(level, save, read):
    save(bz2.compress(ROWS.encode(), level))
    assert read().columns == TABLE


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(
    st.lists(st.text('a1 ,"\n', max_size=14), min_size=1, max_size=6),
    st.sampled_from([(csv.QUOTE_ALL, "\n"), (csv.QUOTE_MINIMAL, "\r\n")]),
)
def test_what_a_program_has_quoted_is_one_field(save, notes, way):
    text = io.StringIO()
    rows = [["id", "note"], *([f"P{n}", note] for n, note in enumerate(notes))]
    csv.writer(text, quoting=way[0], lineterminator=way[1]).writerows(rows)
    save(text.getvalue())
    found = ps.read("data.csv", numbers=False, expect="id")
    assert found["note"].fillna("").tolist() == [note.strip() for note in notes]


@pytest.mark.parametrize(
    ("old", "new", "is_block"),
    [
        ("", "", True),
        (",0,", ",,", True),
        (",0,", ",NA,", True),
        ("sp7,", '"sp, 7",', True),
        ("\nsp9,", "\n\n# a remark\nsp9,", True),
        ("sp9,0,", "sp9,900700000000010,", True),
        ("sp9,0,", "sp9,9007000000000010,", False),
        ("sp9,0,", "sp9,00,", False),
        ("sp9,0,", "sp9,0.5,", False),
        ("sp9,0,", "sp9,", False),
    ],
)
@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.usefixtures("small_pieces")
@pytest.mark.filterwarnings("ignore::popsize_accessor.ReadingWarning")
def test_a_wide_matrix_is_read_as_a_narrow_one(old, new, is_block, kind, save, monkeypatch):
    counts = np.random.default_rng(0).poisson(0.3, (30, 110)) * 11
    counts[9, 0] = 0
    counts[-1] = counts[:-1].sum(axis=0)
    table = pd.DataFrame(counts, [*(f"sp{n}" for n in range(29)), "Total"], dtype=kind)
    text = table.add_prefix("S").assign(taxon=[*["a, b"] * 29, ""]).to_csv(lineterminator="\n")
    spelled = (own.replace("0,", "0.0,") if kind is float else own for own in (old, new))
    save(text.replace(*spelled) + "Source: made up\n")
    blocks, block_of = [], csv_matrix.block_of
    monkeypatch.setattr(
        csv_matrix, "block_of", lambda *own: blocks.append(block_of(*own)) or blocks[0]
    )
    quick = ps.read("data.csv")
    monkeypatch.setattr(csv_matrix, "block_of", lambda *_: None)
    usual = ps.read("data.csv")
    assert (blocks[0] is not None) == is_block
    pd.testing.assert_frame_equal(quick, usual.mask(usual == "NA").astype(quick.dtypes))
    assert quick.attrs["popsize"].accounting() == usual.attrs["popsize"].accounting()
    assert quick.shape == (29, 112)
