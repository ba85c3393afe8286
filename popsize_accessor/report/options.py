"""What a report is asked for. The names are those of the keys of a pipeline file."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError, as_tuple, check_choice, check_flag, check_whole
from popsize_accessor.estimators.likelihood.engine import OneInflated
from popsize_accessor.estimators.registry import METHOD, MODEL, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, INTERVALS, REPLICATES, Uncertainty
from popsize_accessor.inference.unlinked import shares
from popsize_accessor.keywords.declaration import ESTIMATION, REPORT, Keyword, Kind, declared

if TYPE_CHECKING:
    from popsize_accessor.report.denominators import Populations

POPULATION, RATE_PER, UNITS = "population", 100_000, "units"


class _Unnamed(str):
    """The default method, told apart from the same name when a user gives it."""


UNNAMED: str = _Unnamed(METHOD)


@dataclass(frozen=True)
class ModelOptions:
    """A covariate model. ``by`` names covariates for whose levels the population is estimated."""

    formula: Annotated[str, Keyword(Kind.TEXT, default=...)]
    method: Annotated[str, Keyword(Kind.TEXT)] = MODEL
    one_inflated: Annotated[OneInflated, Keyword(Kind.FLAG)] = False
    exposure: Annotated[str | None, Keyword(Kind.NAME)] = None
    offset: Annotated[str | None, Keyword(Kind.NAME)] = None
    by: Annotated[tuple[str, ...], Keyword(Kind.NAMES)] = ()
    missing: Annotated[Literal["raise", "drop"], Keyword(Kind.CHOICE)] = "raise"
    cov_type: Annotated[Literal["nonrobust", "HC0"], Keyword(Kind.CHOICE)] = "nonrobust"

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", as_tuple(self.by))


@dataclass(frozen=True, eq=False)
class ReportOptions:
    """Checked options. ``method`` and ``sum_over`` become tuples; no method means the default."""

    method: Annotated[
        Any,
        Keyword(
            Kind.NAMES, ESTIMATION, f"One of the methods below. Default: {METHOD}.", metavar="M"
        ),
    ] = ()
    level: Annotated[
        float, Keyword(Kind.NUMBER, ESTIMATION, f"The confidence level. Default: {LEVEL}.")
    ] = LEVEL
    interval: Annotated[
        str,
        Keyword(
            Kind.CHOICE,
            ESTIMATION,
            f"How intervals are made. Default: {INTERVAL}.",
            choices=INTERVALS,
        ),
    ] = INTERVAL
    replicates: Annotated[
        int, Keyword(Kind.WHOLE, ESTIMATION, f"Bootstrap replicates. Default: {REPLICATES}.")
    ] = REPLICATES
    seed: Annotated[
        int | None,
        Keyword(Kind.WHOLE, ESTIMATION, "Any whole number, to make a bootstrap repeatable."),
    ] = None
    unlinked: Annotated[
        Any, Keyword(Kind.NUMBERS, ESTIMATION, "The share of records taken to have failed to link.")
    ] = None
    sum_over: Annotated[
        tuple[Hashable, ...],
        Keyword(
            Kind.NAMES, ESTIMATION, "Add up the estimates over this column, as regions to a nation."
        ),
    ] = ()
    suppress_below: Annotated[
        int | None,
        Keyword(
            Kind.WHOLE,
            ESTIMATION,
            "Hide strata in which fewer units than this were seen.",
            minimum=1,
        ),
    ] = None

    title: Annotated[str | None, Keyword(Kind.NAME, REPORT, "The title.", metavar="TEXT")] = None
    note: Annotated[str | None, Keyword(Kind.TEXT, REPORT, "A paragraph under the title.")] = None
    unit_name: Annotated[
        str, Keyword(Kind.TEXT, REPORT, "What is counted, in the plural, such as people.")
    ] = UNITS
    compare_along: Annotated[
        Hashable,
        Keyword(Kind.NAME, REPORT, "Compare the labels of this column. Default: the period."),
    ] = None
    baseline: Annotated[
        Hashable,
        Keyword(
            Kind.NAME,
            REPORT,
            "Compare with this label, and not with the previous one.",
            metavar="LABEL",
        ),
    ] = None
    denominators: Annotated[
        pd.DataFrame | str | PathLike[str] | None,
        Keyword(Kind.NAME, REPORT, "A table of populations, for rates.", metavar="FILE"),
    ] = None
    denominator_column: Annotated[
        str, Keyword(Kind.NAME, REPORT, f"Its column of populations. Default: {POPULATION}.")
    ] = POPULATION
    rate_per: Annotated[
        int, Keyword(Kind.WHOLE, REPORT, f"The base of the rates. Default: {RATE_PER}.", minimum=1)
    ] = RATE_PER
    previous: Annotated[
        str | PathLike[str] | None,
        Keyword(
            Kind.NAME,
            REPORT,
            "An earlier report. The new one lists what was revised.",
            metavar="FOLDER",
        ),
    ] = None
    word: Annotated[bool, Keyword(Kind.FLAG, REPORT, "Also write report.docx.")] = False
    #: `ModelOptions`, or their values by name.
    model: Annotated[Any, Keyword(Kind.TABLE)] = None

    #: The decimal mark of denominators that are text.
    decimal: str | None = None
    #: What else the manifest should say of the run, such as how the files were read.
    record: Mapping[str, Any] = field(default_factory=dict)
    #: The folder that ``denominators`` and ``previous`` are relative to.
    base: Path = Path()

    def __post_init__(self) -> None:
        given = {name: v.item() for name, v in vars(self).items() if isinstance(v, np.generic)}
        is_unnamed = self.method is UNNAMED or not as_tuple(self.method)
        given["method"] = () if is_unnamed else resolve(self.method)
        given |= {"sum_over": as_tuple(self.sum_over), "unlinked": shares(self.unlinked)}
        if not isinstance(self.model, ModelOptions | None):
            given["model"] = ModelOptions(**dict(self.model))
        if type(self.title) is int:
            given["title"] = str(self.title)
        if isinstance(per := given.get("rate_per", self.rate_per), float) and per.is_integer():
            given["rate_per"] = int(per)
        vars(self).update(given)

        Uncertainty(self.level, self.interval, self.replicates, self.seed)
        for name, keyword in REPORT_KEYWORDS.items():
            _check(name, keyword, getattr(self, name))
        _check_type("title", self.title, str | None, "text")
        _check_type(
            "previous", self.previous, str | PathLike | None, "the folder of an earlier report"
        )
        table = pd.DataFrame | str | PathLike | None
        _check_type("denominators", self.denominators, table, "a pandas DataFrame or file")

    def located(self, name: str | PathLike[str]) -> Path:
        """Where a file or folder that the options name is."""
        return self.base / Path(name).expanduser()

    @cached_property
    def populations(self) -> "Populations | None":
        """The table of denominators, read if it is a file."""
        from popsize_accessor.report.denominators import Populations

        if self.denominators is None:
            return None
        if isinstance(self.denominators, pd.DataFrame):
            return Populations(self.denominators, self.denominator_column, self.decimal)
        return Populations.read(self.denominators, self.base, self.denominator_column, self.decimal)

    def as_record(self) -> dict[str, Any]:
        """The options as plain values, for the manifest."""
        plain = {name: getattr(self, name) for name in (*REPORT_KEYWORDS, "decimal")}
        return plain | {
            "method": [method.label for method in self.method],
            "baseline": None if self.baseline is None else str(self.baseline),
            "model": self.model and asdict(self.model),
            "denominators": None
            if isinstance(self.denominators, pd.DataFrame)
            else self.denominators,
        }


REPORT_KEYWORDS = declared(ReportOptions)


def _check(name: str, keyword: Keyword, value: object) -> None:
    """Require of a value from Python what its declaration requires in a pipeline file."""
    if value is None and keyword.default is None:
        return
    if keyword.kind is Kind.FLAG:
        check_flag(name, value)
    elif keyword.kind is Kind.TEXT:
        _check_type(name, value, str, "text")
    elif keyword.choices:
        check_choice(name, value, keyword.choices)
    elif keyword.minimum is not None:
        check_whole(name, value, keyword.minimum)


def _check_type(name: str, value: object, types: type | UnionType, wanted: str) -> None:
    if not isinstance(value, types):
        raise OptionError(f"{name} must be {wanted}, not {type(value).__name__}.")
