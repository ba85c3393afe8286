"""From settings to checked frequency tables: `read`, and then `prepare_tables`."""

from __future__ import annotations

import hashlib
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from popsize_accessor import datasets
from popsize_accessor.cleaning.case_definition.definition import CaseDefinition
from popsize_accessor.cleaning.covariates import ModelColumns
from popsize_accessor.cleaning.publication import Prepared, prepare_tables
from popsize_accessor.cleaning.roles import assign_roles
from popsize_accessor.errors import OptionError, ReadingWarning
from popsize_accessor.files.paths import expanded, find
from popsize_accessor.files.read import read
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.tabulate.frames import AnyFrame
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, IN_COLUMNS, IN_ROWS
from popsize_accessor.values.origin import InputFile
from popsize_accessor.values.text import fold

#: The name under which ``dataset`` gives the synthetic register.
SYNTHETIC = "synthetic_register"
#: Inputs of more bytes than this, as plain text, are read lazily.
LARGE = 640 * 2**20
#: Roughly the bytes of text that a byte of any other format stands for.
_PACKING = 4


def prepare(settings: Settings, base: Path = Path(), for_report: bool = True) -> Prepared:
    """Read and count the inputs, whose names are relative to ``base``."""
    model = _model_columns(settings)
    if settings.dataset:
        frame, about = _dataset(settings.dataset)
    else:
        frame, about = _read(settings, base, model), {}
    prepared = prepare_tables(
        frame, settings.rows, settings.sum_over, settings.compare_along, model, for_report
    )
    if not (settings.by or settings.says_what_rows_are):
        prepared = _in_lower_case(prepared)
    return replace(prepared, **about)


def data_files(settings: Settings, base: Path) -> list[Path]:
    """The files that hold the rows. A glob may well match the denominators too."""
    paths = find(settings.inputs, base)
    others = find([settings.denominators], base) if settings.denominators else []
    aside = {path.resolve() for path in others}
    return [path for path in paths if path.resolve() not in aside] or paths


def _read(settings: Settings, base: Path, model: ModelColumns | None) -> AnyFrame:
    paths = data_files(settings, base)
    size = sum(
        path.stat().st_size * (1 if path.suffix.lower() in (".csv", ".tsv", ".txt") else _PACKING)
        for path in paths
    )
    # Given a folder, `read` says what it passes over there.
    folders = [path for name in settings.inputs if (path := base / expanded(name)).is_dir()]
    folders = [path for path in folders if {*find([str(path)], Path())} <= {*paths}]
    is_matrix = settings.layout in (IN_COLUMNS, IN_ROWS)
    definition = CaseDefinition.of(settings.rows)
    numbers = [name for name in (settings.count, settings.frequency, settings.censored) if name]
    codes = [*settings.unit, *settings.date, *numbers, *settings.history]
    labels = [*settings.by, *settings.occasion, *filter(None, [settings.source])]
    labels += model.columns if model else ()
    labels = [name for name in labels if name not in definition.columns_made]
    labels += map(str, definition.columns_read)
    if (settings.unit or settings.count or settings.history) and not is_matrix:
        # Keywords that do not go together are refused before a large file is read.
        assign_roles(
            pd.DataFrame(columns=list(dict.fromkeys([*codes, *labels]))),
            # Only the file can tell whether it has a column for the number of occasions.
            settings.rows
            | {"columns": None, "incidence": settings.incidence and bool(settings.unit)},
        )
    plain = [*settings.unit, settings.source]
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        return read(
            [*paths, *folders],
            lazy=not is_matrix and (size > LARGE or settings.scheduler is not None),
            **settings.reading,
            expect=[*codes, *labels],
            codes=codes if settings.says_what_rows_are else [*codes, COUNT, FREQUENCY],
            categories=[name for name in (*settings.date, *labels) if name not in plain],
            numbers=is_matrix,
        )


def _in_lower_case(prepared: Prepared) -> Prepared:
    """Strata that nobody named go by names in lower case, whatever an export's header had."""
    names = {name: fold(str(name)) for name in prepared.strata.keys.columns}
    return replace(
        prepared,
        strata=replace(prepared.strata, keys=prepared.strata.keys.rename(columns=names)),
        period=names.get(prepared.period),
        patterns=None if prepared.patterns is None else prepared.patterns.rename(columns=names),
    )


def _dataset(name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A data set that comes with the package, and what a report has to say of it."""
    if name == SYNTHETIC:
        frame, read_as, credit = datasets.synthetic_register().events, "synthetic data", ""
    else:
        frame, read_as = datasets.load(name), "published table"
        sources = datasets.catalogue().set_index("name")["source"]
        credit = sources[max((stem for stem in sources.index if name.startswith(stem)), key=len)]
    text = frame.to_csv(index=False, lineterminator="\n").encode()
    source = InputFile(name, hashlib.sha256(text).hexdigest(), len(text), len(frame), read_as)
    return frame, {"sources": (source,), "synthetic": name == SYNTHETIC, "credit": credit}


def _model_columns(settings: Settings) -> ModelColumns | None:
    """The columns that the model reads, other than the stratum columns."""
    if (model := settings.model) is None:
        return None
    used = [*model.covariates, *model.by, *filter(None, (model.exposure, model.offset))]
    for name in used:
        if fold(name) in map(fold, settings.unit) and name not in settings.by:
            raise OptionError(f"The model names the unit column {name!r}, which holds identifiers.")
        if name in (COUNT, FREQUENCY, CENSORED):
            raise OptionError(f"A covariate cannot be named {name!r}.")
    names = [name for name in dict.fromkeys(used) if name not in (*settings.by, settings.period)]
    as_factor = r"\bC\([^,]*(?<!\w){}(?!\w)"
    factors = [
        name for name in names if re.search(as_factor.format(re.escape(name)), model.formula)
    ]
    return ModelColumns(tuple(names), (*factors, *model.by), model.missing)
