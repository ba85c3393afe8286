"""Every row is accounted for, and what would bias an estimate is pointed out."""

import pandas as pd
import pytest

from popsize_accessor.pipeline.prepare import prepare
from popsize_accessor.pipeline.settings import Settings

ROLES = {"unit": "person", "date": "date", "period": "year", "by": "region"}


@pytest.fixture
def check(save):
    def run(content, **settings):
        save(content)
        return prepare(Settings.of(inputs="data.csv", **ROLES | settings))

    return run


def serious(prepared):
    return {finding.code: finding.number for finding in prepared.findings if finding.serious}


def plus(register, people, day="2024-06-01", region="NA"):
    days = pd.date_range(day, periods=len(people))
    more = pd.DataFrame({"person": people, "date": days, "region": region, "weight": 1.0})
    return pd.concat([register, more])


def test_a_clean_register_raises_no_alarm(check, register):
    assert serious(check(register)) == {"mangled_identifiers": 1}, "7 may be 007"
    prepared = check(register.replace({"person": {"7": "8"}}))
    assert serious(prepared) == {}
    assert (prepared.accounting.used, prepared.partial_periods, prepared.overlap) == (300, (), 0)


def test_each_row_left_out_has_one_reason(check):
    prepared = check(
        "person,date,region\n"
        "a,2024-01-05,x\na,2024-01-05,x\nb,2024-02-01,x\n\n"
        ",2024-01-05,x\n ,,x\n0,2024-01-05,x\n#N/A,2024-01-05,x\n"
        "c,,x\nc,NA,x\nc,2024-02-30,x\nc,2024,x\nc,2024-01-05,x,y\n",
        period="month",
        missing_unit="0",
        drop_duplicates=True,
    )
    assert prepared.accounting.left_out == {
        "a blank identifier": 2,
        "no date": 2,
        "an identifier that stands for missing": 1,
        "a spreadsheet error for an identifier": 1,
        "a date that cannot be read": 1,
        "a date too coarse for the period": 1,
        "more fields than the header": 1,
        "an exact duplicate": 1,
    }
    assert (prepared.accounting.read, prepared.accounting.used) == (12, 2)
    assert prepared.accounting.first["no date"] == "row 10 of data.csv"
    assert prepared.strata.table.n.sum() == 2


@pytest.mark.parametrize(
    ("people", "expected"),
    [
        (["0"] * 60, {"placeholder": 60}),
        (["K9000"] * 60, {"placeholder": 60}),
        (["unknown"] * 2, {"placeholder": 2}),
        (["ab 1", "AB1"], {"identifier_variants": 1}),
        (["1.23E+11", "1,2E+07", "03-Mar"], {"mangled_identifiers": 3}),
        (["00123", "123", "123.0"], {"mangled_identifiers": 2}),
        ([f"12345678901234{n}000" for n in range(4)], {"mangled_identifiers": 4}),
        (["6E2039", "00E327"], {}),
    ],
)
def test_suspect_identifiers(people, expected, check, register):
    prepared = check(plus(register[register["person"] != "7"], people))
    assert serious(prepared) == expected
    published = " ".join(f.title + f.detail + f.effect for f in prepared.findings)
    assert not any(name in published for name in people if len(name) > 3)


def test_duplicates_are_counted_until_they_are_dropped(check, register):
    twice = pd.concat([register, register[:9]])
    assert serious(check(twice))["duplicate_rows"] == 9
    clean, dropped = check(register), check(twice, drop_duplicates=True)
    assert dropped.strata.table.frequency.tolist() == clean.strata.table.frequency.tolist()


def test_repeats_on_one_day_count_once_with_an_occasion(check, register):
    again = pd.concat([register, register[:9].assign(weight=0)])
    assert serious(check(again))["same_day"] == 9
    once = check(again, occasion="date")
    assert once.strata.table.frequency.tolist() == check(register).strata.table.frequency.tolist()


def test_labels_that_differ_in_case_stay_apart_until_asked(check, register):
    rows = plus(register, ["new"], region="zürich ")
    assert serious(check(rows))["label_variants"] == 2
    joined = check(rows, ignore_case=True)
    assert set(joined.strata.keys["region"]) == set(register["region"])


def test_a_label_that_is_part_of_the_identifier_keeps_its_case(check, register):
    prepared = check(register, unit=["region", "person"], ignore_case=True)
    assert set(prepared.strata.keys["region"]) == set(register["region"])


def test_a_blank_label_is_a_stratum(check, register):
    prepared = check(plus(register, ["x", "y"], region=""))
    assert serious(prepared)["blank_labels"] == 2
    assert prepared.strata.table.n[prepared.strata.keys["region"].isna()].tolist() == [2]


def test_units_in_several_strata_of_one_period(check, register):
    prepared = check(plus(plus(register, ["x", "y"]), ["x", "y"], region="Zürich"))
    assert (serious(prepared)["several_strata"], prepared.overlap) == (2, 2)


def test_a_partly_covered_last_period(check, register):
    early = register[register["date"] < "2024-07"]
    assert check(early).partial_periods == (2024,)
    by_column = check(early.assign(yr=early["date"].dt.year), date=(), period=None, by="yr")
    assert by_column.partial_periods == (2024,)


def test_a_mistyped_year_does_not_hide_the_partly_covered_one(check, register):
    prepared = check(plus(register[register["date"] < "2024-07"], ["x"], "2042-12-20"))
    assert prepared.partial_periods == (2024, 2042)
    assert {"stray_period", "partial_period"} <= set(serious(prepared))


def test_a_season_is_not_a_partly_covered_year(check, register):
    assert check(register[register["date"].dt.month.between(5, 8)]).partial_periods == ()


def test_a_missing_period_is_pointed_out(check, register):
    prepared = check(register[register["date"].dt.to_period("Q") != "2023Q4"], period="quarter")
    (finding,) = (f for f in prepared.findings if f.code == "missing_periods")
    assert "2023-Q3 and 2024-Q1" in finding.detail


@pytest.mark.parametrize(
    "strata", ["--by person", "--by name", "--by name --date date --period year", "--by card"]
)
def test_no_stratum_column_may_name_the_units(strata, register, save, popsize):
    name = "Name " + register["person"]
    save(register.assign(name=name, card=name.where(register["region"] == "NA", "")))
    message = popsize.refuses(f"estimate data.csv --unit person {strata}")
    assert "identifiers in the output" in message
    assert "401" not in message


@pytest.mark.parametrize("content", ["K401,2024\nK402,2024\n", "a,b\nAbel,Brook\n"])
def test_a_message_about_the_header_shows_no_row_of_data(content, save, popsize):
    save(content)
    message = popsize.refuses("estimate data.csv --unit person")
    assert "K40" not in message
    assert "Abel" not in message
