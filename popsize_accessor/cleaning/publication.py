"""Frequency tables fit to publish: counted with every check on, with no identifier left."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import checks, chronology, clean, covariates, disclosure
from popsize_accessor.cleaning.checks.case_definition import advice_on_labels
from popsize_accessor.cleaning.checks.layout import refuse_fragments
from popsize_accessor.cleaning.covariates import ModelColumns
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Result
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.errors import DataError
from popsize_accessor.inference.labels import Labels
from popsize_accessor.tabulate.frames import AnyFrame, AnySeries
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import Accounting
from popsize_accessor.values.numbers import as_labels
from popsize_accessor.values.origin import InputFile
from popsize_accessor.values.wording import some


@dataclass(frozen=True, eq=False)
class Prepared:
    """Frequency tables, and what is known about the rows behind them.

    Attributes
    ----------
    strata : Strata
        The period made from dates comes first among the keys, then the columns of ``by``.
    period : column of ``strata.keys``, or None
        The column that stands for time. Its labels sort in the order of time.
    partial_periods : tuple
        Labels of ``period`` that the rows cover only in part.
    overlap : int, or None where the rows cannot tell
        Appearances of units beyond their first among strata that would be added up: those that
        differ only in the columns of ``sum_over``, or without it, those of one period.
    undivided : Strata, or None
        Where ``overlap`` is above 0: the strata without the columns that would be added over, in
        which each unit counts once.
    patterns : DataFrame, or None
        For a covariate model: the key columns, the covariates, then ``count`` and ``frequency``
        (the number of units), one row for each combination that occurs.
    synthetic : bool
        Whether the rows are made up, which a report must say.
    credit : str
        The source of a published table.
    rows : dict
        The keywords that said what the rows are. Values of the unit column are not for publication.
    turnover : DataFrame, or None
        The result of ``turnover``, where the rows have dates.
    """

    strata: Strata
    accounting: Accounting | None = None
    findings: tuple[Finding, ...] = ()
    sources: tuple[InputFile, ...] = ()
    period: Hashable | None = None
    partial_periods: tuple[Any, ...] = ()
    overlap: int | None = None
    undivided: Strata | None = None
    patterns: pd.DataFrame | None = None
    synthetic: bool = False
    credit: str = ""
    rows: dict[str, Any] = field(default_factory=dict)
    turnover: pd.DataFrame | None = None


def prepare_tables(
    data: AnyFrame | AnySeries,
    keywords: Mapping[str, Any],
    sum_over: Sequence[Hashable] = (),
    along: Hashable | None = None,
    model: ModelColumns | None = None,
    for_report: bool = True,
) -> Prepared:
    """Count and check a pandas or Dask frame. A report needs hashes and turnover too."""
    frame, plan = Plan.of(
        data,
        keywords,
        checks=True,
        sum_over=sum_over,
        covariates=model.columns if model else (),
        for_report=for_report,
    )
    roles = plan.roles
    disclosure.check_names(roles.layout.unit, roles.labels)
    counted = clean.run(frame, plan)
    _check_any_row_left(counted)
    strata = chronology.ordered(_typed(counted.strata, roles), along)
    result = replace(counted, strata=strata)
    if roles.source.refuses_fragments and model is None:
        refuse_fragments(result)
    patterns = None if model is None else _patterns(counted, strata.keys, model)
    across = result.across_strata
    disclosure.check_labels(strata, result.labels, across and across.first_and_last)

    # Without totals, strata are added up within a period, and else all together.
    is_within = bool(sum_over) or plan.total_columns == (result.period,)
    overlap = int((across.within_totals if is_within else across.anywhere)[1]) if across else 0
    totals = result.totals if overlap else None
    rows = {key: value for key, value in keywords.items() if value is not None}
    return Prepared(
        strata,
        result.accounting,
        tuple(checks.findings(result)),
        result.record.input_files() if result.record and for_report else (),
        result.period,
        result.coverage.partial_periods,
        None if roles.is_table else overlap,
        undivided=totals and _typed(totals, roles),
        patterns=patterns,
        rows=rows | ({"year_start": roles.periods.year_start} if roles.periods else {}),
        turnover=_turnover(counted, strata.keys),
    )


def _check_any_row_left(result: Result) -> None:
    accounting, tables = result.accounting, result.roles.source.tables
    if not accounting.read and tables:
        more = ", nor in the other inputs" if len(tables) > 1 else ""
        raise DataError(f"There are no rows below the header in {tables[0].name}{more}.")
    if accounting.read and not accounting.used:
        reasons = "; ".join(
            f"{some(number, 'row')} with {reason}, first {accounting.first[reason]}"
            for reason, number in accounting.left_out.items()
        )
        raise DataError(
            f"No row can be used. Left out: {reasons}. {advice_on_labels(result)}".strip()
        )


def _typed_keys(keys: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """Make whole numbers of the labels of files, where that loses nothing."""
    keys = keys.copy()
    for name in keys.columns if roles.source.parses_written_numbers else ():
        if name not in (roles.period, *roles.definition.columns_made, *roles.covariates):
            keys[name] = as_labels(keys[name])
    return keys


def _typed(strata: Strata, roles: Roles) -> Strata:
    keys = _typed_keys(strata.keys, roles)
    return replace(strata, keys=keys).take(np.argsort(group_keys(keys, list(keys.columns))[0]))


def _patterns(result: Result, like: pd.DataFrame, model: ModelColumns) -> pd.DataFrame:
    """One row for each stratum, pattern of covariates and count."""
    roles, strata, across = result.roles, result.patterns, result.across_strata
    covariates.check_constant(
        roles.covariates, result.counted.tallies.varying, result.finder.locate
    )
    keys, table = _typed_keys(strata.keys, roles), strata.table
    for name in roles.covariates:
        keys[name] = covariates.typed(keys[name], roles.source)
        model.check_complete(keys[name], table.n)
        if model.shows(keys[name]):
            shown = replace(strata, keys=keys)
            disclosure.check_labels(shown, [name], across and across.first_and_last)
    patterns = keys.take(table.stratum).reset_index(drop=True).astype(like.dtypes.to_dict())
    patterns[COUNT], patterns[FREQUENCY] = table.count, table.frequency
    return patterns.assign(**{CENSORED: table.censored}) if strata.has_open_class else patterns


def _turnover(result: Result, like: pd.DataFrame) -> pd.DataFrame | None:
    """The test of turnover, where the days can be told for certain."""
    if not any(map(len, result.scanned(UnitRows.spans))) or not result.dates.spans:
        return None
    keys = _typed_keys(result.strata.keys, result.roles).astype(like.dtypes.to_dict())
    test = {k: v.to_numpy() if isinstance(v, Labels) else v for k, v in result.turnover().items()}
    order = np.argsort(group_keys(keys, list(keys.columns))[0])
    return pd.concat([keys, pd.DataFrame(test)], axis=1).take(order).reset_index(drop=True)
