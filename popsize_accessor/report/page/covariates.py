"""The covariate model in sentences and tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.regression.wald import DISPERSION
from popsize_accessor.report.model import ModelResults
from popsize_accessor.report.page import glossary, phrases, tables
from popsize_accessor.report.page.content import Block, Paragraph, Picture, Statement, Table
from popsize_accessor.report.page.findings import FEW_ROWS
from popsize_accessor.report.page.phrases import Shown
from popsize_accessor.report.results import Results
from popsize_accessor.report.rounding import (
    listed,
    number,
    p_value,
    percent,
    tenths,
)
from popsize_accessor.report.row_labels import RowLabels
from popsize_accessor.values import stratum_labels

_MOST_PLACES = 8
_REASONS = {
    "estimates": "The model is withheld{}: it would rest on a suppressed or small group.",
    "subgroups": "Subgroups are withheld{}: one of them is small.",
    "coefficients": "Coefficients are withheld{}: one of them describes a small group.",
}


def section(results: Results, pictures: dict[str, Picture]) -> list[Block | None]:
    """What was fitted and what it gives. It stands beside the findings, and not among them."""
    model = results.model
    if model is None:
        return []
    words = [_finding(results, model), _description(model)]
    return [*words, pictures.get("model"), *_tables(results, model)]


def _finding(results: Results, model: ModelResults) -> Paragraph | None:
    """The model's estimates for the period of the findings, if they are few."""
    if model.estimates.empty or len(current := results.current(model.sizes)) > FEW_ROWS:
        return None
    rows = [row for row in model.estimates.loc[current].itertuples() if row.status == "ok"]
    if not rows:
        return None
    sizes = [phrases.size(r).with_interval(results.plan, model.sizes.where(r.Index)) for r in rows]
    text = (
        f"It gives {'a lower bound of ' * glossary.is_lower_bound(model.method)}{listed(sizes)}. "
    )
    text += "Differences that the model leaves out usually make it too low."
    if weak := [note for row in rows for note in glossary.weaknesses(row)]:
        text += f" It is fragile: {glossary.meaning(weak[0])}."
    names = phrases.columns(model.covariates, 6) or "no covariates"
    return Paragraph(text, lead=f"A second estimate allows for {names}.")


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
            f"The model leaves out {results.plan.unit_name} with a missing covariate.",
            "Its estimates are of a smaller population than the others.",
        )


def _for(keyed: RowLabels, rows: Any) -> str:
    return f" for {listed([keyed.name(row) for row in rows], 3)}" if keyed.keys.shape[1] else ""


def _description(model: ModelResults) -> Paragraph:
    """What was fitted, and what is not shown."""
    asked = model.fits.plan.options.model
    assert asked is not None
    method = glossary.title(model.method)
    each = f", fitted separately{model.fits.by}" if model.fits.by else ""
    exposure = f" Rates are proportional to {asked.exposure}." if asked.exposure else ""
    exposure += f" The offset is {asked.offset}." if asked.offset else ""
    text = "Here the chance of being recorded depends on covariates, by the formula "
    text += f"“{asked.formula}”. The method is {method}{each}.{exposure}"
    withheld = [
        _REASONS[part].format(_for(model.fits, np.flatnonzero(mask)))
        for part, mask in model.withheld.items()
        if mask.any()
    ]
    return Paragraph(" ".join([text, *withheld]))


def _tables(results: Results, model: ModelResults) -> list[Table]:
    """The estimates, the subgroups, the coefficients and the fit."""
    if model.estimates.empty:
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


def _sizes(keyed: RowLabels, frame: pd.DataFrame) -> Table:
    table, rows = Table(f"The model’s estimates{keyed.by}"), list(frame.itertuples())
    tables.add_labels(table, keyed, frame.index)
    table.add("Recorded", "number", (number(row.observed) for row in rows))
    tables.add_shown(table, "Estimate", phrases.level(keyed.plan), map(phrases.size, rows))
    table.add("Share recorded", "number", (percent(row.completeness) for row in rows))
    tables.add_notes(table, rows)
    return table


def _coefficients(fits: RowLabels, frame: pd.DataFrame, caption: str) -> Table:
    table = Table(caption, supporting=True)
    if len(frame := frame[~frame["term"].isin(["Intercept", DISPERSION])]):
        tables.add_labels(table, fits, frame.index)
        table.add("Term", "label", map(_term, frame["term"]))
        ratios = [_ratio(row) for row in frame.itertuples()]
        tables.add_shown(table, "Rate ratio", phrases.level(fits.plan), ratios)
        table.add("p", "number", map(p_value, frame["p_value"]))
        table.legend["rate ratio"] = (
            "how many times as often a level is recorded as the level that is not listed; for a "
            "number, the factor for each step of one. Interactions and curves have several "
            "terms, which act together"
        )
    return table


def _term(term: str) -> str:
    return stratum_labels.plain(term).replace("[T.", " [")


def _ratio(row: Any) -> Shown:
    with np.errstate(over="ignore"):
        value, low, high = np.exp([row.estimate, row.conf_low, row.conf_high])
    if not 0 < low < high < math.inf:
        return Shown()
    # Two digits of the ratio and of the interval's width, as a covariate's step may be tiny.
    places = min(max(1 - math.floor(math.log10(min(value, high - low))), 2), _MOST_PLACES)
    return Shown(f"{value:,.{places}f}", f"{low:,.{places}f} to {high:,.{places}f}")


def _fit(model: ModelResults) -> Table:
    table, frame = Table("How well the model fits", supporting=True), model.summary
    tables.add_labels(table, model.fits, frame.index)
    table.add("Parameters", "number", map(number, frame["parameters"]))
    table.add("AIC", "number", map(tenths, frame["aic"]))
    table.add("Fit of the counts, p", "number", map(p_value, frame["p_value"]))
    tables.add_notes(table, frame.itertuples())
    table.add("Cause", "text", map(stratum_labels.plain, frame["message"]), optional=True)
    return table
