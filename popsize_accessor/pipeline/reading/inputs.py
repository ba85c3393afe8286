"""Find the input files, tell their formats by content, and open them."""

from __future__ import annotations

import glob
import hashlib
import lzma
import os
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from popsize_accessor import datasets
from popsize_accessor.errors import DataError, OptionError, PopsizeError
from popsize_accessor.pipeline.prepared import Source
from popsize_accessor.pipeline.reading.tables import Scratch, Table, Wanted
from popsize_accessor.pipeline.reading.text import open_text
from popsize_accessor.pipeline.reading.typed import of_frames, open_parquet, open_stata
from popsize_accessor.pipeline.reading.workbooks import open_workbook
from popsize_accessor.pipeline.settings import SYNTHETIC, Settings

_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".gz", ".bz2", ".xz"),
    *(".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".dta"),
}
_DAMAGE = (
    EOFError,
    NotImplementedError,
    ValueError,
    lzma.LZMAError,
    pa.ArrowException,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


def find(patterns: Sequence[str], base: Path) -> list[Path]:
    """List the files that names, folders and globs stand for, each once."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        files = [file for match in _matches(pattern, base) for file in _within(match)]
        # Excel keeps a lock file beside a workbook while it is open.
        files = [file for file in files if not file.name.startswith("~$")]
        if not files and _matches(pattern, base):
            raise OptionError(f"{pattern!r} holds no CSV, Excel, Parquet or Stata file.")
        if not files:
            where = "" if Path(pattern).is_absolute() else f" in {base.absolute()}"
            raise OptionError(f"No file matches {pattern!r}{where}.")
        for file in files:
            if not file.is_file():
                raise OptionError(f"{file} is not an ordinary file. Save the data to a file first.")
            found.setdefault(file.resolve(), file.absolute())
    return list(found.values())


def passed_over(patterns: Sequence[str], base: Path) -> list[str]:
    """The names of what lies in input folders, and is not among the files that `find` lists."""
    read = {place for file in find(patterns, base) for place in (file, *file.parents)}
    folders = [match for text in patterns for match in _matches(text, base) if match.is_dir()]
    parts = [part for folder in folders for part in _visible(folder)]
    return [part.name for part in parts if part.absolute() not in read]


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
    parts = _visible(path)
    files = [part for part in parts if part.suffix.lower() in _DATA_SUFFIXES and part.is_file()]
    partitions = [part for part in parts if "=" in part.name and part.is_dir()]
    return files + [file for folder in partitions for file in _within(folder)]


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


def open_file(
    path: Path, name: str, wanted: Wanted, settings: Settings, scratch: Scratch
) -> list[Table]:
    """Open the tables in a file: one, or one for each chosen sheet."""
    try:
        with path.open("rb") as file:
            magic = file.read(12)
        if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return open_workbook(path, name, wanted, settings.sheet, scratch)
        if magic.startswith(b"PAR1\x15"):
            return [open_parquet(path, name, wanted, scratch)]
        if magic.startswith(b"<stata_dta>") or _is_old_stata(magic):
            return [open_stata(path, name, wanted, scratch)]
        return [open_text(path, name, wanted, settings, scratch)]
    except PopsizeError:
        raise
    except OSError as error:
        raise DataError(f"{name} cannot be read: {error.strerror or error}.") from None
    except _DAMAGE as error:
        raise DataError(f"{name} is damaged or incomplete: {error}") from None


def _is_old_stata(magic: bytes) -> bool:
    return len(magic) > 3 and 102 <= magic[0] <= 115 and magic[1] <= 2 and magic[2] == 1


def open_dataset(name: str, wanted: Wanted, scratch: Scratch) -> tuple[Table, Source, str]:
    """Open a data set that comes with the package, and return its credit too."""
    if name == SYNTHETIC:
        frame, read_as, credit = datasets.synthetic_register().events, "synthetic data", ""
    else:
        frame, read_as = datasets.load(name), "published table"
        sources = datasets.catalogue().set_index("name")["source"]
        credit = sources[max((stem for stem in sources.index if name.startswith(stem)), key=len)]
    text = frame.to_csv(index=False, lineterminator="\n").encode()
    source = Source(name, hashlib.sha256(text).hexdigest(), len(text), len(frame), read_as)
    return of_frames(name, list(frame.columns), [frame], read_as, wanted, scratch), source, credit
