"""Find the files that names, folders and globs stand for."""

from __future__ import annotations

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from popsize_accessor.cleaning.prepared import Source
from popsize_accessor.errors import OptionError
from popsize_accessor.files import delta

_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".gz", ".bz2", ".xz", ".inp", ".shared"),
    *(".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".dta", ".sav", ".zsav", ".sas7bdat", ".xpt"),
}


def find(patterns: Sequence[str], base: Path) -> list[Path]:
    """List the files that names, folders and globs stand for, each once."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        files = [file for match in _matches(pattern, base) for file in _within(match)]
        files = files if (base / expanded(pattern)).is_file() else _current(files)
        # Excel keeps a lock file beside a workbook while it is open.
        files = [file for file in files if not file.name.startswith("~$")]
        if not files and _matches(pattern, base):
            raise OptionError(f"{pattern!r} holds no CSV, Excel, Parquet or other data file.")
        if not files:
            where = "" if Path(pattern).is_absolute() else f" in {base.absolute()}"
            raise OptionError(f"No file matches {pattern!r}{where}.")
        for file in files:
            if not file.is_file():
                raise OptionError(f"{file} is not an ordinary file. Save the data to a file first.")
            found.setdefault(file.resolve(), file.absolute())
    return list(found.values())


def passed_over(patterns: Sequence[str], base: Path, files: Sequence[Path]) -> list[str]:
    """The names of what lies in input folders, and is not among the files that were found."""
    read = {place for file in files for place in (file, *file.parents)}
    folders = [match for text in patterns for match in _matches(text, base) if match.is_dir()]
    folders = [f for f in folders if not any((up / delta.LOG).is_dir() for up in (f, *f.parents))]
    parts = [part for folder in folders for part in _visible(folder)]
    return [
        part.name for part in parts if part.absolute() not in read and part.suffix != ".sas7bcat"
    ]


def expanded(name: str) -> Path:
    """A path with ~ for the home folder spelled out. pathlib's own way fails on "~draft.csv"."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def _matches(pattern: str, base: Path) -> list[Path]:
    if "://" in pattern:
        raise OptionError(f"Inputs are files, not addresses. Download {pattern} first.")
    if not pattern.strip() or "\0" in pattern:
        raise OptionError(f"{pattern!r} is not the name of a file.")
    pattern = str(expanded(pattern))
    if (base / pattern).exists():
        return [base / pattern]
    return [base / name for name in sorted(glob.glob(pattern, root_dir=base, recursive=True))]  # noqa: PTH207


def _visible(folder: Path) -> list[Path]:
    return [part for part in sorted(folder.iterdir()) if not part.name.startswith((".", "_", "~$"))]


def _within(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if (path / delta.LOG).is_dir():
        return delta.current_files(path)
    parts = _visible(path)
    files = [part for part in parts if part.suffix.lower() in _DATA_SUFFIXES and part.is_file()]
    partitions = [part for part in parts if "=" in part.name and part.is_dir()]
    return files + [file for folder in partitions for file in _within(folder)]


def _current(files: list[Path]) -> list[Path]:
    """Leave out what a glob finds in a Delta Lake table beside its current files."""
    for folder in {folder for file in files for folder in file.parents}:
        if (folder / delta.LOG).is_dir():
            current = set(delta.current_files(folder))
            files = [file for file in files if file in current or folder not in file.parents]
    return files


def short_names(paths: Sequence[Path]) -> list[str]:
    """Name files with no more of their folders than tells them apart."""
    depth, names = 1, [path.name for path in paths]
    while (repeated := {name for name, n in Counter(names).items() if n > 1}) and depth < 50:
        depth += 1
        names = [
            "/".join(path.parts[-depth:]) if name in repeated else name
            for path, name in zip(paths, names, strict=True)
        ]
    return names


def describe(path: Path, name: str, read_as: str, rows: int = 0, role: str = "data") -> Source:
    """Record a file for the manifest."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Source(name, digest, path.stat().st_size, rows, read_as, path, role)
