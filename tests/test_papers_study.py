"""The study of the papers runs, explains every difference, and agrees with its page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
RUNS = 300


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    script = ROOT / "pipelines" / "papers_study" / "run.py"
    subprocess.run(
        [
            sys.executable,
            "-W",
            "error::RuntimeWarning",
            script,
            "--output",
            folder,
            f"--runs={RUNS}",
        ],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        check=True,
    )
    return folder


def test_a_value_differs_exactly_where_a_reason_is_on_record(output):
    values = pd.read_csv(output / "published.csv")
    assert values[values["agrees"] == values["reason"].notna()].to_dict("records") == []


def test_the_data_that_a_reason_blames_give_the_printed_values(output):
    assert pd.read_csv(output / "retraced.csv")["agrees"].value_counts().to_dict() == {True: 58}


def test_the_page_shows_the_values_that_the_study_finds(output):
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    found = (output / "tables.md").read_text(encoding="utf-8")
    tables = dict(re.findall(r"## (.*)\n\n((?:\|.*\n)+)", found))
    agrees = pd.read_csv(output / "published.csv")["agrees"]
    assert f"Of {len(agrees)} printed values, {agrees.sum()} agree" in page
    assert tables["Böhning 2008, the way to the nonparametric mixture"] in page
    for mark, count in re.findall(r"\| (\w) \| .* \| (\d+) \|", tables["Reasons"]):
        assert f"| {mark} | {count} |" in page


def test_only_the_last_mixture_of_each_example_meets_the_gradient_criterion(output):
    steps = pd.read_csv(output / "mixtures.csv")
    is_last = ~steps["dataset"].duplicated(keep="last")
    assert steps.loc[is_last, "components"].tolist() == [1, 2, 3, 4, 4]
    assert (steps["max_gradient"] < 1 + 1e-6).equals(is_last)


def test_chaos_simulated_bias_is_the_printed_one(output):
    chao = pd.read_csv(output / "ratio_regression.csv").query("method == 'chao'")
    bias, rmse = (chao[chao["quantity"] == name].reset_index() for name in ("bias", "rmse"))
    error = ((rmse["printed"] ** 2 - bias["printed"] ** 2) * (1 / RUNS + 1 / 1000)) ** 0.5
    assert len(bias) == 10
    assert ((bias["ours"] - bias["printed"]).abs() < 4 * error).all()


def test_the_orderings_for_distant_groups_and_large_samples_hold(output):
    statements = pd.read_csv(output / "statements.csv")
    clear = statements[statements["statement"].str.contains("Distant|large N")]
    assert clear["holds"].value_counts().to_dict() == {True: 32}
