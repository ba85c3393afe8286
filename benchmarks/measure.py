"""Time a call, watch its memory, and set it beside a peer."""

from __future__ import annotations

import ctypes
import gc
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import psutil
import pyarrow as pa


@dataclass(frozen=True)
class Measurement:
    """Wall and CPU seconds, peak bytes, and what the call returned."""

    seconds: float
    cpu: float
    peak: float
    value: Any = None

    def times(self, factor: float) -> Measurement:
        """Scale the time of a call that ran on a sample."""
        return replace(self, seconds=self.seconds * factor, cpu=self.cpu * factor)


@dataclass(frozen=True)
class Comparison:
    """One line of the results.

    The target at full size is to be at least ``faster`` times as fast as the peer, or to take at
    most ``within`` times as long, and to need at most ``memory`` bytes.
    """

    case: str
    ours: Measurement
    peer_name: str = ""
    peer: Measurement | None = None
    faster: float | None = None
    within: float | None = None
    memory: float | None = None


def measure(call: Callable[[], Any], repeat: int = 1, every: float = 0.005) -> Measurement:
    """Return the quickest of some runs. The peak is resident memory above that at the start."""
    runs = []
    process = psutil.Process()
    for _ in range(repeat):
        _release_memory()
        before = process.memory_info().rss
        with highest(lambda: process.memory_info().rss, every) as peak:
            wall, cpu = time.perf_counter(), time.process_time()
            value = call()
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        runs.append(Measurement(wall, cpu, peak[0] - before))
    return replace(min(runs, key=lambda run: run.seconds), value=value)


def measure_process(command: list[str], repeat: int = 1) -> Measurement:
    """Return the quickest of some runs of a program, from start to exit, with what it printed."""
    return min((_run(command) for _ in range(repeat)), key=lambda run: run.seconds)


def _run(command: list[str]) -> Measurement:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, before = time.perf_counter(), os.times()
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        # The system's own figure for the peak would start from the size of this process.
        with highest(partial(resident, psutil.Process(child.pid)), every=0.02) as peak:
            status = child.wait()
            seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise RuntimeError(f"{command} failed:\n{errors.read()}")
        return Measurement(seconds, sum(os.times()[2:4]) - sum(before[2:4]), peak[0], output.read())


def resident(process: psutil.Process) -> float:
    """The memory of a process, which may have ended."""
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0


@contextmanager
def highest(read: Callable[[], float], every: float = 0.005) -> Iterator[list[float]]:
    """Sample a reading in the background. The list holds the highest so far."""
    peak, done = [read()], threading.Event()

    def watch() -> None:
        while not done.wait(every):
            peak[0] = max(peak[0], read())

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()
        peak[0] = max(peak[0], read())


def _release_memory() -> None:
    # Memory that an earlier call freed but the allocator kept would hide this call's needs.
    gc.collect()
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
