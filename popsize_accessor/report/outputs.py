"""Put files in place all together or not at all, and never over an input or another's file."""

import errno
import hashlib
import json
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from popsize_accessor.errors import OptionError

PAGE, WORKBOOK, MANIFEST, FIGURES = "report.html", "results.xlsx", "manifest.json", "figures"
WORD = "report.docx"
#: Every report has these, so a clash with an input is known before any work is done.
_ALWAYS = (PAGE, WORKBOOK, MANIFEST, "results.csv", "frequencies.csv")
_OUTPUT_NAME = re.compile(rf"({FIGURES}/)?[a-z0-9_]+\.(csv|svg|png|html|xlsx|docx)")
_STAGING = ".popsize-staging-"
_GENERATOR = b'<meta name="generator" content="popsize-accessor'
_ABANDONED_AFTER_SECONDS = 600
_LOCK = ".popsize-lock"
_HELD: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())


def is_page(path: Path) -> bool:
    """Whether a destination names the page alone, and not a folder."""
    return path.suffix.lower() in (".html", ".htm") and not path.is_dir()


@contextmanager
def held(path: Path, inputs: Iterable[Path] = (), folder: bool = True) -> Iterator[None]:
    """Refuse a report's folder, or a single file, that is an input, in use or not writable.

    Other runs are kept out until the block ends. The operating system holds the lock, so a run
    that is killed blocks no later one.
    """
    whole = folder and not is_page(path)
    with ExitStack() as stack:
        with _explained(path):
            _check_targets([path / name for name in _ALWAYS] if whole else [path], inputs)
            real = path.resolve()
            is_stream = not whole and path.exists() and not path.is_file()
            if not is_stream and real not in _HELD.get():
                lock = path / _LOCK if whole else real.with_name(f".{real.name}{_LOCK}")
                stack.enter_context(_made([lock if whole else path]))
                stack.enter_context(_locked(lock, path))
                stack.callback(_HELD.reset, _HELD.set((*_HELD.get(), real)))
            if whole:
                _check_own(path, _ALWAYS)
        yield


@contextmanager
def _made(files: Iterable[Path]) -> Iterator[None]:
    """Make the folders of some files, and take away again those that stay empty."""
    absent = sorted({one for file in files for one in file.parents if not one.exists()})
    try:
        for parent in absent:
            if parent.is_symlink():
                raise OSError(f"{parent} is a link to {parent.readlink()}, which is not there")
            parent.mkdir(exist_ok=True)
        yield
    finally:
        for parent in reversed(absent):
            with suppress(OSError):
                parent.rmdir()


@contextmanager
def _locked(lock: Path, output: Path) -> Iterator[None]:
    with lock.open("ab") as file:
        try:
            _lock(file)
            # The run before may have removed the file between our opening and locking it.
            is_ours = os.path.samestat(os.fstat(file.fileno()), lock.stat())
        except (BlockingIOError, PermissionError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            raise OptionError(
                f"Another run is using {output}. Wait for it to end, or choose another output."
            )
        try:
            yield
        finally:
            if sys.platform == "win32":
                # Windows removes no file that is open, be it here or in the next run.
                file.close()
            with suppress(OSError):
                lock.unlink()


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some network drives have no locks, and must be written to all the same.
            if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS):
                raise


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
        close = " If one is open in another program, close it." * isinstance(error, PermissionError)
        raise OptionError(
            f"Cannot write to {path}: {error.strerror or error}. Any earlier outputs are "
            f"unchanged.{close}"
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
    with (
        _signals_held(),
        _made(folder / name for name in files),
        tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging,
    ):
        if MANIFEST in files:
            # After a forced kill, this tells the next run which files are a report's.
            (Path(staging) / MANIFEST).write_bytes(files[MANIFEST])
        _swap(
            [
                _stage(folder / name, files.get(name), Path(staging) / str(number))
                for number, name in enumerate([*stale, *files])
            ]
        )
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
