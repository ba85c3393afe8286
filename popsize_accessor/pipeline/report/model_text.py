"""The covariate model in sentences and tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.pipeline import naming
from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.extent import FEW_ROWS
from popsize_accessor.pipeline.report.grid import LABEL, NUMBER, TEXT, Table
from popsize_accessor.pipeline.report.keyed import Keyed
from popsize_accessor.pipeline.report.model import ModelResults
from popsize_accessor.pipeline.report.phrases import Shown, Statement
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.rounding import (
    NOTHING,
    listed,
    number,
    p_value,
    percent,
    tenths,
)
from popsize_accessor.regression.wald import DISPERSION

_MOST_PLACES = 8
_REASONS = {
    "estimates": "The model is withheld{}: it would rest on a suppressed or small group.",
    "subgroups": "Subgroups are withheld{}: at least one is small.",
    "coefficients": "Coefficients are withheld{}: at least one describes a small group.",
}


def findings(results: Results) -> Iterator[Statement]:
    """The model's estimates for the period of the findings, if they are few."""
    model, plan = results.model, results.plan
    if model is None or model.estimates.empty or len(results.current(model.sizes)) > FEW_ROWS:
        return
    rows = model.estimates.loc[results.current(model.sizes)]
    rows = rows[rows["status"] == "ok"]
    if sizes := [
        phrases.size(row).with_interval(plan, phrases.units(plan), model.sizes.where(row.Index))
        for row in rows.itertuples()
    ]:
        names = listed([naming.plain(name) for name in model.covariates], 6)
        bound = "a lower bound of " if glossary.is_lower_bound(model.method) else ""
        text = f"It gives {bound}{listed(sizes)}. "
        text += "Differences that the model leaves out usually make it too low."
        if weak := [note for caution in rows["caution"] for note in glossary.weaknesses(caution)]:
            text += f" It is fragile: {glossary.meaning(weak[0])}."
        yield Statement(f"A second estimate allows for {names or 'no covariates'}.", text)


def caveats(results: Results) -> Iterator[Statement]:
    """Where the model failed, and the units that it left out."""
    model = results.model
    if model is None or model.summary.empty:
        return
    if len(failed := model.summary.index[model.summary["status"] != "ok"]):
        lead = f"The covariate model gives no estimate{_for(model.fits, failed)}."
        yield Statement(lead, "Its section says why.")
    if model.summary["left_out"].any():
        yield Statement(
            f"The model leaves out {phrases.units(results.plan)} with a missing covariate.",
            "Its estimates are of a smaller population than the others.",
        )


def _for(keyed: Keyed, rows: Any) -> str:
    return f" for {listed([keyed.name(row) for row in rows], 3)}" if keyed.keys.shape[1] else ""


def description(model: ModelResults) -> list[str]:
    """What was fitted, and what is not shown."""
    asked = model.fits.plan.settings.model
    assert asked is not None
    method = glossary.title(model.method)
    each = f", fitted separately{model.fits.by}" if model.fits.by else ""
    exposure = f" Rates are proportional to {asked.exposure}." if asked.exposure else ""
    exposure += f" The offset is {asked.offset}." if asked.offset else ""
    return [f"The method is {method}{each}.{exposure}"] + [
        _REASONS[part].format(_for(model.fits, np.flatnonzero(mask)))
        for part, mask in model.withheld.items()
        if mask.any()
    ]


def tables(results: Results) -> list[Table]:
    """The estimates, the subgroups, the coefficients and the fit."""
    model = results.model
    if model is None or model.estimates.empty:
        return []
    made = [_sizes(model.sizes, model.estimates), _sizes(model.subgroups, model.by_subgroup)]
    now = model.coefficients.index.isin(results.current(model.fits))
    if now.all():
        made.append(_coefficients(model.fits, model.coefficients, "Rate ratios"))
    else:
        caption = f"Rate ratios in {results.latest}"
        made.append(_coefficients(model.fits, model.coefficients[now], caption))
        made.append(_coefficients(model.fits, model.coefficients[~now], "Other periods’ ratios"))
    return [*made, _fit(model)]


def _sizes(keyed: Keyed, frame: pd.DataFrame) -> Table:
    table, rows = Table(f"The model’s estimates{keyed.by}"), list(frame.itertuples())
    table.add_labels(keyed, frame.index)
    table.add_sizes(keyed.plan, rows)
    table.add("Share recorded", NUMBER, (percent(row.completeness) for row in rows))
    table.add_notes(rows)
    return table


def _coefficients(fits: Keyed, frame: pd.DataFrame, caption: str) -> Table:
    table = Table(caption, supporting=True)
    if len(frame := frame[~frame["term"].isin(["Intercept", DISPERSION])]):
        table.add_labels(fits, frame.index)
        table.add("Term", LABEL, map(_term, frame["term"]))
        ratios = [_ratio(row) for row in frame.itertuples()]
        table.add_shown("Rate ratio", phrases.interval(fits.plan), ratios)
        table.add("p", NUMBER, map(p_value, frame["p_value"]))
        table.legend["rate ratio"] = (
            "how many times as often a level is recorded as the level that is not listed; for a "
            "number, the factor for each step of one. Interactions and curves have several "
            "terms, which act together"
        )
    return table


def _term(term: str) -> str:
    return naming.plain(term).replace("[T.", " [")


def _ratio(row: Any) -> Shown:
    with np.errstate(over="ignore"):
        value, low, high = np.exp([row.estimate, row.conf_low, row.conf_high])
    if not 0 < low < high < math.inf:
        return Shown(NOTHING, NOTHING)
    # Two digits of the ratio and of the interval's width, as a covariate's step may be tiny.
    places = min(max(1 - math.floor(math.log10(min(value, high - low))), 2), _MOST_PLACES)
    return Shown(f"{value:,.{places}f}", f"{low:,.{places}f} to {high:,.{places}f}")


def _fit(model: ModelResults) -> Table:
    table, frame = Table("How well the model fits", supporting=True), model.summary
    table.add_labels(model.fits, frame.index)
    table.add("Parameters", NUMBER, map(number, frame["parameters"]))
    table.add("AIC", NUMBER, map(tenths, frame["aic"]))
    table.add("Fit of the counts, p", NUMBER, map(p_value, frame["p_value"]))
    table.add_notes(frame.itertuples())
    table.add("Cause", TEXT, map(naming.plain, frame["message"]), optional=True)
    return table
