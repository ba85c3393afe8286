"""Print estimates for two published data sets, and save their ratio plots."""

import argparse
from pathlib import Path

import matplotlib

import popsize_accessor as ps

STUDIES = {
    "rotterdam": "Drug users and homeless people in Rotterdam, by year",
    "polyps": "Patients in the polyps trial, by arm",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    matplotlib.use("Agg")
    for name, title in STUDIES.items():
        table = ps.datasets.load(name)
        result = table.popsize.estimate(method=["chao", "zelterman"])
        shown = result.drop(columns=["hidden", "completeness"])
        print(title, shown.to_string(index=False, float_format="{:.0f}".format), sep="\n")
        path = folder / f"{name}_ratios.png"
        table.popsize.plot.ratios(log=name == "polyps", sharey=True).savefig(path, dpi=120)
        print(f"Ratio plot: {path}\n")


if __name__ == "__main__":
    main()
