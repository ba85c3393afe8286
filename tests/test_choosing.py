"""The advice in "Choosing a method" is the advice that ``diagnose`` gives."""

import re
from pathlib import Path

import pandas as pd

from tests.helpers import stacked

PAGE = Path(__file__).parents[1] / "docs" / "choosing.md"


def example(text):
    """A table from "90, 30+", where + marks an open class."""
    cells = enumerate(text.split(", "), 1)
    rows = [(x, int(f.rstrip("+")), f.endswith("+")) for x, f in cells]
    return pd.DataFrame(rows, columns=["count", "frequency", "censored"])


def test_each_example_gets_its_own_reading_and_the_suggestion_shown():
    rows = re.findall(r"\| (\d[\d, +]*) \| `(.*?)` \|", PAGE.read_text(encoding="utf-8"))
    diagnosis = stacked([example(text) for text, _ in rows]).popsize.diagnose()
    assert diagnosis["suggested_method"].tolist() == [method for _, method in rows]
    assert diagnosis["reading"].nunique() == len(rows) > 5
