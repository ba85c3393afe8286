"""The verbs that look at the rows themselves, and so are for pandas and Dask alone."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Unpack

import pandas as pd

from popsize_accessor.accessors.accessor import Accessor
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.accessors.overlaps import OverlapTable
from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.cleaning import anonymity
from popsize_accessor.cleaning.account import STANDS_FOR_MISSING
from popsize_accessor.cleaning.examination import examine
from popsize_accessor.cleaning.outcome import Outcome
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Prepared
from popsize_accessor.errors import DataError, OptionError, as_tuple
from popsize_accessor.keywords import Rows
from popsize_accessor.tabulate import values


class FrameAccessor(Accessor):
    """Adds ``check`` and ``turnover``."""

    @abstractmethod
    def _after(self, frame: Any, plan: Plan, step: Callable[[Outcome], pd.DataFrame]) -> Any:
        """Return what a step makes of the outcome of a pass, lazily if the frame is lazy."""

    def _examined(self, rows: Rows, sum_over: Sequence[Hashable], along: Hashable) -> Prepared:
        return examine(self._data, rows, sum_over, along)

    @takes_rows
    def overlaps(self, **rows: Unpack[Rows]) -> Any:
        """Count the units on each combination of lists in each stratum.

        The rows are records, with ``unit`` and ``source``, or patterns, with ``history``. A unit
        that is on one list twice counts once there.

        Parameters
        ----------
        {rows}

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
    ) -> Any:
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

    @takes_rows
    def turnover(self, **rows: Unpack[Rows]) -> Any:
        """Test whether the population was closed, as every method assumes.

        Each unit's span from first to last contact is compared with what the stratum's own pattern
        of dates would give. It needs ``unit`` and ``date``; without ``period``, it uses each
        stratum's whole span.

        Parameters
        ----------
        {rows}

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
        return self._after(*Plan.of(self._data, rows, days=True), _turnover)


_OF_UNITS = ("unit", "count", "history")


def _findings(outcome: Outcome) -> pd.DataFrame:
    found = [(f.code, f.number, f.message, f.serious) for f in outcome.findings(outcome.strata)[0]]
    try:
        anonymity.check_labels(outcome.strata, outcome.labels, outcome.witnesses)
    except DataError as error:
        found.append(("identifying_column", outcome.accounting.used, str(error), True))
    accounting = outcome.accounting
    for reason, number in accounting.left_out.items():
        message = (
            f"Left out: {values.rows(number)} with {reason} (first: {accounting.first[reason]})."
        )
        is_asked = reason in accounting.by_design or reason == STANDS_FOR_MISSING
        found.append(("left_out", number, message, not is_asked))
    frame = pd.DataFrame(found, columns=["finding", "rows", "message", "serious"])
    frame = frame.astype({"finding": str, "rows": "int64", "message": str, "serious": bool})
    return frame.sort_values("serious", ascending=False, kind="stable", ignore_index=True)


def _turnover(outcome: Outcome) -> pd.DataFrame:
    outcome.warn()
    return tidy(outcome.strata.keys, None, outcome.turnover())
