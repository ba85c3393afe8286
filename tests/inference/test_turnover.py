"""``turnover`` holds its level on closed registers, and finds units that come and go."""

import numpy as np
import pandas as pd
import pytest

import popsize_accessor  # noqa: F401

DAYS, RUNS = 365, 300
YEAR = np.arange(DAYS)
EFFORTS = {
    "even": np.ones(DAYS),
    "seasonal": 1 + 0.8 * np.cos(2 * np.pi * YEAR / DAYS),
    "sharp peak": 0.05 + np.exp(-(((YEAR - 200) / 25) ** 2)),
    "monthly": 1.0 * (YEAR % 30 == 0),
}


def registers(size, effort, stay=DAYS):
    """Test synthetic registers of unequal units, each of which is there for so many days."""
    rng = np.random.default_rng(size)
    contacts = rng.poisson(rng.gamma(2, DAYS / stay, RUNS * size))
    unit = np.repeat(np.arange(RUNS * size), contacts)
    day = rng.choice(DAYS, len(unit), p=effort / effort.sum())
    arrival = rng.integers(0, DAYS - stay + 1, RUNS * size)[unit]
    rows = pd.DataFrame({"run": unit // size, "unit": unit, "date": dates(day)})
    rows = rows[(arrival <= day) & (day < arrival + stay)]
    return rows.popsize.turnover(unit="unit", date="date", by="run")


def dates(days):
    return np.datetime64("2025-01-01") + np.asarray(days)


@pytest.mark.parametrize("size", [60, 400])
@pytest.mark.parametrize("effort", EFFORTS)
def test_a_closed_register_is_seldom_flagged(effort, size):
    result = registers(size, EFFORTS[effort])
    assert (result["status"] == "ok").all()
    assert 0.015 < (result["p_value"] < 0.05).mean() <= 0.1
    assert result["span_ratio"].mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("effort", EFFORTS)
def test_stays_of_half_the_period_are_flagged(effort):
    assert (registers(400, EFFORTS[effort], DAYS // 2)["p_value"] < 0.05).mean() >= 0.9


@pytest.mark.parametrize(
    "chances", [[0.95, 0.9, 0.1, 0.1, 0.1, 0.1], [0.1, 0.1, 0.9, 0.9, 0.1, 0.1]]
)
def test_a_few_very_uneven_occasions_raise_no_false_alarm(chances):
    unit, day = np.nonzero(np.random.default_rng(0).random((RUNS * 400, 6)) < chances)
    rows = pd.DataFrame({"run": unit // 400, "unit": unit, "date": dates(day)})
    result = rows.popsize.turnover(unit="unit", date="date", by="run")
    assert (result["p_value"] < 0.05).mean() <= 0.07
    assert result["span_ratio"].mean() == pytest.approx(1, abs=0.005)


def test_with_even_effort_the_expected_span_is_that_of_otis_et_al():
    # Each of four days has two units, and a pair of days out of T has the mean span (T + 1)/3.
    rows = pd.DataFrame({"unit": list("aabbccdd"), "date": dates([0, 1, 0, 1, 2, 3, 2, 3])})
    result = rows.popsize.turnover(unit="unit", date="date")
    assert result["span_ratio"].item() == pytest.approx(3 / 5)


def test_a_stratum_without_spans_gets_a_status():
    rows = pd.DataFrame({"unit": list("aab"), "date": dates([0, 0, 5])})
    (row,) = rows.popsize.turnover(unit="unit", date="date").itertuples()
    assert (row.status, np.isnan(row.p_value)) == ("too_few_recaptures", True)


def test_the_portal_rodents_come_and_go(shared_data):
    rows = pd.read_csv(
        shared_data / "portal" / "Portal_rodent.csv",
        dtype={"tag": str},
        usecols=["tag", "yr", "mo", "dy"],
    )
    rows["date"] = pd.to_datetime(
        {"year": rows["yr"], "month": rows["mo"], "day": rows["dy"]}, errors="coerce"
    )
    rows = rows[~rows["tag"].isin(["0", "-1"])].dropna()
    result = rows.popsize.turnover(unit="tag", date="date", by="yr")
    assert 0.5 < result["span_ratio"].median() < 0.7
    assert (result["p_value"] < 0.05).mean() > 0.9
