"""Score the methods for lists: the units of one list are a population that the others estimate."""

from unittest import mock

import pandas as pd

import popsize_accessor as ps

METHODS = [
    "loglinear",
    *(f"loglinear(model='{model}')" for model in ("independence", "stepwise", "Mth_chao")),
    "loglinear(model='Mth_darroch')",
    "sample_coverage",
]
#: These are other tables of the catalogue with some lists merged.
MERGED = {"uk_modern_slavery_5", "new_orleans_5"}
#: A population with fewer units on the other lists is scored apart.
FEWEST_OBSERVED = 20


def populations() -> dict[str, pd.DataFrame]:
    """For each table of four or more lists, the patterns of each list's units on the others."""
    found = {}
    for name in ps.datasets.catalogue(lists=True)["name"]:
        table = ps.datasets.load(name)
        lists = len(table["pattern"][0])
        if lists < 4 or name in MERGED:
            continue
        parts = []
        for i in range(lists):
            own = table.loc[table["pattern"].str[i] == "1", ["pattern", "frequency"]]
            parts.append(own.assign(pattern=own["pattern"].str.slice_replace(i, i + 1), list=i + 1))
        found[name] = pd.concat(parts)
    return found


def scores(methods: list[str], level: float = 0.95) -> pd.DataFrame:
    """Backtest every population."""
    return pd.concat(
        [
            table.popsize.backtest(methods, level=level).assign(dataset=name, level=level)
            for name, table in populations().items()
        ],
        ignore_index=True,
    )


def without_allowance() -> pd.DataFrame:
    """Score the average without the doubt that it adds for what no model can see."""
    with mock.patch("popsize_accessor.lists.average.UNSEEN_DEPENDENCE", 0.0):
        return scores(["loglinear"]).assign(method="loglinear, without its added doubt")


def hepatitis() -> pd.DataFrame:
    """Estimate the one outbreak whose whole size is known."""
    return ps.datasets.load("hepatitis_a_taiwan").popsize.estimate(METHODS)
