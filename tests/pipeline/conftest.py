"""Runs the command line in this process, in an empty folder."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from popsize_accessor.pipeline.cli import main


@dataclass
class Outcome:
    out: str
    err: str

    @property
    def frame(self):
        return pd.read_csv(io.StringIO(self.out), keep_default_na=False, na_values=[""])


class Command:
    """Takes a line of words, and further arguments that hold spaces."""

    def _invoke(self, line, more):
        result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
        return result.exit_code, Outcome(result.stdout, result.stderr)

    def __call__(self, line, *more):
        code, outcome = self._invoke(line, more)
        assert code == 0, outcome.err
        return outcome

    def refuses(self, line, *more):
        code, outcome = self._invoke(line, more)
        assert code != 0
        assert outcome.out == ""
        assert outcome.err.count("Error: ") == 1
        return outcome.err.partition("Error: ")[2]


@pytest.fixture
def popsize(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture
def save(popsize):
    """Write text, bytes or a frame to a file in the folder."""

    def write(content, name="data.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)

    return write


@pytest.fixture
def register():
    """A synthetic register, with identifiers and labels that type inference would damage."""
    rng = np.random.default_rng(5)
    people = ["007", "7", "4E2039", "5E2039", *(f"{n:05}" for n in range(40100, 40216))]
    who = rng.integers(0, len(people), 300)
    days = pd.to_timedelta(rng.permutation(730)[: len(who)], "D")
    return pd.DataFrame(
        {
            "person": np.array(people)[who],
            "date": pd.Timestamp("2023-01-01") + days,
            "region": np.array(["Zürich", "NA", "Côte, Nord"])[who % 3],
            "weight": 50.25 + who,
        }
    )
