"""One covariate model per stratum, together with the patterns that they were fitted to."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, PopsizeError
from popsize_accessor.regression.design import Design, build, redundant, strict_levels, total_offset
from popsize_accessor.regression.faults import Fault
from popsize_accessor.regression.formula import Formula
from popsize_accessor.regression.models import CaseModel
from popsize_accessor.regression.patterns import Patterns, merged, same_cells, same_values
from popsize_accessor.regression.source import Source
from popsize_accessor.regression.stratum import StratumFit, fit_stratum
from popsize_accessor.regression.tasks import for_each
from popsize_accessor.table import Floats, FrequencyTable, Ints

NONE_COMPLETE = Fault("missing_covariate", "Every unit lacks a covariate, and was left out.")


@dataclass(frozen=True, eq=False)
class Study:
    """``fits[i]`` is the fit of stratum ``i``, on the patterns ``patterns.by_stratum()[i]``."""

    model: CaseModel
    formula: Formula
    offsets: Mapping[str, Hashable]
    source: Source
    patterns: Patterns
    fits: list[StratumFit]

    @classmethod
    def fit(
        cls, model: CaseModel, formula: Formula, offsets: Mapping[str, Hashable], source: Source
    ) -> Study:
        """Count the patterns and fit every stratum. ``offsets`` maps a keyword to its column."""
        patterns = source.patterns(source.columns)
        parts, values, table = patterns.by_stratum(), patterns.values, patterns.table
        used = np.concatenate([np.arange(0), *parts])

        def cases(rows: Ints) -> tuple[FrequencyTable, pd.DataFrame]:
            return (
                (table, values)
                if len(rows) == table.size
                else (table.take(rows), values.iloc[rows])
            )

        usable, known = cases(used)[1], np.zeros(table.size)
        known[used] = total_offset(usable, offsets)
        # A mistake in the formula raises here; what is left fails only the stratum that has it.
        whole = None
        if len(used):
            with strict_levels():
                whole = build(formula, usable, table.n[used], known[used])

        def ready(rows: Ints) -> Design | None:
            """A stratum that has every level can share the matrix, which is slow to build."""
            if whole is None or len(parts) == 1:
                return whole
            if not formula.is_unitwise or not len(rows):
                return None
            own = whole.take(np.searchsorted(used, rows))
            return None if redundant(own.x) else own

        jobs = [(model, formula, ready(rows), *cases(rows), known[rows]) for rows in parts]
        fits = [
            fit.failed(NONE_COMPLETE) if lacks else fit
            for fit, lacks in zip(for_each(_fit, jobs), patterns.all_left_out, strict=True)
        ]
        return cls(model, formula, offsets, source, patterns, fits)

    def __iter__(self) -> Iterator[tuple[Ints, StratumFit]]:
        return zip(self.patterns.by_stratum(), self.fits, strict=True)

    def including(self, names: Sequence[Hashable]) -> Study:
        """The same fits, on patterns that are told apart by further columns too."""
        source = self.source.including(names)
        return self if source.columns == self.source.columns else self.split(source)[0]

    def split(self, source: Source) -> tuple[Study, Ints]:
        """Count again from a source with more columns; also return each new pattern's parent."""
        finer = source.patterns(self.source.columns)
        parent, example = finer.grouped(self.source.columns)
        before = finer.values[list(self.source.columns)].take(example).reset_index(drop=True)
        if not same_cells(
            merged(finer.table, parent, len(example)), self.patterns.table
        ) or not same_values(before, self.patterns.values):
            raise DataError("The data have changed since the model was fitted. Fit it again.")
        fits = [
            fit.split(np.searchsorted(coarse, parent[rows]), finer.table.take(rows))
            for rows, (coarse, fit) in zip(finer.by_stratum(), self, strict=True)
        ]
        return replace(self, source=source, patterns=finer, fits=fits), parent


def _fit(
    model: CaseModel,
    formula: Formula,
    design: Design | Fault | None,
    table: FrequencyTable,
    values: pd.DataFrame,
    offset: Floats,
) -> StratumFit:
    if design is None:
        try:
            design = build(formula, values, table.n, offset) if table.size else Fault("empty", "")
        except PopsizeError as error:
            design = Fault("rank_deficient", str(error))
    return fit_stratum(model, table, design, values)
