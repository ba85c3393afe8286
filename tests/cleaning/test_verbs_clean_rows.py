"""Dates, placeholders and checks on the verbs, in pandas and lazily in Dask."""

import hashlib
import json
import uuid
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

YEARLY = {"unit": "person", "date": "date", "period": "year", "by": "region"}
pytestmark = pytest.mark.filterwarnings("error::popsize_accessor.PopsizeWarning")


def with_year(visits):
    return visits.assign(year=visits["date"].dt.year.astype("int64"))


@pytest.mark.parametrize(
    "verb", ["frequencies", "estimate", "compare", "ratios", "diagnose", "fitted", "parameters"]
)
def test_every_verb_makes_periods_and_drops_placeholders(verb, visits, both):
    expected = getattr(with_year(visits).popsize, verb)(unit="person", by=["year", "region"])
    rows = pd.concat([visits, visits[:40].assign(person="0")], ignore_index=True)
    assert_frame_equal(both(rows, verb, **YEARLY, missing_unit=["0"]), expected)


@pytest.mark.parametrize(
    "spell",
    [
        lambda days: days.dt.strftime("%m/%d/%Y"),
        lambda days: days.dt.strftime("%d%b%y:09:30:00").str.upper().astype("category"),
        lambda days: days.dt.date,
        lambda days: days.astype("date32[pyarrow]"),
        lambda days: days.dt.tz_localize("Pacific/Auckland"),
        lambda days: days.astype("category"),
        lambda days: days.dt.to_period("M"),
        lambda days: days.dt.strftime("%Y%m%d").astype(int),
    ],
)
def test_dates_of_any_dtype(spell, visits, both):
    # The first partitions hold only dates that could be day first or month first.
    visits = visits.sort_values("date", key=lambda days: days.dt.day, ignore_index=True)
    fiscal = (visits["date"] - pd.DateOffset(months=3)).dt.year
    expected = visits.popsize.estimate(unit="person", by=[fiscal, "region"])
    found = both(visits.assign(date=spell(visits["date"])), "estimate", **YEARLY, year_start=4)
    assert found["year"].unique().tolist() == ["2022/23", "2023/24", "2024/25"]
    assert found["estimate"].tolist() == expected["estimate"].tolist()


def test_series_and_groupers_stay_with_their_rows(visits):
    rows = pd.concat([visits[:40].assign(person="0"), visits], ignore_index=True)

    def estimate(frame, **more):
        by = [pd.Grouper(key="date", freq="YS"), (frame["region"] == "North").rename("north")]
        return frame.popsize.estimate(unit="person", by=by, **more)

    assert_frame_equal(estimate(rows, missing_unit=0), estimate(visits))
    lazy = estimate(dd.from_pandas(rows, npartitions=3), missing_unit=0)
    assert_frame_equal(lazy.compute(), estimate(visits), check_dtype=False)


def test_a_verb_takes_values_as_they_are_and_check_points_out_the_variants(visits, both):
    rows = visits.assign(person=visits["person"].mask(visits.index == 0, visits["person"] + " "))
    assert both(rows, "frequencies", unit="person", missing_unit="0")["frequency"].sum() == (
        visits["person"].nunique() + 1
    )
    found = both(rows, "check", unit="person").set_index("finding")
    assert found.loc["identifier_variants", "rows"] == 1


def test_rows_without_a_date_are_not_left_out_in_silence(visits):
    rows = visits.assign(date=visits["date"].mask(visits.index < 3))
    with pytest.warns(ps.PopsizeWarning, match="3 rows with no date"):
        found = rows.popsize.estimate(**YEARLY)
    assert_frame_equal(found, rows.popsize.estimate(**YEARLY, missing="drop"))
    assert_frame_equal(found, visits[3:].popsize.estimate(**YEARLY))


def test_check_gives_the_same_findings_in_any_partitions(visits, both):
    faults = [
        visits[:5],
        visits[:60].assign(person="9999"),
        visits[:2].assign(person=None),
        visits[7:8].assign(person=lambda rows: rows["person"].str.lower()),
        visits[9:10].assign(region="north"),
    ]
    found = both(pd.concat([visits, *faults], ignore_index=True), "check", **YEARLY)
    expected = {"duplicate_rows": 5, "placeholder": 60, "left_out": 2, "identifier_variants": 1}
    assert expected.items() <= dict(zip(found["finding"], found["rows"], strict=True)).items()
    assert {"label_variants", "several_strata"} <= set(found["finding"])
    assert not found["message"].str.contains(r"[Kk]\d{3}").any()


def test_a_clean_register_has_no_serious_finding(visits, both):
    assert both(visits, "check", **YEARLY)["finding"].tolist() == ["several_periods"]
    assert both(visits[:0], "check", **YEARLY).empty


def test_a_model_is_fitted_to_the_clean_rows(visits):
    rows = pd.concat([visits, visits[:40].assign(person="0")], ignore_index=True)
    expected = with_year(visits).popsize.regress("~ region", unit="person", by="year").estimate()
    for frame in (rows, dd.from_pandas(rows, npartitions=3)):
        fit = frame.popsize.regress("~ region", **YEARLY | {"by": None}, missing_unit="0")
        assert_frame_equal(fit.estimate(), expected)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_covariate_with_a_decimal_comma_is_a_number(lazy, tmp_path):
    table = pd.DataFrame({"seen": [1, 1, 2, 1, 3, 1, 2] * 20, "dose": np.arange(140) % 9 / 4})
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",", float_format="%.2f", index=False)
    found = ps.read(tmp_path / "a.csv", lazy).popsize.regress("seen ~ dose").estimate()
    assert_frame_equal(found, table.popsize.regress("seen ~ dose").estimate())


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"date": "date"}, "needs `period`"),
        ({"period": "year"}, "needs `date`"),
        ({"date": "dat", "period": "year"}, "Did you mean 'date'"),
        ({"date": "date", "period": "week"}, "Unknown period"),
        ({"date": "date", "period": "month", "year_start": 4}, "year_start"),
        ({"missing_units": "0"}, "Did you mean 'missing_unit'"),
    ],
)
def test_mistakes_raise_before_dask_computes(keywords, cause, visits):
    with pytest.raises(ps.OptionError, match=cause):
        dd.from_pandas(visits, npartitions=2).popsize.estimate(unit="person", **keywords)


@pytest.mark.parametrize("lazy", [False, True])
def test_python_gives_the_commands_numbers_and_account(lazy, visits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = pd.concat([visits, visits[:9].assign(person="0"), visits[:4]])
    rows = rows.assign(person=" " + rows["person"], date=rows["date"].dt.strftime("%d/%m/%Y"))
    for name, own in (("a", rows[:300]), ("b", rows[300:])):
        own.to_csv(f"{name}.csv", sep=";", encoding="utf-16", index=False)
    line = "report *.csv --unit person --date date --period year --by region --missing-unit 0"
    assert CliRunner().invoke(main, [*line.split(), "--output", "command"]).exit_code == 0

    what, frame = YEARLY | {"missing_unit": ["0"]}, ps.read("*.csv", lazy=lazy)
    table = frame.popsize.frequencies(**what)
    result = table.popsize.estimate(method="chao_bc")
    result = result.compute() if lazy else result
    np.testing.assert_allclose(result["estimate"], pd.read_csv("command/results.csv")["estimate"])
    with warnings.catch_warnings(action="ignore"):
        frame.popsize.report("python", **what)
    ours, theirs = (
        json.loads((tmp_path / n / "manifest.json").read_text()) for n in ("python", "command")
    )
    for key in ("rows", "data_quality", "inputs"):
        assert ours[key] == theirs[key]
    assert "duplicate_rows" in ours["data_quality"]


def test_rows_filtered_after_reading_are_accounted_for(visits, tmp_path):
    visits.to_csv(tmp_path / "a.csv", index=False)
    rows = ps.read(tmp_path / "a.csv")
    found = rows[rows["region"] != "West"].popsize.check(**YEARLY).set_index("finding")
    assert found.loc["left_out", "rows"] == (visits["region"] == "West").sum()


def test_python_refuses_to_publish_names(visits, tmp_path):
    names = visits["person"].replace({"K001": "K002"}).radd("Name ")
    with pytest.raises(ps.DataError, match="identifiers in the output"):
        visits.assign(name=names).popsize.report(tmp_path, **YEARLY | {"by": "name"})
    assert (
        "identifying_column"
        in visits.assign(name=names).popsize.check(unit="person", by="name")["finding"].tolist()
    )


@pytest.mark.parametrize("shift", ["right", "left"])
@pytest.mark.parametrize("role", ["by", "source"])
@pytest.mark.parametrize(
    "spell",
    [
        "K{}".format,
        "4{}".format,
        lambda text: hashlib.sha256(text.encode()).hexdigest(),
        lambda text: str(uuid.uuid5(uuid.NAMESPACE_OID, text)),
        lambda text: hashlib.sha256(text.encode()).hexdigest()[:7],
    ],
)
def test_a_row_that_slipped_publishes_no_identifier(shift, role, spell, visits, tmp_path):
    visits.loc[23, "person"] = "K999"
    visits = visits.assign(person=[spell(one[1:]) for one in visits["person"]])
    lines = visits[["person", "region"][:: 1 if shift == "right" else -1]].assign(note="x")
    lines.iloc[23] = lines.iloc[23].shift(1 if shift == "right" else -1, fill_value="y")
    lines.to_csv(tmp_path / "a.csv", index=False)
    line = f"estimate {tmp_path / 'a.csv'} --unit person --{role} region"
    outcome = CliRunner().invoke(main, line.split())
    assert visits["person"][23] not in outcome.output
    assert "row 25 of a.csv" in outcome.stderr


def test_a_rare_code_that_is_also_an_identifier_is_a_stratum(tmp_path):
    person = np.arange(3000) % 1500
    rows = pd.DataFrame({"person": person, "site": np.where(person > 1496, 999, person % 7)})
    rows.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(ps.PopsizeWarning, match="occasion"):
        found = ps.read(tmp_path / "a.csv").popsize.estimate(unit="person", by="site")
    assert found.set_index("site").loc[999, "observed"] == 3


def test_run_writes_the_report_of_a_pipeline_file(visits, tmp_path):
    pd.concat([visits, visits[:3]]).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "a.toml").write_text('format = 1\ninputs = "a.csv"\nunit = "person"\n')
    with pytest.warns(ps.PopsizeWarning, match="`drop_duplicates = true`"):
        page = ps.run(tmp_path / "a.toml", output=tmp_path / "out")
    assert page == tmp_path / "out" / "report.html"
    assert pd.read_csv(page.with_name("results.csv"))["observed"][0] == visits["person"].nunique()


def test_identifiers_too_large_for_a_float_are_a_finding():
    rows = pd.DataFrame({"person": [2.0**60 + 512 * number for number in (1, 2, 2, 3)]})
    with pytest.warns(ps.PopsizeWarning, match="floating-point"):
        found = rows.popsize.check(unit="person").set_index("finding")
    assert found.loc["mangled_identifiers", "rows"] == 3
