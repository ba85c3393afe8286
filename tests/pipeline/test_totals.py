"""Rows of totals in frequency tables, and strata that some periods lack."""

import numpy as np
import pandas as pd
import pytest

PARTS = "year,region,f1,f2,f3\n2023,A,300,120,30\n2023,B,40,15,4\n2023,C,3,1,0\n"
SUM = "343,136,34\n"


@pytest.mark.parametrize("label", ["Total", "All regions", "ALL", "England", "", "Total (UK)"])
@pytest.mark.parametrize("line", ["--sum-over region", "--by year"])
def test_a_total_is_not_counted_twice(label, line, save, popsize):
    save(f"{PARTS}2023,{label},{SUM}")
    outcome = popsize(f"estimate data.csv {line}")
    assert outcome.frame["observed"].item() == 513
    assert "1 row with a total, not data (first: row 5" in outcome.err


def test_a_total_does_not_give_away_a_suppressed_part(save, popsize):
    save(f"{PARTS}2023,Total,{SUM}")
    frame = popsize("estimate data.csv --suppress-below 10").frame
    assert frame["region"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize("long", [False, True])
def test_all_margins_of_a_cross_table_go(long, save, popsize):
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([[2023, 2024], list("ABC"), list("fm")])
    names = ["year", "region", "sex"]
    cells = pd.DataFrame(rng.poisson([90, 30, 9], (12, 3)), index, [1, 2, 3])
    rows = parts = cells.rename_axis(names).reset_index()
    for name, label in zip(names, ["Total", "Albion", "Persons"], strict=True):
        rows = pd.concat([rows, rows.assign(**{name: label}).groupby(names, as_index=False).sum()])
    results = []
    for own in (parts, rows):
        save(own.melt(names, var_name="count", value_name="frequency") if long else own)
        results.append(popsize("estimate data.csv").out)
    assert results[0] == results[1]


@pytest.mark.parametrize("step", [1, -1])
def test_subtotals_with_codes_are_found_above_or_below_their_parts(step, save, popsize):
    rows = ["1,A,301,120,31", "2,B,140,55,14", "10,North,441,175,45", "3,C,211,83,22"]
    rows += ["4,D,95,41,9", "20,South,306,124,31", "0,England,747,299,76"]
    save("\n".join(["code,area,f1,f2,f3", *rows[::step]]))
    assert popsize("estimate data.csv").frame["area"].tolist() == list("ABCD")


def test_a_total_that_is_not_the_sum_is_pointed_out(save, popsize):
    save(f"{PARTS}2023,Total,350,140,34\n2022,Total,280,100,20\n")
    outcome = popsize("estimate data.csv --sum-over region")
    assert outcome.frame["observed"].tolist() == [400, 513]
    assert "'Total' are not the sum" in outcome.err


@pytest.mark.parametrize(
    "rows",
    [
        "A,2,1\nB,1,1\nC,3,2",
        "A,300,120\nB,300,120",
        "A,100,40\nB,200,80\nC,300,120",
        "All Saints,310,121\nB,140,55\nC,95,41",
        "Total hip,310,121\nPartial hip,140,55",
    ],
)
def test_a_real_stratum_stays(rows, save, popsize):
    save(f"site,f1,f2\n{rows}\n")
    assert "0 left out" in popsize("estimate data.csv").err


def test_a_stratum_that_happens_to_be_a_sum_can_be_kept(save, popsize):
    save("site,f1,f2,f3\nA,101,41,11\nB,202,82,22\nC,303,123,33\n")
    assert "--keep-totals" in popsize("estimate data.csv").err
    assert popsize("estimate data.csv --keep-totals").frame["site"].tolist() == list("ABC")


def test_among_many_small_strata_chance_makes_no_total(save, popsize):
    rng = np.random.default_rng(2)
    sizes = rng.lognormal(1, 1.5, (3000, 1)) * [3, 1, 0.3]
    table = pd.DataFrame(rng.poisson(sizes) + np.array([1, 0, 0]), columns=["f1", "f2", "f3"])
    table.insert(0, "site", [f"s{n // 3}" for n in table.index])
    table.insert(0, "arm", list("abc") * 1000)
    save(table)
    said = popsize("estimate data.csv").err
    assert "0 left out" in said
    assert "total" not in said


def test_a_stratum_that_a_period_lacks_is_named(save, popsize):
    save(f"{PARTS}2024,A,300,120,30\n")
    said = popsize("estimate data.csv --sum-over region").err
    assert "Warning: No units were seen for B, C in 2024." in said
