"""The verbs that look at the rows themselves, and so are for pandas and Dask alone."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Unpack

import pandas as pd

from popsize_accessor.accessors.accessor import Accessor, Table
from popsize_accessor.accessors.keywords import OF_MATRICES, takes_rows, takes_rows_except
from popsize_accessor.accessors.overlaps import OverlapTable
from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.cleaning import checks, clean
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.publication import Prepared, prepare_tables
from popsize_accessor.cleaning.result import Result
from popsize_accessor.errors import OptionError, as_tuple
from popsize_accessor.keywords import Rows
from popsize_accessor.tabulate.frames import AnyFrame
from popsize_accessor.tabulate.strata import Strata


class FrameAccessor(Accessor[Table]):
    """Adds ``check`` and ``turnover``."""

    @abstractmethod
    def _after(self, frame: AnyFrame, plan: Plan, step: Callable[[Result], pd.DataFrame]) -> Table:
        """Clean and count the rows, then apply ``step`` to the result. Lazy for Dask frames."""

    def _strata(self, rows: Rows, sum_over: Sequence[Hashable] = ()) -> Strata:
        return warned_strata(clean.run(*Plan.of(self._data, rows, sum_over=sum_over)))

    def _prepared(self, rows: Rows, sum_over: Sequence[Hashable], along: Hashable) -> Prepared:
        return prepare_tables(self._data, rows, sum_over, along)

    @takes_rows_except("occasion", "count", "censored", *OF_MATRICES)
    def overlaps(self, **rows: Unpack[Rows]) -> Table:
        """Count the units on each combination of lists in each stratum.

        The rows are records, with ``unit`` and ``source``, or patterns, with ``history``. A unit
        that is on one list twice counts once there.

        Parameters
        ----------
        {unit}
        {source}
        {history}
        {by}

        Returns
        -------
        DataFrame
            A row per stratum and pattern that occurs, with ``pattern`` (``"101"`` is on the first
            and third list), ``sources`` (the names of those lists) and ``frequency``. Every verb
            takes this table without further keywords, also after it was saved and read back.

        Examples
        --------
        >>> records = pd.DataFrame({"person": list("aabc"), "list": ["clinic", "police"] * 2})
        >>> records.popsize.overlaps(unit="person", source="list")
          pattern          sources  frequency
        0      01           police          1
        1      10           clinic          1
        2      11  clinic + police          1
        """
        return self._apply(OverlapTable(), rows)

    @takes_rows
    def check(
        self, sum_over: Hashable | Sequence[Hashable] | None = None, **rows: Unpack[Rows]
    ) -> Table:
        """List what would bias the estimates, and the rows that would be left out.

        These are the checks of the command line and of a report. No message spells an identifier.

        Parameters
        ----------
        sum_over : name or list, optional
            The stratum columns that you mean to add up over.
        {rows}

        Returns
        -------
        DataFrame
            A row per finding, the serious ones first, with ``finding`` (a stable code), ``rows``
            (how many rows or units it concerns), ``message`` and ``serious``.

        Examples
        --------
        >>> visits = pd.DataFrame({"person": ["ab", "AB", "c", "c", "0"], "visit": range(5)})
        >>> visits.popsize.check(unit="person", missing_unit="0")[["finding", "rows"]]
                       finding  rows
        0  identifier_variants     1
        1             left_out     1
        """
        keywords: dict[str, Any] = dict(rows)
        # A missing value is a finding here, unless it would lose a whole class of a table.
        if keywords.get("missing") is None and any(as_tuple(keywords.get(k)) for k in _OF_UNITS):
            keywords["missing"] = None if keywords.get("frequency") is not None else "drop"
        frame, plan = Plan.of(self._data, keywords, checks=True, sum_over=as_tuple(sum_over))
        return self._after(frame, plan, _findings)

    @takes_rows_except("frequency", "history", *OF_MATRICES)
    def turnover(self, **rows: Unpack[Rows]) -> Table:
        """Test whether the population was closed, as every method assumes.

        Each unit's span from first to last contact is compared with what the stratum's own pattern
        of dates would give. It needs ``unit`` and ``date``; without ``period``, it uses each
        stratum's whole span.

        Parameters
        ----------
        {unit}
        {date}
        {period}
        {by}

        Returns
        -------
        DataFrame
            A row per stratum, with ``span_ratio`` (observed over expected, so below 1 where units
            come and go), the one-sided ``p_value``, and ``status``.

        Examples
        --------
        >>> days = pd.date_range("2024-01-01", periods=60).repeat(2)
        >>> visits = pd.DataFrame({"person": np.arange(1, 121) // 6, "date": days})
        >>> visits.popsize.turnover(unit="person", date="date").round(2)
           span_ratio  p_value status
        0        0.08      0.0     ok
        """
        if not (as_tuple(rows.get("unit")) and as_tuple(rows.get("date"))) or rows.get("layout"):
            raise OptionError("turnover needs a row for each contact, with `unit` and `date`.")
        return self._after(*Plan.of(self._data, rows, for_turnover=True), _turnover)


_OF_UNITS = ("unit", "count", "history")


def warned_strata(result: Result) -> Strata:
    """Warn of what the caller did not ask for, and return the frequency tables."""
    checks.warn(result)
    return result.strata


def _findings(result: Result) -> pd.DataFrame:
    dtypes = {"finding": str, "rows": "int64", "message": str, "serious": bool}
    found = [
        (f.code, f.number, f.message, f.serious) for f in checks.findings(result, for_check=True)
    ]
    return pd.DataFrame(found, columns=list(dtypes)).astype(dtypes)


def _turnover(result: Result) -> pd.DataFrame:
    return tidy(warned_strata(result).keys, None, result.turnover())
