"""Identifiers that are read as numbers are equal exactly where their texts are."""

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from popsize_accessor.kernels.numerals import as_numbers

ALPHABETS = st.sampled_from(["01", "0123456789", "0\0 P", "09é"])


@given(
    ALPHABETS.flatmap(lambda own: st.lists(st.text(own, max_size=3), min_size=1)),
    st.integers(1, 300),
)
def test_codes_are_equal_where_texts_are(texts, copies):
    texts = ["7", "07", *texts] * copies
    whole = pa.array(["x", *texts], pa.large_string())
    codes, size = as_numbers(pa.chunked_array([whole[1:3], whole[3:3], whole[3:]]))
    assert pd.factorize(codes)[0].tolist() == whole[1:].dictionary_encode().indices.to_pylist()
    assert 0 <= codes.min() <= codes.max() < size


def test_the_longest_that_fit_are_exact_and_longer_ones_are_left_to_hashing():
    numbers = np.random.default_rng(0).integers(10**14, 10**15, 5000)
    texts = pa.chunked_array([np.append(numbers, numbers + 1)]).cast(pa.large_string())
    assert len(set(as_numbers(texts)[0])) == 10_000
    longer = [text * 2 for text in texts.to_pylist()]
    assert as_numbers(pa.chunked_array([longer], pa.large_string())) is None
