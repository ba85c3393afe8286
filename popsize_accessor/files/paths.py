"""Find the files that names, folders and globs stand for, and notice when one changes."""

from __future__ import annotations

import glob
import hashlib
import os
import platform
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.files.formats import delta
from popsize_accessor.values.origin import InputFile

_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".gz", ".bz2", ".xz", ".inp", ".shared"),
    *(".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".dta", ".sav", ".zsav", ".sas7bdat", ".xpt"),
}


class FileStamp(NamedTuple):
    """What changes when a file is overwritten, and the machine on which that was seen."""

    size: int
    mtime_ns: int
    ctime_ns: int
    machine: str

    @classmethod
    def of(cls, path: Path) -> FileStamp:
        """Look at a file now."""
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, platform.node())

    def matches(self, other: FileStamp) -> bool:
        """Whether both are of the same content. Each machine may have a ctime of its own."""
        if self.machine == other.machine:
            return self == other
        return (self.size, self.mtime_ns) == (other.size, other.mtime_ns)


class OpenedFile(NamedTuple):
    """One input as it was when it was opened, and the positions of its tables."""

    path: Path
    name: str
    stamp: FileStamp
    read_as: str
    tables: range

    def require_unchanged(self) -> None:
        """Raise if the file was overwritten or deleted since it was opened."""
        try:
            stamp = FileStamp.of(self.path)
        except OSError as error:
            raise DataError(
                f"{self.name} cannot be read any more: {error.strerror or error}. It was moved or "
                "deleted since it was opened."
            ) from None
        if not self.stamp.matches(stamp):
            raise DataError(f"{self.name} has changed since it was opened. Read it again.")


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
    """A path with ~ for the home folder spelled out. pathlib's way fails on "~draft.csv"."""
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


def describe(path: Path, name: str, read_as: str, rows: int = 0, role: str = "data") -> InputFile:
    """Record a file for the manifest."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return InputFile(name, digest, path.stat().st_size, rows, read_as, path, role)


def identical(files: Iterable[OpenedFile]) -> list[list[str]]:
    """The names of files that are identical. Only those of equal size are hashed."""
    by_size, by_hash = defaultdict(list), defaultdict(list)
    for file in files:
        # The parts of a Parquet folder may be alike, and differ in what their folders stand for.
        if "=" not in file.path.parent.name:
            by_size[file.stamp.size].append(file)
    for file in (file for alike in by_size.values() if len(alike) > 1 for file in alike):
        by_hash[describe(file.path, file.name, "").sha256].append(file.name)
    return [names for names in by_hash.values() if len(names) > 1]
