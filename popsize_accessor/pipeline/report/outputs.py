"""Put files in place all together or not at all, and never over an input or another's file."""

import hashlib
import json
import os
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from popsize_accessor.errors import OptionError

PAGE, WORKBOOK, MANIFEST, FIGURES = "report.html", "results.xlsx", "manifest.json", "figures"
#: Every report has these, so a clash with an input is known before any work is done.
_ALWAYS = (PAGE, WORKBOOK, MANIFEST, "results.csv", "frequencies.csv")
_OUTPUT_NAME = re.compile(rf"({FIGURES}/)?[a-z0-9_]+\.(csv|svg|png|html|xlsx)")
_STAGING = ".popsize-staging-"
_GENERATOR = b'<meta name="generator" content="popsize-accessor'
_ABANDONED_AFTER_SECONDS = 600


def is_page(path: Path) -> bool:
    """Whether a destination names the page alone, and not a folder."""
    return path.suffix.lower() in (".html", ".htm") and not path.is_dir()


def check_destination(path: Path, inputs: Iterable[Path] = (), folder: bool = True) -> None:
    """Refuse a report's folder, or a single file, that cannot be written or is an input."""
    path = Path(path)
    with _explained(path):
        whole = folder and not is_page(path)
        _check_targets([path / name for name in _ALWAYS] if whole else [path], inputs)
        if whole:
            _check_own(path, _ALWAYS)


def write_file(path: Path, data: bytes, inputs: Iterable[Path] = ()) -> None:
    """Write one file, so that a reader finds either the old content or the new."""
    path = Path(path)
    with _explained(path):
        _check_targets([path], inputs)
        if path.exists() and not path.is_file():
            # A pipe or a device is written to; replacing it would destroy it.
            path.write_bytes(data)
        else:
            path = path.resolve()
            _replace(path.parent, {path.name: data}, [])


def write_folder(folder: Path, files: Mapping[str, bytes], inputs: Iterable[Path] = ()) -> None:
    """Replace a report's files, in the order given. Other files in the folder are left alone.

    Files of the previous report that this one lacks are removed, since they could show what is
    now suppressed.
    """
    inputs = list(inputs)
    with _explained(folder):
        _check_targets([folder / name for name in files], inputs)
        _check_own(folder, files)
        stale = [
            name
            for name in _previous_outputs(folder)
            if name not in files and not _is_among(folder / name, inputs)
        ]
        _replace(folder, files, stale)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OptionError(
            f"Cannot write to {path}: {error.strerror or error}. Earlier outputs are unchanged. "
            "If one of them is open in another program, close it."
        ) from error


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    # Resolving first follows a ".." through a folder that does not exist yet.
    path = path.resolve()
    return path.exists() and any(Path(other).exists() and path.samefile(other) for other in others)


def _check_targets(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    inputs = list(inputs)
    for target in targets:
        if _is_among(target, inputs):
            raise OptionError(f"Writing {target} would overwrite an input. Choose another output.")
        if target.is_dir():
            raise OptionError(f"Cannot write the file {target}: a folder has that name.")
        for parent in target.parents:
            if parent.exists() and not parent.is_dir():
                raise OptionError(f"Cannot write into {parent}: it is a file, not a folder.")


def _listed(manifest: Path) -> dict[str, str]:
    try:
        return dict(json.loads(manifest.read_bytes())["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _previous_outputs(folder: Path) -> list[str]:
    """The files of the last report, or of a run that was killed, that nobody has edited since."""
    manifests = [folder / MANIFEST, *folder.glob(f"{_STAGING}*/{MANIFEST}")]
    return sorted(
        {
            name
            for manifest in manifests
            for name, digest in _listed(manifest).items()
            if _OUTPUT_NAME.fullmatch(str(name))
            and (folder / name).is_file()
            and hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
        }
    )


def _check_own(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace a file that no report wrote."""
    listed = _listed(folder / MANIFEST)
    own = {*listed, *_previous_outputs(folder), *[MANIFEST] * (PAGE in listed)}
    # A page that was written alone has no manifest.
    if (folder / PAGE).is_file() and _GENERATOR in (folder / PAGE).read_bytes()[:2000]:
        own.add(PAGE)
    if others := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        raise OptionError(
            f"The report would replace {', '.join(others)} in {folder}, which no earlier report "
            f"there lists in its {MANIFEST}. Choose another output, or move such files away."
        )


def _replace(folder: Path, files: Mapping[str, bytes], stale: list[str]) -> None:
    """Do all that can fail for want of space or time first; then only rename."""
    parents = {parent for name in files for parent in (folder / name).parents}
    created = sorted((parent for parent in parents if not parent.exists()), reverse=True)
    with _signals_held():
        try:
            for parent in reversed(created):
                parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
                if MANIFEST in files:
                    # After a forced kill, this tells the next run which files are a report's.
                    (Path(staging) / MANIFEST).write_bytes(files[MANIFEST])
                _swap(
                    [
                        _stage(folder / name, files.get(name), Path(staging) / str(number))
                        for number, name in enumerate([*stale, *files])
                    ]
                )
        except BaseException:
            for parent in created:
                with suppress(OSError):
                    parent.rmdir()
            raise
    for leftover in folder.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(leftover)


_Move = tuple[Path, Path | None, Path | None]


def _stage(target: Path, data: bytes | None, stem: Path) -> _Move:
    """Return the target, its new content and a copy of its old content, where these exist."""
    new = old = None
    if os.path.lexists(target):
        old = stem.with_suffix(".old")
        shutil.copy2(target, old, follow_symlinks=False)
    if data is not None:
        new = stem.with_suffix(".new")
        with new.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, new)
    return target, new, old


def _swap(moves: list[_Move]) -> None:
    begun = []
    try:
        for target, new, old in moves:
            begun.append((target, old))
            if new is None:
                target.unlink()
            else:
                new.replace(target)
    except BaseException:
        for target, old in reversed(begun):
            # The file that could not be replaced cannot be restored either, and need not be.
            with suppress(OSError):
                if old is None:
                    target.unlink()
                else:
                    old.replace(target)
        raise


@contextmanager
def _signals_held() -> Iterator[None]:
    """Let Ctrl-C and a request to terminate wait for the moment that writing takes."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    handlers = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in numbers
        if number is not None and signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received[:1]:
            signal.raise_signal(number)
