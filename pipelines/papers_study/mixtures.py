"""The way to the nonparametric mixture of the 2008 talks, one component at a time."""

import numpy as np
import pandas as pd
from scipy import stats

import popsize_accessor as ps

EXAMPLES = ["cholera", "dystrophin", "scrapie", "los_angeles_drug_users", "terrorism"]
_RATES = np.linspace(1e-4, 8, 4000)[:, None] ** 2


def steps() -> pd.DataFrame:
    """Return the best mixture of each number of components, up to the nonparametric maximum."""
    rows = []
    for name in EXAMPLES:
        frame = ps.datasets.load(name)
        table = frequency_table(frame)
        chosen = frame.popsize.estimate("poisson_mixture")["components"].item()
        for k in range(1, components(frame, ps.PoissonMixture("npmle")) + 1):
            method = ps.PoissonMixture(k)
            size = frame.popsize.estimate(method).iloc[0]
            fit = _fit(method, table)
            rows.append(
                {
                    "dataset": name,
                    "components": k,
                    "log_lik": fit.model.log_lik.item(),
                    "max_gradient": _max_gradient(fit, table),
                    **size[["estimate", "std_error", "status"]],
                    "chosen_by_bic": k == chosen,
                }
            )
    return pd.DataFrame(rows)


def components(frame: pd.DataFrame, method: ps.Estimator) -> int:
    """Return the number of components, which ``estimate`` leaves blank at the boundary."""
    return int(_fit(method, frequency_table(frame)).details["components"].item())


def frequency_table(frame: pd.DataFrame) -> ps.FrequencyTable:
    """Turn a published table into what an estimator's ``fit`` takes."""
    dense = np.bincount(frame["count"], frame["frequency"])[1:]
    return ps.FrequencyTable.from_dense(dense, open_top="censored" in frame)


def _fit(method: ps.Estimator, table: ps.FrequencyTable) -> ps.Fit:
    with np.errstate(all="ignore"):
        return method.fit(table)


def _max_gradient(fit: ps.Fit, table: ps.FrequencyTable) -> float:
    """Check the gradient criterion on a fine grid, apart from the package's own search."""
    x, law = table.count, stats.poisson(_RATES)
    due = fit.model.expected(table.stratum, x)
    due[table.censored] = table.n.item() - due[~table.censored].sum()
    chance = np.where(table.censored, law.sf(x - 1), law.pmf(x)) / law.sf(0)
    return float((chance @ (table.frequency / due)).max())
