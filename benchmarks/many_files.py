"""Many small exports, each with a column of its own: time must grow in step with their number."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor as ps
from benchmarks.measure import Comparison, Measurement, measure


def run(quick: bool) -> Iterator[Comparison]:
    few = 10 if quick else 50
    base, ours = _timed(few), _timed(4 * few)
    yield Comparison(f"{4 * few} files, read and checked", ours, f"{few} files", base, within=6)


def _timed(files: int) -> Measurement:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(files):
            rows = {"person": rng.integers(0, 30 * files, 50), f"x{number}": rng.integers(0, 9, 50)}
            pd.DataFrame(rows).to_csv(Path(folder, f"{number}.csv"), index=False)
        return measure(partial(_check, folder), repeat=3)


def _check(folder: str) -> pd.DataFrame:
    return ps.read(folder).popsize.check(unit="person")
