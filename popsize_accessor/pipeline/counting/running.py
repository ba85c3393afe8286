"""Run the two steps: directly for a small input, and through Dask for a large one."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from popsize_accessor.pipeline.counting import cluster, rows, units
from popsize_accessor.pipeline.counting.sieve import Job, Tally
from popsize_accessor.pipeline.counting.units import Counting, Summary
from popsize_accessor.pipeline.reading import tables

#: Inputs of more bytes than this go through Dask, in buckets of about this size.
LARGE = 48 * 2**20
_MOST_BUCKETS = 512
# Each thread holds a piece or a bucket several times over.
_MOST_THREADS = 8

#: Given what is being done and the number of steps, gives a function to call after each step.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], Any]]]


def quietly(what: str, steps: int) -> AbstractContextManager[Callable[[], Any]]:
    """Show no progress."""
    return nullcontext(lambda: None)


class Run:
    """Cleans pieces and keeps their rows, dealt into buckets, until they are counted.

    The rows wait in memory if they are few, on the workers of ``client`` if there is one, and
    otherwise in ``folder``.
    """

    def __init__(self, size: int, folder: Path, client: Any, progress: Progress) -> None:
        self.buckets = min(size // LARGE + 1, _MOST_BUCKETS)
        self.client, self.progress = client, progress
        self.folder = folder if client is None and self.buckets > 1 else None
        self.parcels: dict[int, Any] = {}

    def clean(self, jobs: Sequence[Job]) -> list[Tally]:
        """Clean pieces, or clean them anew."""
        if not jobs:
            return []
        step = partial(_clean, buckets=self.buckets, folder=self.folder)
        if self.client is None:
            results = self._locally("Reading", step, jobs)
            self.parcels |= {job.number: r[1:] for job, r in zip(jobs, results, strict=True)}
            return [result[0] for result in results]
        tallies = []
        for job, sent in zip(jobs, cluster.within_reach(jobs, self.client), strict=True):
            result = self.client.submit(step, sent, pure=False)
            tally, *self.parcels[job.number] = self.client.map(
                operator.getitem, [result] * (self.buckets + 1), range(self.buckets + 1)
            )
            tallies.append(tally)
        return self._gather("Reading", tallies)

    def count(self, counting: Counting) -> list[Summary]:
        """Count every bucket."""
        step = partial(_count, counting=counting)
        in_order = [self.parcels.pop(number) for number in sorted(self.parcels)]
        buckets = [list(bucket) for bucket in zip(*in_order, strict=True)]
        if self.client is None:
            return self._locally("Counting", step, buckets)
        return self._gather("Counting", [self.client.submit(step, bucket) for bucket in buckets])

    def _locally(self, what: str, step: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if self.buckets == 1:
            return list(map(step, items))
        from dask.threaded import get

        with self.progress(what, len(items)) as advance:
            graph = {(what, at): (partial(step, item),) for at, item in enumerate(items)}
            callbacks = [(None, None, None, lambda *_: advance(), None)]
            threads = min(os.cpu_count() or 1, _MOST_THREADS)
            return list(get(graph, list(graph), num_workers=threads, callbacks=callbacks))

    def _gather(self, what: str, futures: list[Any]) -> list[Any]:
        from distributed import as_completed

        with self.progress(what, len(futures)) as advance:
            for future in as_completed(futures):
                future.result()
                advance()
        return self.client.gather(futures)


def _clean(job: Job, buckets: int, folder: Path | None) -> tuple[Any, ...]:
    usable, tally = rows.clean(job)
    packed = map(tables.to_bytes, units.deal(usable, buckets, job.number))
    return tally, *(packed if folder is None else tables.spill(folder, packed))


def _count(parcels: Sequence[Any], counting: Counting) -> Summary:
    return units.count(list(map(tables.from_bytes, parcels)), counting)
