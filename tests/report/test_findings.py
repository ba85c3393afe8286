"""The sentences must claim no more than the numbers support."""

import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.values.findings import Finding
from tests.helpers import frequency_tables, stacked, table
from tests.report.reports import published, results_of, strata, words

TABLES = st.tuples(st.integers(50, 900), st.integers(20, 300), st.integers(0, 50))


def findings(frame, **options):
    return words(results_of(frame, **options), "findings")


def test_the_first_page_gives_one_account():
    frame = strata({2023: (3000, 1200, 300), 2024: (3500, 1300, 320)}, "year")
    results = results_of(frame)
    text, tables = words(results, "findings"), results.tables()
    low, high = re.search(r"probably ([\d,]+) to ([\d,]+)\.", text).groups()
    chao = re.search(r"conventional estimate is ([\d,]+)\.", text)[1]
    assert re.findall(r"at least ([\d,]+)", text) == [low]
    low, chao, high = (int(one.replace(",", "")) for one in (low, chao, high))
    own = tables["calibrated"].iloc[1]
    assert 0.9 * own["conf_low"] < low <= own["conf_low"] < chao < own["conf_high"] <= high
    assert chao == pytest.approx(tables["results"]["estimate"][1], rel=0.01)
    assert not re.search("or more|nsemble|ower bound", text)
    # Chao's own interval would call this a rise.
    assert tables["comparisons"]["ratio_low"].item() > 1
    assert "no clear change from 2023 to 2024" in text
    assert "rose" not in text.lower()
    assert "calibrated" not in {*tables["results"]["method"], *tables["agreement"]["method"]}


def test_a_total_leaves_no_second_floor_to_its_largest_part():
    frame = strata({"East": (150, 40), "West": (160, 45)}, "region")
    assert findings(frame, sum_over="region").count("at least") == 1


def test_unlinked_records_are_supposed_or_allowed_for():
    frame = table(320, 160, 60, 10)
    net = frame.popsize.estimate(unlinked=0.02).iloc[0]
    said = re.search(r"If 1 record in 50 .* conventional estimate (\d+)\.", findings(frame))
    assert int(said[1]) == pytest.approx(net["estimate"], abs=5)
    results = results_of(frame, unlinked=0.02, suppress_below=540)
    assert results.tables()["results"]["estimate"].item() == net["estimate"]
    text = words(results, "findings")
    assert f"the 550 recorded are taken to be {net['observed']} different" in text
    assert "If 1 record in 50" not in text


def test_the_note_on_double_counting_gives_the_excess_of_the_total():
    frame, once = strata({"East": (150, 40), "West": (160, 45)}, "region"), table(230, 95, 20)
    known = {"overlap": 50, "undivided": once.popsize._strata({})}
    for method in ("chao_bc", "zelterman"):
        total = frame.popsize.estimate(method, sum_over="region")["estimate"].item()
        excess = total / once.popsize.estimate(method)["estimate"].item() - 1
        text = findings(frame, known=known, sum_over="region", method=method)
        assert f"of the total is {excess:.0%} higher" in text


@pytest.mark.parametrize(("p", "said"), [(1e-6, True), (0.4, False)])
def test_turnover_is_explained_unless_its_stratum_is_hidden(p, said):
    frame = strata({"East": (4, 1), "West": (160, 45)}, "region")
    spans = pd.DataFrame({"region": ["East", "West"], "span_ratio": [0.11, 0.6], "p_value": p})
    results = results_of(frame, known={"turnover": spans.assign(status="ok")}, suppress_below=10)
    assert ("is 60% of what it would be" in words(results, "findings")) == said
    assert ("no clear sign that units came and went" in words(results)) != said
    assert "11%" not in words(results)
    assert results.tables()["turnover"]["status"].tolist() == ["suppressed", "ok"]


def test_the_methods_state_the_case_definition_without_an_identifier():
    rows = {
        "unit": "person",
        "recode": {"region": {"North": ["N", "Nord"]}, "person": {"SECRET1": ["SECRET2"]}},
        "keep": {"drug": ["heroin", "methadone"], "Person": ["SECRET3"]},
        "missing_unit": ["SECRET4"],
        "episode_days": 14,
        "bands": {"age_group": {"born": "dob", "edges": [15, 25]}},
        "one_stratum": "last",
    }
    results = results_of(table(90, 30), known={"rows": rows})
    text = words(results, "methods")
    phrases = ["N or Nord counts as North", "drug is heroin or methadone", "within 14 days"]
    phrases += ["starts at 15 and 25", "the group of its last record", "Person is one of a list"]
    assert [one for one in phrases if one not in text] == []
    assert "SECRET" not in str(published(results))


def test_rotterdam_reads_as_published():
    text = findings(ps.datasets.load("rotterdam"), method="chao", unit_name="people")
    assert "an estimated 2,520 or more people in 2005" in text
    assert "no clear change from 2004 to 2005" in text
    assert "The estimate fell from 2003 to 2005. Against 3,040 for 2003, it is 17% lower" in text


@pytest.mark.parametrize(
    ("method", "is_bound"), [("chao_bc", True), ("zelterman", False), ("ensemble", False)]
)
def test_a_lower_bound_is_called_one_and_the_ensemble_waits_for_its_section(method, is_bound):
    frame = table(320, 160, 60, 10)
    text = findings(frame, method=method)
    assert ("This is a lower bound" in text) == ("or more units" in text) == is_bound
    wide = frame.popsize.estimate(method="ensemble").iloc[0]
    assert "ensemble" not in text.lower()
    text = words(results_of(frame, method=method), "agreement")
    shown = text.partition("many models gives a 95% interval of ")[2].partition(". ")[0]
    low, high = (int(one.replace(",", "")) for one in shown.split(" to "))
    assert 0.9 * wide["conf_low"] < low <= wide["conf_low"]
    assert wide["conf_high"] <= high < 1.1 * wide["conf_high"]
    assert "Chao’s interval allows for chance alone" in text


@settings(max_examples=8)
@given(TABLES, TABLES)
def test_a_change_is_called_one_only_if_its_interval_says_so(before, after):
    frame = strata({2023: before, 2024: after}, "year")
    change, text = frame.popsize.compare(method="calibrated").iloc[0], findings(frame)
    assert ("estimate rose" in text) == (min(change.ratio_low - 1, change.difference_low) > 0)
    assert ("estimate fell" in text) == (max(change.ratio_high - 1, change.difference_high) < 0)


def test_a_partly_covered_period_is_neither_the_headline_nor_a_fall():
    frame = strata({2022: (400, 150), 2023: (410, 150), 2024: (60, 20)}, "year")
    text = findings(frame, known={"period": "year", "partial_periods": (2024,)})
    assert "units were recorded in 2023" in text
    assert "cover only part of 2024" in text
    assert "fell" not in text
    thin = Finding("thin_period", "The last period may be only partly covered", "", "", 80)
    assert "a fall in its estimate means nothing" in findings(frame, known={"findings": (thin,)})


def test_a_range_that_chance_explains_is_not_a_finding():
    steady = {2010 + i: (400 + 7 * (i % 3), 150) for i in range(8)}
    assert "ranged from" not in findings(strata(steady, "year"))
    assert "in 2013." in findings(strata(steady | {2013: (800, 300)}, "year"))


def test_as_many_changes_as_chance_gives_are_not_called_clear():
    tables = {(year, f"Area {i}"): (400, 150) for year in (2023, 2024) for i in range(20)}
    text = findings(
        strata(tables | {(2024, "Area 0"): (560, 190)}, "year", "area"), method="chao_bc"
    )
    assert "1 of the 20 groups seems to differ from 2023, which is no more than chance" in text


def test_the_findings_say_when_they_are_not_of_the_last_period():
    frame = strata({2022: (400, 150), 2023: (410, 150), 2024: (60,)}, "year")
    assert "for 2023, which is not the last year" in findings(frame, method="chao")


@pytest.mark.parametrize(
    ("step", "label"), [("YS", "2025"), ("QE", "2024-Q2"), ("MS", "2024-02"), ("D", "2024-01-02")]
)
def test_dates_are_named_as_the_periods_they_stand_for(step, label):
    dates = pd.date_range("2024-01-01", periods=2, freq=step)
    assert f"units were recorded in {label}." in findings(
        strata(dict.fromkeys(dates, (90, 30)), "date")
    )


def test_failed_strata_are_named_and_fail_their_total():
    frame = strata({"East": (9,), "North": (90, 30), "West": (70, 20)}, "region")
    text = findings(frame, method="chao", sum_over="region")
    assert "There is no estimate of the total number of units" in text
    assert "1 of the 3 groups has no estimate. For East, none were recorded exactly twice" in text


def test_when_all_fail_no_number_is_offered():
    text = findings(strata(dict.fromkeys(("Aa", "Bb", "Cc", "Dd"), (9,)), "r"), method="chao")
    assert "None of the 4 groups has an estimate. For Aa, Bb, Cc and Dd" in text
    assert "lower bound" not in text


def test_without_a_recapture_there_is_no_headline_figure():
    text = findings(table(40))
    assert "cannot be estimated reliably" in text
    assert "Lower bound" not in text


def test_an_order_within_the_uncertainty_is_called_uncertain():
    frame = strata({f"Area {i}": (300 + i, 100, 20) for i in range(5)}, "area")
    assert "Area 4 has the largest estimate" in findings(frame)
    assert "their order is uncertain" in findings(frame)


def test_rates_of_strata_and_totals():
    frame = strata({"East": (100, 50), "West": (200, 100)}, "region")
    people = pd.DataFrame({"region": ["West", "East"], "population": [400_000, 100_000]})
    results = results_of(frame, denominators=people, method="chao", sum_over="region")
    own, total = (results.tables()[name] for name in ("results", "totals"))
    assert own["rate_per_100000"].tolist() == [250, 125]
    assert total["rate_per_100000"].item() == 150
    assert total["rate_high"].item() == pytest.approx(total["conf_high"].item() / 5)
    assert "150 per 100,000" in words(results, "findings")


def test_a_total_has_no_rate_if_a_part_has_no_denominator():
    frame = strata({"East": (100, 50), "West": (200, 100)}, "region")
    people = pd.DataFrame({"region": ["East"], "population": [100_000]})
    totals = results_of(frame, denominators=people, sum_over="region").tables()["totals"]
    assert totals["rate_per_100000"].isna().all()


@settings(max_examples=8)
@given(
    st.lists(frequency_tables(), min_size=1, max_size=5),
    st.sampled_from(["year", "region"]),
    st.sampled_from(["chao_bc", "chao", "poisson", "ensemble", "chao_pooled"]),
    st.sampled_from([None, 5]),
    st.booleans(),
)
def test_any_table_gives_a_page_without_raw_values(tables, name, method, below, summed):
    frame = stacked(dict(enumerate(tables, start=2020)), name)
    options = {"method": method, "suppress_below": below, "sum_over": [name] * summed}
    text = words(published(results_of(frame, **options))["page"])
    assert not {"nan", "inf", "<NA>", "nan%"} & {word.strip(".,()") for word in text.split()}


def test_no_change_is_declared_where_only_a_limit_shows_the_doubt():
    frame = strata({2023: (5, 40, 80, 90), 2024: (1, 30, 80, 100)}, "year")
    change = frame.popsize.compare(method="calibrated").iloc[0]
    assert change["ratio_low"] < 1 < change["ratio_high"]


def test_a_year_that_cannot_be_estimated_is_not_compared():
    said = words(results_of(strata({2023: (50, 9, 1), 2024: (40,)}, "year")), "findings")
    assert "cannot be estimated reliably" in said
    assert "from 2023" not in said


def test_with_few_occasions_the_conventional_figure_is_not_said_to_run_low(tmp_path):
    rows = pd.DataFrame({"ch": ["100", "010", "001", "110", "011"], "n": [90, 80, 85, 30, 35]})
    page = rows.popsize.report(tmp_path / "a.html", history="ch", frequency="n")
    said = words(page.read_bytes(), "findings")
    assert "only 3 occasions" in said
    assert "to run low" not in said
