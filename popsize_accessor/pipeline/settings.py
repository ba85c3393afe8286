"""What to read, estimate and write. The command line and pipeline files share these names."""

from __future__ import annotations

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

from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.periods import Periods, month_number
from popsize_accessor.cleaning.preparation import Preparation
from popsize_accessor.errors import OptionError, as_tuple, check_level, unknown
from popsize_accessor.estimators.registry import MODEL, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.inference.unlinked import shares
from popsize_accessor.keywords import Rows
from popsize_accessor.report.options import POPULATION, RATE_PER, UNITS

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_READING = ("encoding", "delimiter", "decimal", "sheet", "date_order", "columns")
_KINDS = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number, without quotation marks",
    "dict_type": "a table, headed by its name in square brackets",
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
    one_inflated: Any = False
    exposure: Text | None = None
    offset: Text | None = None
    by: Texts = ()
    missing: Literal["raise", "drop"] = "raise"
    cov_type: Literal["nonrobust", "HC0"] = "nonrobust"

    @property
    def covariates(self) -> tuple[Any, ...]:
        """The columns on the right side of the formula."""
        return tuple(_checked(self.formula).covariates)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        from popsize_accessor.regression.models import case_model

        _checked(self.formula)
        case_model(self.method, self.one_inflated)
        return self


def _checked(formula: str) -> Any:
    """Read a formula that may run no code. Only a model pays for the import."""
    from popsize_accessor.regression.restricted import check_formula

    return check_formula(formula)


class Settings(_Section):
    """Validated settings. Build them with `Settings.of`, which words its errors for users."""

    inputs: Texts = ()
    dataset: str | None = None

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Texts = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    no_header: StrictBool = False

    unit: Texts = ()
    occasion: Texts = ()
    count: Text | None = None
    frequency: Text | None = None
    censored: Text | None = None
    source: Text | None = None
    history: Texts = ()
    layout: Literal["samples_in_columns", "samples_in_rows", "frequencies"] | None = None
    by: Texts = ()
    date: Texts = ()
    period: Literal["year", "quarter", "month"] | None = None
    year_start: StrictInt = 1

    missing_unit: Texts = ()
    drop_duplicates: StrictBool = False
    ignore_case: StrictBool = False
    keep_totals: StrictBool = False

    columns: dict[str, Texts] = {}
    recode: dict[str, Any] = {}
    keep: dict[str, Any] = {}
    episode_days: StrictInt | None = None
    bands: dict[str, Any] = {}
    one_stratum: Literal["first", "last", "most"] | None = None

    #: Empty means the default of the command.
    method: Annotated[tuple[Any, ...], BeforeValidator(as_tuple)] = ()
    level: float = LEVEL
    interval: str = INTERVAL
    replicates: StrictInt = REPLICATES
    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] | None = None
    unlinked: Any = None
    sum_over: Texts = ()
    compare_along: Text | None = None
    baseline: Text | None = None
    model: Model | None = None

    denominators: Text | None = None
    denominator_column: Text = POPULATION
    rate_per: Annotated[StrictInt, Field(ge=1)] = RATE_PER
    previous: Text | None = None
    word: StrictBool = False
    suppress_below: Annotated[StrictInt, Field(ge=1)] | None = None
    title: Text | None = None
    note: str | None = None
    #: What is counted, in the plural: "people who inject drugs".
    unit_name: str = UNITS

    output: Text | None = None
    scheduler: str | None = None

    @classmethod
    def of(cls, **given: Any) -> Settings:
        """Validate settings, and list every mistake in one `OptionError`."""
        try:
            return cls.model_validate(given)._without_response()
        except ValidationError as error:
            raise OptionError("\n".join(map(_worded, error.errors()))) from None

    @property
    def rows(self) -> dict[str, Any]:
        """The keywords of a verb that say what the rows are."""
        given = {name: getattr(self, name, None) for name in Rows.__annotations__}
        return {name: value for name, value in given.items() if value or type(value) is int}

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of `read`."""
        given = {name: getattr(self, name) for name in _READING if getattr(self, name)}
        return given | {"header": not self.no_header}

    @property
    def says_what_rows_are(self) -> bool:
        """Whether the rows are anything but a frequency table that names its own columns."""
        is_matrix = self.layout not in (None, "frequencies")
        return bool(self.unit or self.count or self.frequency or self.history or is_matrix)

    def record(self) -> dict[str, Any]:
        """What only the settings can tell a manifest."""
        names = {"inputs", "dataset", "by", "no_header", *_READING} - {"columns"}
        return self.model_dump(mode="json", include=names)

    def _without_response(self) -> Settings:
        """Move the left side of the formula, if it has one, to the setting ``count``."""
        model = self.model
        if model is None or (response := _checked(model.formula).response) is None:
            return self
        count = self.count or (None if self.unit else response)
        if count is None or fold(count) != fold(response):
            raise OptionError(
                f"The left side of the formula, {response!r}, is not the count column. Leave it "
                "out, as in '~ sex + age'."
            )
        formula = re.sub(r"^(`[^`]*`|[^~`])*", "", model.formula)
        model = model.model_copy(update={"formula": formula})
        return self.model_copy(update={"count": count, "model": model})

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
        return month_number(month)

    @field_validator("unlinked")
    @classmethod
    def _shares(cls, given: Any) -> Any:
        shares(given)
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [text for is_wrong, text in self._rules() if is_wrong]:
            raise OptionError("\n".join(problems))
        Periods.of(self.period, self.year_start)
        Preparation.of(self.rows)
        return self

    def _rules(self) -> list[tuple[Any, str]]:
        """What the verbs leave to their callers, or would tell only once a large file is read."""

        def folded(*names: str) -> set[str]:
            return set(map(fold, names))

        uses_days = self.episode_days is not None or self.one_stratum or self.bands
        return [
            (self.inputs and self.dataset, "Give `inputs` or `dataset`, not both."),
            (self.period and not self.date, "`period` needs `date`, the column of the dates."),
            (
                self.date and not (self.period or uses_days),
                "`date` needs `period`: year, quarter or month.",
            ),
            (len(folded(*self.by)) < len(self.by), "`by` names a column twice."),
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
