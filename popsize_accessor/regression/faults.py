"""Find out why a model has no estimate, and name the term at fault."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from popsize_accessor.regression.design import INTERCEPT, Design, Term, redundant
from popsize_accessor.regression.models import CaseModel, PairModel
from popsize_accessor.table import Floats, Mask

_MOST_NAMED = 4
_ADVICE = "Merge levels, or leave the term out."


class Fault(NamedTuple):
    """A status and what it means for this model."""

    status: str
    message: str


def rank_deficiency(design: Design) -> Fault | None:
    """Report the columns that repeat others, or that are zero throughout."""
    if not (columns := redundant(design.x)):
        return None
    return Fault(
        "rank_deficient",
        f"{_columns(design, columns)} cannot be told apart from the terms before it. It repeats "
        f"them, does not vary, or has a combination of levels without units. {_ADVICE}",
    )


def uninformed(model: CaseModel, design: Design, informative: Mask) -> Fault | None:
    """Report the columns about which the fitted units say nothing."""
    if not (columns := redundant(design.x[informative])):
        return None
    return Fault(
        "rank_deficient",
        f"{_columns(design, columns)} cannot be estimated from the units seen {_span(model)}, "
        f"which are all that {model.method.label} fits. {_ADVICE}",
    )


def separation(
    model: CaseModel, design: Design, values: pd.DataFrame, sides: Floats
) -> Fault | None:
    """Report terms along which the likelihood rises for ever. The patterns are the fitted ones."""

    def separated(terms: list[Term]) -> Mask:
        return _separated(design.x[:, [at for term in terms for at in term.columns]], sides)

    terms = [term for term in design.terms if term.columns]
    if not separated(terms).any():
        return None
    constant = [term for term in terms if term.name == INTERCEPT]
    others = [term for term in terms if term.name != INTERCEPT] or constant
    found = [(term, rows) for term in others if (rows := separated([*constant, term])).any()]
    for last, term in enumerate(terms, start=1):
        if not found and (rows := separated(terms[:last])).any():
            found.append((term, rows))
    told = [
        f"The term {term.name!r} separates the units: {_how(model, term, values, rows, sides)}."
        for term, rows in found
    ]
    return Fault("separation", f"{' '.join(told)} Their rate has no finite estimate. {_ADVICE}")


def extrapolation(design: Design, coefficients: Floats, worst: int) -> Fault:
    """Report the term that does most to give one pattern a rate of nearly zero."""
    pull = (design.x[worst] - np.median(design.x, axis=0)) * coefficients
    term = min(design.terms, key=lambda term: pull[term.columns].sum())
    cause = f"The term {term.name!r}" if pull[term.columns].sum() < 0 else "The model"
    return Fault(
        "implausible",
        f"{cause} gives some units so low a rate that the estimate exceeds a million times the "
        "number observed.",
    )


def _separated(x: Floats, sides: Floats) -> Mask:
    """The patterns that some direction moves to their side while it moves none the wrong way."""
    free = sides != 0
    found = np.zeros(len(sides), dtype=bool)
    x = np.delete(x, redundant(x), axis=1)
    if not free.any() or not x.shape[1]:
        return found
    basis = np.linalg.qr(x)[0] * np.sqrt(len(x))
    held = np.linalg.qr(np.vstack([basis[~free], np.zeros((x.shape[1],) * 2)]), mode="r")
    _, sizes, directions = np.linalg.svd(held)
    moves = basis[free] @ directions[sizes < 1e-7].T * sides[free, None]
    if moves.shape[1]:
        from scipy.optimize import linprog

        best = linprog(-moves.mean(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
        found[free] = best.success and moves @ best.x > 1e-6
    return found


def _how(model: CaseModel, term: Term, values: pd.DataFrame, rows: Mask, sides: Floats) -> str:
    told = []
    is_exact = isinstance(model, PairModel) or model.method.right_truncated
    top = f"seen {_times(model.highest)}" if is_exact else "in an open class"
    for side, fate in ((-1, f"seen {_times(model.lowest)}"), (1, top)):
        if (here := rows & (sides == side)).any():
            told.append(f"{_who(values[term.covariates], here)} were all {fate}")
    fits_all = model.lowest == 1 and np.isinf(model.highest)
    return ("" if fits_all else f"of those seen {_span(model)}, ") + ", and ".join(told)


def _who(values: pd.DataFrame, rows: Mask) -> str:
    levels = values[rows].drop_duplicates()
    if len(values.columns) and len(levels) <= _MOST_NAMED and not len(levels.merge(values[~rows])):
        spelt = [
            " and ".join(f"{name} = {value!r}" for name, value in level.items())
            for level in levels.to_dict("records")
        ]
        return f"the ones with {' or '.join(spelt)}"
    if len(values.columns) == 1 and values.dtypes.iloc[0].kind in "iuf":
        low, high = levels.iloc[:, 0].agg(["min", "max"])
        if values.iloc[:, 0].between(low, high).sum() == rows.sum():
            return f"the ones with {values.columns[0]} from {low:.6g} to {high:.6g}"
    return "the ones that it singles out"


def _times(count: float) -> str:
    return {1: "once", 2: "twice", 3: "three times"}.get(int(count), f"{count:.0f} times")


def _span(model: CaseModel) -> str:
    if np.isinf(model.highest):
        return f"at least {_times(model.lowest)}"
    if model.highest == model.lowest + 1:
        return f"{_times(model.lowest)} or {_times(model.highest)}"
    return f"{model.lowest} to {model.highest:.0f} times"


def _columns(design: Design, columns: list[int]) -> str:
    term = design.term_of(columns[0])
    names = [design.names[at] for at in columns]
    if names == [term.name]:
        return f"The term {term.name!r}"
    listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
    return f"The term {term.name!r} (at {listed})"
