"""A synthetic register, and a way to run any verb on pandas and on Dask."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def visits():
    rng = np.random.default_rng(11)
    who = rng.integers(0, 260, 700)
    return pd.DataFrame(
        {
            "person": [f"K{number:03}" for number in who],
            "date": pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.permutation(730)[:700], "D"),
            "region": np.array(["North", "South", "West"])[who % 3],
        }
    )


def _refuse(*args, **keywords):
    raise AssertionError("A lazy verb has computed.")


@pytest.fixture
def both():
    """Return a verb's result on pandas, once Dask has given the same without computing early."""

    def run(frame, verb, *args, **keywords):
        expected = getattr(frame.popsize, verb)(*args, **keywords)
        with dask.config.set(scheduler=_refuse):
            lazy = getattr(dd.from_pandas(frame, npartitions=4).popsize, verb)(*args, **keywords)
        found = lazy.compute(scheduler="sync")
        assert list(lazy.columns) == list(found.columns)
        kept = [name for name in expected.columns if name != "message"]
        pd.testing.assert_frame_equal(found[kept], expected[kept], check_dtype=False)
        return expected

    return run
