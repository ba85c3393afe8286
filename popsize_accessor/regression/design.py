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
from popsize_accessor.regression.formula import CONTEXT, Formula, variables
from popsize_accessor.table import Floats, Ints

INTERCEPT = "1"

#: Knots, means and scales are taken from about this many units at most.
_MOST_REPEATED = 1_000_000
_MOST_LEVELS = 1000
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
    covariates: list[str]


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
    from formulaic import ModelSpec

    frame = pd.DataFrame(
        {name: _plain(values[name], formula) for name in formula.covariates},
        copy=False,
        index=range(len(values)),
    )
    first: Any = slice(None)
    if not formula.is_unitwise:
        # A spline's knots and a scale are those of the units, not of the distinct patterns.
        repeats = np.ceil(units * min(_MOST_REPEATED / units.sum(), 1)).astype(np.int64)
        first = np.cumsum(repeats) - repeats
        frame = frame.take(np.repeat(np.arange(len(frame)), repeats)).reset_index(drop=True)
    try:
        spec = ModelSpec(formula=formula.terms, output="numpy", na_action="raise")
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(frame, context=CONTEXT)
        # Sums and tests down the columns are several times faster in this order.
        x = np.asfortranarray(matrix, dtype=float)
    except Exception as error:
        raise _unusable(formula, error) from None
    design = Design(
        x[first],
        offset,
        tuple(matrix.model_spec.column_names),
        tuple(
            Term(str(term), list(columns), _covariates(term, formula))
            for term, columns in matrix.model_spec.term_indices.items()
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
    return OptionError(f"{opening} {error}")


def _covariates(term: Any, formula: Formula) -> list[str]:
    names = (name for factor in term.factors for name in variables(factor, formula.covariates))
    return list(dict.fromkeys(names))


def _plain(column: pd.Series, formula: Formula) -> Any:
    """Give formulaic NumPy numbers, Python objects or the categories that occur."""
    if column.dtype.kind in "mM":
        raise OptionError(
            f"The covariate {column.name!r} holds times. Turn it into a number or a label first, "
            "as with .dt.year."
        )
    if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object).infer_objects()
        if pd.api.types.infer_dtype(column) in ("decimal", "mixed-integer-float"):
            column = column.astype(float)
    if isinstance(column.dtype, pd.CategoricalDtype):
        plain = column.array.remove_unused_categories()
    elif column.dtype.kind in "iufb":
        # Powers and products of integers would overflow in silence.
        whole = np.int64 if column.name in formula.labels else float
        plain = column.to_numpy({"b": bool, "f": float}.get(column.dtype.kind, whole))
        if column.name not in formula.labels:
            return plain
    elif column.name in formula.bare:
        plain = pd.Categorical.from_codes(*column.factorize(sort=True))
    else:
        plain = pd.Series(column.to_numpy(object), dtype=object)
    if (levels := len(pd.unique(plain))) > _MOST_LEVELS:
        raise DataError(
            f"The covariate {column.name!r} has {levels:,} labels, too many for a factor. "
            "If they are numbers, convert them with pd.to_numeric."
        )
    return plain
