"""What users write without this package."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data import BY
from benchmarks.measure import Measurement


def chao_of(counts: np.ndarray) -> tuple[float, float, float]:
    """The estimate and limits of one stratum, from the count of each of its units."""
    from skbio.diversity.alpha import chao1, chao1_ci

    return chao1(counts), *chao1_ci(counts)


def group_by(events: pd.DataFrame) -> pd.DataFrame:
    """pandas' group-by, then scikit-bio for each stratum."""
    counts = events.groupby([*BY, "person"], sort=False).size()
    strata = counts.groupby(level=BY, sort=False)
    rows = [(*key, *chao_of(own.to_numpy())) for key, own in strata]
    return pd.DataFrame(rows, columns=[*BY, "estimate", "conf_low", "conf_high"])


def has_r() -> bool:
    """Whether R is installed with data.table and vegan."""
    command = ["Rscript", "-e", "library(data.table); library(vegan)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def data_table(events: pd.DataFrame, text: bool) -> Measurement:
    """Time R on a register with integer identifiers, or on those as text, once it is in memory."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "events"), Path(folder, "result.csv")
        events[["person", *BY]].to_numpy(np.int32).T.tofile(source)
        script = Path(__file__).with_name("peer.R")
        command = ["Rscript", script, source, result, "text" if text else "integer"]
        seconds, cpu, peak = map(float, subprocess.check_output(command, text=True).split())
        return Measurement(seconds, cpu, peak, pd.read_csv(result))


def check_agreement(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """A ratio means nothing unless both sides found the same estimates."""
    np.testing.assert_allclose(ours["estimate"], theirs.sort_values(BY)["estimate"], rtol=1e-9)
