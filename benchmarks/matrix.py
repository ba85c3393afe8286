"""A sparse matrix from a file to estimates, beside the time that pandas takes to read it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor as ps
from benchmarks.measure import Comparison, measure


def run(quick: bool) -> Iterator[Comparison]:
    species, samples = (2_000, 100) if quick else (50_000, 1_000)
    rng = np.random.default_rng(0)
    counts = rng.geometric(0.4, (species, samples)) * (rng.random((species, samples)) < 0.02)
    matrix = pd.DataFrame(counts).add_prefix("sample").add_prefix("otu", axis=0)
    layouts = {"samples_in_columns": matrix, "samples_in_rows": matrix.T}
    with tempfile.TemporaryDirectory() as folder:
        for layout, table in layouts.items():
            table.to_csv(path := Path(folder, "matrix.csv"), index_label="name")
            ours = measure(partial(_estimate, path, layout), repeat=2)
            np.testing.assert_equal(sorted(ours.value["observed"]), sorted((counts > 0).sum(0)))
            peer = measure(partial(pd.read_csv, path), repeat=2)
            case = f"{species:,} species by {samples:,} samples, {layout}"
            yield Comparison(case, ours, "pandas.read_csv", peer, within=3)


def _estimate(path: Path, layout: str) -> pd.DataFrame:
    return ps.read(path).popsize.estimate(layout=layout)
