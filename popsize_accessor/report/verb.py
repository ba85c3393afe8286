"""The ``report`` verb."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from popsize_accessor.accessors.accessor import Accessor, Table
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.registry import Methods
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES
from popsize_accessor.keywords import Rows
from popsize_accessor.report.options import POPULATION, RATE_PER, UNITS, UNNAMED, ReportOptions


class ReportVerb(Accessor[Table]):
    """Adds ``report`` to an accessor."""

    @takes_rows
    def report(
        self,
        path: str | PathLike[str],
        method: Methods = UNNAMED,
        *,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        along: Hashable | None = None,
        baseline: Hashable = None,
        unlinked: float | None = None,
        denominators: pd.DataFrame | str | PathLike[str] | None = None,
        denominator_column: str = POPULATION,
        rate_per: int = RATE_PER,
        suppress_below: int | None = None,
        previous: str | PathLike[str] | None = None,
        word: bool = False,
        title: str | None = None,
        note: str | None = None,
        unit_name: str = UNITS,
        **rows: Unpack[Rows],
    ) -> Path:
        """Write a report that works offline and prints well.

        Parameters
        ----------
        path : path
            One that ends in ``.html`` gives that file. Any other is a folder, which also gets the
            tables as CSV, a workbook, the figures and a manifest.
        method : str, Estimator or list
            The first gives the headline, and a few others are shown for comparison. If none is
            named, the page leads with the calibrated range, or for several lists with `loglinear`.
        {rows}
        {sum_over}
        along : name, optional
            The stratum column whose levels are compared. By default, the year or other period.
        baseline : optional
            The level to compare with. By default, each is compared with the one before it.
        seed : int, optional
            For the bootstrap. Without one, 0 is used, so that a rerun gives the same numbers.
        unlinked : float, optional
            The share of records taken to have failed to link, such as 0.02.
        denominators : DataFrame or file, optional
            Populations by some or all of the stratum columns. It adds rates.
        denominator_column : str
            The column of the populations, unless the periods run across the top.
        rate_per : int
            The base of the rates.
        suppress_below : int, optional
            Mask strata with fewer observed units, and any from which they could be worked out.
        previous : path, optional
            The folder of an earlier report. The new one lists what has been revised.
        word : bool
            Also write ``report.docx``.
        title, note : str, optional
            The heading, and a paragraph below it.
        unit_name : str
            What is counted, in the plural. By default, a unit column such as ``person`` names it.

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
        # Before any other name is bound, so that these are the arguments.
        given: dict[str, Any] = locals() | {"compare_along": along}
        del given["self"], given["path"], given["along"], given["rows"]
        from popsize_accessor.report.writer import reserved, write_report

        if not isinstance(path, str | PathLike) or not str(path):
            raise OptionError(f"path must name an .html file or a folder, not {path!r}.")
        destination = Path(path).expanduser()
        options = ReportOptions(**given)
        with reserved(destination, options):
            prepared = self._prepared(rows, options.sum_over, along)
            return write_report(prepared, destination, options)
