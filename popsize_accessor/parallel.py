"""The one way to hand work to Dask: to the active cluster, or else to the local cores."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from operator import call
from typing import Any, TypeVar

from popsize_accessor.progress import progress

#: Enough blocks for a bar that moves, and for each thread to even out slow ones.
_BLOCKS, _BLOCKS_PER_THREAD = 50, 4

_Result = TypeVar("_Result")


def for_each(
    step: Callable[..., _Result], jobs: Sequence[tuple[Any, ...]], what: str = "Estimating"
) -> list[_Result]:
    """Return ``[step(*job) for job in jobs]``, computed in blocks, with a progress bar."""
    if len(jobs) < 2 or _on_worker():
        return _run(step, jobs)
    size = -(-len(jobs) // most_blocks())
    # A partial hides the arguments from Dask, which would take every dataclass in them apart.
    tasks = [partial(_run, step, jobs[at : at + size]) for at in range(0, len(jobs), size)]
    get = _scheduler()
    client = _client(get)
    with progress(what, len(tasks)) as advance:
        done = _locally(get, tasks, advance) if client is None else _on(client, tasks, advance)
    return [result for block in done for result in block]


def computed(collection: Any, what: str) -> Any:
    """Compute a Dask collection, with a progress bar unless a cluster has its own dashboard."""
    if _client(_scheduler()) is not None:
        return collection.compute()
    with ExitStack() as stack:
        steps = []

        def start(graph: Any, state: Any) -> None:
            tasks = len(state["ready"]) + len(state["waiting"])
            steps.append(stack.enter_context(progress(what, tasks)))

        return collection.compute(callbacks=[(None, start, None, lambda *_: steps[-1](), None)])


def most_blocks() -> int:
    """Return the number of blocks beyond which cutting the work gains nothing."""
    return 1 if _on_worker() else max(_BLOCKS, _BLOCKS_PER_THREAD * threads())


def threads() -> int:
    """Return how many tasks can run at once, on the active cluster or else here."""
    from dask.system import CPU_COUNT

    client = _client(_scheduler())
    return CPU_COUNT if client is None else max(sum(client.nthreads().values()), CPU_COUNT)


def _run(step: Callable[..., _Result], jobs: Sequence[tuple[Any, ...]]) -> list[_Result]:
    return [step(*job) for job in jobs]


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
    from dask import config, threaded
    from dask.base import get_scheduler

    # Asking Dask imports `distributed`, which is slow, and without which there is no client.
    if "distributed" in sys.modules or config.get("scheduler", None):
        with suppress(RuntimeError):  # An asynchronous client cannot be waited for.
            return get_scheduler() or threaded.get
    return threaded.get


def _locally(
    get: Any, tasks: Sequence[Callable[[], _Result]], advance: Callable[[], Any]
) -> list[_Result]:
    from threadpoolctl import threadpool_limits

    graph = {("popsize-verb", place): (task,) for place, task in enumerate(tasks)}
    # Callbacks given here belong to this call alone; registered ones would see other threads'.
    callbacks = [(None, None, None, lambda *_: advance(), None)]
    # The blocks fill every core already, and BLAS would start a set of threads under each.
    with threadpool_limits(1, "blas"):
        return list(get(graph, list(graph), callbacks=callbacks))


def _on(
    client: Any, tasks: Sequence[Callable[[], _Result]], advance: Callable[[], Any]
) -> list[_Result]:
    from distributed import as_completed

    # Blocks travel inside their tasks. Scattered data could not be made again if a worker died.
    futures = client.map(call, tasks, key="popsize-verb", pure=False)
    try:
        results = {}
        for future in as_completed(futures, loop=client.loop):
            results[future.key] = future.result()
            advance()
        return [results[future.key] for future in futures]
    finally:
        client.cancel(futures)
