"""Pipeline files, with their covariate models and denominators."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from popsize_accessor.errors import PopsizeError
from popsize_accessor.pipeline import definition
from popsize_accessor.pipeline.prepare import prepare
from popsize_accessor.pipeline.settings import ModelSettings, Settings

HERE = Path(__file__).parent
START = 'format = 1\ninputs = "data.csv"\noutput = "out"\nunit = "person"\n'


def test_the_stored_files_use_every_key():
    stored = [tomllib.loads(path.read_text()) for path in HERE.glob("format_*.toml")]
    assert {key for file in stored for key in file} == {"format", *Settings.model_fields}
    assert {key for file in stored for key in file.get("model", ())} == set(
        ModelSettings.model_fields
    )


def test_format_1_runs_and_publishes_no_identifier(register, save, popsize):
    odd = register["weight"] // 1 % 2 == 1
    rows = register.assign(sex=np.where(odd, "f", "m"), months=12, year=register["date"].dt.year)
    rows["person"] = "K" + rows["person"]
    options = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y", "index": False}
    for year, own in rows.groupby("year"):
        own = pd.concat([own, own[:3], own[:2].assign(person="Unknown")])
        save(own.to_csv(**options).encode("cp1252"), f"job/exports/{year}.txt")
    save(
        pd.DataFrame({"region": rows["region"].unique(), "residents": 10_000}), "job/residents.csv"
    )
    shutil.copy(HERE / "format_1.toml", "job")
    popsize("run job/format_1.toml")

    found = pd.read_csv("job/report/results.csv", keep_default_na=False, na_values=[""])
    methods = ["chao", "zelterman(order=2)"]
    bootstrap = {"level": 0.9, "interval": "bootstrap", "replicates": 50, "seed": 7}
    expected = rows.popsize.estimate(methods, unit="person", by=["year", "region"], **bootstrap)
    for column in ("estimate", "conf_high"):
        np.testing.assert_allclose(found[column], expected[column])
    np.testing.assert_allclose(found["rate_per_100000"], 10 * expected["estimate"])
    assert "format_1.toml" in json.dumps(json.loads(Path("job/report/manifest.json").read_text()))
    for path in Path("job/report").rglob("*.*"):
        if path.suffix in (".csv", ".html", ".json", ".svg"):
            text = path.read_text(encoding="utf-8")
            assert [name for name in set(rows["person"]) if len(name) > 5 and name in text] == []


def test_the_other_keys_of_format_1_open():
    prepared = prepare(settings := definition.load(HERE / "format_1_table.toml"))
    assert prepared.strata.table.n.tolist() == [1824, 1712, 1507]
    assert (settings.scheduler, settings.model.offset) == ("tcp://127.0.0.1:8786", "year")


def test_the_keys_of_preparation_and_layouts_open():
    settings = definition.load(HERE / "format_1_preparation.toml")
    assert settings.rows["keep"] == {"source": ["clinic"]}
    assert (settings.rows["episode_days"], settings.reading["header"]) == (0, False)
    assert definition.load(HERE / "format_1_layouts.toml").rows["history"] == ("t1", "t2")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(encoding, save):
    save((START + 'title = "Zürich"\n').replace("\n", "\r\n").encode(encoding), "job.toml")
    assert definition.load(Path("job.toml")).title == "Zürich"


@pytest.mark.parametrize(
    ("content", "causes"),
    [
        ('inputs = "data.csv"', ["format = 1"]),
        ("format = 2\nnew = true", ["Upgrade"]),
        ("format = 1", ["Name the files"]),
        ('format = 1\ninputs = "data.csv"', ["--output FOLDER"]),
        ('format = 1\ninputs = "C:\\data"', ["Write paths with /"]),
        (START + "title = “x”", ["straight quotation marks"]),
        (START + 'metod = "chao"\nseed = "1"', ["Did you mean 'method'", "seed must be a whole"]),
        (START + 'period = "week"', ["'year', 'quarter' or 'month'"]),
        (START + "year_start = 4", ['`period = "year"`']),
        (START + "method = \"chao(open('made', 'w'))\"", ["Cannot read the method"]),
        (START + '[model]\nformula = "~ x"\nseed = 1', ["seed must stand above"]),
        (START + '[keep]\ndrug = ["a"]\nword = true', ["word must stand above the line [keep]"]),
        (START + '[recode.region]\nNorth = ["N"]\nby = ["region"]', ["line [recode.region]"]),
        (START + '[bands.age]\ncolumn = "a"\nedges = [1]\nseed = 1', ["line [bands.age]"]),
        (START + "episode_days = 14", ["episode_days needs `date`"]),
        (START + '[model]\nformula = "~ x"\nmethod = "turing"', ["takes no covariates"]),
        (START + "[model]\nformula = \"~ I(open('made', 'w'))\"", ["cannot use"]),
        (START + "[model]\nformula = \"~ {x.to_csv('made')}\"", ["cannot use"]),
        (START + "#" * 2**20, ["limit"]),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_mistakes_are_found_before_any_input_is_opened(content, causes, save, popsize):
    save(content, "job.toml")
    message = popsize.refuses("run job.toml")
    assert [cause for cause in causes if cause not in message] == []
    assert [path.name for path in Path().iterdir()] == ["job.toml"]


def test_advice_is_worded_for_a_file(save, popsize):
    save("person,date\na,01/02/2024\n")
    save(START + 'date = "date"\nperiod = "month"', "job.toml")
    assert '`date_order = "dmy"`' in popsize.refuses("run job.toml")


def prepared(**settings):
    return prepare(Settings.of(inputs="data.csv", **settings))


def test_covariate_patterns_give_the_fit_of_the_rows(register, save):
    save(register.to_csv(index=False, sep=";", decimal=","))
    formula = "~ region + log(weight)"
    patterns = prepared(unit="person", model={"formula": formula}).patterns
    found = patterns.popsize.regress(formula, count="count", frequency="frequency").estimate()
    expected = register.popsize.regress(formula, unit="person").estimate()
    assert found["estimate"].item() == pytest.approx(expected["estimate"].item())


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("~ date", "varies within"),
        ("~ person", "holds identifiers"),
        ("~ name", "identifiers in the output"),
        ("~ C(weight)", "identifiers in the output"),
        ("~ age", "text such as 'old'"),
        ("~ regoin", "Did you mean 'region'"),
        ("weight ~ region", "not the count column"),
    ],
)
def test_covariates_that_cannot_be_used(formula, cause, register, save):
    age = register["weight"].astype(str).where(register["person"] != register["person"][0], "old")
    save(register.assign(name="N" + register["person"], age=age))
    with pytest.raises(PopsizeError, match=cause):
        prepared(unit="person", model={"formula": formula})


def test_a_missing_covariate_stops_the_run_unless_it_is_to_be_dropped(save):
    save("visits,age\n1,30\n1,NA\n2,\n0,\n")
    with pytest.raises(PopsizeError, match="missing for 2 units"):
        prepared(model={"formula": "visits ~ age"})
    kept = prepared(model={"formula": "visits ~ age", "missing": "drop"})
    assert kept.patterns["frequency"].sum() == kept.strata.table.n.sum() == 3
