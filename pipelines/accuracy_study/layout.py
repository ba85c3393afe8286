"""The tables and the figure of the accuracy study."""

from pathlib import Path

import numpy as np
import pandas as pd
from known_sizes import SOURCES
from matplotlib.figure import Figure

KINDS = {
    "designed": "animals, taxis and cases, in designed studies",
    "people": "events per person",
    "people_structural_zeros": "events per person, where some can have none",
    "other": "events per plot, text or period",
}
_DRAWN = ("chao_bc", "ensemble", "calibrated")


def summary(scored: pd.DataFrame, **groups: pd.Series) -> pd.DataFrame:
    """Sum up backtests. The medians are over the tables that have an estimate."""

    def row(own: pd.DataFrame) -> dict[str, str]:
        width = (own["conf_high"] / own["conf_low"]).median()
        return {
            "Holds the truth": f"{own['covered'].sum()} of {len(own)}",
            "Upper / lower limit": f"{width:.2f}",
            "Estimate / truth": f"{own['ratio'].median():.2f}",
            "Error": f"{np.exp(np.log(own['ratio']).abs().median()):.2f}",
            "No estimate": str(own["estimate"].isna().sum()),
        }

    grouped = scored.groupby(list(groups.values()), sort=False)
    table = pd.DataFrame(dict(zip(groups, key, strict=True)) | row(own) for key, own in grouped)
    return table.drop(columns="No estimate") if scored["estimate"].notna().all() else table


def named(scored: pd.DataFrame) -> pd.Series:
    """Write the methods as code, and leave a description as it is."""
    return scored["method"].str.replace(r"^([\w(=)']+)(,|$)", r"`\1`\2", regex=True)


def by_level(scored: pd.DataFrame) -> pd.DataFrame:
    held = scored.groupby([named(scored).rename("Method"), "level"], sort=False)["covered"].mean()
    table = held.unstack().loc[held.index.unique("Method")].map("{:.0%}".format)
    return table.rename(columns="{:.0%} interval".format).reset_index()


def misses(scored: pd.DataFrame) -> pd.DataFrame:
    missed = scored[~scored["covered"]]
    whole = missed[["observed", "truth", "conf_low", "conf_high"]].map("{:,.0f}".format)
    return pd.DataFrame(
        {
            "Table": missed["dataset"],
            "Observed": whole["observed"],
            "Truth": whole["truth"],
            "Range": whole["conf_low"] + " to " + whole["conf_high"],
        }
    )


def estimates(result: pd.DataFrame) -> pd.DataFrame:
    whole = result[["estimate", "conf_low", "conf_high"]].map("{:,.0f}".format)
    limits = whole["conf_low"] + " to " + whole["conf_high"]
    return pd.DataFrame({"Method": named(result), "Estimate": whole["estimate"], "Range": limits})


def linkage(rows: pd.DataFrame) -> pd.DataFrame:
    means = rows.groupby("share").mean()
    return pd.DataFrame(
        {
            "Records unlinked": means.index.map("{:.0%}".format),
            "`chao_bc` moves by": means["rise"].map("{:+.0%}".format),
            "Tables above the truth": means["above"].map("{:.0f}".format),
            "With `unlinked=`, moves by": means["net_rise"].map("{:+.1%}".format),
            "Tables then above": means["net_above"].map("{:.0f}".format),
        }
    )


def changes(verdicts: pd.DataFrame, cases: list[str]) -> pd.DataFrame:
    share = verdicts.groupby([named(verdicts).rename("Method"), "case"])["declared"].mean()
    return share.unstack()[cases].map("{:.0%}".format).rename(columns=str.capitalize).reset_index()


def page(tables: dict[str, pd.DataFrame]) -> str:
    """Write the tables in Markdown."""
    lines = []
    for title, table in tables.items():
        rows = ["| " + " | ".join(map(str, row)) + " |" for row in [table, *table.to_numpy()]]
        lines += [f"## {title}", "", rows[0], "|---" * table.shape[1] + "|", *rows[1:], ""]
    return "\n".join(lines)


def draw(scored: pd.DataFrame, path: Path) -> None:
    """Draw estimates against the truth, both as multiples of the number observed."""
    figure = Figure(figsize=(10.5, 4), layout="constrained")
    panels = figure.subplots(1, len(_DRAWN), sharex=True, sharey=True)
    ticks = [1, 2, 5, 10, 20, 50, 100]
    for ax, method in zip(panels, _DRAWN, strict=True):
        own = scored[scored["method"] == method]
        ax.plot([1, 130], [1, 130], color="0.3", linewidth=0.8)
        for covered, colour, marker in [(True, "#0173b2", "o"), (False, "#d55e00", "s")]:
            rows = own[own["covered"] == covered]
            x, y, low, high = (
                rows[name] / rows["observed"]
                for name in ("truth", "estimate", "conf_low", "conf_high")
            )
            label = "holds the truth" if covered else "misses it"
            ax.vlines(x, low, high, color=colour, linewidth=0.9, alpha=0.55)
            ax.plot(x, y, marker, color=colour, markersize=3.5, label=f"95% interval {label}")
        title = f"{method}: holds the truth in {own['covered'].sum()} of {len(own)}"
        ax.set(xscale="log", yscale="log", xlim=(0.95, 130), ylim=(0.95, 130))
        ax.set_title(title, size=11)
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_yticks(ticks, map(str, ticks))
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    panels[0].legend(frameon=False, loc="upper left")
    panels[0].set_ylabel("estimate / number observed")
    panels[1].set_xlabel("true size / number observed")
    figure.savefig(path, dpi=110)


def kinds(scored: pd.DataFrame) -> pd.Series:
    return scored["dataset"].map(SOURCES["kind"]).map(KINDS)
