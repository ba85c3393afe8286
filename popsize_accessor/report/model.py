"""The covariate model's numbers, after suppression."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import disclosure
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.regression.formula import Formula
from popsize_accessor.regression.models import case_model
from popsize_accessor.regression.restricted import check_formula
from popsize_accessor.report import suppression
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.row_labels import RowLabels
from popsize_accessor.table import Ints, Mask, sum_by
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import group_keys

_FIT, _SIZE = "__popsize_fit", "__popsize_size"
#: Numbers with no more values than this are codes for groups, as far as disclosure goes.
_FEW_VALUES = 10
_MAKES_CLASSES = re.compile(r"\bC\(|[<>]|[=!]=|//")


@dataclass(frozen=True, eq=False)
class ModelResults:
    """One model for each combination of the stratum columns that the formula leaves out.

    ``estimates`` is indexed by position in ``sizes``, ``by_subgroup`` by position in
    ``subgroups``, and ``coefficients`` and ``summary`` by position in ``fits``. ``withheld`` says
    which fits lose their estimates, subgroups or coefficients to suppression.
    """

    fits: RowLabels
    sizes: RowLabels
    subgroups: RowLabels
    covariates: tuple[str, ...]
    withheld: dict[str, Mask]
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_subgroup: pd.DataFrame = field(default_factory=pd.DataFrame)
    coefficients: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, plan: ReportPlan) -> ModelResults | None:
        """Fit the model that the options ask for, if any."""
        model, patterns = plan.options.model, plan.prepared.patterns
        if model is None or patterns is None:
            return None
        covariates = check_formula(model.formula).covariates
        apart = [name for name in plan.columns if name not in covariates]
        # A sum over periods would count a unit once in each, even where one model spans them.
        kept = [name for name in plan.columns if name in apart or name == plan.time]
        by = [name for name in dict.fromkeys(model.by) if name not in kept]
        classes = list(_classes(model.formula, patterns))
        for name in dict.fromkeys([*by, *(name for own in classes for name in own)]):
            cells = patterns.groupby(_distinct(*plan.columns, name), dropna=False, observed=True)
            disclosure.check_cells(cells[FREQUENCY].sum().to_numpy(), [name])

        (fit, fits), (size, sizes) = group_keys(patterns, apart), group_keys(patterns, kept)
        rows = patterns.assign(**{_FIT: fit, _SIZE: size})
        withheld = _withheld(plan, rows, covariates, by, classes)
        results = cls(
            RowLabels(plan, fits),
            RowLabels(plan, sizes),
            RowLabels(plan, sizes[:0]),
            covariates,
            withheld,
        )
        # What is suppressed is never fitted, so no term or message can describe it.
        rows = rows[~withheld["estimates"][fit]]
        return results._fitted(rows, by) if len(rows) else results

    def _fitted(self, rows: pd.DataFrame, by: list[str]) -> ModelResults:
        plan = self.fits.plan
        model, how = plan.options.model, plan.uncertainty
        assert model is not None
        fit = rows.popsize.regress(
            model.formula,
            model.method,
            one_inflated=model.one_inflated,
            exposure=model.exposure,
            offset=model.offset,
            count=COUNT,
            frequency=FREQUENCY,
            censored=CENSORED if CENSORED in rows else None,
            by=_FIT,
            missing=model.missing,
            cov_type=model.cov_type,
        )

        def estimate(*columns: Hashable) -> pd.DataFrame:
            return fit.estimate(
                [_SIZE, *columns], how.level, how.interval, how.replicates, how.seed
            )

        estimates = _indexed(estimate().drop(columns=_FIT), _SIZE)
        masked = ~np.isin(np.arange(len(self.sizes.keys)), rows[_SIZE])
        estimates = suppression.blank(_padded(estimates, len(masked)), masked)
        summary, coefficients = _indexed(fit.summary()), _indexed(fit.coefficients(how.level))
        is_small = self.withheld["coefficients"]
        # A message names the level at fault, which is usually a small one.
        summary["message"] = summary["message"].mask(is_small[summary.index], "")
        shown = (summary["status"] == "ok") & ~is_small[summary.index]
        coefficients = coefficients[coefficients.index.isin(summary.index[shown])]
        results = replace(self, estimates=estimates, summary=summary, coefficients=coefficients)
        if not by:
            return results
        parts = estimate(*by)
        parts = parts[~self.withheld["subgroups"][parts[_FIT]]].reset_index(drop=True)
        # By position, since a column named like a result has been given another name.
        levels = parts.iloc[:, 2 : 2 + len(by)].set_axis(by, axis=1)
        keys = pd.concat(
            [self.sizes.keys.take(parts[_SIZE]).reset_index(drop=True), levels], axis=1
        )
        return replace(
            results, subgroups=RowLabels(plan, keys), by_subgroup=parts.iloc[:, 2 + len(by) :]
        )

    @property
    def method(self) -> Estimator:
        """The method that the covariates extend."""
        model = self.fits.plan.options.model
        assert model is not None
        return case_model(model.method, model.one_inflated).method

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are written beside the page, by file name."""
        parts = {
            "model_estimates": (self.sizes, self.estimates),
            "model_subgroups": (self.subgroups, self.by_subgroup),
            "model_coefficients": (self.fits, self.coefficients),
            "model_summary": (self.fits, self.summary),
        }
        return {name: keyed.labelled(frame) for name, (keyed, frame) in parts.items() if len(frame)}


def _withheld(
    plan: ReportPlan,
    rows: pd.DataFrame,
    covariates: Sequence[str],
    by: Sequence[str],
    classes: list[list[Hashable]],
) -> dict[str, Mask]:
    """Which fits lose what. Each part goes whole, so that no rest is left to subtract from."""
    fit: Ints = rows[_FIT].to_numpy()
    size, below = fit.max() + 1, plan.options.suppress_below or 0
    used = rows[rows[list(covariates)].notna().all(axis=1)]

    def has_small(columns: Sequence[Hashable]) -> Mask:
        cell, labels = group_keys(used, _distinct(_FIT, *columns))
        units = sum_by(cell, used[FREQUENCY].to_numpy(dtype=float), len(labels))
        return np.isin(np.arange(size), labels[_FIT][units < below])

    strata = plan.prepared.strata.keys
    both = pd.concat([strata, rows[plan.columns]], ignore_index=True)
    stratum = group_keys(both, plan.columns)[0]
    is_masked = np.isin(stratum[len(strata) :], stratum[: len(strata)][plan.masks[0]])
    whole = np.isin(np.arange(size), fit[is_masked]) | has_small([_SIZE])
    return {
        "estimates": whole,
        "subgroups": ~whole & has_small([_SIZE, *by]),
        "coefficients": ~whole & np.logical_or.reduce([has_small(own) for own in [[], *classes]]),
    }


def _classes(formula: str, patterns: pd.DataFrame) -> Iterator[list[Hashable]]:
    """For each term, the columns whose levels get coefficients of their own."""
    for term in Formula.read(formula, patterns.columns).terms:
        yield [
            name
            for factor in term
            for name in factor.columns
            if patterns[name].dtype.kind not in "iuf"
            or patterns[name].nunique() <= _FEW_VALUES
            or _MAKES_CLASSES.search(factor.name)
        ]


def _distinct(*names: Hashable) -> list[Any]:
    return list(dict.fromkeys(names))


def _indexed(frame: pd.DataFrame, position: str = _FIT) -> pd.DataFrame:
    return frame.set_index(position).rename_axis(None)


def _padded(estimates: pd.DataFrame, size: int) -> pd.DataFrame:
    """Give a row to each size. One that has none lost all its units for want of a covariate."""
    absent = {
        "method": estimates["method"].iloc[0],
        "observed": 0,
        "status": "empty",
        "caution": "",
    }
    return estimates.reindex(range(size)).fillna(absent).astype({"observed": "int64"})
