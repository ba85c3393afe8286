"""A covariate model as text, and as HTML for notebooks."""

from __future__ import annotations

from html import escape
from textwrap import fill
from typing import Any

import pandas as pd

from popsize_accessor.accessors.regress import frames
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.labels import OK
from popsize_accessor.regression.fits import Fits

_MOST_ROWS, _MOST_NOTES, _WIDTH = 40, 10, 96
_SIZES = dict.fromkeys(("observed", "estimate", "std_error", "conf_low", "conf_high"), ",.0f")
_SIZES["status"] = ""
_TERMS = {"term": "", "estimate": "effect", "std_error": "effect", "z": ".2f", "p_value": "p"}
_FIT = dict.fromkeys(("log_lik", "aic", "bic", "chi2"), ",.1f") | {"df": ".0f", "p_value": "p"}


def as_text(fits: Fits, sizes: pd.DataFrame) -> str:
    """Lay out the fit for a terminal."""
    title, tables, notes = _parts(fits, sizes)
    shown = [f"{name}\n{_aligned(table)}" for name, table in tables.items()]
    told = "\n".join(fill(note, _WIDTH, subsequent_indent="  ") for note in notes)
    return "\n\n".join(filter(None, [title, *shown, told]))


def as_html(fits: Fits, sizes: pd.DataFrame) -> str:
    """Lay out the fit for a notebook."""
    title, tables, notes = _parts(fits, sizes)
    shown = [
        f"<p><em>{name}</em></p>{table.to_html(index=False, max_rows=_MOST_ROWS, border=0)}"
        for name, table in tables.items()
    ]
    told = [f"<p>{escape(note)}</p>" for note in notes]
    return f"<div><p><strong>{escape(title)}</strong></p>{''.join(shown + told)}</div>"


def _parts(fits: Fits, sizes: pd.DataFrame) -> tuple[str, dict[str, pd.DataFrame], list[str]]:
    width = fits.patterns.keys.shape[1]
    summary, terms = frames.summary(fits), frames.coefficients(fits, LEVEL)

    def table(frame: pd.DataFrame, formats: dict[str, str]) -> pd.DataFrame:
        spelt = {name: [_spell(v, form) for v in frame[name]] for name, form in formats.items()}
        return frame.iloc[:, :width].assign(**{k: v for k, v in spelt.items() if any(v)})

    tables = {
        f"Population, with {LEVEL:.0%} limits": table(sizes, _SIZES),
        "Coefficients": table(terms[terms["status"] == OK], _TERMS),
        "Fit": table(summary[summary["status"] == OK], _FIT),
    }
    title = f"{fits.model.method.label} regression: {fits.formula.text}"
    title += "".join(f", {role} {name}" for role, name in fits.offsets.items())
    title += ", sandwich errors" * any(fit.sandwich is not None for fit in fits.strata)
    tables = {name: shown for name, shown in tables.items() if len(shown)}
    return title, tables, _notes(fits.patterns.keys, summary, sizes["caution"])


def _notes(keys: pd.DataFrame, summary: pd.DataFrame, cautions: pd.Series) -> list[str]:
    notes = []
    for label, message, lost, caution in zip(
        keys.itertuples(), summary["message"], summary["left_out"], cautions, strict=True
    ):
        where = f" ({', '.join(map(str, label[1:]))})" if label[1:] else ""
        if message:
            notes.append(f"No estimate{where}: {message}")
        if caution:
            notes.append(f"Caution{where}: {caution}.")
        if lost:
            notes.append(f"Units with rows left out for a missing covariate{where}: {lost:,}.")
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = ["There are more notes in summary() and estimate()."]
    return notes


def _aligned(table: pd.DataFrame) -> str:
    """Set labels to the left and numbers to the right."""
    columns = []
    for name, values in table.head(_MOST_ROWS).items():
        cells = [str(name), *map(str, values)]
        side = ">" if (_SIZES | _TERMS | _FIT).get(cells[0]) else "<"
        columns.append([f"{cell:{side}{max(map(len, cells))}}" for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    more = len(table) - _MOST_ROWS
    return "\n".join(lines + [f"... and {more:,} more"] * (more > 0))


def _spell(value: Any, form: str) -> str:
    if pd.isna(value):
        return ""
    if form == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if form == "effect":
        # The slope of a covariate that runs into the millions would show as zero.
        form = ".1e" if 0 < abs(value) < 0.001 else ".4f"
    return format(value, form)
