"""Compare the periods of real panels, whose size does not change."""

import numpy as np
import pandas as pd
from known_sizes import thinned

import popsize_accessor as ps

SAME, LESS_EFFORT, HALVED = "nothing changes", "effort halves", "the population halves"


def pairs(panels: pd.DataFrame, draws: int, rng: np.random.Generator) -> pd.DataFrame:
    """Set each period, as it is and altered at random, after the period before it."""
    period = panels.groupby("dataset")["period"]
    old = panels[panels["period"] < period.transform("max")].assign(side=0)
    new = panels[panels["period"] > period.transform("min")].assign(side=1)
    new["period"] -= 1
    later = [(SAME, 0, new)]
    for draw in range(draws):
        later.append((LESS_EFFORT, draw, thinned(new, 0.5, rng)))
        later.append((HALVED, draw, new.assign(frequency=rng.binomial(new["frequency"], 0.5))))
    return pd.concat(pd.concat([old, own]).assign(case=case, draw=k) for case, k, own in later)


def drift_needed(tables: pd.DataFrame) -> pd.Series:
    """For each panel, the least drift at which its log ratios vary no more than is allowed for."""
    tables = tables[tables["case"] != HALVED]
    # A log ratio's variance is linear in drift², so two runs give it for every drift.
    none, one = (tables.popsize.compare("side", method=ps.Calibrated(drift=d)) for d in (0, 1))
    base, full = ((np.log(own["ratio_high"] / own["ratio"]) / 1.96) ** 2 for own in (none, one))
    parts = pd.DataFrame({"excess": np.log(none["ratio"]) ** 2 - base, "slope": full - base})
    means = parts.groupby([none["dataset"], none["case"]]).mean()
    return np.sqrt((means["excess"] / means["slope"]).clip(0)).groupby("dataset").max()


def verdicts(tables: pd.DataFrame, needed: pd.Series) -> pd.DataFrame:
    """Say where a change is declared. A panel gets the drift that the other panels need."""
    held_out = pd.concat(
        rows.popsize.compare("side", method=ps.Calibrated(drift=needed.drop(name).max()))
        for name, rows in tables.groupby("dataset")
    )
    others = tables.popsize.compare("side", method=["calibrated", "chao_bc", "zelterman"])
    result = pd.concat([held_out.assign(method="calibrated, drift from the other panels"), others])
    fell, rose = result["ratio_high"] < 1, result["ratio_low"] > 1
    return result.assign(declared=fell | (rose & (result["case"] != HALVED)))
