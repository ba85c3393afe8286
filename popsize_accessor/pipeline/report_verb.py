"""The ``report`` verb."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from popsize_accessor.accessors.front import Front
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.errors import OptionError, as_tuple
from popsize_accessor.estimators.registry import METHOD, Methods, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES
from popsize_accessor.tabulate.layout import Rows
from popsize_accessor.tabulate.strata import find_key


class ReportVerb(Front):
    """Adds ``report`` to an accessor."""

    @takes_rows
    def report(
        self,
        path: str | PathLike[str],
        method: Methods = METHOD,
        *,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        along: Hashable | None = None,
        baseline: Any = None,
        denominators: pd.DataFrame | None = None,
        suppress_below: int | None = None,
        title: str | None = None,
        note: str | None = None,
        unit_name: str = "units",
        **rows: Unpack[Rows],
    ) -> Path:
        """Write a report that works offline and prints well.

        Parameters
        ----------
        path : path
            One that ends in ``.html`` gives that file. Any other is a folder, which also gets the
            tables as CSV, a workbook, the figures and a manifest.
        method : str, Estimator or list
            The first gives the headline. A few others are shown for comparison.
        level, interval, replicates, seed, sum_over
            As in ``estimate``. Without a seed, 0 is used, so that a rerun gives the same numbers.
        along, baseline
            As in ``compare``. By default, each year or other period is compared with the last.
        denominators : DataFrame, optional
            Some or all of the stratum columns, and ``population``. It adds rates per 100,000.
        suppress_below : int, optional
            Mask strata with fewer observed units, and any from which they could be worked out.
        title, note : str, optional
            The heading, and a paragraph below it.
        unit_name : str
            What is counted, in the plural. By default, a unit column such as ``person`` names it.
        {rows}

        Returns
        -------
        Path
            The HTML file.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ps.datasets.load("cholera").popsize.report(folder, unit_name="households").name
        'report.html'
        """
        from popsize_accessor.pipeline import chronology, naming
        from popsize_accessor.pipeline.prepared import Prepared
        from popsize_accessor.pipeline.report import outputs, rates, write_report
        from popsize_accessor.pipeline.settings import Settings

        if not isinstance(path, str | PathLike) or not str(path):
            raise OptionError(f"path must name an .html file or a folder, not {path!r}.")
        if not isinstance(denominators, pd.DataFrame | None):
            raise OptionError("denominators must be a pandas DataFrame with a population column.")
        destination = Path(path).expanduser()
        settings = Settings.of(
            method=resolve(method),
            level=level,
            interval=interval,
            replicates=_plain(replicates),
            seed=_plain(seed),
            suppress_below=_plain(suppress_below),
            title=title,
            note=note,
            unit_name=unit_name,
        )
        outputs.check_destination(destination)
        strata = self._strata(rows)
        names = list(strata.keys.columns)
        if (unit := as_tuple(rows.get("unit") or rows.get("dim"))) and set(unit) <= set(names):
            raise OptionError(
                "by names the unit column, which would put identifiers in the report."
            )
        # Validation would refuse these: in a frame, a column's name need not be text.
        roles: dict[str, Any] = {key: _names(rows.get(key)) for key in ("unit", "occasion")}
        roles |= {key: rows.get(key) for key in ("count", "frequency", "censored")}
        settings = settings.model_copy(
            update={key: value for key, value in roles.items() if isinstance(value, str | tuple)}
            | {
                "by": _names(names),
                "sum_over": tuple(find_key(names, n, "sum_over=") for n in as_tuple(sum_over)),
                "compare_along": None if along is None else find_key(names, along, "along="),
                "baseline": None if baseline is None else str(baseline),
            }
        )
        if baseline is not None and along is None and naming.time_column(strata.keys) is None:
            raise OptionError("baseline needs along, the stratum column that it is a label of.")
        strata = chronology.ordered(strata, settings.compare_along)
        known = None if denominators is None else rates.checked(denominators, strata.keys)
        prepared = Prepared(strata, findings=_dropped(rows), baseline=baseline, denominators=known)
        return write_report(settings, prepared, destination)


def _plain(value: Any) -> Any:
    """Turn a NumPy number into Python's."""
    return value.item() if hasattr(value, "item") else value


def _names(names: Any) -> tuple[str, ...]:
    return tuple(map(str, as_tuple(names)))


def _dropped(rows: Rows) -> tuple[Any, ...]:
    from popsize_accessor.pipeline.prepared import Finding

    if rows.get("missing") != "drop":
        return ()
    title, effect = "Any rows without a unit or a count were left out", "They were not counted."
    return (Finding("missing_dropped", title, "", effect, 0, serious=False),)
