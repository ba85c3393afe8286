"""What a report estimates, adds up, compares and hides, decided before any of it is done."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.errors import OptionError, as_tuple
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.calibrated import Calibrated
from popsize_accessor.estimators.cautions import FEW_OCCASIONS
from popsize_accessor.estimators.incidence import given_occasions
from popsize_accessor.estimators.registry import METHOD, resolve
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.lists import MOST_LISTS
from popsize_accessor.lists.base import overlaps_of
from popsize_accessor.lists.loglinear import LogLinear
from popsize_accessor.lists.usual_models import models_for
from popsize_accessor.report import denominators, suppression
from popsize_accessor.report.options import UNITS, ReportOptions
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.strata import Strata, find_key, group_keys
from popsize_accessor.values import stratum_labels
from popsize_accessor.values.text import fold

#: The seed when none is given, so that a rerun gives the same numbers.
SEED = 0
ENSEMBLE = "ensemble"
#: The share of unlinked records whose effect the page states.
UNLINKED = 0.02
#: A total is added unasked only if double counting inflates it by less than this.
_NEGLIGIBLE_OVERLAP = 0.01


@dataclass(frozen=True, eq=False)
class ReportPlan:
    """The options, with the report's own choices filled in.

    With ``as_asked`` nothing is added to the options, as ``popsize estimate`` needs. ``further``
    is False where only the page's first figures are wanted.
    """

    options: ReportOptions
    prepared: Prepared
    as_asked: bool = False
    further: bool = True

    @cached_property
    def methods(self) -> tuple[Estimator, ...]:
        """The methods of ``results.csv``."""
        table = self.prepared.strata.table
        names = table.overlaps.lists if table.overlaps else ()
        # A history may as well be one of occasions, so there the user has to name the method.
        is_history = self.rows.get("history") or all(map(str.isdigit, names))
        of_lists = 1 < len(names) <= MOST_LISTS and (self.rows.get("source") or not is_history)
        default = (LogLinear(),) if of_lists and not self.as_asked else resolve(METHOD)
        return self.options.method or default

    @cached_property
    def headline(self) -> Estimator:
        """The method that the page leads with: the first, unless the user named none."""
        if self.options.method or self.as_asked or self.lists:
            return self.methods[0]
        table = self.shown.table
        known = set() if table.occasions is None else set(table.occasions[table.n > 0].tolist())
        few = not table.is_incidence and len(known) == 1 and 1 < min(known) <= FEW_OCCASIONS
        return Calibrated(occasions=min(known) if few else None)

    @property
    def conventional(self) -> Estimator | None:
        """The first method, where it is not the headline."""
        return None if self.headline is self.methods[0] else self.methods[0]

    @cached_property
    def checks(self) -> tuple[Estimator, ...]:
        """Further methods that are shown for comparison."""
        if self.as_asked or not self.further:
            return ()
        if self.lists:
            return tuple(one for one in models_for(len(self.lists)) if one not in self.methods)
        occasions = given_occasions(self.methods[0])
        if occasions is None:
            wanted = [METHOD, "zelterman", "chao_one_inflated", ENSEMBLE]
        else:
            kernel = f"(kernel=binomial, occasions={occasions})"
            wanted = [f"chao{kernel}", f"zelterman{kernel}", f"{ENSEMBLE}(occasions={occasions})"]
        asked = {method.name for method in self.methods}
        asked |= {METHOD} if "chao" in asked else set()
        return tuple(method for method in resolve(wanted) if method.name not in asked)

    @property
    def every_method(self) -> list[Estimator]:
        """All that are estimated."""
        return [*self.methods, *self.checks, *[self.headline] * bool(self.conventional)]

    @property
    def lists(self) -> tuple[str, ...] | None:
        """The names of the lists, if the estimates rest on their overlaps."""
        if not any(method.reads_overlaps for method in self.methods):
            return None
        return overlaps_of(self.prepared.strata.table, self.methods[0].label).lists

    @cached_property
    def if_unlinked(self) -> ReportPlan | None:
        """The plan of the headline's figures had some records failed to link."""
        if self.as_asked or self.lists or self.options.unlinked is not None:
            return None
        asked = self.options.method[:1]
        options = replace(self.options, method=asked, unlinked=UNLINKED)
        plan = ReportPlan(options, self.prepared, further=False)
        vars(plan).update(denominators=self.denominators)
        return plan

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """How the intervals of the results are made."""
        given = self.options
        seed = SEED if given.seed is None and not self.as_asked else given.seed
        return Uncertainty(given.level, given.interval, given.replicates, seed)

    @cached_property
    def rows(self) -> dict[str, Any]:
        """The keywords that said what the rows are, without any value of the unit column."""
        rows = dict(self.prepared.rows)
        unit = {fold(str(name)) for name in as_tuple(rows.get("unit"))}
        for key in filter(rows.get, ("keep", "recode")):
            rows[key] = {
                name: type(labels)() if fold(str(name)) in unit else labels
                for name, labels in rows[key].items()
            }
        return rows | {"missing_unit": len(as_tuple(rows.get("missing_unit")))}

    @cached_property
    def unit_name(self) -> str:
        """What is counted. Unless the options say, the name of the unit column may."""
        if self.options.unit_name == UNITS:
            return stratum_labels.plural_of_unit(as_tuple(self.rows.get("unit")))
        return stratum_labels.plain(self.options.unit_name)

    @property
    def columns(self) -> list[Hashable]:
        """The stratum columns."""
        return list(self.prepared.strata.keys.columns)

    def _column(self, name: Hashable, keyword: str) -> Hashable:
        alike = [own for own in self.columns if fold(str(own)) == fold(str(name))]
        return find_key(self.columns, alike[0] if len(alike) == 1 else name, keyword)

    @cached_property
    def time(self) -> Hashable | None:
        """The column of periods, if there is one."""
        period = self.prepared.period
        return stratum_labels.time_column(self.prepared.strata.keys) if period is None else period

    @cached_property
    def along(self) -> Hashable | None:
        """The column whose levels are compared."""
        if self.as_asked:
            return None
        given = self.options.compare_along
        return self.time if given is None else self._column(given, "along=")

    @cached_property
    def baseline(self) -> Any:
        """The level that the others are compared with, as the strata spell it."""
        if (given := self.options.baseline) is None:
            return None
        if self.along is None:
            raise OptionError(
                "baseline needs along, the stratum column that it is a label of. On the command "
                "line and in a pipeline file, that is `compare_along`."
            )
        levels = self.prepared.strata.keys[self.along].dropna().unique().tolist()
        alike = [level for level in levels if fold(str(level)) == fold(str(given))]
        return alike[0] if len(alike) == 1 else given

    @cached_property
    def summed(self) -> tuple[Hashable, ...]:
        """The columns that totals add over."""
        if self.options.sum_over or self.as_asked:
            return tuple(dict.fromkeys(self._column(n, "sum_over=") for n in self.options.sum_over))
        strata, overlap = self.prepared.strata, self.prepared.overlap
        others = tuple(name for name in self.columns if name != self.time)
        # A count that is hidden must not decide whether there are totals.
        large = strata.table.n[strata.table.n >= (self.options.suppress_below or 0)]
        if (
            overlap is None
            or overlap > _NEGLIGIBLE_OVERLAP * large.sum()
            or any(stratum_labels.is_about_time(strata.keys[name]) for name in others)
            or (self.along is not None and self.along in others)
            or len(group_keys(strata.keys, others)[1]) < 2
            # Without a known period, the overlap does not vouch for a column taken to be one.
            or self.time != self.prepared.period
        ):
            return ()
        return others

    @property
    def kept(self) -> list[Hashable]:
        """The columns that totals keep."""
        return [name for name in self.columns if name not in self.summed]

    @cached_property
    def total_of(self) -> Ints:
        """The total that each stratum is part of. Without totals, each is its own."""
        return group_keys(self.prepared.strata.keys, self.kept)[0]

    @cached_property
    def masks(self) -> tuple[Mask, Mask]:
        """The strata and the totals that are hidden."""
        table, below = self.prepared.strata.table, self.options.suppress_below
        observed = table.n
        if self.lists and len(self.lists) == 2:
            # Of three cells, an estimate and its interval would tell each.
            smallest = suppression.smallest_overlap(table)
            observed = np.where(smallest < (below or 0), smallest, observed)
        return suppression.choose(observed, below, self.total_of)

    @property
    def masks_any(self) -> bool:
        """Whether any stratum is hidden."""
        return bool(np.any(self.masks[0]))

    @cached_property
    def shown(self) -> Strata:
        """The tables that every estimate is made from. None is that of a hidden stratum."""
        strata, (masked, masked_totals) = self.prepared.strata, self.masks
        table = suppression.publishable(strata.table, masked, self.total_of, masked_totals)
        return replace(strata, table=table)

    @cached_property
    def withheld(self) -> Mask:
        """The strata whose tables are not shown: hidden ones, and those with a small overlap."""
        if not self.lists:
            return self.masks[0]
        smallest = suppression.smallest_overlap(self.shown.table)
        return self.masks[0] | (smallest < (self.options.suppress_below or 0))

    @cached_property
    def coarse(self) -> tuple[Mask, Mask]:
        """The strata and the totals that are rounded, since they rest on a withheld table."""
        totals = np.zeros(len(self.masks[1]), dtype=bool)
        totals[self.total_of[self.withheld]] = True
        return self.withheld & ~self.masks[0], totals

    @cached_property
    def denominators(self) -> denominators.Denominators | None:
        """The populations of the strata, if there are any."""
        given, keys = self.options.populations, self.prepared.strata.keys
        return None if given is None else denominators.match(given, keys, self.time, self.rows)
