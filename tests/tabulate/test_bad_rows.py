"""Bad input is refused with its cause, and odd spellings are read as people mean them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import popsize_accessor as ps

FRAME = pd.DataFrame({"person": [1, 1, 2], "day": [1, 2, 1], "n": [1, 2, 3]})


def cells(values, **rows):
    return pd.DataFrame({"n": values}).popsize.frequencies(count="n", **rows).to_numpy().tolist()


@pytest.mark.parametrize("two", [2, 2.0, "2", " 2", "2.0", "2e0", np.int8(2)])
def test_spellings_of_two(two):
    assert cells(pd.Series([two, 2], dtype=object)) == [[2, 2]]


@pytest.mark.parametrize("top", ["3+", ">2", "≥3", ">= 3", " 3 + ", "3 or more"])
def test_spellings_of_a_top_class(top):
    assert cells(["3", top]) == [[3, 1, False], [3, 1, True]]


@pytest.mark.parametrize(
    "bad", [-1, 1.5, np.inf, "many", "2\0x", "-2", "1.5+", 2**63, "nan", "1_5"]
)
def test_bad_counts_name_the_column_and_an_example(bad):
    with pytest.raises(ps.DataError, match=r"'n' .* 2 rows") as error:
        cells(pd.Series([bad, 2, bad]))
    assert repr(bad) in str(error.value)


@pytest.mark.parametrize(
    "people",
    [
        [1, None, np.nan, 1],
        ["a", "", None, "a"],
        ["a", " \t", "\N{NO-BREAK SPACE}", "a"],
        [1, " ", None, 1],
        pd.Categorical(["a", " ", None, "a"]),
        pd.arrays.ArrowExtensionArray(pa.array([1.0, np.nan, None, 1.0])),
        pd.arrays.ArrowExtensionArray(pa.array(["a", " ", None, "a"]).dictionary_encode()),
        pd.to_datetime(["2001", None, None, "2001"]),
    ],
)
def test_missing_units_raise_with_their_number_or_are_dropped(people):
    frame = pd.DataFrame({"person": people})
    with pytest.raises(ps.DataError, match="2 rows of 'person'"):
        frame.popsize.frequencies(unit="person")
    assert frame.popsize.frequencies(unit="person", missing="drop").to_numpy().tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ({"n": [1, None], "f": [None, None]}, {"frequency": "f"}, "1 row of 'n' and 2 rows of 'f'"),
        ({"n": [1], "f": ["3+"]}, {"frequency": "f"}, "'f' must hold whole numbers"),
        ({"n": [[1, 2]]}, {}, "'n' must hold one value in each row"),
        ({"n": [1], "u": [{}]}, {"unit": "u"}, "'u' must hold one value in each row"),
        ({"n": [1], "g": [["a"]]}, {"by": "g"}, "'g' must hold one value in each row"),
        ({"n": ["0+"]}, {}, "0 or more"),
        ({"n": [1], "censored": ["perhaps"]}, {}, "true or false"),
        ({"n": [2**53] * 600, "u": 1}, {"unit": "u"}, "too many to count"),
        ({"n": [1], "u": [np.inf]}, {"unit": "u"}, "infinite identifiers"),
    ],
)
def test_values_that_cannot_be_counted(columns, rows, message):
    with pytest.raises(ps.DataError, match=message):
        pd.DataFrame(columns).popsize.frequencies(count="n", **rows)


@pytest.mark.parametrize(
    "people", [[7, "7"], [2.0**60, 1.0], np.array([2**25, 1], dtype=np.float32)]
)
def test_damaged_identifiers_are_pointed_out(people):
    with pytest.warns(ps.PopsizeWarning, match="Read identifiers as text"):
        pd.DataFrame({"person": people}).popsize.frequencies(unit="person")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({}, "Say what the rows are"),
        ({"unit": "Person"}, "Did you mean 'person'"),
        ({"units": "person"}, "Did you mean 'unit'"),
        ({"unit": "person", "missing": "dorp"}, "Did you mean 'drop'"),
        ({"count": "n", "occasion": "day"}, "occasion= goes with unit="),
        ({"unit": "person", "frequency": "n"}, "not both"),
        ({"unit": "person", "censored": "n"}, "needs count="),
        ({"unit": FRAME["person"]}, "take column names"),
        ({"unit": "person", "dim": "day"}, "is for xarray"),
        ({"unit": "person", "by": np.arange(2)}, "2 labels for 3 rows"),
        ({"unit": "person", "by": pd.Series([1, 2])}, "cannot be aligned"),
        ({"unit": "person", "by": {"day": 1}}, "not a dict"),
        ({"unit": "person", "by": pd.Grouper(level="day")}, "index level"),
    ],
)
def test_mistakes_in_the_call(rows, message):
    with pytest.raises(ps.OptionError, match=message):
        FRAME.popsize.frequencies(**rows)


def test_a_series_takes_no_column_keywords():
    with pytest.raises(ps.OptionError, match="value_counts"):
        FRAME["person"].popsize.frequencies(unit="person")


@pytest.mark.parametrize("stray", ["Unnamed: 0", "Percent"])
def test_row_numbers_taken_for_strata_get_a_warning(stray):
    frame = pd.DataFrame({stray: [0, 1], "count": [1, 2], "frequency": [100, 40]})
    with pytest.warns(ps.PopsizeWarning, match=stray):
        frame.popsize.estimate()
    assert frame.popsize.estimate(by=[])["observed"].item() == 140
