"""What a report is asked for. The names are those of the keys of a pipeline file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError, as_tuple, check_flag, check_whole
from popsize_accessor.estimators.registry import METHOD, MODEL, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.inference.unlinked import shares

if TYPE_CHECKING:
    from popsize_accessor.report.denominators import Populations

POPULATION, RATE_PER, UNITS = "population", 100_000, "units"


class _Unnamed(str):
    """The default method, told apart from the same name when a user gives it."""


UNNAMED: str = _Unnamed(METHOD)


@dataclass(frozen=True)
class ModelOptions:
    """A covariate model. ``by`` names covariates for whose levels the population is estimated."""

    formula: str
    method: str = MODEL
    one_inflated: Any = False
    exposure: str | None = None
    offset: str | None = None
    by: Any = ()
    missing: str = "raise"
    cov_type: str = "nonrobust"

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", as_tuple(self.by))


@dataclass(frozen=True, eq=False)
class Options:
    """Checked options. ``method`` and ``sum_over`` become tuples; no method means the default."""

    method: Any = ()
    level: float = LEVEL
    interval: str = INTERVAL
    replicates: int = REPLICATES
    seed: int | None = None
    sum_over: Any = ()
    compare_along: Any = None
    baseline: Any = None
    unlinked: Any = None
    #: `ModelOptions`, or their values by name.
    model: Any = None
    denominators: pd.DataFrame | str | PathLike[str] | None = None
    denominator_column: str = POPULATION
    #: The decimal mark of denominators that are text.
    decimal: str | None = None
    rate_per: int = RATE_PER
    suppress_below: int | None = None
    previous: str | PathLike[str] | None = None
    word: bool = False
    title: str | None = None
    note: str | None = None
    unit_name: str = UNITS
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
        check_whole("rate_per", self.rate_per, 1)
        check_flag("word", self.word)
        if self.suppress_below is not None:
            check_whole("suppress_below", self.suppress_below, 1)
        for names, kind, wanted in [
            (["title", "note"], str | None, "text"),
            (["unit_name"], str, "text"),
            (["previous"], str | PathLike | None, "the folder of an earlier report"),
            (["denominators"], pd.DataFrame | str | PathLike | None, "a pandas DataFrame or file"),
        ]:
            for name in names:
                if not isinstance(value := getattr(self, name), kind):  # type: ignore[arg-type]
                    raise OptionError(f"{name} must be {wanted}, not {type(value).__name__}.")

    def located(self, name: str | PathLike[str]) -> Path:
        """Where a file or folder that the options name is."""
        return self.base / Path(name).expanduser()

    @cached_property
    def populations(self) -> Populations | None:
        """The table of denominators, read if it is a file."""
        from popsize_accessor.report.denominators import Populations

        if self.denominators is None:
            return None
        if isinstance(self.denominators, pd.DataFrame):
            return Populations(self.denominators, self.denominator_column, self.decimal)
        return Populations.read(self.denominators, self.base, self.denominator_column, self.decimal)

    def as_record(self) -> dict[str, Any]:
        """The options as plain values, for the manifest."""
        plain = {own.name: getattr(self, own.name) for own in fields(self)}
        del plain["record"], plain["base"]
        return plain | {
            "method": [method.label for method in self.method],
            "baseline": None if self.baseline is None else str(self.baseline),
            "model": self.model and asdict(self.model),
            "denominators": None
            if isinstance(self.denominators, pd.DataFrame)
            else self.denominators,
        }
