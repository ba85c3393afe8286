"""The model matrix of some covariate patterns."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError, PopsizeError
from popsize_accessor.regression import factors
from popsize_accessor.regression.formula import Formula
from popsize_accessor.table import Floats, Ints, ragged

INTERCEPT = "1"

#: Knots, means and scales are taken from about this many units at most.
_MOST_REPEATED = 1_000_000
#: Sums of squares of anything larger would overflow.
_LARGEST = 1e140
#: A column is redundant if the earlier ones leave less than this share of it unexplained.
_REDUNDANT = 1e-10
_NATURAL = re.compile(r"\bc[rsc]\(")


@dataclass(frozen=True)
class Term:
    """A term of the formula, with its columns of the matrix and its covariates."""

    name: str
    columns: list[int]
    covariates: list[Hashable]


@dataclass(frozen=True, eq=False)
class Design:
    """One row of ``x`` and one ``offset`` per pattern. ``names`` are the columns of ``x``."""

    x: Floats
    offset: Floats
    names: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()

    def take(self, rows: Ints) -> Design:
        """Pick patterns by position."""
        return replace(self, x=np.asfortranarray(self.x[rows]), offset=self.offset[rows])

    def term_of(self, column: int) -> Term:
        """The term that a column belongs to."""
        return next(term for term in self.terms if column in term.columns)


def total_offset(values: pd.DataFrame, offsets: Mapping[str, Hashable]) -> Floats:
    """Return log(exposure) + offset, given the column for each of these that there is."""
    total = np.zeros(len(values))
    for role, name in offsets.items():
        column, is_exposure = values[name], role == "exposure"
        if is_exposure and column.dtype.kind == "m":
            column = column / pd.Timedelta(days=1)
        numbers = np.full(len(column), np.nan)
        if column.dtype.kind not in "mM":
            numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        bad = ~np.isfinite(numbers) | (is_exposure & (numbers <= 0))
        if bad.any():
            raise DataError(
                f"Column {name!r} must hold finite numbers{' above 0' * is_exposure}, but has "
                f"values such as {column[bad].tolist()[0]!r}."
            )
        total += np.log(numbers) if is_exposure else numbers
    return total


def build(formula: Formula, values: pd.DataFrame, units: Floats, offset: Floats) -> Design:
    """Evaluate the formula on patterns that have so many units each."""
    from formulaic import ModelSpec, SimpleFormula, parser

    columns = {name: factors.plain(values[name]) for name in formula.covariates}
    first: Any = slice(None)
    rows: Any = slice(None)
    size = len(values)
    if not formula.is_unitwise:
        # A spline's knots and a scale are those of the units, not of the distinct patterns.
        repeats = np.ceil(units * min(_MOST_REPEATED / units.sum(), 1)).astype(np.int64)
        first, rows, size = np.cumsum(repeats) - repeats, ragged(repeats)[0], repeats.sum()
    columns = {name: column.iloc[rows].reset_index(drop=True) for name, column in columns.items()}
    # formulaic only encodes and multiplies the factors, whose values it looks up by name.
    terms = {
        parser.types.Term(
            parser.types.Factor(one.name, eval_method="lookup" if one.code else "literal")
            for one in term
        ): list(dict.fromkeys(name for one in term for name in one.columns))
        for term in formula.terms
    }
    try:
        with np.errstate(all="ignore"):
            coded = [factor for factor in formula.factors if factor.code]
            context = {one.name: factors.evaluate(one, formula, columns) for one in coded}
            spec = ModelSpec(formula=SimpleFormula(terms), output="numpy", na_action="raise")
            matrix = spec.get_model_matrix(pd.DataFrame(index=range(size)), context=context)
        # Sums and tests down the columns are several times faster in this order.
        x = np.asfortranarray(matrix, dtype=float)
    except PopsizeError:
        raise
    except Exception as error:
        raise _unusable(formula, error) from None
    design = Design(
        x[first],
        offset,
        tuple(matrix.model_spec.column_names),
        tuple(
            Term(str(term), list(places), terms[term])
            for term, places in matrix.model_spec.term_indices.items()
        ),
    )
    usable = np.abs(design.x) < _LARGEST
    for column in np.flatnonzero(~usable.all(axis=0)).tolist():
        term = design.term_of(column)
        example = values[term.covariates][~usable[:, column]].iloc[0].to_dict()
        raise DataError(f"The term {term.name!r} is not finite, or too large, as at {example}.")
    if not formula.is_unitwise and not np.allclose(design.x, x[first + repeats - 1]):
        raise OptionError(f"In {formula.text!r}, a term depends on the order of the rows.")
    return _without_spare_splines(design)


@contextmanager
def strict_levels() -> Iterator[None]:
    """Refuse labels outside ``C(levels=)``, which formulaic would merge with the first level.

    Warning filters are shared between threads, so this is not for use within a Dask task.
    """
    from formulaic.errors import DataMismatchWarning

    with warnings.catch_warnings():
        warnings.simplefilter("error", DataMismatchWarning)
        yield


def redundant(x: Floats) -> list[int]:
    """Return the columns that the earlier ones already determine."""
    width, products = x.shape[1], x.T @ x
    scale = np.sqrt(np.diag(products))
    # The products lose half the digits, but they quickly clear a matrix that is far from singular.
    if scale.all() and (np.linalg.eigvalsh(products / np.outer(scale, scale)) > 1e-8).all():
        return []
    left, found = np.flatnonzero(scale > 0), np.flatnonzero(scale == 0).tolist()
    triangle = np.linalg.qr(x[:, left] / scale[left], mode="r") if len(left) else x
    while len(found) < width:
        diagonal = np.zeros(len(left))
        diagonal[: len(triangle)] = np.abs(np.diag(triangle))
        if diagonal.min() > _REDUNDANT:
            break
        column = int(np.argmax(diagonal <= _REDUNDANT))
        found.append(int(left[column]))
        left = np.delete(left, column)
        triangle = np.linalg.qr(np.delete(triangle, column, axis=1), mode="r")
    return sorted(found)


def _without_spare_splines(design: Design) -> Design:
    """The basis of a natural spline holds the constant, which the formula mostly has already."""
    splines = {at for term in design.terms if _NATURAL.search(term.name) for at in term.columns}
    if not splines or not (spare := splines.intersection(redundant(design.x))):
        return design
    kept = [at for at in range(len(design.names)) if at not in spare]
    terms = (
        replace(term, columns=[kept.index(at) for at in term.columns if at not in spare])
        for term in design.terms
    )
    names = tuple(design.names[at] for at in kept)
    return Design(design.x[:, kept], design.offset, names, tuple(terms))


def _unusable(formula: Formula, error: Exception) -> PopsizeError:
    opening = f"Cannot evaluate the formula {formula.text!r}."
    if found := re.search(r"nulls in `(.*)`: ", str(error)):
        return DataError(f"{opening} The term {found[1]!r} has no value for some units.")
    if isinstance(error, Warning) and (found := re.search(r"\{.*\}", str(error))):
        return DataError(f"{opening} Some labels are not among the levels given: {found[0]}.")
    return OptionError(f"{opening} {formula.aliases.spelled(str(error))}")
