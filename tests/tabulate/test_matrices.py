"""Species-by-sample matrices give what their columns give one by one."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps

IN_COLUMNS, IN_ROWS = {"layout": "samples_in_columns"}, {"layout": "samples_in_rows"}
COUNTS = pd.DataFrame(
    {"bare": 0, "marsh": [0, 1, 1, 5, 2, 0], "pond": [1, 1, 1, 2, 0, 3]}, index=[*"abcdef"]
)
EXPECTED = {"bare": [], "marsh": [[1, 2], [2, 1], [5, 1]], "pond": [[1, 3], [2, 1], [3, 1]]}


def found(frame, **rows):
    table = frame.popsize.frequencies(**rows)
    lazy = dd.from_pandas(frame, npartitions=2).popsize.frequencies(**rows).compute()
    assert_frame_equal(lazy, table, check_dtype=False)
    return {
        sample: own[own["frequency"] > 0].iloc[:, -2:].to_numpy().tolist()
        for sample, own in table.groupby(table.columns[0])
    }


@pytest.mark.parametrize(
    "spell",
    [
        lambda m: m,
        lambda m: m.astype(float).mask(m == 0),
        lambda m: m.astype("Int16").mask(m == 0),
        lambda m: m.astype("int64[pyarrow]"),
        lambda m: m.astype(float).astype(str).mask(m == 0, ""),
        lambda m: m.astype(str).astype("category"),
    ],
)
def test_both_ways_round_in_any_dtype(spell):
    assert found(spell(COUNTS).reset_index(names="name"), **IN_COLUMNS) == EXPECTED
    assert found(spell(COUNTS), **IN_COLUMNS) == EXPECTED
    assert found(spell(COUNTS.T).reset_index(names="place"), **IN_ROWS) == EXPECTED
    assert found(spell(COUNTS.T).assign(place=list(COUNTS)), **IN_ROWS, by="place") == EXPECTED


def test_labels_are_no_counts():
    biom = COUNTS.reset_index(drop=True).reset_index(names="#OTU ID").assign(taxonomy="k__A; p__1")
    assert found(biom, **IN_COLUMNS) == EXPECTED
    assert found(COUNTS.assign(tag=range(6)), **IN_COLUMNS, unit="tag") == EXPECTED
    assert found(COUNTS.T, **IN_ROWS) == EXPECTED
    mothur = COUNTS.T.reset_index(names="Group")
    mothur.insert(0, "label", 0.03)
    mothur.insert(2, "numOtus", 6)
    assert found(mothur, **IN_ROWS) == found(mothur, **IN_ROWS, by="Group") == EXPECTED
    with pytest.raises(ps.DataError, match="several values of 'label'"):
        pd.concat([mothur, mothur.assign(label=0.05)]).popsize.estimate(**IN_ROWS, by="Group")


def test_totals_and_years_are_left_out_with_a_warning():
    frame = COUNTS.T.assign(Total=COUNTS.sum(), year=2024)
    frame.loc["total"] = frame.sum()
    with pytest.warns(ps.PopsizeWarning) as caught:
        assert found(frame, **IN_ROWS) == EXPECTED
    assert "'Total', 'year'" in str(caught[0].message)
    assert "Row 'total'" in str(caught[1].message)


def test_samples_with_the_same_labels_are_pooled_by_species():
    pooled = [[1, 1], [2, 3], [3, 1], [7, 1]]
    assert found(COUNTS.T.assign(kind="wet"), **IN_ROWS, by="kind") == {"wet": pooled}


def test_species_can_be_split_into_strata():
    result = COUNTS.assign(order=[*"xxxyyy"]).popsize.estimate(**IN_COLUMNS, by="order")
    assert list(result.columns[:2]) == ["order", "sample"]
    assert result["observed"].tolist() == [0, 2, 3, 0, 2, 2]


def test_a_column_that_numbers_the_species_is_pointed_out():
    frame = pd.DataFrame({"nr": np.arange(1, 21), "pond": 1})
    with pytest.warns(ps.PopsizeWarning, match="'nr'.*unit="):
        frame.popsize.estimate(**IN_COLUMNS)


@pytest.mark.parametrize(
    ("frame", "rows", "message"),
    [
        (COUNTS / 4, IN_COLUMNS, "'marsh' must hold whole numbers.*not shares"),
        (-COUNTS, IN_ROWS, "'marsh' must hold whole numbers"),
        (COUNTS.astype(str).replace("5", "many"), IN_COLUMNS, "'marsh'.*1 row.*'many'"),
        (COUNTS.map(lambda _: "x"), IN_COLUMNS, "No column"),
        (COUNTS, IN_COLUMNS | {"count": "pond"}, "count= does not go with"),
        (COUNTS, {"layout": "sample_in_column"}, "Did you mean 'samples_in_columns'"),
    ],
)
def test_what_is_no_matrix_of_counts_is_refused(frame, rows, message):
    with pytest.raises(ps.PopsizeError, match=message):
        frame.popsize.estimate(**rows)
