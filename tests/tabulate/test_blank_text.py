"""Blank identifiers are found whether or not the quick look at first letters applies."""

import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from popsize_accessor.values.text import find_values

TEXTS = st.lists(st.text("a7é \t\u00a0", max_size=2), max_size=4)


@given(st.lists(TEXTS, min_size=1, max_size=3), st.integers(0, 2))
def test_blanks_are_those_that_python_finds(chunks, skipped):
    text = pa.chunked_array([pa.array(chunk, pa.large_string())[skipped:] for chunk in chunks])
    found, _ = find_values(pd.Series(pd.arrays.ArrowExtensionArray(text)), ())
    assert found.tolist() == [at for at, one in enumerate(text.to_pylist()) if not one.strip()]
