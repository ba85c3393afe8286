"""Tables of overlaps for tests."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st


def patterns(cells):
    """A table from ``{"101": 7}``, or from the frequencies of the patterns 0…01 to 1…11."""
    if not isinstance(cells, dict):
        lists = len(cells).bit_length()
        cells = {format(i, f"0{lists}b"): units for i, units in enumerate(cells, start=1)}
    return pd.DataFrame({"pattern": list(cells), "frequency": list(cells.values())})


def strata(rows):
    """A table with a stratum for each row of frequencies."""
    number, cells = np.shape(rows)
    return pd.DataFrame(
        {
            "stratum": np.repeat(np.arange(number), cells),
            "pattern": np.tile(patterns([0] * cells)["pattern"], number),
            "frequency": np.ravel(rows),
        }
    )


def on_list(lists):
    """A row of 0 and 1 for each pattern that can be seen."""
    return (np.arange(1, 2**lists)[:, None] >> np.arange(lists)[::-1]) & 1


def thin(lists, number, seed):
    """Rows of frequencies of which many are 0, the more so on many lists."""
    rng = np.random.default_rng(seed)
    scale = rng.choice([0.5, 3, 30], (number, 1)) * rng.exponential(1, (number, 2**lists - 1))
    return rng.poisson(scale * rng.uniform(0.15, 0.9, (number, 1)) ** (on_list(lists).sum(1) - 1))


def drawn(size, chances, number, seed):
    """Rows of frequencies from independent lists."""
    w = np.vstack([np.zeros(len(chances)), on_list(len(chances))])
    shares = np.where(w, chances, 1 - np.array(chances)).prod(axis=1)
    return np.random.default_rng(seed).multinomial(size, shares, number)[:, 1:]


@st.composite
def awkward(draw):
    """Strata with the same lists, whose cells are empty, thin or huge."""
    cells = 2 ** draw(st.integers(2, 4)) - 1
    units = st.one_of(st.just(0), st.integers(0, 3), st.integers(0, 200), st.integers(0, 10**8))
    row = st.lists(units, min_size=cells, max_size=cells)
    return strata(draw(st.lists(row, min_size=8, max_size=8)))
