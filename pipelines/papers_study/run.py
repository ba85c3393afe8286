"""Reproduce the tables and simulations of the papers that the methods come from."""

import argparse
from pathlib import Path

import claims
import layout
import matplotlib
import mixtures
import published
import simulations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "output/papers")
    parser.add_argument("--runs", type=int, default=10_000, help="tables per simulated setting")
    options = parser.parse_args()
    if options.runs < 10:
        parser.error("--runs must be at least 10")
    folder, runs = options.output, options.runs
    folder.mkdir(parents=True, exist_ok=True)
    matplotlib.use("Agg")

    values = published.compare()
    small, large = simulations.chao_and_zelterman(runs), simulations.large_samples()
    simulated = simulations.ratio_regression(runs)
    results = {
        "published": values,
        "retraced": published.retrace(values),
        "mixtures": mixtures.steps(),
        "chao_and_zelterman": small,
        "large_samples": large,
        "statements": claims.check(small, large),
        "ratio_regression": simulated,
        "other_rules": simulations.other_rules(simulated, runs),
        "weights": simulations.weights(runs),
        "levels": simulations.levels(runs),
    }
    for name, result in results.items():
        result.to_csv(folder / f"{name}.csv", index=False)
    tables = {
        **layout.published_tables(values),
        "Böhning 2008, the way to the nonparametric mixture": layout.mixtures_table(
            results["mixtures"]
        ),
        "Böhning 2008 and 2010, simulations": layout.claims_table(results["statements"]),
        **layout.simulation_tables(simulated),
        "Rocchetti 2011, other rules": layout.other_rules_table(results["other_rules"]),
        "Standard errors of the ratio regression": layout.weights_table(results["weights"]),
        "Level of the tests": layout.levels_table(results["levels"]),
    }
    page = "\n\n".join(f"## {title}\n\n{table}" for title, table in tables.items())
    (folder / "tables.md").write_text(f"Cells read ours / printed.\n\n{page}\n", encoding="utf-8")
    layout.draw_figure(small, folder / "chao_and_zelterman.png")

    print(f"{values['agrees'].sum()} of {len(values)} printed values agree to the last digit.")
    for reason, count in values.loc[~values["agrees"], "reason"].value_counts().items():
        print(f"{count:5d} differ: {reason or 'no reason on record'}")
    retraced = results["retraced"]["agrees"]
    print(f"{retraced.sum()} of the {len(retraced)} put down to other data agree on those data.")
    print(f"The tables and the figure are in {folder}")


if __name__ == "__main__":
    main()
