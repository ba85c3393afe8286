"""Fit the calibrated estimator, and score every main method on real tables of known size.

The panels and the rodents are not part of the project. They are scored when POPSIZE_SHARED names
the folder that holds reference/known_truth_panels.csv and data/portal/Portal_rodent.csv.
"""

import argparse
import os
from pathlib import Path

import known_sizes
import layout
import numpy as np
import pandas as pd
import several_lists
import trends

import popsize_accessor as ps

#: How often each random alteration of the real tables is repeated.
DRAWS = 10


def on_tables(folder: Path) -> dict[str, pd.DataFrame]:
    tables, fits, rng = known_sizes.TABLES, known_sizes.held_out_fits(), np.random.default_rng(0)
    fit = ps.calibrate(tables, known_sizes.SOURCES["study"])
    scored = known_sizes.scores(tables, fits, known_sizes.OTHERS)
    scored = pd.concat(
        [scored, known_sizes.advice(scored), known_sizes.totals(fits, rng)], ignore_index=True
    )
    scored.to_csv(folder / "scores.csv", index=False)
    layout.draw(scored, folder / "accuracy.png")

    own = scored[scored["method"] == "calibrated"]
    alike = own[own["caution"].str.contains("no sign that units differ")]
    groups = pd.concat(
        [own.assign(group=layout.kinds(own)), alike.assign(group="no sign that units differ")],
        ignore_index=True,
    )
    levels = pd.concat(
        [known_sizes.scores(tables, fits, ["ensemble", "chao_bc"], x) for x in known_sizes.LEVELS],
        ignore_index=True,
    )
    links = [known_sizes.linkage(e, rng) for e in (0.02, 0.05, 0.1) for _ in range(DRAWS)]
    sampled = pd.concat(
        [known_sizes.collections(share, fits, rng) for share in (0.25, 0.5)], ignore_index=True
    )
    return {
        "Constants": pd.DataFrame([{"`shift`": fit.shift, "`spread`": fit.spread}]),
        "Methods": layout.summary(scored, Method=layout.named(scored)),
        "Levels": layout.by_level(levels),
        "Kinds": layout.summary(groups, Tables=groups["group"]),
        "Misses": layout.misses(own),
        "Collections": layout.summary(
            sampled, Examined=sampled["share"].map("{:.0%}".format), Method=layout.named(sampled)
        ),
        "Linkage": layout.linkage(pd.DataFrame(links)),
    }


def on_lists() -> dict[str, pd.DataFrame]:
    scored = pd.concat(
        [several_lists.scores(several_lists.METHODS), several_lists.without_allowance()],
        ignore_index=True,
    )
    is_small = scored["observed"] < several_lists.FEWEST_OBSERVED
    small = scored[is_small & (scored["method"] == "loglinear")]
    small = small.assign(method=f"loglinear, with under {several_lists.FEWEST_OBSERVED} observed")
    scored = pd.concat([scored[~is_small], small])
    levels = pd.concat(
        [several_lists.scores(["loglinear"], level) for level in known_sizes.LEVELS],
        ignore_index=True,
    )
    return {
        "Lists": layout.summary(scored, Method=layout.named(scored)),
        "Lists by level": layout.by_level(
            levels[levels["observed"] >= several_lists.FEWEST_OBSERVED]
        ),
        "Hepatitis A": layout.estimates(several_lists.hepatitis()),
    }


def on_panels(shared: Path) -> dict[str, pd.DataFrame]:
    panels = pd.read_csv(shared / "reference/known_truth_panels.csv")
    pairs = trends.pairs(panels, DRAWS, np.random.default_rng(0))
    needed = trends.drift_needed(pairs)
    cases = [trends.SAME, trends.LESS_EFFORT, trends.HALVED]
    return {
        "Drift": needed.round(2).rename("Drift needed").rename_axis("Panel").reset_index(),
        "Trends": layout.changes(trends.verdicts(pairs, needed), cases),
    }


def on_rodents(shared: Path) -> dict[str, pd.DataFrame]:
    rows = pd.read_csv(
        shared / "data/portal/Portal_rodent.csv", dtype={"tag": str}, usecols=["tag", "yr", "mo"]
    )
    rows = rows[rows["tag"].notna() & ~rows["tag"].isin(["0", "-1"])]
    rows["half_year"] = 2 * rows["yr"] + (rows["mo"] > 6)
    # The shorter tags recur after many years, on other animals.
    tags = {"six characters": rows[rows["tag"].str.len() == 6], "all": rows}
    scored = pd.concat(
        [
            own.popsize.backtest(["calibrated", "chao_bc"], "half_year", unit="tag").assign(tags=k)
            for k, own in tags.items()
        ],
        ignore_index=True,
    )
    return {"Rodents": layout.summary(scored, Tags=scored["tags"], Method=layout.named(scored))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "output/accuracy"
    parser.add_argument("--output", type=Path, default=default)
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    tables = on_tables(folder) | on_lists()
    if shared := os.environ.get("POPSIZE_SHARED"):
        tables |= on_panels(Path(shared)) | on_rodents(Path(shared))
    else:
        print("POPSIZE_SHARED is not set, so the panels and the rodents are left out.\n")
    (folder / "tables.md").write_text(layout.page(tables), encoding="utf-8")
    print(f"{layout.page(tables)}\nThe results are in {folder}")


if __name__ == "__main__":
    main()
