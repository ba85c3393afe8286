"""What is suppressed must leave no trace, and must not follow from what is published."""

from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popsize_accessor.report.results import estimates_frame
from popsize_accessor.report.suppression import ROUNDED, choose
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import Accounting
from popsize_accessor.values.origin import InputFile
from tests.report.reports import contents, published, results_of, strata, words

BELOW = 10
SMALL = st.tuples(st.integers(0, 4), st.integers(0, 3), st.integers(0, 2))
LARGE = st.tuples(st.integers(30, 400), st.integers(0, 150), st.integers(0, 40))
CELLS = list(product([2023, 2024], ["East", "North", "West"]))
PEOPLE = pd.DataFrame({"region": ["East", "North", "West"], "population": [5e4, 7e4, 9e4]})


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 3)), min_size=1), st.integers(1, 12))
def test_a_published_total_has_no_masked_part_or_several(parts, below):
    observed, codes = np.array(parts).T
    total = np.unique(codes, return_inverse=True)[1]
    masked, totals = choose(observed, below, total)
    assert masked[observed < below].all()
    for code, is_masked in enumerate(totals):
        own = masked[total == code]
        assert is_masked or own.sum() != 1
        assert is_masked or observed[total == code].sum() >= below
        assert own.any() == (observed[total == code] < below).any()


@pytest.mark.parametrize(
    ("parts", "below"), [(1, 3), (2, 3), (2, 10), (3, 3), (3, 5), (3, 8), (4, 3), (4, 4)]
)
def test_a_reader_who_knows_the_rule_can_pin_no_count_and_no_set_of_counts(parts, below):
    """Try every table, and group those that look the same once published.

    Only tables up to a smaller size are judged, so that their look-alikes are among those tried.
    """
    judged, alike = below + 2, defaultdict(list)
    for observed in map(np.array, product(range(1, judged + 4), repeat=parts)):
        masked, (no_total,) = choose(observed, below, np.zeros(parts, dtype=int))
        view = *np.where(masked, 0, observed), 0 if no_total else observed.sum()
        alike[view].append(observed)
    for view, tables in alike.items():
        hidden = np.array(tables)[:, np.array(view[:-1]) == 0]
        if hidden.size and np.max(tables, axis=1).min() <= judged:
            assert (np.ptp(hidden, axis=0) > 0).all(), tables
            assert len(np.unique(np.sort(hidden), axis=0)) > 1, tables


@pytest.mark.parametrize("method", [(), "chao_pooled", "ichao"])
def test_every_split_of_the_hidden_units_gives_the_same_outputs(method):
    """With the test above, this is the promise: the outputs tell only what `choose` shows."""
    hidden, seen = np.array([3, 2, 1]), []
    for one in map(np.array, [(1, 0, 0), (0, 1, 1), (3, 0, 0), (1, 2, 1)]):
        tables = {"East": one, "North": hidden - one, "South": (40, 12, 3), "West": (30, 14, 2)}
        frame = strata(tables, "region")
        known = {"sources": (InputFile("rows.csv", str(one), int(one.sum()), int(one[0]), "text"),)}
        options = {"suppress_below": 5, "sum_over": "region", "method": method}
        results = results_of(frame, known=known, **options)
        printed = estimates_frame(results.plan.prepared, results.plan.options)
        assert printed["status"].tolist() == ["ok"]
        seen.append((published(results), printed.to_csv()))
    assert all(one == seen[0] for one in seen)


def test_an_input_keeps_its_hash_only_where_nothing_is_hidden():
    frame = strata({"East": (4, 1), "West": (90, 30)}, "region")
    known = {"sources": (InputFile("rows.csv", "c0ffee", 9, 9, "text"),)}
    for below, is_given in [(None, True), (5, True), (6, False)]:
        files = published(results_of(frame, known=known, suppress_below=below))
        assert ("c0ffee" in str(files)) == is_given


def test_equal_strata_are_not_all_masked_for_one_small_one():
    masked, _ = choose(np.array([50, 3, 50, 50]), 10, np.zeros(4, dtype=int))
    assert masked.tolist() == [True, True, False, False]


@settings(max_examples=8)
@given(
    st.lists(
        st.one_of(LARGE.map(lambda one: (one, one)), st.tuples(SMALL, SMALL)),
        min_size=6,
        max_size=6,
    ),
    st.sampled_from([(), "zelterman", "poisson", "chao_pooled"]),
)
def test_no_output_depends_on_what_a_small_stratum_holds(pairs, method):
    def publish(tables):
        rows = sum(count * f for own in tables for count, f in enumerate(own, start=1))
        twice = Finding("duplicate_rows", "Duplicates", f"{rows} rows.", "Too low.", rows)
        known = {"accounting": Accounting(rows), "findings": (twice,)}
        frame = strata(dict(zip(CELLS, tables, strict=True)), "year", "region")
        return published(
            results_of(frame, known=known, denominators=PEOPLE, suppress_below=BELOW, method=method)
        )

    first, second = zip(*pairs, strict=True)
    assert publish(first) == publish(second)


@settings(max_examples=5)
@given(SMALL, st.one_of(SMALL, st.just((14, 5, 1))), LARGE, st.sampled_from(["chao_bc", "chao"]))
def test_totals_changes_and_rates_cannot_tell_masked_parts_apart(one, other, large, method):
    def publish(east, north):
        tables = [(90, 30, 8), (70, 25, 9), (50, 20, 6), east, north, large]
        frame = strata(dict(zip(CELLS, tables, strict=True)), "year", "region")
        options = {"suppress_below": BELOW, "sum_over": "region", "method": method}
        return published(results_of(frame, denominators=PEOPLE, **options))

    assert publish(one, other) == publish(other, one)


def test_figures_and_the_workbook_do_not_depend_on_a_small_stratum(tmp_path):
    for name, order in {"a": 1, "b": -1}.items():
        masked = [(2, 1), (19, 6, 2)][::order]
        tables = [(50, 20, 6), *masked, (60, 22, 7)]
        frame = strata(dict(zip(CELLS[2:], tables, strict=True)), "year", "region")
        frame.popsize.report(tmp_path / name, sum_over="region", suppress_below=BELOW)
    assert "figures/trend_by_group.png" in contents(tmp_path / "a")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_the_digits_of_a_total_do_not_give_its_masked_parts_away():
    def total(east, north):
        frame = strata({"East": east, "North": north, "West": (900, 300, 70)}, "region")
        return results_of(frame, suppress_below=BELOW, sum_over="region").tables()["totals"]

    first, second = total((3, 1), (17, 7, 2)), total((4, 2), (15, 6, 3))
    pd.testing.assert_frame_equal(first, second)
    assert first["caution"].item() == ROUNDED


def test_pooled_estimates_are_rounded_where_any_stratum_is_masked():
    tables = {f"D{i}": (30 + 3 * i, 9 + i % 5, 2) for i in range(20)} | {"tiny": (2, 1)}
    results = results_of(strata(tables, "district"), suppress_below=BELOW, method="chao_pooled")
    shown = results.tables()["results"].query("status == 'ok'")
    assert len(shown) == 20
    assert (shown[["estimate", "conf_low", "conf_high"]] % 1 == 0).all().all()


def test_row_counts_that_would_give_a_stratum_away_are_withheld():
    frame = strata({"East": (2, 1), "West": (90, 30)}, "region")
    rows = Accounting(197, {"a blank identifier": 40, "no date": 3})
    text = words(results_of(frame, known={"accounting": rows}, suppress_below=BELOW), "quality")
    assert "Read withheld" in text
    assert "identifier 40 Left out: no date fewer than 10 Used withheld" in text


def test_the_estimate_command_masks_too():
    plan = results_of(strata({"East": (2, 1), "West": (90, 30)}, "region"), suppress_below=5).plan
    result = estimates_frame(plan.prepared, plan.options)
    assert result["status"].tolist() == ["suppressed", "ok"]
    assert result.loc[0, "observed":"completeness"].isna().all()
