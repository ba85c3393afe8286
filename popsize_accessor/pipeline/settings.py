"""What to read, estimate and write. The command line and pipeline files share these names."""

from __future__ import annotations

import calendar
import codecs
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from popsize_accessor.errors import OptionError, as_tuple, check_level, unknown
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.registry import MODEL, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.regression.models import case_model
from popsize_accessor.regression.restricted import check_formula

#: The name under which ``dataset`` gives the synthetic register.
SYNTHETIC = "synthetic_register"

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_KINDS = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number, without quotation marks",
    "bool_type": "true or false, without quotation marks",
}


def _text(value: Any) -> Any:
    # In TOML, `missing_unit = [0, -1]` and `baseline = 2020` are the natural spellings.
    if isinstance(value, str) and "\0" in value:
        raise OptionError(f"{value!r} holds a null character.")
    return str(value) if type(value) is int or isinstance(value, Path) else value


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_tuple)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


class Model(_Section):
    """A covariate model. ``formula`` has a right-hand side only, or the count column on its left.

    ``by`` names covariates for whose levels the population is estimated.
    """

    formula: str
    method: str = MODEL
    one_inflated: StrictBool = False
    exposure: Text | None = None
    offset: Text | None = None
    by: Texts = ()
    missing: Literal["raise", "drop"] = "raise"

    @field_validator("formula")
    @classmethod
    def _runs_no_code(cls, formula: str) -> str:
        check_formula(formula)
        return formula

    @model_validator(mode="after")
    def _takes_covariates(self) -> Self:
        case_model(self.method, self.one_inflated)
        return self


class Settings(_Section):
    """Validated settings. Build them with `Settings.of`, which words its errors for users."""

    inputs: Texts = ()
    dataset: str | None = None

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Texts = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    unit: Texts = ()
    occasion: Texts = ()
    count: Text | None = None
    frequency: Text | None = None
    censored: Text | None = None
    by: Texts = ()
    date: Texts = ()
    period: Literal["year", "quarter", "month"] | None = None
    year_start: StrictInt = 1

    missing_unit: Texts = ()
    drop_duplicates: StrictBool = False
    ignore_case: StrictBool = False
    keep_totals: StrictBool = False

    #: Empty means the default of the command.
    method: Annotated[tuple[Any, ...], BeforeValidator(as_tuple)] = ()
    level: float = LEVEL
    interval: str = INTERVAL
    replicates: StrictInt = REPLICATES
    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] | None = None
    sum_over: Texts = ()
    compare_along: Text | None = None
    baseline: Text | None = None
    model: Model | None = None

    denominators: Text | None = None
    denominator_column: Text = "population"
    suppress_below: Annotated[StrictInt, Field(ge=1)] | None = None
    title: Text | None = None
    note: str | None = None
    #: What is counted, in the plural: "people who inject drugs".
    unit_name: str = "units"

    output: Text | None = None
    scheduler: str | None = None

    @classmethod
    def of(cls, **given: Any) -> Settings:
        """Validate settings, and list every mistake in one `OptionError`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise OptionError("\n".join(map(_worded, error.errors()))) from None

    @property
    def estimators(self) -> tuple[Estimator, ...]:
        """The methods that were asked for, if any."""
        return resolve(self.method) if self.method else ()

    def record(self) -> dict[str, Any]:
        """The settings as plain values, for a manifest.

        Values of ``missing_unit`` come from the identifier column, so only their number is given.
        """
        plain = self.model_dump(mode="json", exclude={"method", "missing_unit", "scheduler"})
        methods = [estimator.label for estimator in self.estimators]
        return plain | {"method": methods, "missing_unit_values": len(self.missing_unit)}

    @field_validator("method")
    @classmethod
    def _known_methods(cls, methods: tuple[Any, ...]) -> tuple[Any, ...]:
        if methods:
            resolve(methods)
        return methods

    @field_validator("level", mode="before")
    @classmethod
    def _a_level(cls, level: Any) -> Any:
        check_level(level)
        return level

    @field_validator("interval", "replicates")
    @classmethod
    def _as_the_accessor_takes_it(cls, value: Any, info: ValidationInfo) -> Any:
        Uncertainty(**{str(info.field_name): value})
        return value

    @field_validator("scheduler")
    @classmethod
    def _an_address(cls, address: str | None) -> str | None:
        if address is not None and not _ADDRESS.fullmatch(address):
            raise OptionError(f"scheduler must be like tcp://host:8786, not {address!r}.")
        return address

    @field_validator("year_start", mode="before")
    @classmethod
    def _a_month(cls, month: Any) -> Any:
        for number in range(1, 13):
            spellings = (number, f"{number:02}", calendar.month_name[number])
            if str(month).title() in (*map(str, spellings), calendar.month_abbr[number]):
                return number
        raise OptionError(f"year_start must be a month, such as 4 or April, not {month!r}.")

    @field_validator("encoding")
    @classmethod
    def _a_codec(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise unknown("encoding", name, ["utf-8", "utf-16", "cp1250", "cp1252"]) from None
        return name and codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        mark = given and _DELIMITERS.get(given.lower(), given)
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise OptionError(f"delimiter must be one character, or 'tab', not {given!r}.")
        return mark

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [text for is_wrong, text in self._rules() if is_wrong]:
            raise OptionError("\n".join(problems))
        return self

    def _rules(self) -> list[tuple[Any, str]]:
        def folded(*names: str) -> set[str]:
            return set(map(fold, names))

        shown = folded(*self.by, *(self.model.by if self.model else ()))
        return [
            (self.inputs and self.dataset, "Give `inputs` or `dataset`, not both."),
            (self.period and not self.date, "`period` needs `date`, the column of the dates."),
            (self.date and not self.period, "`date` needs `period`: year, quarter or month."),
            (
                len(self.date) > 3,
                "`date` takes one column, or the columns of year, month and day in that order.",
            ),
            (self.year_start != 1 and self.period != "year", "`year_start` needs `--period year`."),
            (
                self.unit and self.frequency,
                "Give `unit` for a register or `frequency` for a table, not both.",
            ),
            (
                self.occasion and (not self.unit or self.count),
                "`occasion` goes with `unit` and without `count`: each unit then counts once for "
                "every occasion on which it has a row.",
            ),
            (self.missing_unit and not self.unit, "`missing_unit` needs `unit`."),
            (
                self.drop_duplicates and not self.unit,
                "`drop_duplicates` needs `unit`: without it, equal rows are different units.",
            ),
            (len(folded(*self.by)) < len(self.by), "`by` names a column twice."),
            (
                self.period in folded(*self.by),
                f"`period` adds the stratum column {self.period!r}, so leave that out of `by`.",
            ),
            (
                self.unit and folded(*self.unit) <= shown,
                "`by` names the unit column, which would put identifiers in the output.",
            ),
            (
                "" in folded(*self.unit, *self.occasion, *self.by, *self.date),
                "The name of a column cannot be empty.",
            ),
        ]


def _worded(error: Any) -> str:
    place = [part for part in error["loc"] if isinstance(part, str)]
    name = ".".join(place)
    if error["type"] == "extra_forbidden":
        return str(unknown("setting", place[-1], (Model if place[:-1] else Settings).model_fields))
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return f"{name} is missing."
    if error["type"] == "model_type":
        return f"{name} must be a table, headed [{name}]."
    if wanted := _KINDS.get(error["type"]):
        return f"{name} must be {wanted}, not {error['input']!r}."
    return f"{error['msg'].replace('Input should', f'{name} must')}, not {error['input']!r}."
