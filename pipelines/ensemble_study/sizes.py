"""How the ensemble, Chao and Zelterman do where the true size is known."""

import pandas as pd
from laws import Setting

import popsize_accessor as ps
from popsize_accessor import simulation as sim

SEED = 2024
METHODS = ("ensemble", "chao", "zelterman")


def estimate(tables: pd.DataFrame, occasions: int | None, **options) -> pd.DataFrame:
    """Run the three methods, each with the kernel that suits the counts."""
    kernel = {} if occasions is None else {"kernel": "binomial", "occasions": occasions}
    methods = [ps.Ensemble(occasions), ps.Chao(**kernel), ps.Zelterman(**kernel)]
    result = tables.popsize.estimate(method=methods, **options)
    return result.assign(method=result["method"].astype(str).str.partition("(")[0])


def by_setting(settings: list[Setting], runs: int, open_from: int | None = None) -> pd.DataFrame:
    """One row per setting and method. Counts from ``open_from`` on are given as one open class."""
    rows = []
    for setting in settings:
        tables = sim.draw({setting.name: setting.law}, setting.size, runs=runs, seed=SEED)
        if open_from is not None:
            count = tables["count"].clip(upper=open_from)
            tables = tables.assign(count=count, censored=count == open_from)
        summary = sim.summarize(estimate(tables, setting.occasions))
        rows.append(summary.assign(setting=setting.name, inside=setting.inside))
    return pd.concat(rows, ignore_index=True)


def totals(settings: list[Setting], runs: int, parts: int = 10) -> pd.DataFrame:
    """Split each population into strata with one law, so that all share any error in the model."""
    rows = []
    for setting in settings:
        size = setting.size // parts
        tables = sim.draw({setting.name: setting.law}, size, runs=runs * parts, seed=SEED)
        tables["run"], tables["part"] = divmod(tables["run"], parts)
        result = estimate(tables.assign(true_size=size * parts), setting.occasions, sum_over="part")
        rows.append(sim.summarize(result))
    return pd.concat(rows, ignore_index=True)


def comparisons(settings: list[Setting], runs: int) -> pd.DataFrame:
    """Compare each population with that of every other setting, whose model error is another."""
    drawn = [sim.draw({s.name: s.law}, s.size, runs=runs, seed=SEED) for s in settings]
    tables = pd.concat(t.astype({"setting": str}) for t in drawn).drop(columns="true_size")
    size = {setting.name: setting.size for setting in settings}
    rows = []
    for baseline in size:
        result = tables.popsize.compare(along="setting", baseline=baseline, method=METHODS)
        truth = result["setting"].map(size) / size[baseline]
        holds = truth.between(result["ratio_low"], result["ratio_high"])
        coverage = holds.groupby([result["setting"], result["method"]], observed=True).mean()
        rows.append(coverage.rename("overall_coverage").reset_index().assign(baseline=baseline))
    return pd.concat(rows, ignore_index=True)


def known_populations() -> pd.DataFrame:
    """The two published data sets whose true size is known, with and without their occasions."""
    rows = []
    for name, size, occasions in [("edinburgh_taxicabs", 420, 10), ("cottontail_rabbits", 135, 18)]:
        for given in (None, occasions):
            result = estimate(ps.datasets.load(name), given)
            rows.append(result.assign(dataset=name, true_size=size, occasions=given or "not given"))
    return pd.concat(rows, ignore_index=True)
