"""One covariate model per stratum, together with the patterns that they were fitted to."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.errors import PopsizeError
from popsize_accessor.parallel import for_each
from popsize_accessor.regression.design import Design, build, redundant, strict_levels, total_offset
from popsize_accessor.regression.faults import Fault
from popsize_accessor.regression.formula import Formula
from popsize_accessor.regression.models import CaseModel
from popsize_accessor.regression.patterns import Patterns, same_cells
from popsize_accessor.regression.stratum import StratumFit, fit_stratum
from popsize_accessor.table import Floats, FrequencyTable, Ints

NONE_COMPLETE = Fault("missing_covariate", "Every unit lacks a covariate, and was left out.")


@dataclass(frozen=True, eq=False)
class Fits:
    """``strata[i]`` is the fit of stratum ``i``, on the patterns ``patterns.by_stratum()[i]``."""

    model: CaseModel
    formula: Formula
    offsets: Mapping[str, Hashable]
    patterns: Patterns
    strata: list[StratumFit]

    @classmethod
    def of(
        cls,
        model: CaseModel,
        formula: Formula,
        offsets: Mapping[str, Hashable],
        patterns: Patterns,
        sandwich: bool,
    ) -> Fits:
        """Fit every stratum. ``offsets`` maps a keyword to its column."""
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

        jobs = [
            (model, formula, ready(rows), *cases(rows), known[rows], sandwich) for rows in parts
        ]
        fits = [
            fit.failed(NONE_COMPLETE) if lacks else fit
            for fit, lacks in zip(
                for_each(_fit, jobs, "Fitting"), patterns.all_left_out, strict=True
            )
        ]
        return cls(model, formula, offsets, patterns, fits)

    def __iter__(self) -> Iterator[tuple[Ints, StratumFit]]:
        return zip(self.patterns.by_stratum(), self.strata, strict=True)

    def split(self, finer: Patterns, parent: Ints) -> Fits | None:
        """The same fits on finer patterns, of which number ``i`` is a part of ``parent[i]``.

        Return None unless they hold the same units.
        """
        strata = []
        for rows, (coarse, fit) in zip(finer.by_stratum(), self, strict=True):
            table, local = finer.table.take(rows), np.searchsorted(coarse, parent[rows])
            if not np.array_equal(np.unique(parent[rows]), coarse):
                return None
            if not same_cells(table.merge(local, len(coarse)), fit.table):
                return None
            strata.append(fit.split(local, table))
        return replace(self, patterns=finer, strata=strata)


def _fit(
    model: CaseModel,
    formula: Formula,
    design: Design | Fault | None,
    table: FrequencyTable,
    values: pd.DataFrame,
    offset: Floats,
    sandwich: bool,
) -> StratumFit:
    if design is None:
        try:
            design = build(formula, values, table.n, offset) if table.size else Fault("empty", "")
        except PopsizeError as error:
            design = Fault("rank_deficient", str(error))
    fit = fit_stratum(model, table, design, values)
    return fit.with_sandwich() if sandwich else fit
