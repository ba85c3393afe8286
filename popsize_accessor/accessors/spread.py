"""Run a verb on strata that are in memory: at once, or through Dask if there is much to do."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import dask
import pandas as pd
from dask import threaded
from dask.base import get_scheduler
from dask.system import CPU_COUNT

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.progress import progress
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.tabulate.strata import Strata

#: Microseconds for a stratum, below which moving it costs about as much as estimating it.
_WORTH_MOVING = 5.0
#: Blocks of work, below which a call is over before anyone waits for it.
_WORTH_SPREADING = 3
#: Enough blocks for a bar that moves, and for each thread to even out slow ones.
_BLOCKS, _BLOCKS_PER_THREAD = 50, 4

_Task = Callable[[], pd.DataFrame]


def spread(verb: Verb, strata: Strata) -> pd.DataFrame:
    """Return ``verb(strata)``, using the active Dask client or the local cores for heavy work."""
    work = verb.cost * strata.table.size / blocks.BLOCK_WORK
    if verb.cost < _WORTH_MOVING or work < _WORTH_SPREADING or _on_worker():
        return verb(strata)
    get = _scheduler()
    client = _client(get)
    parts = blocks.split(verb, strata, max(_BLOCKS, _BLOCKS_PER_THREAD * threads()))
    if len(parts) == 1:
        return verb(strata)
    with progress("Estimating", len(parts)) as advance:
        if client is None:
            results = _locally(get, [partial(verb, part) for part in parts], advance)
        else:
            results = _on_cluster(client, verb, parts, advance)
    result, names = blocks.stack(results), list(strata.keys.columns)
    if blocks.follow_each_other(verb, names):
        return result
    return blocks.in_order(result, len(verb.kept(names)))


def threads() -> int:
    """Return how many tasks can run at once, on the active cluster or else here."""
    client = _client(_scheduler())
    return CPU_COUNT if client is None else max(sum(client.nthreads().values()), CPU_COUNT)


def _client(get: Any) -> Any:
    owner = getattr(get, "__self__", None)
    return owner if hasattr(owner, "nthreads") else None


def _on_worker() -> bool:
    """A task that waited for tasks of its own could hold the last free thread for ever."""
    if "distributed" not in sys.modules:
        return False
    from distributed.worker import thread_state

    return hasattr(thread_state, "execution_state")


def _scheduler() -> Any:
    """Return the function that Dask would compute with."""
    # Asking Dask imports `distributed`, which is slow, and without which there is no client.
    if "distributed" in sys.modules or dask.config.get("scheduler", None):
        with suppress(RuntimeError):  # An asynchronous client cannot be waited for.
            return get_scheduler() or threaded.get
    return threaded.get


def _locally(get: Any, tasks: Sequence[_Task], advance: Callable[[], Any]) -> list[pd.DataFrame]:
    graph = {("popsize-verb", place): (task,) for place, task in enumerate(tasks)}
    # Callbacks given here belong to this call alone; registered ones would see other threads'.
    return list(get(graph, list(graph), callbacks=[(None, None, None, lambda *_: advance(), None)]))


def _on_cluster(
    client: Any, verb: Verb, parts: Sequence[Strata], advance: Callable[[], Any]
) -> list[pd.DataFrame]:
    from distributed import as_completed

    # Blocks travel inside their tasks. Scattered data could not be made again if a worker died.
    futures = client.map(verb, parts, key="popsize-verb", pure=False)
    try:
        results = {}
        for future in as_completed(futures, loop=client.loop):
            results[future.key] = future.result()
            advance()
        return [results[future.key] for future in futures]
    finally:
        client.cancel(futures)
