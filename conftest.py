"""Fixtures for the tests and for the examples in docstrings."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import popsize_accessor as ps

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_and_figures(doctest_namespace):
    doctest_namespace.update(ps=ps, pd=pd, np=np)
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real files, which are not part of the project."""
    folder = os.environ.get("POPSIZE_SHARED")
    if not folder:
        pytest.skip("POPSIZE_SHARED does not name the folder of real data")
    return Path(folder) / "data" if (Path(folder) / "data").is_dir() else Path(folder)
