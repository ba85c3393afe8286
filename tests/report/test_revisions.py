"""Old figures beside new."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from popsize_accessor.errors import OptionError
from tests.report.reports import contents, strata, words

RELEASED = Path(__file__).parents[1] / "released/cf6c888"
THEN = {(2023, "=East"): (90, 30), (2023, "North"): (60, 20), (2023, "West"): (70, 25)}
NEXT = {(2024, region): (80, 30) for _, region in THEN}

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def report(tmp_path):
    def write(tables, name="new", **options):
        options = {"sum_over": "region"} | options
        strata(tables, "year", "region").popsize.report(tmp_path / name, **options)
        return tmp_path / name

    return write


def test_late_rows_are_listed_with_the_figures_of_results(report):
    old = report(THEN, "old")
    new = report(THEN | NEXT | {(2023, "North"): (63, 21)}, previous=old)
    for name, of in {"revisions": "results", "total_revisions": "totals"}.items():
        (row,) = pd.read_csv(new / f"{name}.csv").to_dict("records")
        for side, folder in {"previous_": old, "": new}.items():
            source = pd.read_csv(folder / f"{of}.csv").iloc[int(of == "results")]
            for column in ("observed", "estimate", "conf_low", "conf_high"):
                assert row[side + column] == pytest.approx(source[column])
    page = (new / "report.html").read_bytes()
    assert "Some figures for 2023 have been revised" in words(page, "findings")
    assert "2023 North 80 84" in words(page, "revisions")


def test_groups_that_came_or_went_are_revisions_and_periods_are_not(report):
    old = report(THEN | {(2022, "West"): (50, 20)}, "old")
    now = {(year, region.replace("West", "Isle")): own for (year, region), own in THEN.items()}
    rows = pd.read_csv(report(now | NEXT, previous=old) / "revisions.csv")
    expected = [[2023, "Isle", "added"], [2023, "West", "removed"]]
    assert rows[["year", "region", "revision"]].to_numpy().tolist() == expected


def test_a_report_may_follow_its_own_last_run(report, tmp_path):
    folder = report(THEN, previous=tmp_path / "new")
    assert not (folder / "revisions.csv").exists()
    report(THEN | {(2023, "West"): (71, 25)}, previous=folder)
    assert pd.read_csv(folder / "revisions.csv")["previous_observed"].tolist() == [95]
    report(THEN | {(2023, "West"): (71, 25)}, previous=folder)
    assert pd.read_csv(folder / "revisions.csv").empty
    assert "No figure in the periods" in words((folder / "report.html").read_bytes())


def test_a_stratum_column_may_be_named_like_a_column_of_revisions(tmp_path):
    for once in (90, 91):
        strata({"A": (once, 30)}, "revision").popsize.report(tmp_path, previous=tmp_path)
    rows = pd.read_csv(tmp_path / "revisions.csv")
    assert rows[["revision_", "revision"]].to_numpy().tolist() == [["A", "revised"]]


def test_another_method_or_population_is_named(report):
    def people(size):
        return pd.DataFrame({"year": [2023], "population": size})

    old = report(THEN, "old", method="zelterman", denominators=people(9000))
    new = report(THEN, previous=old, denominators=people(9500))
    text = words((new / "report.html").read_bytes(), "revisions")
    assert "another method, zelterman" in text
    assert text.count("population revised") == 4


def test_old_figures_of_what_is_hidden_now_leave_no_trace(report):
    now, seen = THEN | {(2023, "Isle"): (4, 1)}, []
    for isle, north in [((3, 1), (60, 20)), ((4, 1), (55, 21)), ((20, 6), (61, 20))]:
        old = report(THEN | {(2023, "Isle"): isle, (2023, "North"): north}, "old")
        seen.append(contents(report(now, previous=old, suppress_below=10)))
    assert "revisions.csv" in seen[0]
    assert seen[0] == seen[1] == seen[2]


def test_totals_are_compared_only_if_both_hide_the_same_parts(report):
    small = THEN | {(2023, "Isle"): (4, 1)}
    old = report(small, "old", suppress_below=10)
    for changed, listed in [({(2023, "=East"): (120, 35)}, 1), ({(2023, "North"): (90, 30)}, 0)]:
        new = report(small | changed, previous=old, suppress_below=10)
        assert len(pd.read_csv(new / "total_revisions.csv")) == listed


@pytest.mark.parametrize("name", ["plain", "suppressed"])
def test_the_folders_of_the_release_are_read(name, tmp_path):
    table = pd.read_csv(RELEASED / "plain/frequencies.csv")
    late = table.index[(table["region"] == "Zürich") & (table["count"] == 1)][0]
    table.loc[late, "frequency"] += 2
    table.popsize.report(tmp_path, sum_over="region", previous=RELEASED / name)
    rows = pd.read_csv(tmp_path / "revisions.csv").query("previous_status == 'ok'")
    assert rows[["region", "previous_observed", "observed"]].to_numpy().tolist() == [
        ["Zürich", 86, 88]
    ]


def test_what_is_no_report_of_the_same_strata_is_refused(report, tmp_path):
    with pytest.raises(OptionError, match=r"manifest\.json cannot be read"):
        report(THEN, previous=tmp_path / "absent")
    damaged = shutil.copytree(RELEASED / "plain", tmp_path / "damaged")
    (damaged / "results.csv").write_text("year;method\n")
    with pytest.raises(OptionError, match="not as a report wrote them"):
        report(THEN, previous=damaged)
    with pytest.raises(OptionError, match="by year, region, and this one by year"):
        strata({2023: (9, 3)}, "year").popsize.report(tmp_path / "new", previous=RELEASED / "plain")
    assert not (tmp_path / "new").exists()


def test_an_old_count_below_the_threshold_is_not_given_away(report):
    old = report(THEN | {(2023, "Gone"): (2, 1), (2023, "Grown"): (3, 1)}, "old")
    new = report(THEN | {(2023, "Grown"): (19, 4)}, previous=old, suppress_below=10)
    (row,) = pd.read_csv(new / "revisions.csv").to_dict("records")
    assert (row["region"], row["observed"], row["previous_status"]) == ("Grown", 23, "suppressed")
    assert pd.isna([row["previous_observed"], row["previous_estimate"]]).all()
    assert pd.read_csv(new / "total_revisions.csv").empty


def test_old_ranges_stand_under_their_own_level(report):
    old = report(THEN, "old", level=0.8)
    page = (report(THEN, previous=old) / "report.html").read_bytes()
    assert "80% range, before 95% range, now" in words(page, "revisions")
