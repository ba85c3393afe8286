"""Measure the ensemble and pooled Chao estimators on populations of known size."""

import argparse
from pathlib import Path

import beyond_settings
import held_out_settings
import layout
import matplotlib
import pandas as pd
import pooling
import sizes
import tuning_settings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    folder = Path(__file__).parents[1] / "output/ensemble"
    parser.add_argument("--output", type=Path, default=folder)
    parser.add_argument("--runs", type=int, default=400, help="tables per setting")
    options = parser.parse_args()
    if options.runs < 20:
        parser.error("--runs must be at least 20")
    folder, runs = options.output, options.runs
    folder.mkdir(parents=True, exist_ok=True)
    matplotlib.use("Agg")

    def kept(name: str, result: pd.DataFrame) -> pd.DataFrame:
        result.to_csv(folder / f"{name}.csv", index=False)
        print(f"Wrote {name}.csv", flush=True)
        return result

    held_out = held_out_settings.SETTINGS
    results = {
        "Tuning": kept("tuning", sizes.by_setting(tuning_settings.SETTINGS, runs)),
        "Held out": kept("held_out", sizes.by_setting(held_out, runs)),
        "Held out, top class 4+": kept("open_top", sizes.by_setting(held_out, runs // 2, 4)),
        "Held out, total of 10 strata": kept("totals", sizes.totals(held_out, runs // 4)),
    }
    beyond = kept("beyond", sizes.by_setting(beyond_settings.SETTINGS, runs))
    some = [setting for setting in held_out[::3] if setting.occasions is None]
    pooled, fresh = (
        pd.concat(pooling.measure(region, runs // 4) for region in regions)
        for regions in (pooling.REGIONS, pooling.HELD_OUT)
    )
    tables = {
        "Overview": layout.overview(results),
        "Tuning settings": layout.each_setting(results["Tuning"]),
        "Held-out settings": layout.each_setting(results["Held out"]),
        "Beyond the assumption": layout.each_setting(beyond, mark=""),
        "Comparisons": layout.compared(kept("comparisons", sizes.comparisons(some, runs // 4))),
        "Known populations": layout.known(kept("known", sizes.known_populations())),
        "Pooling": layout.pooled(kept("pooling", pooled)),
        "Pooling, held out": layout.pooled(kept("pooling_held_out", fresh)),
    }
    (folder / "tables.md").write_text(layout.page(tables), encoding="utf-8")
    layout.draw_figure(results["Held out"], folder / "held_out.png")
    print(f"\n{tables['Overview'].to_string(index=False)}\n\nThe results are in {folder}")


if __name__ == "__main__":
    main()
