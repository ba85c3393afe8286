"""Run a verb on strata that are in memory: at once, or through Dask if there is much to do."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from dask import threaded
from dask.base import get_scheduler
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.progress import progress
from popsize_accessor.accessors.verbs import Estimate, Verb
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.joining import joined
from popsize_accessor.tabulate.strata import Strata, group_keys

#: Microseconds for a stratum, below which moving it costs about as much as estimating it.
_WORTH_MOVING = 5.0
#: Blocks of work, below which a call is over before anyone waits for it.
_WORTH_SPREADING = 3
#: Enough blocks for a bar that moves, and for each thread to even out slow ones.
_BLOCKS, _BLOCKS_PER_THREAD = 50, 4

_Result = TypeVar("_Result")


def spread(verb: Verb, strata: Strata) -> pd.DataFrame:
    """Return ``verb(strata)``, using the active Dask client or the local cores for heavy work."""
    results = _by_block(verb, verb, strata)
    if len(results) == 1:
        return results[0]
    result, names = blocks.stack(results), list(strata.keys.columns)
    if blocks.follow_each_other(verb, names):
        return result
    return blocks.in_order(result, len(verb.kept(names)))


def spread_sizes(verb: Estimate, strata: Strata) -> tuple[pd.DataFrame, dict[str, Estimates]]:
    """Return ``verb.sizes(strata)`` in the same way, for callers that work on with the sizes."""
    results = _by_block(verb.sizes, verb, strata)
    if len(results) == 1:
        return results[0]
    keys = blocks.stack([own for own, _ in results])
    place, keys = group_keys(keys, list(keys.columns))
    order = np.argsort(place)
    return keys, {
        label: joined([sizes[label] for _, sizes in results], order) for label in results[0][1]
    }


def _by_block(task: Callable[[Strata], _Result], verb: Verb, strata: Strata) -> list[_Result]:
    """Run the task on each of the blocks that suit the verb."""
    work = verb.cost * strata.table.size / blocks.BLOCK_WORK
    if verb.cost < _WORTH_MOVING or work < _WORTH_SPREADING or _on_worker():
        return [task(strata)]
    get = _scheduler()
    client = _client(get)
    parts = blocks.split(verb, strata, max(_BLOCKS, _BLOCKS_PER_THREAD * threads()))
    if len(parts) == 1:
        return [task(strata)]
    with progress("Estimating", len(parts)) as advance:
        if client is None:
            return _locally(get, [partial(task, part) for part in parts], advance)
        return _on_cluster(client, task, parts, advance)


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


def _locally(
    get: Any, tasks: Sequence[Callable[[], _Result]], advance: Callable[[], Any]
) -> list[_Result]:
    graph = {("popsize-verb", place): (task,) for place, task in enumerate(tasks)}
    # Callbacks given here belong to this call alone; registered ones would see other threads'.
    callbacks = [(None, None, None, lambda *_: advance(), None)]
    # The blocks fill every core already, and BLAS would start a set of threads under each.
    with threadpool_limits(1, "blas"):
        return list(get(graph, list(graph), callbacks=callbacks))


def _on_cluster(
    client: Any,
    task: Callable[[Strata], _Result],
    parts: Sequence[Strata],
    advance: Callable[[], Any],
) -> list[_Result]:
    from distributed import as_completed

    # Blocks travel inside their tasks. Scattered data could not be made again if a worker died.
    futures = client.map(task, parts, key="popsize-verb", pure=False)
    try:
        results = {}
        for future in as_completed(futures, loop=client.loop):
            results[future.key] = future.result()
            advance()
        return [results[future.key] for future in futures]
    finally:
        client.cancel(futures)
