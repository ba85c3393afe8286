"""Whole reports on disk, from the accessor and from the command line."""

import hashlib
import io
import json
import re
import zipfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import dask
import dask.dataframe as dd
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import popsize_accessor as ps
from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.pipeline.cli import main
from popsize_accessor.report import writer
from tests.helpers import table
from tests.report.reports import contents, results_of, strata, words

PIPELINES = Path(__file__).parents[2] / "pipelines"
ODD = ["<b>x</b></svg><script>", "=1+1", r"$\frac$ {{ 7 }}"]
ROWS = {"unit": "person", "by": "year"}


def popsize(*arguments):
    outcome = CliRunner().invoke(main, list(map(str, arguments)))
    assert outcome.exit_code == 0, outcome.output


@pytest.fixture(scope="module")
def events():
    return ps.datasets.synthetic_register(size=600, years=[2024, 2025]).events


@pytest.fixture(scope="module")
def folder(events, tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    page = events.popsize.report(path, interval="bootstrap", replicates=200, **ROWS)
    assert page == path / "report.html"
    return path


def test_the_side_files_hold_what_the_verbs_give(events, folder):
    how = {"interval": "bootstrap", "replicates": 200, "seed": 0} | ROWS
    for name, expected in {
        "results": events.popsize.estimate(**how).drop(columns="caution"),
        "comparisons": events.popsize.compare(**how).drop(columns="caution"),
        "calibrated": events.popsize.estimate("calibrated", **how).drop(columns="caution"),
        "frequencies": events.popsize.frequencies(**ROWS),
    }.items():
        sheet = pd.read_excel(folder / "results.xlsx", name.title(), engine="openpyxl")
        for written in (pd.read_csv(folder / f"{name}.csv"), sheet):
            pd.testing.assert_frame_equal(written[expected.columns], expected, check_dtype=False)


def test_the_page_is_in_order_and_needs_nothing_else(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    order = "findings trend estimates ratios diagnostics agreement quality methods"
    assert " ".join(re.findall(r'<section id="(\w+)"', page)) == order
    assert {link[0] for link in re.findall(r'href="([^"]*)"', page)} == {"#"}
    assert set(re.findall(r'src="(\w+):', page)) == {"data"}
    assert not re.search(r"<script|<link|@import|url\(", page)


def test_the_manifest_has_a_version_and_vouches_for_every_file(folder):
    files = contents(folder)
    manifest = json.loads(files.pop("manifest.json"))
    assert (manifest["format_version"], manifest["seed"]) == (1, 0)
    assert manifest["versions"]["popsize-accessor"] == ps.__version__
    assert manifest["outputs"] == {k: hashlib.sha256(v).hexdigest() for k, v in files.items()}


def test_shuffled_rows_on_dask_give_the_same_bytes_and_are_read_once(events, folder, tmp_path):
    shuffled, reads = events.sample(frac=1, random_state=1), []

    def read(part):
        reads.append(part)
        return shuffled.iloc[part::3]

    lazy = dd.from_map(read, range(3), meta=shuffled.iloc[:0])
    with dask.config.set(scheduler="sync"):
        lazy.popsize.report(tmp_path, interval="bootstrap", replicates=200, **ROWS)
    assert sorted(reads) == [0, 1, 2]
    assert contents(tmp_path) == contents(folder)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("step", ["Results", "workbook_bytes", "manifest_bytes"])
def test_a_failed_run_leaves_the_last_one_whole(folder, undrawn, monkeypatch, step, error):
    def fail(*_):
        raise error

    fail.of = fail
    before = contents(folder)
    monkeypatch.setattr(writer, step, fail)
    with pytest.raises(error):
        table(30, 10).popsize.report(folder)
    assert contents(folder) == before


def test_no_identifier_is_in_any_output(events, tmp_path):
    rows = events.assign(person="SECRET" + events["person"])
    faulty = [rows[:40].assign(person=name) for name in ("SECRET-UNKNOWN", "SECRET-PLACEHOLDER")]
    faulty += [rows[:3], rows[:3].assign(person=rows["person"].str.lower())]
    pd.concat([rows, *faulty]).to_csv(tmp_path / "rows.csv", index=False)
    options = ["--unit", "person", "--by", "sex", "--missing-unit", "SECRET-UNKNOWN"]
    popsize("report", tmp_path / "rows.csv", *options, "--output", tmp_path / "out")
    files = contents(tmp_path / "out")
    with zipfile.ZipFile(io.BytesIO(files["results.xlsx"])) as book:
        files |= {name: book.read(name) for name in book.namelist()}
    assert "may be placeholders" in words(files["report.html"])
    pattern = re.compile(rb"secret|S00\d{5}|" + re.escape(bytes(tmp_path)), re.IGNORECASE)
    assert [name for name, data in files.items() if pattern.search(data)] == []
    (source,) = json.loads(files["manifest.json"])["inputs"]
    assert source["sha256"] == hashlib.sha256((tmp_path / "rows.csv").read_bytes()).hexdigest()


def test_identifiers_are_refused_as_strata(events, tmp_path):
    with pytest.raises(OptionError, match="identifiers"):
        events.popsize.report(tmp_path, unit="person", by="person")
    with pytest.raises(DataError, match="identifiers"):
        events.assign(name=events["person"]).popsize.report(tmp_path, unit="person", by="name")
    assert contents(tmp_path) == {}


def test_odd_labels_stay_text(tmp_path):
    tables = {(2024, label): (60, 20, 5) for label in ODD} | {(2023, ODD[0]): (50, 20, 5)}
    text = dict.fromkeys(["title", "note", "unit_name"], r"<b>$\frac$</b>")
    strata(tables, "year", "<u>by</u>").popsize.report(tmp_path, **text)
    files = contents(tmp_path)
    assert not re.search(rb"<b>[x$]|<u>|<script", files["report.html"])
    assert all(label in words(files["report.html"], "estimates") for label in ODD)
    for name in ("trend", "ratios"):
        drawn = "".join(ElementTree.fromstring(files[f"figures/{name}.svg"]).itertext())
        assert all(label.replace(" ", "") in "".join(drawn.split()) for label in ODD)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {cell.value for cell in book["Results"]["B"][1:]} == set(ODD)
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert not any(b",=1+1" in data for name, data in files.items() if name.endswith(".csv"))


def test_an_html_path_gives_the_page_alone_also_from_xarray(tmp_path, undrawn):
    counts = xr.DataArray([[1, 1, 1, 2, 2, 3], [1, 1, 2, 0, 4, 1]], dims=["site", "species"])
    counts.popsize.report(tmp_path / "page.html", dim="species")
    assert list(contents(tmp_path)) == ["page.html"]


def test_denominators_from_a_frame(tmp_path, undrawn):
    people = pd.DataFrame({"year": ["2003", "2004", "2005"], "population": 200_000})
    ps.datasets.load("rotterdam").popsize.report(tmp_path, denominators=people)
    result = pd.read_csv(tmp_path / "results.csv")
    assert result["rate_per_100000"].tolist() == pytest.approx((result["estimate"] / 2).tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_per": 0.5}, "rate_per"),
        ({"unlinked": [0.01, 0.02]}, "one share"),
        ({"suppress_below": 0}, "suppress_below"),
        ({"sum_over": "regoin"}, "Did you mean 'region'"),
        ({"baseline": "East"}, "baseline needs along"),
        ({"along": "region", "baseline": "Easst"}, "Did you mean 'East'"),
        ({"denominators": pd.DataFrame({"region": ["East"], "population": [0]})}, "above 0"),
        ({"denominators": pd.DataFrame({"region": ["Ost"], "population": [9]})}, "No row"),
        ({"denominators": pd.DataFrame({"region": "East", "population": [8, 9]})}, "more than"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(tmp_path, undrawn, options, message):
    with pytest.raises(ps.PopsizeError, match=message):
        strata({"East": (9, 3), "West": (8, 4)}, "region").popsize.report(tmp_path, **options)
    assert contents(tmp_path) == {}


def test_each_stratum_is_estimated_once_by_each_method(tmp_path, undrawn, monkeypatch):
    estimate, calls = Uncertainty.estimate, Counter()

    def counted(self, method, table, group=None, totals=0, unlinked=None):
        calls[method.label, unlinked] += table.size
        return estimate(self, method, table, group, totals, unlinked)

    monkeypatch.setattr(Uncertainty, "estimate", counted)
    cells = [(year, region) for year in (2023, 2024) for region in "ABC"]
    strata(dict.fromkeys(cells, (90, 30)), "year", "by").popsize.report(tmp_path, sum_over="by")
    assert len(calls) >= 5
    assert set(calls.values()) == {len(cells)}


def test_a_folder_that_cannot_be_written_stops_the_run_before_a_row_is_read(tmp_path):
    def read(_):
        raise AssertionError("A row was read.")

    lazy = dd.from_map(read, [0], meta=pd.DataFrame({"person": ["a"]}))
    (tmp_path / "drive").symlink_to("not/connected")
    with pytest.raises(OptionError, match="drive is a link"):
        lazy.popsize.report(tmp_path / "drive/annual", unit="person")
    with pytest.raises(OptionError, match="previous"):
        lazy.popsize.report(tmp_path / "annual", unit="person", previous=tmp_path / "absent")
    assert [path.name for path in tmp_path.iterdir()] == ["drive"]


def test_too_many_strata_are_refused(tmp_path):
    frame = pd.DataFrame({"cell": range(writer.MOST_STRATA + 1), "count": 1, "frequency": 5})
    with pytest.raises(OptionError, match="a report holds at most"):
        frame.popsize.report(tmp_path)


def test_500_strata_keep_short_findings_and_a_full_table():
    cells = pd.DataFrame({"area": [f"Area {i}" for i in range(500)], "size": range(500)})
    frame = cells.merge(table(30, 11, 3), how="cross")
    frame["frequency"] *= 1 + frame.pop("size") % 7
    results = results_of(frame)
    assert len(words(results, "findings").split()) < 250
    assert set(re.findall(r"Area \d+", words(results, "estimates"))) == set(cells["area"])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("synthetic_register", ["Synthetic data", "per 100,000", "A second estimate allows for"]),
        ("rotterdam", ["2,520 or more people in 2005", "van Hest"]),
        ("polyps", ["high_fibre does not clearly differ from that for low_fibre"]),
    ],
)
def test_the_pipeline_files_run(tmp_path, undrawn, name, said):
    popsize("run", PIPELINES / f"{name}.toml", "--output", tmp_path)
    text = words((tmp_path / "report.html").read_bytes())
    assert [phrase for phrase in said if phrase not in text] == []


def test_the_annual_example_goes_from_exports_to_word(tmp_path, undrawn):
    popsize("run", PIPELINES / "annual.toml", "--output", tmp_path)
    names = ["person", "date", "born", "region", "substance"]
    exports = sorted((PIPELINES / "annual/exports").iterdir())
    rows = pd.concat(pd.read_csv(path, header=0, names=names) for path in exports)
    rows = rows[rows["substance"] != "cocaine"]
    totals = pd.read_csv(tmp_path / "totals.csv")
    people = rows.groupby(rows["date"].str[:4])["person"].nunique()
    assert totals["observed"].tolist() == people.tolist()
    assert totals["denominator"][0] == 614_000
    revised = pd.read_csv(tmp_path / "revisions.csv")
    assert set(revised["year"]) == {2024}
    assert (revised["observed"] - revised["previous_observed"]).sum() > 0
    with zipfile.ZipFile(tmp_path / "report.docx") as document:
        text = words(document.read("word/document.xml"))
    said = [
        "per 1,000",
        "Revised estimates",
        "heroin or methadone",
        "by year, region and age group",
    ]
    assert [phrase for phrase in said if phrase not in text] == []
    assert not re.search(r"S\d{5}", text)


def test_portal(shared_data, tmp_path, undrawn):
    source, missing = shared_data / "portal/Portal_rodent.csv", ["0", "--missing-unit=-1"]
    options = ["--unit", "tag", "--by", "yr", "--missing-unit", *missing]
    popsize("report", source, *options, "--output", tmp_path)
    text = words((tmp_path / "report.html").read_bytes(), "findings")
    assert "1,518 individuals were recorded in 2015" in text
    assert "probably 2,200 to 12,000" in text
    assert "cover only part of 1977 and 2016" in text
    assert "8,356 rows of 64,907" in text
