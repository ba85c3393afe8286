"""What to read, estimate and write. The command line and pipeline files share these names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from popsize_accessor.cleaning.case_definition.definition import CaseDefinition
from popsize_accessor.errors import OptionError, as_tuple, check_level, unknown
from popsize_accessor.estimators.registry import resolve
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.inference.unlinked import shares
from popsize_accessor.keywords import ROW_KEYWORDS
from popsize_accessor.keywords.declaration import READING, Keyword, Kind, declared
from popsize_accessor.pipeline.keys import KEYS, InputKeys, keys_in
from popsize_accessor.report.options import ModelOptions
from popsize_accessor.values.periods import Periods, month_number
from popsize_accessor.values.text import fold

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_EXPECTED = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number, without quotation marks",
    "dict_type": "a table, headed by its name in square brackets",
    "bool_type": "true or false, without quotation marks",
}


def _text(value: object) -> object:
    # In TOML, `missing_unit = [0, -1]` and `baseline = 2020` are the natural spellings.
    if isinstance(value, str) and "\0" in value:
        raise OptionError(f"{value!r} holds a null character.")
    return str(value) if type(value) is int or isinstance(value, Path) else value


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_tuple)]
_TYPES: dict[Kind, Any] = {
    Kind.NAME: Text,
    Kind.NAMES: Texts,
    Kind.GROUPERS: Texts,
    Kind.VALUES: Texts,
    Kind.TEXT: str,
    Kind.FLAG: StrictBool,
    Kind.NUMBER: float,
    Kind.NUMBERS: float | tuple[float, ...],
    Kind.MONTH: Annotated[int, BeforeValidator(month_number)],
    Kind.TABLE: dict[str, Any],
}


def _type(keyword: Keyword) -> Any:
    if keyword.kind is Kind.CHOICE:
        return Literal[keyword.choices]
    if keyword.kind is Kind.WHOLE:
        return Annotated[StrictInt, Field(ge=keyword.minimum)]
    return _TYPES[keyword.kind]


def _fields(keywords: Mapping[str, Keyword], **special_types: Any) -> type[BaseModel]:
    """Make a base class with a field for each keyword, of its kind's type unless it is special."""
    fields: dict[str, Any] = {}
    for name, keyword in keywords.items():
        annotation = special_types.get(name) or _type(keyword)
        fields[name] = (
            annotation | None if keyword.default is None else annotation,
            keyword.default,
        )
    config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    return create_model("Fields", __config__=config, **fields)


_ModelFields: Any = _fields(declared(ModelOptions), one_inflated=Any)


class ModelSettings(_ModelFields):
    """The table ``[model]``: `ModelOptions`, validated."""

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


_Fields: Any = _fields(
    KEYS,
    columns=dict[str, Texts],
    method=Annotated[tuple[Any, ...], BeforeValidator(as_tuple)],
    interval=str,
    seed=Annotated[StrictInt, Field(ge=0, lt=2**63)],
    unlinked=Any,
    model=ModelSettings,
)


class Settings(_Fields):
    """A validated attribute for each of `KEYS`. `Settings.of` words its errors for users."""

    @classmethod
    def of(cls, **given: object) -> Settings:
        """Validate settings, and list every mistake in one `OptionError`."""
        try:
            return cls.model_validate(given)._without_response()
        except ValidationError as error:
            raise OptionError("\n".join(map(_worded, error.errors()))) from None

    @property
    def rows(self) -> dict[str, Any]:
        """The keywords of a verb that say what the rows are."""
        given = {name: getattr(self, name, None) for name in ROW_KEYWORDS}
        return {name: value for name, value in given.items() if value or type(value) is int}

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of `read`."""
        names = {*keys_in(READING), "columns"} - {"no_header"}
        given = {name: value for name, value in self if name in names and value}
        return given | {"header": not self.no_header}

    @property
    def says_what_rows_are(self) -> bool:
        """Whether the rows are anything but a frequency table that names its own columns."""
        is_matrix = self.layout not in (None, "frequencies")
        return bool(self.unit or self.count or self.frequency or self.history or is_matrix)

    def record(self) -> dict[str, Any]:
        """What only the settings can tell a manifest."""
        names = {*InputKeys.__annotations__, *keys_in(READING), "by"}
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
    def _a_level(cls, level: object) -> object:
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

    @field_validator("unlinked")
    @classmethod
    def _shares(cls, given: object) -> object:
        shares(given)
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [text for is_wrong, text in self._rules() if is_wrong]:
            raise OptionError("\n".join(problems))
        Periods.of(self.period, self.year_start)
        CaseDefinition.of(self.rows)
        return self

    def _rules(self) -> list[tuple[object, str]]:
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


def _worded(error: ErrorDetails) -> str:
    place = [part for part in error["loc"] if isinstance(part, str)]
    name = ".".join(place)
    if error["type"] == "extra_forbidden":
        return str(
            unknown("setting", place[-1], ModelSettings.model_fields if place[:-1] else KEYS)
        )
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return f"{name} is missing."
    if error["type"] == "model_type":
        return f"{name} must be a table, headed [{name}]."
    if wanted := _EXPECTED.get(error["type"]):
        return f"{name} must be {wanted}, not {error['input']!r}."
    return f"{error['msg'].replace('Input should', f'{name} must')}, not {error['input']!r}."
