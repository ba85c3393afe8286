"""The preparation keywords, from end to end, against the same steps written out in pandas."""

import dask
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.pipeline.prepare import prepare
from popsize_accessor.pipeline.settings import Settings

YEARLY = {"unit": "person", "date": "date", "period": "year"}


def counted(rows, *by):
    rows = rows.assign(year=rows["date"].dt.year.astype("int64"))
    return rows.popsize.frequencies(unit="person", by=["year", *by])


@pytest.fixture
def movers(visits):
    return visits.assign(region=np.random.default_rng(1).choice(["N", "S", "W"], len(visits)))


def test_columns_recode_and_keep(movers, both):
    rows = movers.assign(
        client=movers["person"].where(movers.index < 300),
        ClientID=movers["person"].where(movers.index >= 300),
    ).drop(columns="person")
    found = both(
        rows,
        "frequencies",
        **YEARLY,
        by="region",
        columns={"person": ["client", "ClientID"]},
        recode={"region": {"Coast": ["N", "W"]}},
        keep={"region": ["Coast"]},
    )
    expected = counted(movers[movers["region"] != "S"].assign(region="Coast"), "region")
    assert_frame_equal(found, expected)


def test_an_episode_runs_across_strata_and_takes_its_first_contact(movers, both):
    rows = movers.sort_values("date")
    starts = ~(rows.groupby("person")["date"].diff().dt.days <= 60)
    found = both(movers, "frequencies", **YEARLY, by="region", episode_days=60)
    assert_frame_equal(found, counted(rows[starts], "region"))
    assert 0.5 < starts.mean() < 0.9


@pytest.mark.parametrize("rule", ["first", "last", "most"])
def test_one_stratum(rule, movers, both):
    rows = movers.sort_values("date")
    regions = rows.groupby(["person", rows["date"].dt.year])["region"]
    chosen = regions.transform((lambda own: own.mode().min()) if rule == "most" else rule)
    found = both(movers, "frequencies", **YEARLY, by="region", one_stratum=rule)
    assert_frame_equal(found, counted(rows.assign(region=chosen), "region"))


def test_ages_are_taken_at_the_first_contact_of_each_period(visits, both):
    number = visits["person"].str[1:].astype(int)
    born = pd.Timestamp("1995-01-01") + pd.to_timedelta(number * 11, "D")
    first = visits.groupby(["person", visits["date"].dt.year])["date"].transform("min")
    age = np.where(born + pd.DateOffset(years=25) <= first, "25+", "<25")
    rows = visits.assign(dob=born.dt.strftime("%d/%m/%Y"))
    bands = {"age": {"born": "dob", "edges": [25]}}
    found = both(rows, "frequencies", **YEARLY, by="age", bands=bands)
    expected = counted(visits.assign(age=pd.Categorical(age, ["<25", "25+"], True)), "age")
    assert_frame_equal(found, expected)


def test_a_label_that_matches_no_row_gets_its_near_match(visits):
    with pytest.warns(ps.PopsizeWarning, match="did you mean 'North'"):
        visits.popsize.estimate(unit="person", keep={"region": ["Nort", "South"]})


def test_exports_that_overlap_and_of_which_one_has_gained_a_column(visits, tmp_path):
    visits[:400].to_csv(tmp_path / "a.csv", index=False, date_format="%d/%m/%Y")
    later = visits[341:].assign(clinic="x").rename(columns={"person": "ClientID"})
    later.to_csv(tmp_path / "b.csv", index=False)
    keys = {"columns": {"person": ["ClientID"]}, "keep": {"region": ["North", "West"]}}
    settings = Settings.of(inputs="*.csv", unit="person", drop_duplicates=True, **keys)
    prepared, kept = prepare(settings, tmp_path), visits["region"] != "South"
    assert prepared.accounting.left_out == {
        "an exact duplicate": 59,
        "a label in 'region' that is not kept": (~kept).sum(),
    }
    expected = visits[kept].popsize.frequencies(unit="person")
    assert prepared.strata.table.frequency.tolist() == expected["frequency"].tolist()


def written(tmp_path, *texts, **options):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
    return ps.read(tmp_path, **options)


def test_a_band_reads_numbers_as_the_file_writes_them_and_may_keep_their_name(tmp_path):
    text = "seen;herd\n1;1.200\n2;2.500\n1;30\n"
    what = {"count": "seen", "by": "herd", "bands": {"herd": {"column": "herd", "edges": [1000]}}}
    found = written(tmp_path, text, decimal=",").popsize.estimate(**what)
    assert found.set_index("herd")["observed"].to_dict() == {"<1000": 1, "1000+": 2}
    with pytest.raises(ps.DataError, match="decimal"):
        written(tmp_path, text).popsize.estimate(**what)


@pytest.mark.parametrize("rule", [{"one_stratum": "first"}, {"episode_days": 1}])
def test_the_time_of_day_tells_the_first_contact(rule, both):
    rows = pd.DataFrame({"person": "a", "region": ["East", "West"]})
    rows["date"] = ["2024-01-05 20:00", "2024-01-05 08:00"]
    assert both(rows, "frequencies", **YEARLY, by="region", **rule)["region"].tolist() == ["West"]


def test_most_counts_days_where_the_date_is_the_occasion(both):
    rows = pd.DataFrame({"person": "a", "region": list("EEEWW")})
    rows["date"] = [f"2024-01-0{day}" for day in (1, 1, 1, 2, 3)]
    found = both(rows, "frequencies", **YEARLY, by="region", occasion="date", one_stratum="most")
    assert found[["region", "count"]].to_numpy().tolist() == [["W", 3]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lazy", [False, True])
def test_keep_matches_a_truth_value_as_the_file_spells_it(lazy, tmp_path):
    text = "person,date,ok\na,2024-01-01,TRUE\nb,2024-01-02,FALSE\n"
    rows = written(tmp_path, text, lazy=lazy)
    (found,) = dask.compute(rows.popsize.turnover(**YEARLY, keep={"ok": ["TRUE"]}))
    assert found["year"].tolist() == [2024]


def test_no_near_match_is_an_identifier(visits):
    found = visits.popsize.check(unit="person", recode={"person": {"K001": ["K0011"]}})
    assert "did you mean" not in found.set_index("finding").loc["unmatched_recode", "message"]


def test_duplicates_are_known_in_each_exports_own_spelling(tmp_path):
    rows = written(
        tmp_path,
        "person;dob;kg\na;05/03/1990;72,50\nb;15/03/1990;70\nc;15/03/1990;70\n",
        "person,dob,kg\na,1990-03-05,72.5\nb,1990-03-15,70.0\nc,1990-03-16,70.0\n",
    )
    found = rows.popsize.frequencies(unit="person", drop_duplicates=True)
    assert found["frequency"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("lazy", "change"),
    [
        (False, lambda rows: rows.sort_values("person", ascending=False, ignore_index=True)),
        (False, lambda rows: rows[1:].reset_index(drop=True)),
        (True, lambda rows: rows.reset_index(drop=True)),
    ],
)
def test_rows_that_have_lost_their_file_get_a_warning(lazy, change, tmp_path):
    rows = written(tmp_path, "person\na\nb\n", "person,site\nb,x\nc,x\n", lazy=lazy)
    with pytest.warns(ps.PopsizeWarning, match="no longer tells"):
        dask.compute(change(rows).popsize.frequencies(unit="person", drop_duplicates=True))
