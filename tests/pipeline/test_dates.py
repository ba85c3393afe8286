"""Dates in every spelling, periods, and what cannot be told."""

import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popsize_accessor.cleaning.date_columns import written_days
from popsize_accessor.values import dates
from popsize_accessor.values.periods import Periods

BY = "estimate data.csv --unit person --date date --period"
DAYS = st.dates(date(1970, 1, 1), date(2068, 12, 31))
SPELLINGS = {
    "%Y-%m-%d": "dmy",
    "%Y/%m/%d": "mdy",
    "%Y%m%d": "dmy",
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%y-%m-%d": "ymd",
    "%d %B %Y": "mdy",
    "%d-%b-%y": "dmy",
    "%d%b%Y": "dmy",
    "%A, %B %d, %Y": "dmy",
}


@given(DAYS, st.sampled_from(sorted(SPELLINGS)))
def test_a_written_date_is_read_back(day, spelling):
    found = dates.read(day.strftime(spelling), SPELLINGS[spelling], strict=True)
    assert found == (day.toordinal(), day.toordinal())


def in_docs():
    """The spellings in the table of the docs, as formats."""
    page = (Path(__file__).parents[2] / "docs" / "dates.md").read_text(encoding="utf-8")
    rows = [row for row in page.splitlines() if row.startswith(("| ISO", "| Day or", "| Month n"))]
    parts = {"March": "%B", "MAR": "%^b", "Mar": "%b", "mar": "%#b", "Monday": "%A"}
    parts |= {"2024": "%Y", "24": "%y", "03": "%m", "25": "%d", "3": "%-m"}
    pattern = re.compile("|".join(parts))
    found = re.findall("`(.*?)`", "".join(rows))
    return [pattern.sub(lambda part: parts[part[0]], text) for text in found]


def written(day, spelling):
    month = day.strftime("%b")
    spelling = spelling.replace("%^b", month.upper()).replace("%#b", month.lower())
    ending = "th" if 4 <= day.day <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(day.day % 10, "th")
    return day.strftime(spelling.replace("%-m", str(day.month)).replace("%dth", f"%d{ending}"))


@settings(max_examples=3)
@given(st.integers(1971, 2060), st.times())
@pytest.mark.parametrize("spelling", in_docs())
def test_every_day_of_a_year_is_read_back_with_and_without_a_time(spelling, year, time):
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
    texts = pd.Series([written(day, spelling) for day in days])
    for clock in ("", " %H:%M", ":%H:%M:%S", "T%H:%M:%S.%fZ", " %I:%M %p", ", %H:%M:%S +01:00"):
        column = written_days([texts + time.strftime(clock)])[0]
        order = dates.fitting_orders(list(column))[0]
        found = [dates.read(text, order, strict=True).first for text in column]
        assert found == [day.toordinal() for day in days], clock


@given(DAYS, st.sampled_from(["year", "quarter", "month"]), st.integers(1, 12))
def test_periods_agree_with_pandas(day, kind, start):
    start = start if kind == "year" else 1
    ending = date(2000, (start - 2) % 12 + 1, 1).strftime("%b").upper()
    period = pd.Period(day, {"year": f"Y-{ending}", "quarter": "Q", "month": "M"}[kind])
    expected = period.start_time.toordinal(), period.end_time.toordinal()
    assert Periods(kind, start).bounds(day.toordinal()) == expected


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda days, way=way: days.dt.strftime(way)
            for way in ("%d/%m/%Y", "%m/%d/%Y 11:30 PM", "%Y-%m-%dT23:30:00-05:00", "%b %Y")
        ),
        lambda days: days.dt.strftime("%d %B %Y").str.replace("March", "März"),
        lambda days: (days - pd.Timestamp("1899-12-30")).dt.days + 0.75,
        lambda days: days.dt.to_period("Q"),
        lambda days: days.dt.strftime("%b-%y"),
    ],
)
def test_each_spelling_gives_the_same_quarters(spell, register, save, popsize):
    save(register.assign(date=spell(register["date"])))
    quarter = register["date"].dt.to_period("Q").dt.strftime("%Y-Q%q").rename("quarter")
    expected = register.popsize.estimate(unit="person", by=quarter)
    found = popsize(f"{BY} quarter").frame
    assert found["quarter"].tolist() == expected["quarter"].tolist()
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_a_year_may_start_in_any_month_and_a_date_may_come_in_parts(save, popsize):
    save("person,y,m,d\na,2024,3,31\na,2024,4,1\nb,2025,3,31\n")
    line = "estimate data.csv --unit person --date y --date m --date d --period year"
    frame = popsize(f"{line} --year-start April").frame
    assert frame.set_index("year")["observed"].to_dict() == {"2023/24": 1, "2024/25": 2}


@pytest.mark.parametrize("labels", [["2024-01-05", "2024-01-06"], [2023, 2024]])
def test_a_date_that_is_a_stratum_column_too_keeps_its_spelling(labels, save, popsize):
    save(pd.DataFrame({"person": ["a", "b"], "date": labels}))
    outcome = popsize(f"{BY} year --by date")
    assert outcome.frame["date"].tolist() == labels
    assert "spaces" not in outcome.err


def test_a_row_is_known_again_in_a_file_that_spells_dates_differently(save, popsize):
    save("person,date\na,2024-02-13\n")
    save("Date;Person\n13.02.2024;a\n", "other.csv")
    assert "1 row is an exact duplicate" in popsize(f"{BY} year other.csv").err


def test_ambiguous_dates_stop_the_run_only_where_they_matter(save, popsize):
    save("person,date\na,01/02/2024\nb,01/02/2024\n")
    assert popsize(f"{BY} year").frame["year"].item() == 2024
    message = popsize.refuses(f"{BY} month")
    assert all(part in message for part in ("'01/02/2024'", "row 2", "--date-order dmy"))
    assert popsize(f"{BY} month --date-order dmy").frame["month"].item() == "2024-02"
    assert popsize(f"{BY} month --date-order mdy").frame["month"].item() == "2024-01"


def test_mixed_orders_are_refused(save, popsize):
    save("person,date\na,13/02/2024\nb,02/13/2024\nc,01/02/2024\n")
    assert "mixed orders" in popsize.refuses(f"{BY} month")


def test_an_order_taken_from_another_file_is_said_to_be(save, popsize):
    save("person,date\na,01/02/2024\n")
    save("person,date\nb,02/13/2024\n", "other.csv")
    outcome = popsize(f"{BY} month other.csv")
    assert outcome.frame["month"].tolist() == ["2024-01", "2024-02"]
    assert "read month first" in outcome.err


def test_dates_that_a_spreadsheet_half_converted_are_pointed_out(register, save, popsize):
    days = register["date"].dt
    save(
        register.assign(
            date=days.strftime("%d/%m/%Y").where(days.day > 12, days.strftime("%Y-%d-%m"))
        )
    )
    assert "takes days for months" in popsize(f"{BY} month").err
    assert "takes days for months" not in popsize(f"{BY} year").err
    save(register.assign(date=days.strftime("%d/%m/%Y").where(days.year > 2023, days.date)))
    assert "takes days for months" not in popsize(f"{BY} month").err


def test_days_without_a_year_are_not_taken_for_years(save, popsize):
    save("person,date\na,24-Mar\n")
    assert "cannot be read" in popsize.refuses(f"{BY} year")
    save("person,date\na,Mar-24\n")
    assert "read as the year" in popsize(f"{BY} year").err


@pytest.mark.parametrize(("number", "kind"), [(45352, "Note"), (23011, "Warning")])
def test_serial_numbers_are_said_to_be_assumed(number, kind, save, popsize):
    save(f"person,date\na,{number}\n")
    assert f"{kind}: 1 date is a number, read as Excel's" in popsize(f"{BY} year").err


@pytest.mark.parametrize("stock", ["1900-01-01", "30/12/1899", "1970-01-01 00:00:00", "2099-12-31"])
def test_a_stock_date_is_no_period(stock, register, save, popsize):
    save(register.assign(date=register["date"].astype(str).mask(register.index < 25, stock)))
    outcome = popsize(f"{BY} year")
    assert outcome.frame["year"].tolist() == [2023, 2024]
    assert "25 rows with a date that stands for missing" in outcome.err


@pytest.mark.parametrize("other", ["1900-06-15", "1910-01-01"])
def test_a_stock_date_among_real_ones_is_real(other, save, popsize):
    save(f"person,date\na,1900-01-01\nb,{other}\n")
    assert "2 used" in popsize(f"{BY} year").err


def test_a_small_period_far_from_the_rest_is_a_stray(register, save, popsize):
    save(register.assign(year=register["date"].dt.year.mask(register.index < 25, 1900)))
    assert "units were seen in 1900" in popsize("estimate data.csv --unit person --by year").err


@pytest.mark.parametrize(
    "labels",
    [
        ["Q3 2023", "Q4 2023", "Q1 2024"],
        ["Q4-23", "Q1-24"],
        ["Jan", "Feb", "Mar", "Apr"],
        ["Nov-23", "Dec-23", "Jan-24"],
        ["01/12/2023", "01/01/2024"],
        ["2024-9", "2024-10"],
        ["H2 2023", "H1 2024"],
        ["week 9", "week 10"],
    ],
)
def test_periods_that_are_text_come_in_the_order_of_time(labels, save, popsize):
    save(pd.DataFrame({"period": labels, "f1": 9, "f2": range(2, 2 + len(labels))})[::-1])
    frame = popsize("estimate data.csv").frame
    assert frame["period"].tolist() == labels
    assert frame["observed"].is_monotonic_increasing
