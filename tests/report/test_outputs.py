import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from popsize_accessor.errors import OptionError
from popsize_accessor.report.outputs import held, write_file, write_folder
from tests.report.reports import contents


def with_manifest(files):
    listed = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    return files | {"manifest.json": json.dumps({"outputs": listed}).encode()}


OLD = with_manifest({"report.html": b"old", "totals.csv": b"old", "figures/a.svg": b"old"})
NEW = with_manifest({"report.html": b"new", "results.csv": b"new", "figures/b.svg": b"new"})


def test_a_rerun_removes_its_own_stale_files_and_no_others(tmp_path):
    write_folder(tmp_path, OLD)
    mine = {"notes.txt": b"mine", "figures/logo.png": b"mine", "totals.csv": b"edited"}
    for name, data in mine.items():
        (tmp_path / name).write_bytes(data)
    write_folder(tmp_path, NEW)
    assert contents(tmp_path) == NEW | mine


@pytest.mark.parametrize("failing", range(len(NEW)))
@pytest.mark.parametrize(
    ("error", "raised"), [(PermissionError, OptionError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failure_at_any_rename_restores_everything(tmp_path, monkeypatch, failing, error, raised):
    write_folder(tmp_path, OLD)
    replace, calls = Path.replace, iter(range(100))

    def flaky(self, target):
        if next(calls) == failing:
            raise error
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(raised):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_a_full_disk_leaves_no_trace(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OptionError, match="No space left"):
        write_folder(tmp_path / "new" / "report", NEW)
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_waits_until_the_files_are_whole(tmp_path, monkeypatch):
    write_folder(tmp_path, OLD)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_folder(tmp_path, NEW)
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == NEW


@pytest.mark.parametrize("route", ["results.csv", "link.csv", "absent/../results.csv"])
def test_an_input_is_never_overwritten(tmp_path, route):
    source = tmp_path / "results.csv"
    source.write_bytes(b"input")
    (tmp_path / "link.csv").symlink_to(source)
    for attempt in (
        lambda: write_file(tmp_path / route, b"x", [source]),
        lambda: write_folder(tmp_path, NEW, [tmp_path / "link.csv"]),
        lambda: held(tmp_path, [source]).__enter__(),
    ):
        with pytest.raises(OptionError, match="overwrite an input"):
            attempt()
    assert source.read_bytes() == b"input"


@pytest.mark.parametrize("name", ["results.csv", "report.html", "manifest.json", "figures/b.svg"])
def test_a_file_that_no_report_wrote_is_not_replaced(tmp_path, name):
    (tmp_path / "figures").mkdir()
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(OptionError, match=f"would replace {name}"):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("renamed", range(1, len(NEW)))
@pytest.mark.parametrize("earlier", [{}, OLD])
def test_a_rerun_works_after_a_forced_kill(tmp_path, monkeypatch, renamed, earlier):
    folder, killed = tmp_path / "report", tmp_path / "killed"
    folder.mkdir()
    write_folder(folder, earlier)
    replace, calls = Path.replace, iter(range(100))

    def watched(self, target):
        if next(calls) == renamed:
            shutil.copytree(folder, killed)
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", watched)
    write_folder(folder, NEW)
    write_folder(killed, NEW)
    assert {k: v for k, v in contents(killed).items() if not k.startswith(".")} == NEW


def test_a_stale_output_that_is_now_an_input_stays(tmp_path):
    write_folder(tmp_path, OLD)
    write_folder(tmp_path, NEW, [tmp_path / "totals.csv"])
    assert (tmp_path / "totals.csv").read_bytes() == b"old"


def test_a_manifest_cannot_have_files_outside_the_folder_removed(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "data.csv").write_bytes(b"x")
    (tmp_path / "out/manifest.json").write_bytes(
        with_manifest({"../data.csv": b"x", "report.html": b""})["manifest.json"]
    )
    write_folder(tmp_path / "out", NEW)
    assert (tmp_path / "data.csv").exists()


def test_files_and_folders_are_not_mistaken_for_each_other(tmp_path):
    (tmp_path / "file").write_bytes(b"x")
    with pytest.raises(OptionError, match="is a file, not a folder"):
        held(tmp_path / "file").__enter__()
    with pytest.raises(OptionError, match="a folder has that name"):
        write_file(tmp_path, b"x")


@pytest.mark.parametrize("name", ["new/report", "page.html"])
def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, name):
    def run():
        with held(tmp_path / name):
            pass

    with ThreadPoolExecutor(1) as other:
        with held(tmp_path / name):
            run()
            with pytest.raises(OptionError, match="Another run is using"):
                other.submit(run).result()
        other.submit(run).result()
    assert list(tmp_path.iterdir()) == []


def test_a_killed_run_blocks_no_later_one(tmp_path):
    code = "import sys, pathlib; from popsize_accessor.report.outputs import held\n"
    code += "with held(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(OptionError, match="Another run"), held(tmp_path):
            pass
        first.kill()
    with held(tmp_path):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "results.csv"
    path.write_bytes(b"old")
    path.chmod(0o640)
    write_file(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o640)
