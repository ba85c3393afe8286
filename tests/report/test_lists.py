"""Reports on several lists."""

import pandas as pd
import pytest

import popsize_accessor as ps
from tests.report.reports import published, results_of, words

NAMES = ["clinic", "police", "shelter"]
USUAL = {"100": 160, "010": 120, "001": 90, "110": 40, "101": 32, "011": 25, "111": 14}


def overlaps(**regions):
    rows = [
        (
            region,
            pattern,
            " + ".join(n for n, on in zip(NAMES, pattern, strict=False) if on == "1"),
            size,
        )
        for region, cells in regions.items()
        for pattern, size in cells.items()
    ]
    return pd.DataFrame(rows, columns=["region", "pattern", "sources", "frequency"])


def test_the_overlaps_and_the_spread_take_the_place_of_the_ratio_plots(tmp_path):
    frame = ps.datasets.load("hepatitis_a_taiwan")
    page = frame.popsize.report(tmp_path).read_bytes()
    assert {path.stem for path in (tmp_path / "figures").iterdir()} >= {"overlaps", "agreement"}
    assert "Spread across models" in words(page)
    assert "Ratio plots" not in words(page)
    expected = frame.popsize.estimate(method="loglinear")["estimate"].item()
    assert pd.read_csv(tmp_path / "results.csv")["estimate"].item() == pytest.approx(expected)
    again = pd.read_csv(tmp_path / "overlaps.csv").popsize.estimate(method="loglinear")
    assert again["estimate"].item() == pytest.approx(expected)


def test_a_small_cell_takes_the_table_and_the_further_models_with_it():
    frame = overlaps(East=USUAL, West=USUAL | {"111": 3})
    results = results_of(frame, suppress_below=10, sum_over="region")
    tables = results.tables()
    cells = tables["overlaps"].set_index("region")["frequency"]
    assert sorted(cells["East"]) == sorted(USUAL.values())
    assert "West" not in cells
    assert "withheld for West" in words(results, "overlaps")
    assert set(tables["frequencies"]["region"]) == {"East"}
    for name in ("diagnostics", "goodness_of_fit"):
        assert tables[name]["status"].tolist() == ["ok", "suppressed"]
    for rows in (tables["agreement"].query("region == 'West'"), tables["total_agreement"]):
        (shown,) = rows.query("status == 'ok'").itertuples()
        assert (shown.method, shown.estimate % 1) == ("loglinear", 0)


def test_with_two_lists_a_small_cell_hides_the_stratum():
    def publish(both):
        cells = {"10": 80, "01": 60, "11": 30}
        return published(
            results_of(overlaps(East=cells, West=cells | {"11": both}), suppress_below=10)
        )

    assert publish(2) == publish(7)
    assert b"West,loglinear,,,,,,,,suppressed" in publish(2)["results"]
