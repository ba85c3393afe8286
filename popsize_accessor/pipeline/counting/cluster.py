"""Work on a Dask cluster, whose workers may or may not see the input files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from popsize_accessor import __version__
from popsize_accessor.errors import OptionError
from popsize_accessor.pipeline.counting.sieve import Job

_CONNECT_SECONDS = 10


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """Give a client of the scheduler at an address, or None without one."""
    if address is None:
        yield None
        return
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise OptionError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise OptionError(f"The Dask scheduler at {address} has no workers.") from None
        _check_release(client, address)
        try:
            yield client
        except KilledWorker:
            raise OptionError(
                f"Workers of the Dask cluster at {address} died, perhaps for want of memory."
            ) from None


def _check_release(client: Any, address: str) -> None:
    # A nested function travels as code, so it runs where the package is absent.
    def release() -> str | None:
        try:
            return __import__("popsize_accessor").__version__
        except ImportError:
            return None

    if set(client.run(release).values()) != {__version__}:
        raise OptionError(
            f"Install popsize-accessor {__version__} on every worker of the cluster at {address}."
        )


def within_reach(jobs: Sequence[Job], client: Any) -> Iterator[Any]:
    """Give each job as it is if all workers see its file, and else send it along with its rows."""
    paths = list({job.piece.path for job in jobs if job.piece.path is not None})
    theirs = client.run(_stamps, paths).values()
    shared = {
        path
        for at, (path, stamp) in enumerate(zip(paths, _stamps(paths), strict=True))
        if all(stamps[at] == stamp for stamps in theirs)
    }
    for job in jobs:
        if job.piece.path in shared:
            yield job
        else:
            yield client.scatter([replace(job, piece=job.piece.loaded())], hash=False)[0]


def _stamps(paths: Sequence[Path]) -> list[tuple[int, int] | None]:
    def stamp(path: Path) -> tuple[int, int] | None:
        try:
            return path.stat().st_size, path.stat().st_mtime_ns
        except OSError:
            return None

    return list(map(stamp, paths))
