"""A covariate model as text, and as HTML for notebooks."""

from __future__ import annotations

from html import escape
from textwrap import fill
from typing import Any

import pandas as pd

from popsize_accessor.accessors import regress_frames as frames
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.regression.study import Study

_MOST_ROWS, _MOST_NOTES, _WIDTH = 40, 10, 96
_SIZES = ("observed", "estimate", "std_error", "conf_low", "conf_high")


def as_text(study: Study) -> str:
    """Lay out the fit for a terminal."""
    title, tables, notes = _parts(study)
    shown = [
        f"{name}\n{table.to_string(index=False, max_rows=_MOST_ROWS)}"
        for name, table in tables.items()
    ]
    told = "\n".join(fill(note, _WIDTH, subsequent_indent="  ") for note in notes)
    return "\n\n".join(filter(None, [title, *shown, told]))


def as_html(study: Study) -> str:
    """Lay out the fit for a notebook."""
    title, tables, notes = _parts(study)
    shown = [
        f"<p>{name}</p>{table.to_html(index=False, max_rows=_MOST_ROWS, border=0)}"
        for name, table in tables.items()
    ]
    told = [f"<p>{escape(note)}</p>" for note in notes]
    return f"<div><p><strong>{escape(title)}</strong></p>{''.join(shown + told)}</div>"


def _parts(study: Study) -> tuple[str, dict[str, pd.DataFrame], list[str]]:
    keys = study.patterns.keys
    width = keys.shape[1]
    sizes, summary = frames.estimate(study, (), Uncertainty(), ()), frames.summary(study)

    def table(frame: pd.DataFrame, formats: dict[str, str]) -> pd.DataFrame:
        spelt = {name: [_spell(v, form) for v in frame[name]] for name, form in formats.items()}
        return frame.iloc[:, :width].assign(**spelt)

    tables = {
        f"Population, with {LEVEL:.0%} limits": table(
            sizes, dict.fromkeys(_SIZES, ",.0f") | {"status": ""}
        )
    }
    if (summary["status"] == "ok").any():
        terms = frames.coefficients(study, LEVEL)
        formats = {"term": "", "estimate": ".4g", "std_error": ".3g", "z": ".2f", "p_value": "p"}
        tables["Coefficients"] = table(terms[terms["status"] == "ok"], formats)
        formats = dict.fromkeys(("log_lik", "aic", "bic", "chi2"), ",.1f")
        tables["Fit"] = table(summary, formats | {"df": ".0f", "p_value": "p"})

    notes = []
    for label, message, lost, caution in zip(
        keys.itertuples(), summary["message"], summary["left_out"], sizes["caution"], strict=True
    ):
        where = f" ({', '.join(map(str, label[1:]))})" if width else ""
        if message:
            notes.append(f"No estimate{where}: {message}")
        if caution:
            notes.append(f"Caution{where}: {caution}.")
        if lost:
            notes.append(f"Units with rows left out for a missing covariate{where}: {lost:,}.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = ["There are more notes in summary() and estimate()."]
    title = f"{study.model.method.label} regression: {study.formula.text}"
    if others := [name for name in study.source.columns if name not in study.formula.covariates]:
        title += f", offset from {' and '.join(map(str, others))}"
    return title, {name: shown for name, shown in tables.items() if len(shown)}, notes


def _spell(value: Any, form: str) -> str:
    if pd.isna(value):
        return ""
    if form == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, form)
