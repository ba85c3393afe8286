"""Totals that are made of different parts, and periods that are text."""

import pytest

from tests.report.reports import results_of, strata, words

BY = ["year", "region"]
USUAL, DOUBLE, TINY = (3000, 1200, 300), (6000, 2400, 600), (4, 2, 1)


def report(old, new, **settings):
    tables = {(2023, k): v for k, v in old.items()} | {(2024, k): v for k, v in new.items()}
    frame = strata(tables, *BY)
    return frame, results_of(frame, BY, sum_over="region", **settings)


@pytest.mark.parametrize(
    ("old", "new", "year"),
    [
        ({"East": USUAL, "West": USUAL}, {"East": USUAL}, 2024),
        ({"East": USUAL}, {"East": USUAL, "West": USUAL}, 2023),
        ({"East": USUAL, "West": USUAL}, {"East": DOUBLE}, 2024),
    ],
)
def test_an_absent_region_is_neither_a_change_nor_the_lack_of_one(old, new, year):
    frame, results = report(old, new)
    text = words(results)
    assert "The totals for 2023 and 2024 cannot be compared" in text
    assert text.count(f"West has no records in {year}") == 2
    assert "not comparable: different parts" in text
    assert not any(said in text for said in ("estimate fell", "estimate rose", "Change from 2023"))
    compared = frame.popsize.compare(
        count="count", frequency="frequency", by=BY, along="year", sum_over="region"
    )
    assert results.tables()["total_comparisons"]["caution"].tolist() == compared["caution"].tolist()


@pytest.mark.parametrize("settings", [{}, {"suppress_below": 10}])
def test_tiny_districts_do_not_silence_a_trend(settings):
    _, results = report(
        {"East": USUAL, "Isle": TINY, "Rock": TINY},
        {"East": DOUBLE, "Cape": TINY, "Rock": TINY},
        **settings,
    )
    text = words(results, "findings")
    assert "The estimate rose from 2023 to 2024" in text
    assert "Cape has no records in 2023; Isle has no records in 2024" in text


def test_quarters_that_are_text_are_compared_in_the_order_of_time(tmp_path):
    frame = strata({"Q4 2023": USUAL, "Q1 2024": DOUBLE}, "quarter")
    page = frame.popsize.report(
        tmp_path / "report.html", count="count", frequency="frequency", by="quarter"
    )
    assert "The estimate rose from Q4 2023 to Q1 2024" in words(page.read_bytes())
