"""The results as Markdown tables and a figure."""

from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from simulations import FOUR


def published_tables(values: pd.DataFrame) -> dict[str, str]:
    """One table for each of the papers', with a letter for the reason of each difference."""
    reasons = [reason for reason in values["reason"].unique() if reason]
    letters = dict(zip(reasons, "abcdefghijklmnopqrstuvwxyz", strict=False))
    cells = values.assign(cell=[_cell(row, letters) for row in values.itertuples()])
    tables = {}
    for (source, table), rows in cells.groupby(["source", "table"], sort=False):
        tables[f"{source}, {table}"] = _markdown(_spread_out(rows, table))
    counts = values["reason"].value_counts()[reasons].to_numpy()
    legend = pd.DataFrame({"mark": letters.values(), "reason": reasons, "values": counts})
    return tables | {"Reasons": _markdown(legend)}


def _cell(row, letters: dict[str, str]) -> str:
    decimals = len(row.printed.partition(".")[2])
    ours = f"`{row.status}`" if np.isnan(row.ours) else f"{row.ours:.{decimals}f}"
    text = f"{ours} / {row.printed or 'failed'}"
    return text if row.agrees else f"**{text}** {letters.get(row.reason, '?')}"


def _spread_out(rows: pd.DataFrame, table: str) -> pd.DataFrame:
    cutoff = rows["method"].str.extract(r"cutoff=(\d+)")[0]
    method = "`" + rows["method"].str.replace(r"\(cutoff=\d+\)", "", regex=True) + "`"
    if table == "table 11":
        rows = rows.assign(cutoff=cutoff.astype(int), column=rows["dataset"] + " " + method)
        return _pivot(rows, ["cutoff"], "column").sort_values("cutoff")
    wide = _pivot(rows.assign(method=method), ["method", "quantity"], "dataset")
    return wide.iloc[np.argsort(pd.factorize(wide["method"])[0], kind="stable")]


def mixtures_table(steps: pd.DataFrame) -> str:
    """Each number of components, with its fit and its estimate."""
    sizes = [
        f"{row.estimate:.0f} ± {row.std_error:.0f}" if row.status == "ok" else f"`{row.status}`"
        for row in steps.itertuples()
    ]
    shown = steps[["dataset", "components"]].assign(
        log_lik=steps["log_lik"].map("{:.2f}".format),
        max_gradient=steps["max_gradient"].map("{:.4f}".format),
        estimate=sizes,
        chosen_by_bic=np.where(steps["chosen_by_bic"], "yes", ""),
    )
    return _markdown(shown)


def simulation_tables(values: pd.DataFrame) -> dict[str, str]:
    """Tables 6 and 8 to 10 of the ratio-regression paper."""
    cells = values.assign(
        cell=[f"{row.ours:.1f} / {row.printed:.2f}" for row in values.itertuples()],
        method="`" + values["method"] + "`",
    ).rename(columns={"true_size": "N", "shape": "k"})
    tables = {}
    for table, rows in cells.groupby("table"):
        across, down = ("method", ["quantity"]) if table in (6, 8) else ("quantity", [])
        tables[f"Rocchetti 2011, table {table}"] = _markdown(
            _pivot(rows, [*down, "N", "k"], across)
        )
    return tables


def other_rules_table(trials: pd.DataFrame) -> str:
    """The largest differences, and what becomes of them under another rule."""
    shown = trials.assign(method="`" + trials["method"] + "`").round(1)
    shown = shown.rename(columns={"true_size": "N", "shape": "k", "with_rule": "under that rule"})
    return _markdown(
        shown[["method", "quantity", "N", "k", "ours", "printed", "rule", "under that rule"]]
    )


def weights_table(errors: pd.DataFrame) -> str:
    """Analytic and bootstrap standard errors as multiples of the spread."""
    cells = errors.assign(
        cell=[f"{row.analytic:.2f}, {row.bootstrap:.2f}" for row in errors.itertuples()],
        setting=errors["setting"].astype(str),
        weights=errors["method"].str.extract("'(.*)'")[0].fillna("diagonal"),
    )
    return _markdown(_pivot(cells, ["setting"], "weights"))


def claims_table(claims: pd.DataFrame) -> str:
    """In how many settings each statement holds, and where it does not."""
    rows = []
    for statement, settings in claims.groupby("statement", sort=False):
        misses = settings[~settings["holds"]].groupby("family")["mu"]
        listed = [f"{family}: μ = {', '.join(f'{x:g}' for x in mu)}" for family, mu in misses]
        rows.append((statement, f"{settings['holds'].sum()} of {len(settings)}", "; ".join(listed)))
    return _markdown(pd.DataFrame(rows, columns=["statement", "holds in", "exceptions"]))


def levels_table(levels: pd.DataFrame) -> str:
    """The share of true null models that each test rejects."""
    cells = levels.assign(
        cell=levels["level"].map("{:.1%}".format), size="N = " + levels["true_size"].astype(str)
    )
    return _markdown(_pivot(cells, ["test", "model"], "size"))


def draw_figure(small: pd.DataFrame, path: Path) -> None:
    """Bias and RMSE of the four estimators of Böhning (2010), as in its figures 2 to 7."""
    names = {"bias": "Bias", "spread": "Standard deviation", "rmse": "RMSE"}
    long = small[small["method"].isin(FOUR)].rename(columns=names)
    long = long.melt(["family", "mu", "method"], list(names.values()), var_name="measure")
    grid = sns.relplot(
        long,
        x="mu",
        y="value",
        hue="method",
        style="method",
        row="measure",
        col="family",
        kind="line",
        markers=True,
        markeredgewidth=0,
        palette="colorblind",
        height=2.4,
        aspect=1.25,
        facet_kws={"sharex": "col", "sharey": False},
    )
    grid.set_titles("").set_xlabels("μ")
    for axis, family in zip(grid.axes[0], grid.col_names, strict=True):
        axis.set_title(family)
        axis.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    for axis, measure in zip(grid.axes[:, 0], grid.row_names, strict=True):
        axis.set_ylabel(measure)
    grid.savefig(path, dpi=100)


def _pivot(rows: pd.DataFrame, down: list[str], across: str) -> pd.DataFrame:
    """Spread the cells out, keeping rows and columns in their order of appearance."""
    wide = rows.pivot(index=down, columns=across, values="cell").fillna("").reset_index()
    return rows[down].drop_duplicates().merge(wide)[[*down, *rows[across].unique()]]


def _markdown(frame: pd.DataFrame) -> str:
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
