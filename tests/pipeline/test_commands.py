"""The commands: options, messages, outputs, and real files."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.pipeline import options
from popsize_accessor.pipeline.console import readable
from popsize_accessor.pipeline.settings import Settings

LINE = "estimate data.csv --unit person --by region"


def test_the_module_is_the_command():
    command = [sys.executable, "-m", "popsize_accessor", "--version"]
    said = subprocess.check_output(command, cwd=Path(ps.__file__).parents[1], text=True)
    assert said.split() == ["popsize,", "version", ps.__version__]


def test_the_help_has_an_option_for_every_setting(popsize):
    said = popsize("report --help").out
    absent = {name for name in Settings.model_fields if f"--{name.replace('_', '-')} " not in said}
    assert absent == {"inputs", "dataset", "model", "columns", "recode", "keep", "bands"}


def test_every_option_is_described():
    page = (Path(__file__).parents[2] / "docs" / "pipeline.md").read_text(encoding="utf-8")
    sections = options.OF_REPORT
    assert [o.name for own in sections.values() for o in own if f"`{o.name}`" not in page] == []


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": ["ensemble", "chao_pooled", "zelterman(order=2)"]},
        {"method": ["chao_bc", "chao_pooled"], "sum_over": "region", "level": 0.9},
        {"interval": "bootstrap", "replicates": 50, "seed": 3},
    ],
)
def test_estimates_are_those_of_the_accessor(keywords, register, save, popsize):
    save(register)
    words = [
        f"--{name.replace('_', '-')}={value}"
        for name, values in keywords.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    found = popsize(LINE, *words).frame
    expected = register.popsize.estimate(unit="person", by="region", **keywords)
    assert list(found.columns) == list(expected.columns)
    numbers = ["estimate", "conf_low", "conf_high"]
    pd.testing.assert_frame_equal(found[numbers], expected[numbers], check_dtype=False)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--unit persn", "Did you mean 'person'?"),
        ("--unit person --method chow", "Did you mean 'chao'?"),
        ("--unit person --period year", "--period needs --date"),
        ("--unit person --level 95", "--level must lie between 0 and 1"),
        ("--unit person --replicates 100000000", "--replicates must be"),
        ("--unit person --by region --sum-over regio", "--sum-over 'regio'. Did you mean"),
        ("--unit person --suppress-below 0", "--suppress-below must"),
        ("--unit person --scheduler nowhere", "--scheduler must be like"),
        ("--unit person --output page.html", "popsize report"),
        ("--unit person --by=", "cannot be empty"),
        ("--unit person absent.csv", "No file matches 'absent.csv'"),
        ("--unit person ~absent.csv", "No file matches"),
        ("--count weight", "whole numbers"),
        ("--unit person --date region --period year", "Most rows have a date that cannot be read"),
        ("", "Its columns are: person, date, region, weight."),
    ],
)
def test_a_mistake_gets_one_message_in_terms_of_options(line, cause, register, save, popsize):
    save(register)
    assert cause in popsize.refuses(f"estimate data.csv {line}")


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("out/a.csv", pd.read_csv),
        ("a.tsv", pd.read_table),
        ("a.xlsx", lambda name: pd.read_excel(name, engine="openpyxl")),
        ("a.parquet", pd.read_parquet),
    ],
)
def test_output_files(name, read, register, save, popsize):
    save(register)
    assert popsize(f"{LINE} --output {name}").out == ""
    assert read(name)["estimate"].tolist() == pytest.approx(
        popsize(LINE).frame["estimate"].tolist()
    )


@pytest.mark.parametrize("output", ["data.csv", "new/../data.csv", "soft.csv", "hard.csv"])
def test_an_input_is_never_overwritten(output, register, save, popsize):
    save(register)
    before = Path("data.csv").read_bytes()
    Path("soft.csv").symlink_to("data.csv")
    Path("hard.csv").hardlink_to("data.csv")
    assert "overwrite an input" in popsize.refuses(f"{LINE} --output {output}")
    assert Path("data.csv").read_bytes() == before


@pytest.mark.parametrize("inputs", ["results.csv", "data.csv --denominators results.csv"])
def test_nor_by_a_report(inputs, register, save, popsize):
    save(register)
    save(register, "results.csv")
    assert "overwrite an input" in popsize.refuses(f"report {inputs} --unit person --output .")


def test_a_failed_run_leaves_the_earlier_output(register, save, popsize):
    save(register)
    save("earlier", "out.csv")
    popsize.refuses("estimate data.csv --count weight --output out.csv")
    assert Path("out.csv").read_text() == "earlier"


def test_labels_stay_text_and_small_strata_are_masked(save, popsize):
    save("site,f1,f2\n=1+1,90,30\nsmall,2,1\nlarge,80,40\n")
    frame = popsize("estimate data.csv --suppress-below 5").frame.set_index("site")
    assert frame.loc["'=1+1", "observed"] == 120
    assert frame.loc["small"].drop(["method", "status", "caution"]).isna().all()


def test_a_terminal_gets_whole_numbers_and_footnotes():
    rows = pd.DataFrame({"method": ["a\x1b[2J", "b"], "count": [1, 2], "frequency": [1200, 300]})
    both = pd.concat([rows.assign(method="a\x1b[2J"), rows[:1].assign(method=None)])
    lines = readable(both.popsize.estimate(), 0.95).splitlines()
    assert lines[0].split()[:4] == ["method_", "method", "observed", "hidden"]
    assert lines[1].split()[:5] == ["a\\x1b[2J", "chao_bc", "1,500", "2,390", "3,890"]
    assert lines[2].startswith("(blank)")
    assert lines[-1].startswith("[")


def test_the_portal_register(shared_data, popsize):
    path = shared_data / "portal" / "Portal_rodent.csv"
    outcome = popsize("estimate --unit tag --by yr --missing-unit 0 --missing-unit=-1", path)
    year = outcome.frame.set_index("yr").loc[2000]
    assert year["observed"] == 664
    assert year["estimate"] == pytest.approx(664 + 342 * 341 / (2 * 147))
    assert "64,907 rows from Portal_rodent.csv: 56,551 used" in outcome.err
    assert "2016, is only partly covered" in outcome.err
    assert "Say what the rows" in popsize.refuses("estimate", path)


@pytest.mark.parametrize(
    ("name", "count", "units"),
    [("farm_submissions.csv", "total_sub", 12036), ("netherlands_immigrants.csv", "capture", 1880)],
)
def test_real_case_data(name, count, units, shared_data, popsize):
    outcome = popsize(f"estimate --count {count}", shared_data / name)
    assert outcome.frame["observed"].item() == units
