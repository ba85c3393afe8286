"""Work on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from popsize_accessor.errors import OptionError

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

    ours = version("popsize-accessor")
    if set(client.run(release).values()) != {ours}:
        raise OptionError(
            f"Install popsize-accessor {ours} on every worker of the cluster at {address}."
        )
