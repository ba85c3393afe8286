"""The results as Markdown tables and a figure."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.ticker import PercentFormatter
from sizes import METHODS

#: Widths are judged from this size on, where they reflect the model more than chance.
_LARGE = 2000


def overview(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One row per set of settings and method."""
    rows = []
    for name, result in results.items():
        for method in METHODS:
            own = result[result["method"] == method]
            coverage, large = own["overall_coverage"], own[own["true_size"] >= _LARGE]
            rows.append(
                {
                    "Settings": name if method == METHODS[0] else "",
                    "Method": f"`{method}`",
                    "Mean coverage": f"{coverage.mean():.0%}",
                    "Lowest": f"{coverage.min():.0%}",
                    "Under 75%": f"{(coverage < 0.75).sum()} of {len(own)}",
                    "Width": f"{large['interval_ratio'].median():.2f}",
                    "Error": f"{own['relative_rmse'].median():.0%}",
                }
            )
    return pd.DataFrame(rows)


def each_setting(result: pd.DataFrame, mark: str = " †") -> pd.DataFrame:
    """One row per setting, with coverage, width and error in each method's cell."""
    cells = result.assign(
        Setting=result["setting"] + result["inside"].map({True: "", False: mark}),
        N=result["true_size"].map("{:,}".format),
        cell=[
            f"{row.overall_coverage:.0%}, {row.interval_ratio:.2f}, {row.relative_rmse:.0%}"
            for row in result.itertuples()
        ],
    )
    return _beside(cells, ["Setting", "N"])


def compared(result: pd.DataFrame) -> pd.DataFrame:
    """The coverage of ratios, over all pairs of settings."""
    coverage = result.groupby("method", observed=True)["overall_coverage"]
    return coverage.agg(["mean", "min"]).map("{:.0%}".format).reset_index()


def known(result: pd.DataFrame) -> pd.DataFrame:
    """Estimates and intervals beside the true size."""
    cells = [f"{r.estimate:.0f} ({r.conf_low:.0f}–{r.conf_high:.0f})" for r in result.itertuples()]
    names = {"dataset": "Data", "true_size": "True size", "occasions": "Occasions"}
    return _beside(result.assign(cell=cells).rename(columns=names), list(names.values()))


def pooled(result: pd.DataFrame) -> pd.DataFrame:
    """One row per setting. Cells read chao_pooled / chao_bc."""
    ours, plain = (
        result[result["method"] == name].set_index("setting") for name in ("chao_pooled", "chao_bc")
    )
    columns = {"Error ratio": (ours["relative_rmse"] / plain["relative_rmse"]).map("{:.2f}".format)}
    ideal = (plain["ideal_rmse"] / plain["relative_rmse"]).map(" ({:.2f})".format, "ignore")
    columns["Error ratio"] += ideal.fillna("")
    for title, name in {
        "Error": "relative_rmse",
        "Bias": "relative_bias",
        "Stratum": "coverage",
        "Total": "total_coverage",
        "Two strata": "comparison_coverage",
        "Two totals": "trend_coverage",
    }.items():
        first, second = (
            (100 * side[name]).round().astype(int).astype(str) for side in (ours, plain)
        )
        columns[title] = first + " / " + second
    return pd.DataFrame(columns).rename_axis("Setting").reset_index()


def draw_figure(result: pd.DataFrame, path: Path) -> None:
    """Coverage, width and error in each setting."""
    sizes = result["true_size"].map(", N = {:,}".format)
    result = result.assign(
        label=result["setting"] + sizes + result["inside"].map({True: "", False: " †"})
    )
    titles = {
        "overall_coverage": "Coverage of the 95% interval",
        "interval_ratio": "Upper limit / lower limit",
        "relative_rmse": "Relative RMSE",
    }
    figure, axes = plt.subplots(1, 3, sharey=True, figsize=(14, 9.5), layout="constrained")
    for axis, (column, title) in zip(axes, titles.items(), strict=True):
        sns.scatterplot(
            result,
            x=column,
            y="label",
            hue="method",
            style="method",
            markers=["o", "X", "^"],
            palette="colorblind",
            alpha=0.85,
            s=45,
            legend=axis is axes[0],
            ax=axis,
        )
        axis.set(title=title, xlabel=None, ylabel=None)
        axis.grid(color="0.92")
        axis.set_axisbelow(True)
        axis.margins(y=0.015)
    axes[0].axvline(0.95, color="0.4", linewidth=0.8, zorder=0.9)
    for axis in axes[::2]:
        axis.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
    )
    axes[0].get_legend().remove()
    sns.despine(figure)
    figure.savefig(path, dpi=90)


def page(tables: dict[str, pd.DataFrame]) -> str:
    """The tables as Markdown, each under its title."""
    text = ""
    for title, table in tables.items():
        header, *body = table.to_csv(sep="|", index=False).replace("|", " | ").splitlines()
        rows = [header, " | ".join(["---"] * table.shape[1]), *body]
        text += f"## {title}\n\n" + "".join(f"| {row} |\n" for row in rows) + "\n"
    return text


def _beside(cells: pd.DataFrame, down: list[str]) -> pd.DataFrame:
    """Give each method a column, keeping the rows in their order."""
    wide = cells.groupby(down, sort=False)["cell"].agg(list)
    names = [f"`{method}`" for method in cells["method"].unique()]
    return pd.DataFrame(wide.tolist(), wide.index, names).reset_index()
