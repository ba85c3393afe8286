"""Small tables for tests."""

from dataclasses import fields
from pathlib import Path

import pandas as pd
from hypothesis import strategies as st

from popsize_accessor.estimators.registry import REGISTRY

REFERENCE = Path(__file__).parent / "reference"
#: The methods for repeat counts. Those for several lists are tested in tests/lists.
OF_COUNTS = {name: kind for name, kind in REGISTRY.items() if not kind.reads_overlaps}


def table(*frequencies):
    """A frequency table from f1, f2, ..."""
    return pd.DataFrame({"count": range(1, len(frequencies) + 1), "frequency": frequencies})


def stacked(tables, name="stratum"):
    """One stratified frame from a dict or list of frames."""
    tables = tables if isinstance(tables, dict) else dict(enumerate(tables))
    return pd.concat([t.assign(**{name: key}) for key, t in tables.items()], ignore_index=True)


def one(frame, method="chao_bc", **options):
    """The only row of an estimate."""
    (row,) = frame.popsize.estimate(method=method, **options).itertuples()
    return row


def every_method():
    """Each registered method, with its defaults where it has them, and with each option moved."""
    moved = {
        "cutoff": 4,
        "one_inflated": True,
        "bias_reduced": True,
        "order": 2,
        "components": 2,
        "model": "hyperbolic",
        "weights": "full",
    }
    found = []
    for name, kind in sorted(OF_COUNTS.items()):
        options = {option.name for option in fields(kind)}
        needed = {"occasions": 25} if name == "binomial" else {}
        found.append(kind(**needed))
        found += [kind(**needed, **{k: v}) for k, v in moved.items() if k in options]
        if "right_truncated" in options:
            found.append(kind(**needed, cutoff=4, right_truncated=True))
            found.append(kind(**needed, one_inflated="behavioural"))
        if "components" in options:
            found.append(kind(components="npmle"))
        if {"kernel", "occasions"} <= options:
            found.append(kind(kernel="binomial", occasions=25))
        elif "occasions" in options and not needed:
            found.append(kind(occasions=25))
    return found


@st.composite
def frequency_tables(draw):
    """Thin, gappy, huge and open-ended tables."""
    frequencies = st.one_of(st.integers(0, 4), st.integers(0, 200), st.integers(0, 10**7))
    counts = st.one_of(st.integers(0, 6), st.integers(1, 30), st.sampled_from([500, 10**9]))
    cells = draw(st.dictionaries(counts, frequencies, min_size=1, max_size=8))
    frame = pd.DataFrame({"count": list(cells), "frequency": list(cells.values())})
    return frame.assign(censored=(frame["count"] == max(*cells, 1)) & draw(st.booleans()))
