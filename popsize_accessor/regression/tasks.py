"""Spread the strata over Dask's scheduler."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import dask
from dask.system import CPU_COUNT

_Result = TypeVar("_Result")


def for_each(step: Callable[..., _Result], jobs: Sequence[tuple[Any, ...]]) -> list[_Result]:
    """Run a step for each stratum, as Dask tasks where there are several."""
    if len(jobs) < 2:
        return [step(*job) for job in jobs]
    size = -(-len(jobs) // (4 * CPU_COUNT))
    batches = [_Batch(step, jobs[start : start + size]) for start in range(0, len(jobs), size)]
    done = dask.compute(*(dask.delayed(batch.run, pure=False)() for batch in batches))
    return [result for batch in done for result in batch]


class _Batch:
    """Hides the arguments from Dask, which would take every dataclass in them apart."""

    def __init__(self, step: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> None:
        self._step, self._jobs = step, jobs

    def run(self) -> list[Any]:
        return [self._step(*job) for job in self._jobs]
