"""A Parquet register on a distributed cluster of two workers, each with one thread and 2 GB."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import pandas as pd
import psutil

import popsize_accessor  # noqa: F401
from benchmarks.data import BY, write_register
from benchmarks.measure import Comparison, Measurement, highest, measure, resident
from benchmarks.peers import check_agreement

_STRATA = 10_000
_MEMORY = 2 * 10**9
_PEER = "Dask group-by"


def run(quick: bool) -> Iterator[Comparison]:
    small, large = (1_100_000, 3_000_000) if quick else (10_000_000, 100_000_000)
    with tempfile.TemporaryDirectory() as temporary:

        def written(name: str, rows: int, **options: bool) -> Path:
            write_register(Path(temporary, name), rows, _STRATA, **options)
            return Path(temporary, name)

        folder = written("small", small)
        base = _on_cluster(_ours, folder)
        yield _beside_peer(f"{small:,} rows", base, folder)
        if not quick:
            folder = written("text", small, text=True)
            yield _beside_peer(
                f"{small:,} rows, text identifiers", _on_cluster(_ours, folder), folder
            )
            crowded = _on_cluster(_ours, written("crowded", small, crowded=True))
            yield Comparison(
                f"{small:,} rows, 90% of them in one stratum", crowded, "popsize, even strata", base
            )

        folder = written("large", large)
        ours = _on_cluster(_ours, folder)
        yield Comparison(f"{large:,} rows", ours, f"popsize on {small:,} rows", base, within=12)
        yield replace(_beside_peer(f"{large:,} rows", ours, folder), faster=2)


def _beside_peer(case: str, ours: Measurement, folder: Path) -> Comparison:
    peer = _on_cluster(_group_by, folder)
    check_agreement(ours.value, peer.value)
    return Comparison(case, ours, _PEER, peer)


def _ours(events: dd.DataFrame) -> pd.DataFrame:
    return events.popsize.estimate(unit="person", by=BY).compute()


def _group_by(events: dd.DataFrame) -> pd.DataFrame:
    # Without split_out, Dask gathers every person on one worker.
    counts = events.groupby([*BY, "person"], sort=False).size(split_out=events.npartitions)
    units = counts.rename("times").reset_index()
    f = units.groupby([*BY, "times"], sort=False).size().compute().unstack(fill_value=0)
    return (f.sum(axis=1) + f[1] * (f[1] - 1) / (2 * f[2] + 2)).rename("estimate").reset_index()


def _on_cluster(route: Callable[[dd.DataFrame], Any], folder: Path) -> Measurement:
    """Time a route on new workers. CPU time is of all processes, the peak of the fuller worker."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=_MEMORY,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        # Starting workers and importing libraries on them is no part of the time.
        client.run(_import_libraries)
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        before = _cpu(workers)
        with highest(lambda: max(map(resident, workers)), every=0.02) as peak:
            found = measure(lambda: route(dd.read_parquet(folder)), every=1)
        if not all(one.is_running() for one in workers):
            raise RuntimeError("A worker died, probably by passing its memory limit.")
        return replace(found, cpu=found.cpu + _cpu(workers) - before, peak=peak[0])


def _import_libraries() -> None:
    import pyarrow.dataset  # noqa: F401


def _cpu(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)
