"""Put the pieces of all tables together, in a pandas frame or in the partitions of a Dask frame."""

from __future__ import annotations

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import call
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.cleaning.provenance import READING
from popsize_accessor.errors import DataError
from popsize_accessor.files import cells, columns, numbers, rows, tables
from popsize_accessor.files.columns import Column
from popsize_accessor.files.formats import naming_faults
from popsize_accessor.files.record import Opened, Record
from popsize_accessor.files.rows import Job, Kept

Plan = Mapping[str, Column]
_Result = TypeVar("_Result")
_MOST_THREADS = 8


def eager(jobs: Sequence[Job], plan: Plan, opened: Opened, as_numbers: bool) -> pd.DataFrame:
    """Read all rows."""
    parts = list(_each(partial(rows.read, plan=plan), jobs))
    for at, job in enumerate(jobs):
        if not job.is_first and (arrangement := parts[at - 1].arrangement):
            parts[at] = rows.read(replace(job, arrangement=arrangement), plan)
    if as_numbers:
        plan = _with_numbers(plan, range(len(jobs)), lambda at: (jobs[at], parts[at]))
    dropped = [np.zeros(0, np.int64)]
    for job, part in zip(jobs, parts, strict=True):
        unused = np.arange(len(part.keep), job.piece.rows)
        dropped += [job.start + np.flatnonzero(~part.keep), job.start + unused]
    tallies = {job.start: part.tally for job, part in zip(jobs, parts, strict=True)}
    frame = _frame(parts, plan, _each)
    frame.attrs[READING] = Record.of(opened, tallies, np.concatenate(dropped)).checked()
    return frame


def lazy(
    jobs: Sequence[Job], plan: Plan, opened: Opened, as_numbers: bool, suspects: set[int]
) -> Any:
    """Make a Dask frame. ``suspects`` are the starts of the pieces that may hold a header."""
    import dask
    import dask.dataframe as dd
    from dask.dataframe.utils import clear_known_categories

    jobs, arrangement = list(jobs), None
    for at, job in enumerate(jobs):
        jobs[at] = job = replace(job, arrangement=None if job.is_first else arrangement)
        is_suspect = job.start in suspects and not job.is_last
        arrangement = rows.read(job, plan).arrangement if is_suspect else job.arrangement
    following = {job.start: after.arrangement for job, after in pairwise(jobs)}
    if as_numbers:
        plan = _with_numbers(plan, jobs, lambda job: (job, rows.read(job, plan)))

    groups: list[list[Job]] = [[]]
    most, size = min(tables.PARTITION_ROWS, tables.PARTITION_CELLS // len(plan)), 0
    for job in jobs:
        if groups[-1] and size + job.piece.rows > 1.1 * most:
            groups, size = [*groups, []], 0
        groups[-1].append(job)
        size += job.piece.rows
    # A partial hides the jobs from Dask, which would take every dataclass in them apart.
    tasks = _within_reach(
        groups,
        lambda own: partial(_partition, own, [following.get(j.start) for j in own], plan, opened),
    )
    meta = clear_known_categories(_frame([], plan, map).set_axis(pd.Index([], dtype="int64")))
    meta.attrs[READING] = Record.of(opened, None)
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(call, tasks, meta=meta, label="popsize-read", enforce_metadata=False)


def _partition(
    jobs: Sequence[Job], following: Sequence[Any], plan: Plan, opened: Opened
) -> pd.DataFrame:
    paths = {job.piece.path for job in jobs}
    for file in (file for file in opened.files if file.path in paths):
        with naming_faults(file.name):
            if file.path.stat().st_size != file.size:
                raise DataError(f"{file.name} has changed since it was opened. Read it again.")
    parts = [rows.read(job, plan) for job in jobs]
    for job, part, expected in zip(jobs, parts, following, strict=True):
        if part.arrangement != expected and not job.is_last:
            raise DataError(
                f"{job.heading.name} has a second header with other columns. Split the file there."
            )
    frame, pairs = _frame(parts, plan, map), list(zip(jobs, parts, strict=True))
    labels = [job.start + np.flatnonzero(part.keep) for job, part in pairs]
    frame.index = pd.Index(np.concatenate([np.zeros(0, np.int64), *labels]), copy=False)
    frame.attrs[READING] = Record.of(opened, {job.start: part.tally for job, part in pairs})
    return frame


def _frame(parts: Sequence[Kept], plan: Plan, each: Callable[..., Any]) -> pd.DataFrame:
    def conformed(part: Kept) -> list[pa.Array]:
        absent = pa.nulls(np.count_nonzero(part.keep))
        return [columns.conformed(part.columns.pop(k, absent), own) for k, own in plan.items()]

    pieces = list(each(conformed, parts))
    arrays = {
        name: columns.joined([piece[at] for piece in pieces], own)
        for at, (name, own) in enumerate(plan.items())
    }
    return pd.DataFrame(arrays, copy=False)


def _each(step: Callable[[Any], _Result], items: Sequence[Any]) -> Iterator[_Result]:
    """Work on the local cores. Arrow lets go of the interpreter, and Dask is slow to import."""
    if len(items) < 2:
        yield from map(step, items)
        return
    pool = ThreadPoolExecutor(min(pa.cpu_count(), os.cpu_count() or 1, _MOST_THREADS))
    try:
        yield from pool.map(step, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _with_numbers(
    plan: Plan, items: Sequence[Any], fetch: Callable[[Any], tuple[Job, Kept]]
) -> Plan:
    """Go through the pieces for as long as some column of text may be one of numbers."""
    found: dict[str, set[str]] = defaultdict(set)
    names = [name for name, own in plan.items() if own.like_numbers]

    def forms(item: Any) -> dict[str, set[str]]:
        if not (left := [name for name in names if numbers.OTHER not in found.get(name, ())]):
            return {}
        job, part = fetch(item)
        absent = pa.nulls(np.count_nonzero(part.keep))
        written = {name: part.columns.get(name, absent) for name in left}
        return {
            name: numbers.forms(own, job.heading.decimal)
            if cells.is_text(own.type)
            else numbers.forms(cells.as_text(own), ".")
            for name, own in written.items()
        }

    for own in _each(forms, items if names else []):
        for name, more in own.items():
            found[name] |= more
    return {
        name: replace(own, type=numbers.type_of(seen), has_gaps="" in seen)
        if (seen := found.get(name))
        else own
        for name, own in plan.items()
    }


def _within_reach(groups: Sequence[list[Job]], task: Callable[[list[Job]], Any]) -> list[Any]:
    """Make a task of each group. Rows of files that some worker cannot see are sent along."""
    client = None
    if "distributed" in sys.modules:
        with suppress(ValueError):
            client = sys.modules["distributed"].default_client()
    if client is None or client.asynchronous:
        return list(map(task, groups))
    paths = list({job.piece.path for jobs in groups for job in jobs} - {None})
    theirs, ours = client.run(_stamps, paths).values(), _stamps(paths)
    shared = {path for at, path in enumerate(paths) if all(own[at] == ours[at] for own in theirs)}

    def loaded(job: Job) -> Job:
        with naming_faults(job.heading.name):
            is_at_hand = job.piece.path is None or job.piece.path in shared
            return job if is_at_hand else replace(job, piece=tables.Held(job.piece.read()))

    return [
        task(jobs)
        if all(job.piece.path in shared for job in jobs) or not theirs
        else client.scatter([task(list(map(loaded, jobs)))], hash=False)[0]
        for jobs in groups
    ]


def _stamps(paths: Sequence[Any]) -> list[tuple[int, int] | None]:
    def stamp(path: Path) -> tuple[int, int] | None:
        try:
            return path.stat().st_size, path.stat().st_mtime_ns
        except OSError:
            return None

    return list(map(stamp, paths))
