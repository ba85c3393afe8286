"""Score the methods on real tables that include count 0."""

from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor as ps

FOLDER = Path(__file__).parent
TABLES = pd.read_csv(FOLDER / "known_truth.csv")
SOURCES = pd.read_csv(FOLDER / "sources.csv", index_col="dataset")
LEVELS = (0.5, 0.8, 0.95)
OTHERS = [
    "ensemble",
    "chao_bc",
    "ichao",
    "zelterman",
    "jackknife(order=2)",
    "ace",
    "chao_bunge",
    "ratio_regression",
    "poisson",
    "geometric",
    "negative_binomial",
    "poisson_mixture",
    "geometric(one_inflated=True)",
]


def held_out_fits() -> dict[str, ps.Calibrated]:
    """For each study, the estimator that the other studies give."""
    study = TABLES["dataset"].map(SOURCES["study"])
    return {name: ps.calibrate(TABLES[study != name], SOURCES["study"]) for name in study.unique()}


def scores(
    tables: pd.DataFrame,
    fits: dict[str, ps.Calibrated],
    others: list[str],
    level: float = 0.95,
    sum_over: str | None = None,
) -> pd.DataFrame:
    """Backtest `calibrated`, never on a study that it was fitted to, and then other methods."""
    by_study = tables.groupby(tables["dataset"].map(SOURCES["study"]))
    how = {"level": level, "sum_over": sum_over}
    own = pd.concat(rows.popsize.backtest(fits[name], **how) for name, rows in by_study)
    rest = tables.popsize.backtest(others, **how)
    return pd.concat([own.assign(method="calibrated"), rest], ignore_index=True).assign(level=level)


def advice(scored: pd.DataFrame) -> pd.DataFrame:
    """Score each table by the method that `diagnose` suggests for it."""
    suggested = TABLES.popsize.diagnose().rename(columns={"suggested_method": "method"})
    followed = suggested[["dataset", "method"]].merge(scored, validate="one_to_one")
    assert len(followed) == len(suggested)
    return followed.assign(method="what diagnose suggests")


def thinned(tables: pd.DataFrame, share: float, rng: np.random.Generator) -> pd.DataFrame:
    """Keep each record with some chance, as less effort would."""
    units = tables.loc[tables.index.repeat(tables["frequency"])].drop(columns="frequency")
    units["count"] = rng.binomial(units["count"], share)
    return units.value_counts(sort=False).rename("frequency").reset_index()


def totals(fits: dict[str, ps.Calibrated], rng: np.random.Generator) -> pd.DataFrame:
    """Deal each table's units into five strata, and score the total of their estimates."""
    parts = rng.multinomial(TABLES["frequency"], [0.2] * 5).T
    split = pd.concat(TABLES.assign(part=k, frequency=own) for k, own in enumerate(parts))
    scored = scores(split, fits, ["chao_bc"], sum_over="part").query("method == 'calibrated'")
    return scored.assign(method="calibrated, as a total of five strata")


def linkage(share: float, rng: np.random.Generator) -> dict[str, float]:
    """Give a share of the records an identifier of their own, and estimate by `chao_bc`."""

    def records(tables: pd.DataFrame) -> pd.Series:
        return (tables["count"] * tables["frequency"]).groupby(tables["dataset"]).sum()

    linked = thinned(TABLES, 1 - share, rng)
    false = (records(TABLES) - records(linked)).rename("frequency").reset_index().assign(count=1)
    split, sound = pd.concat([linked, false]), TABLES.popsize.backtest()
    plain, net = (split.popsize.estimate(unlinked=own)["estimate"] for own in (None, share))
    return {
        "share": share,
        "rise": (plain / sound["estimate"]).median() - 1,
        "above": (plain > sound["truth"]).sum(),
        "net_rise": (net / sound["estimate"]).median() - 1,
        "net_above": (net > sound["truth"]).sum(),
    }


def collections(
    share: float, fits: dict[str, ps.Calibrated], rng: np.random.Generator
) -> pd.DataFrame:
    """Treat a table's records as a whole collection, examine a share, and estimate its units."""
    examined = thinned(TABLES[TABLES["count"] > 0], share, rng)
    return scores(examined, fits, ["chao_bc"]).assign(share=share)
