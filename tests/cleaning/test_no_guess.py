"""What may be something else is kept and pointed out, and only proof leaves a row out."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import popsize_accessor as ps

IN_COLUMNS, IN_ROWS = {"layout": "samples_in_columns"}, {"layout": "samples_in_rows"}


def read(folder, *frames):
    for number, frame in enumerate(frames):
        frame.to_csv(folder / f"{number}.csv", index=False)
    return ps.read([folder / f"{number}.csv" for number in range(len(frames))])


def findings(frame, **rows):
    return dict(frame.popsize.check(**rows)[["finding", "rows"]].to_numpy())


def observed(frame, label, **rows):
    with warnings.catch_warnings(action="ignore", category=ps.PopsizeWarning):
        result = frame.popsize.estimate(**rows)
        result = result.compute() if isinstance(result, dd.DataFrame) else result
    return result.set_index(label)["observed"].to_dict()


@pytest.mark.parametrize("columns", [["region", "person", "date"], ["person", "region", "date"]])
@pytest.mark.parametrize("person", ["no card", "TMP-4", "K007"])
def test_an_odd_identifier_beside_a_rare_code_has_not_slipped(columns, person, visits, tmp_path):
    visits.loc[5, ["person", "region"]] = person, "K123"
    rows = read(tmp_path, visits[columns])
    assert observed(rows, "region", unit="person", by="region")["K123"] == 1
    assert findings(rows, unit="person", by="region").keys() >= {"label_like_identifier"}


@pytest.fixture
def slipped(visits):
    rows = visits.astype(str)[["date", "person", "region"]].assign(age="40")
    rows.iloc[9] = ["x", rows["date"][9], "K777", "North"]
    return rows


def test_a_row_that_slipped_is_never_counted_in_silence(slipped):
    assert findings(slipped, unit="person", by="region")["left_out"] == 1
    with pytest.warns(ps.PopsizeWarning, match="form of the identifiers") as caught:
        slipped.popsize.estimate(unit="person", by="region")
    assert "K777" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (["note", "person", "region"], ["y", "x", 4321]),
        (["person", "note", "region", "date"], ["y", "x", 4321, "North"]),
        (["region", "person", "age"], [4321, 35, None]),
        (["age", "person", "region", "date"], ["y", 34, 4321, "North"]),
    ],
)
def test_a_number_that_slipped_is_not_published(header, row, visits, tmp_path):
    rows = visits.assign(person=7 * visits.index, note="x", age=40)[header].astype(object)
    rows.iloc[30] = row
    found = observed(read(tmp_path, rows), "region", unit="person", by="region")
    assert (set(found), sum(found.values())) == ({"North", "South", "West"}, len(rows) - 1)


def test_an_identifier_that_slipped_is_no_list_and_no_category(slipped, tmp_path):
    slipped.to_csv(tmp_path / "a.csv", index=False)
    rows = ps.read(tmp_path / "a.csv", categories="region")
    with pytest.warns(ps.PopsizeWarning, match="cells slip"):
        table = rows.popsize.overlaps(unit="person", source="region")
    assert set(table["pattern"].str.len()) == {3}


def test_files_with_columns_in_another_order_are_each_judged_by_their_own(slipped, tmp_path):
    rows = read(tmp_path, slipped[20:][["person", "age", "region", "date"]], slipped[:20])
    assert set(observed(rows, "region", unit="person", by="region")) == {"North", "South", "West"}


def test_a_firm_called_total_is_a_unit_and_a_row_of_totals_is_not(tmp_path):
    firms = pd.DataFrame({"firm": ["Acme", "Total", "Total", "Bolt"], "port": "Hull"})
    firms.loc[2, "port"] = None
    with pytest.warns(ps.PopsizeWarning, match="1 row with a total"):
        table = read(tmp_path, firms).popsize.frequencies(unit="firm", by="port")
    assert table.to_numpy().tolist() == [["Hull", 1, 3]]


@pytest.mark.parametrize("word", ["#N/A", '"', "Total", "Unknown"])
def test_a_frame_keeps_what_a_file_may_lose_and_says_so(word, visits):
    rows = visits.assign(person=visits["person"].mask(visits.index < 2, word))
    with pytest.warns(ps.PopsizeWarning, match="missing_unit"):
        found = rows.popsize.estimate(unit="person")
    assert found["observed"].item() == rows["person"].nunique()


SEASONS = pd.DataFrame({"Spr": [1, 2, 0, 1], "Sum": [3, 1, 1, 0], "Aut": [0, 1, 4, 0]})


@pytest.mark.parametrize("hold", [lambda frame: frame, lambda frame: dd.from_pandas(frame, 2)])
def test_sum_in_a_matrix_is_a_total_only_if_it_adds_up(hold):
    assert observed(hold(SEASONS), "sample", **IN_COLUMNS) == {"Aut": 2, "Spr": 3, "Sum": 3}
    summed = SEASONS.assign(Sum=SEASONS["Spr"] + SEASONS["Aut"])
    assert observed(hold(summed), "sample", **IN_COLUMNS) == {"Aut": 2, "Spr": 3}
    assert observed(SEASONS.T, "sample", **IN_ROWS) == {"Aut": 2, "Spr": 3, "Sum": 3}
    assert observed(hold(summed.T), "sample", **IN_ROWS) == {"Aut": 2, "Spr": 3}


def test_partitions_cannot_keep_a_row_named_sum_unasked():
    lazy = dd.from_pandas(SEASONS.T, 2)
    with pytest.raises(ps.DataError, match="keep_totals"):
        observed(lazy, "sample", **IN_ROWS)
    assert observed(lazy, "sample", **IN_ROWS, keep_totals=True) == {"Aut": 2, "Spr": 3, "Sum": 3}


def test_times_of_day_in_an_occasion_are_pointed_out():
    stamps = pd.to_datetime(["2024-01-05 09:00", "2024-01-05 15:00", "2024-01-05 09:00"])
    rows = pd.DataFrame({"person": list("aab"), "date": stamps})
    assert findings(rows, unit="person", occasion="date")["timed_occasions"] == 1
    daily = rows.popsize.frequencies(unit="person", occasion="date", date="date")
    assert daily.to_numpy().tolist() == [[1, 2]]


def test_a_point_that_may_stand_for_thousands_is_pointed_out():
    table = pd.DataFrame({"count": [1, 2], "frequency": ["2.000", "300"]})
    with pytest.warns(ps.PopsizeWarning, match="thousands"):
        assert table.popsize.estimate()["observed"].item() == 302


def test_each_file_has_its_own_order_in_dates_of_birth(tmp_path):
    def export(people, born):
        return pd.DataFrame({"person": people, "dob": born, "date": "2024-06-01"})

    # The second of each was born on 2 September, and so is not yet 25.
    day_first = export(list("abc"), ["25/01/1980", "02/09/1999", "26/01/1980"])
    month_first = export(list("de"), ["01/25/1980", "09/02/1999"])
    bands = {"age": {"born": "dob", "edges": [25]}}
    rows = read(tmp_path, day_first, month_first)
    found = observed(rows, "age", unit="person", date="date", by="age", bands=bands)
    assert found == {"<25": 2, "25+": 3}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(st.sets(st.sampled_from("uvw")), min_size=2, max_size=4), st.integers(0, 99))
def test_exports_are_compared_in_the_columns_that_both_have(tmp_path, further, seed):
    rng = np.random.default_rng(seed)
    exports = [
        pd.DataFrame({name: rng.integers(0, 2, 6) for name in ["person", "x", *sorted(names)]})
        for names in further
    ]
    fullest_first = sorted(exports, key=lambda rows: -len(rows.columns))
    rows = [row for export in fullest_first for row in export.to_dict("records")]
    expected = sum(
        any(all(row[k] == other[k] for k in row.keys() & other.keys()) for other in rows[:at])
        for at, row in enumerate(rows)
    )
    with warnings.catch_warnings(action="ignore", category=ps.PopsizeWarning):
        table = read(tmp_path, *exports).popsize.frequencies(unit="person", drop_duplicates=True)
    assert len(rows) - table["count"] @ table["frequency"] == expected


@pytest.mark.filterwarnings("error")
def test_a_frame_of_many_columns_gets_no_warning_from_pandas():
    columns = [pd.Series([1, 1, 2, 1], name=f"x{number}") for number in range(150)]
    rows = pd.concat(columns, axis=1)
    assert rows.popsize.estimate(count="x0", by=rows["x1"] > 0)["observed"].item() == 4
    assert rows.popsize.check(unit="x0")["finding"].tolist() == ["duplicate_rows"]


@pytest.mark.parametrize("row", [[77, 2041, None], ["TMP-7", 2041, "f"]])
def test_a_rare_label_like_the_other_labels_is_a_stratum(row, tmp_path):
    rows = pd.DataFrame({"person": 1000 + np.arange(150), "area": 2000, "sex": "m"}).astype(object)
    rows.iloc[70] = row
    assert observed(read(tmp_path, rows), "area", unit="person", by="area") == {2000: 149, 2041: 1}


def test_columns_may_have_several_levels(visits):
    counts = visits.groupby("person").agg({"date": ["min", "count"]})
    expected = visits.popsize.estimate(unit="person")
    pd.testing.assert_frame_equal(counts.popsize.estimate(count=("date", "count")), expected)
    matrix = pd.crosstab(visits["person"], [visits["date"].dt.year, visits["region"]])
    found = matrix.popsize.estimate(**IN_COLUMNS)
    assert found["observed"].tolist() == (matrix > 0).sum().tolist()
