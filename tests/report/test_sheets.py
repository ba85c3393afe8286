import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from popsize_accessor.report.sheets import csv_bytes, workbook_bytes

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1"]
TEXTS = ["<b>x</b>", r"$\frac$", "007", "NA", "-1", "Zürich", "a\r=1", "{=1}", "mailto:x"]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_disarms_formulas_and_nothing_else(dtype):
    frame = pd.DataFrame({"=name": pd.Series(FORMULAS + TEXTS, dtype=dtype), "difference": -1.5})
    rows = list(csv.reader(io.StringIO(csv_bytes(frame).decode("utf-8-sig"), newline="")))
    assert rows[0] == ["'=name", "difference"]
    assert [row[0] for row in rows[1:]] == [f"'{text}" for text in FORMULAS] + TEXTS
    assert {row[1] for row in rows[1:]} == {"-1.5"}


def test_the_workbook_holds_labels_as_text():
    labels = [text for text in FORMULAS + TEXTS if "\r" not in text] + ["<r>&</r>"]
    data = workbook_bytes({"Results": pd.DataFrame({"=name": labels})})
    cells = [row[0] for row in openpyxl.load_workbook(io.BytesIO(data))["Results"].rows]
    assert [cell.value.rstrip() for cell in cells] == ["=name", *labels]
    assert {cell.data_type for cell in cells} == {"s"}
    assert not any(cell.hyperlink for cell in cells)


def test_the_workbook_keeps_numbers_gaps_and_unbounded_limits():
    frame = pd.DataFrame(
        {
            "month": pd.period_range("2024-01", periods=3, freq="M"),
            "observed": pd.array([5, None, 7], dtype="Int64"),
            "conf_high": [335.875, np.nan, np.inf],
        }
    )
    data = workbook_bytes({"Results": frame})
    rows = list(openpyxl.load_workbook(io.BytesIO(data))["Results"].values)
    assert rows[1:] == [("2024-01", 5, 335.875), ("2024-02", None, None), ("2024-03", 7, "inf")]
    assert workbook_bytes({"Results": frame}) == data
