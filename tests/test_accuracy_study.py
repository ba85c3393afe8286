"""The study on real truth gives the shipped constants, reaches its bars, and is the docs' page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import popsize_accessor as ps

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accuracy")
    script = ROOT / "pipelines" / "accuracy_study" / "run.py"
    subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script, "--output", folder],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        check=True,
    )
    return dict(re.findall(r"## (.*)\n\n((?:\|.*\n)+)", (folder / "tables.md").read_text("utf-8")))


def numbers(table, label):
    """The numbers in the row that begins with a label."""
    (row,) = [line for line in table.splitlines() if line.startswith(f"| {label} |")]
    return [float(text) for text in re.findall(r"\d[\d.]*", row.removeprefix(f"| {label} |"))]


def test_the_shipped_constants_are_the_fit(tables):
    shipped = ps.Calibrated()
    assert tables["Constants"].endswith(f"| {shipped.shift} | {shipped.spread} |\n")


def test_the_calibrated_range_holds_its_level_out_of_sample(tables):
    held, of, _, _, error, _ = numbers(tables["Methods"], "`calibrated`")
    assert held / of >= 0.88
    assert error <= 1.3
    assert numbers(tables["Levels"], "`calibrated`")[:2] == pytest.approx([50, 80], abs=12)
    assert numbers(tables["Methods"], "`calibrated`, as a total of five strata")[0] / of >= 0.88


def test_following_the_advice_is_no_worse_than_chaos_bound(tables):
    advice, bound = (numbers(tables["Methods"], x) for x in ("what diagnose suggests", "`chao_bc`"))
    assert advice[0] >= bound[0]
    assert advice[4] <= bound[4]


def test_the_average_over_models_holds_the_size_of_a_list(tables):
    held, of, width, *_ = numbers(tables["Lists"], "`loglinear`")
    assert held / of >= 0.85
    assert width <= 3.5


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize("method", ["`calibrated`", "`calibrated`, drift from the other panels"])
def test_trends_find_halvings_and_no_false_changes(tables, method):
    same, less_effort, halved = numbers(tables["Trends"], method)
    assert max(same, less_effort) <= 5
    assert halved >= 75


def test_the_page_shows_the_tables_that_the_study_finds(tables):
    page = (ROOT / "docs" / "accuracy.md").read_text(encoding="utf-8")
    shown = tables.keys() - {"Constants", "Drift"}
    assert [title for title in shown if tables[title] not in page] == []
