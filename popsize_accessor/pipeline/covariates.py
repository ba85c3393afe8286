"""What a covariate model needs from the files."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.counting.marks import Marks, Places
from popsize_accessor.pipeline.counting.rows import COVARIATE
from popsize_accessor.pipeline.quality.wording import some
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.regression.restricted import check_formula
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY

# A leading zero marks a code, such as a postcode, and not a quantity.
_QUANTITY = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?")


def without_response(settings: Settings) -> Settings:
    """Move the left side of the formula, if it has one, to the setting ``count``."""
    model = settings.model
    if model is None or (response := check_formula(model.formula).response) is None:
        return settings
    count = settings.count or (None if settings.unit else response)
    if count is None or fold(count) != fold(response):
        raise OptionError(
            f"The left side of the formula, {response!r}, is not the count column. Leave it out, "
            "as in '~ sex + age'."
        )
    formula = re.sub(r"^(`[^`]*`|[^~`])*", "", model.formula)
    model = model.model_copy(update={"formula": formula})
    return settings.model_copy(update={"count": count, "model": model})


def covariate_names(settings: Settings) -> list[str]:
    """The columns that the model reads, other than the stratum columns."""
    if settings.model is None:
        return []
    model = settings.model
    used = [
        *check_formula(model.formula).covariates,
        *model.by,
        *filter(None, (model.exposure, model.offset)),
    ]
    for name in used:
        if fold(name) in map(fold, settings.unit) and name not in settings.by:
            raise OptionError(f"The model names the unit column {name!r}, which holds identifiers.")
        if name in (COUNT, FREQUENCY, CENSORED):
            raise OptionError(f"A covariate cannot be named {name!r}.")
    return [name for name in dict.fromkeys(used) if name not in (*settings.by, settings.period)]


def check_constant(names: list[str], noticed: Marks, places: Places) -> None:
    """Refuse a covariate that has several values for one unit of a stratum."""
    for at, name in enumerate(names):
        if mark := noticed.get(("varies", COVARIATE.format(at))):
            raise DataError(
                f"The covariate {name!r} varies within {some(mark.number, 'unit')}, first in "
                f"{places(mark.place)}. A covariate must have one value for each unit in a "
                "stratum; a blank counts as another value."
            )


def check_complete(values: pd.Series, units: pd.Series, name: str, settings: Settings) -> None:
    """Refuse missing values of a covariate, unless the model is to leave their units out."""
    assert settings.model is not None
    if settings.model.missing == "raise" and (lacking := int(units[values.isna()].sum())):
        raise DataError(
            f"The covariate {name!r} is missing for {some(lacking, 'unit')}. Fill it in, or write "
            'missing = "drop" under [model] to estimate the population without such units.'
        )


def is_shown(values: pd.Series, name: str, settings: Settings) -> bool:
    """Whether outputs name the values of a covariate, as they do those of a factor."""
    assert settings.model is not None
    as_factor = re.search(rf"\bC\([^,]*(?<!\w){re.escape(name)}(?!\w)", settings.model.formula)
    return values.dtype.kind not in "iuf" or name in settings.model.by or bool(as_factor)


def covariate(values: pd.Series, name: str, settings: Settings, delimiter: str | None) -> pd.Series:
    """Make numbers of a covariate if all its values are numbers or missing. Else it is a factor."""
    codes, distinct = pd.factorize(values)
    plain = cells.plain_numbers(list(distinct), settings.decimal, delimiter, whole=False)
    numeric = np.array([text is None or bool(_QUANTITY.fullmatch(text)) for text in plain])
    other = [
        text
        for text, spelled, ok in zip(distinct, plain, numeric, strict=True)
        if spelled and not ok
    ]
    if numeric.any() and not other:
        if None in plain:
            raise DataError(
                f"The covariate {name!r} is ambiguous: its values may have decimals or thousands. "
                "Name the decimal mark, with `--decimal ,` or `--decimal .`."
            )
        read = pd.to_numeric(pd.Series([text or None for text in plain], dtype=object))
    elif numeric.sum() > 10 * len(other) and not any(text.isdigit() for text in other):
        # As a factor it would get a level for each number, and the model would make no sense.
        raise DataError(
            f"The covariate {name!r} holds numbers, but also text such as {other[0]!r}."
        )
    else:
        read = pd.Series([text or None for text in distinct])
    return read.take(codes).reset_index(drop=True)
