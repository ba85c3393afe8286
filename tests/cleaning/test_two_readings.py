"""Where a table could be two things, Python and the command name the keyword that settles it."""

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from click.testing import CliRunner

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

NAMES = [f"sp{number}" for number in range(12)]
TIMES = [1] * 6 + [2] * 4 + [3] * 2
BORN = [f"19{70 + number}-03-{13 + number}" for number in range(12)]
CASES = {
    "numbered samples": (
        {"species": NAMES, "1": TIMES, "2": TIMES[::-1], "3": [0, 1] * 6},
        {},
        "layout",
    ),
    "histories": ({"ch": ["0101", "1000", "0010", "1100"] * 3}, {"count": "ch"}, "history"),
    "histories with states": ({"ch": ["0201", "1000", "0120"] * 4}, {"count": "ch"}, "history"),
    "frequencies": ({"n": [1, 2, 3], "farms": [30, 9, 2]}, {"count": "n"}, "frequency"),
    "a unit in several rows": ({"taxon": NAMES * 2, "n": TIMES * 2}, {"count": "n"}, "unit"),
    "the same, under any name": ({"art": NAMES * 2, "n": TIMES * 2}, {"count": "n"}, "unit"),
    "histories with frequencies": (
        {"ch": ["101", "100", "110"], "freq": [4, 9, 2]},
        {"history": "ch"},
        "frequency",
    ),
    "a species twice in a matrix": (
        {"species": NAMES * 2, "pond": TIMES * 2},
        {"layout": "samples_in_columns"},
        "unit",
    ),
    "a row for each form": (
        {"id": NAMES * 2, "form": ["a"] * 12 + ["b"] * 12},
        {"unit": "id"},
        "occasion",
    ),
}


def command(path, keywords):
    lists = {key: [value] if isinstance(value, str) else value for key, value in keywords.items()}
    words = [f"--{key}={value}" for key, values in lists.items() for value in values]
    return CliRunner().invoke(main, ["estimate", str(path), *words])


@pytest.mark.parametrize("case", CASES)
def test_both_name_the_keyword(case, tmp_path):
    columns, keywords, name = CASES[case]
    pd.DataFrame(columns).to_csv(path := tmp_path / "a.csv", index=False)
    assert f"`--{name} " in command(path, keywords).stderr
    # A lazy frame shows only the names of its columns beforehand.
    for frame in (pd.read_csv(path), ps.read(path), ps.read(path, lazy="art" not in columns)):
        with pytest.warns(ps.PopsizeWarning, match=f"`{name}="):
            dask.compute(frame.popsize.estimate(**keywords))


@pytest.mark.filterwarnings("error")
def test_a_stated_layout_gets_no_warning():
    table = pd.DataFrame({"site": ["a"], "1": [30], "2": [9], "3+": [2]})
    found = table.popsize.estimate(layout="frequencies")
    assert found["estimate"].item() == 41 + 30 * 29 / 20


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([30, 9, 2], pd.Index([1, 2, 3], name="times"), name="farms"),
        pd.Series([30, 9, 9], name="frequency"),
        pd.Series(TIMES, name="count").value_counts(),
    ],
)
def test_a_series_of_frequencies(series):
    with pytest.warns(ps.PopsizeWarning, match="holds frequencies"):
        series.popsize.estimate()


def test_an_option_that_takes_one_value_is_not_given_twice(tmp_path):
    assert "--count is given twice" in command(tmp_path, {"count": ["a", "b"]}).stderr


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y", "%d.%m.%y"])
def test_a_date_of_birth_in_the_identifier(spelling, tmp_path):
    rows = pd.DataFrame({"initials": NAMES, "dob": BORN})
    again = rows[:5].assign(dob=pd.to_datetime(rows["dob"][:5]).dt.strftime(spelling))
    pd.concat([rows, again]).to_csv(path := tmp_path / "a.csv", index=False)
    said = command(path, {"unit": ["initials", "dob"]}).stderr
    assert ("5 dates are spelled in two ways" in said) == (spelling != "%Y-%m-%d")
    assert "mangled" not in said


def test_a_total_over_strata_that_share_units(visits):
    rows = visits.assign(site=visits.index % 2)
    with pytest.warns(ps.PopsizeWarning, match="occur in several strata"):
        rows.popsize.estimate(unit="person", by="site", sum_over="site")


def test_names_of_lists_that_differ_in_case(both):
    rows = pd.DataFrame(
        {"person": list("aabbc"), "list": ["gp", "Police", "gp", "police", "police"]}
    )
    what = {"unit": "person", "source": "list"}
    assert "label_variants" in both(rows, "check", **what)["finding"].tolist()
    found = both(rows, "overlaps", **what, ignore_case=True)
    assert found[["sources", "frequency"]].to_numpy().tolist() == [
        ["police", 1],
        ["gp + police", 2],
    ]


def test_text_in_place_of_a_count_is_not_quoted(tmp_path):
    (path := tmp_path / "a.csv").write_text("person,n\nZX1,2\n,ZX2\nZX3,ZX4\n")
    said = command(path, {"unit": "person", "count": "n"}).stderr
    assert "has text in row 4" in said
    assert "ZX" not in said


def test_the_margins_of_a_crosstab_are_no_counts():
    table = pd.crosstab(pd.Series(list("aabcde")), pd.Series(list("xyxyxx")), margins=True)
    with pytest.warns(ps.PopsizeWarning, match="'All'"):
        found = table.popsize.estimate(layout="samples_in_columns")
    assert found.set_index("sample")["observed"].to_dict() == {"x": 4, "y": 2}


def test_a_lazy_matrix_refuses_text_that_fills_a_partition():
    table = pd.DataFrame({"species": list("abcd"), "pond": ["1", "2", "+", "+"], "marsh": 1})
    with pytest.raises(ps.DataError, match="pond"):
        dd.from_pandas(table, 2).popsize.estimate(layout="samples_in_columns").compute()
