"""Programs and files that worked with a release still work, and give the same numbers."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.released import programs, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
#: Sentences for people. They may be reworded, and a result may gain one.
WORDS = {"caution", "reading", "suggested_method", "message"}


def each(pattern):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda one: f"{one.parent.name}/{one.name}")


def assert_same_table(now, then):
    is_first_release = "cf6c888" in then.absolute().parts
    now, then = pd.read_csv(now), pd.read_csv(then)
    assert [name for name in now.columns if name in then.columns] == list(then.columns)
    held = [name for name in then.columns if name not in WORDS]
    # Release cf6c888 added up the estimates of suppressed strata, and the sum could give one away.
    # They are now estimated together as one, so such a total keeps its labels and its count only.
    leaky = then.get("caution", pd.Series("", then.index)).astype(str).str.contains("rounded to")
    leaky &= is_first_release
    exact = [name for name in held if then[name].dtype.kind != "f" and name != "status"]
    pd.testing.assert_frame_equal(now[exact], then[exact])
    now, then = now[~leaky], then[~leaky]
    pd.testing.assert_frame_equal(now[held], then[held], rtol=1e-5, atol=1e-8)


@each("names.json")
def test_names_keep_their_arguments_positions_and_defaults(path):
    now = surface.names()
    for name, then in json.loads(path.read_text()).items():
        assert name in now
        by_position = [one for one in then if one[1]]
        assert now[name][: len(by_position)] == by_position, name
        defaults = {argument: default for argument, _, default in now[name]}
        assert {one[0]: one[2] for one in then}.items() <= defaults.items(), name
        if then:
            added = defaults.keys() - {one[0] for one in then}
            assert "required" not in {defaults[argument] for argument in added}, name


@each("flags.json")
def test_commands_keep_their_flags(path):
    now = surface.flags()
    for command, flags in json.loads(path.read_text()).items():
        assert set(flags) <= set(now[command])


@each("keywords.json")
def test_verbs_and_pipeline_files_keep_their_keywords(path):
    now = surface.keywords()
    for kind, names in json.loads(path.read_text()).items():
        assert set(names) <= set(now[kind])


@each("results/*.csv")
def test_programs_keep_their_columns_and_numbers(path, monkeypatch):
    monkeypatch.chdir(path.parents[1])
    result = programs.PROGRAMS[path.stem]()
    assert_same_table(io.StringIO(result.to_csv(index=False)), path)


@each("results/frequencies.csv")
def test_a_saved_table_gives_the_estimates_of_its_rows(path):
    saved = pd.read_csv(path).popsize.estimate()
    expected = pd.read_csv(path.with_name("dask.csv"))
    assert saved["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


@each("*.toml")
def test_a_pipeline_file_gives_its_stored_outputs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(path.parent, tmp_path / path.parent.name))
    programs.command(f"run {path.name} --output again")
    then, now = Path(path.stem), Path("again")

    listed = path.with_suffix(".files").read_text().splitlines()
    assert [name for name in listed if not (now / name).is_file()] == []
    for table in then.glob("*.csv"):
        assert_same_table(now / table.name, table)

    old, new = (json.loads((folder / "manifest.json").read_text()) for folder in (then, now))
    assert old.keys() <= new.keys()
    assert old["rows"].items() <= new["rows"].items()
    assert old["settings"].keys() <= new["settings"].keys()
    assert set(old["data_quality"]) <= set(new["data_quality"]) or "cf6c888" in path.parts
    assert (new["format_version"], new["seed"]) == (old["format_version"], old["seed"])
