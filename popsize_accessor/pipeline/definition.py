"""Read a pipeline file. It holds values only, and nothing in it is run."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from popsize_accessor.errors import OptionError, PopsizeError
from popsize_accessor.files import limits
from popsize_accessor.files.formats.encoding import declared
from popsize_accessor.pipeline.settings import ModelSettings, Settings

#: The newest format. Files of every earlier one must go on opening.
FORMAT = 1
_NO_COLUMN_NAMES = {"inputs", "by", "missing_unit", "sum_over", "unlinked"}


def load(path: Path) -> Settings:
    """Validate a pipeline file, and list every mistake in it."""
    given = _parse(path)
    version = given.pop("format", None)
    if version is None:
        raise OptionError(f"{path.name} must state its format: begin it with format = {FORMAT}")
    if type(version) is not int or version < 1:
        raise OptionError(f"{path.name}: format must be a whole number such as 1, not {version!r}.")
    if version > FORMAT:
        raise OptionError(
            f"{path.name} is in format {version}, and this release reads formats up to {FORMAT}. "
            "Upgrade popsize-accessor."
        )
    try:
        # Else TOML's rule that a key belongs to the table above it gives a puzzling message.
        for table, keys in _tables(given):
            for key in keys:
                if key in Settings.model_fields and not _may_hold(table, key, keys[key]):
                    raise OptionError(f"{key} must stand above the line [{table}].")
        settings = Settings.of(**given)
        if not settings.inputs and not settings.dataset:
            raise OptionError('Name the files to read, as in inputs = ["exports/*.csv"].')
    except PopsizeError as error:
        lines = str(error).splitlines()
        raise OptionError("\n".join(f"{path.name}: {line}" for line in lines)) from None
    return settings


def _tables(given: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, table in given.items():
        if isinstance(table, dict):
            yield name, table
            for key, inner in table.items():
                if isinstance(inner, dict):
                    yield f"{name}.{key}", inner


def _may_hold(table: str, key: str, value: object) -> bool:
    """Whether a key with the name of a setting can be meant for the table that it stands in."""
    if table == "model" or table.startswith("bands."):
        return table == "model" and key in ModelSettings.model_fields
    if isinstance(value, dict):
        return True
    # A column may well be called date or source, and then has a list of names or labels.
    return isinstance(value, list) and key not in _NO_COLUMN_NAMES


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.PIPELINE_BYTES + 1)
    except OSError as error:
        raise OptionError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > limits.PIPELINE_BYTES:
        raise OptionError(
            f"{path.name} is not a pipeline file: the limit is {limits.PIPELINE_BYTES:,} bytes."
        )
    other = "" if path.suffix.lower() == ".toml" else " For a file of data, use popsize report."
    try:
        text = data.decode(declared(data) or "utf-8").removeprefix("\ufeff")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeError:
        raise OptionError(f"{path.name} must be text in the encoding UTF-8.{other}") from None
    except (ValueError, RecursionError) as error:
        hint = " Write paths with /, not \\." if "\\" in text else ""
        hint += ' Use straight quotation marks (").' if set("“”‘’") & set(text) else ""
        hint += " Type no-break spaces again as plain ones." if "\xa0" in text else ""
        raise OptionError(f"{path.name} is not valid TOML: {error}.{hint}{other}") from None
