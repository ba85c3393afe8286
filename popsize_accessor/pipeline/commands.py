"""What the commands do, once their settings are valid."""

from __future__ import annotations

import io
import sys
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path

import click
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.files.paths import describe, expanded
from popsize_accessor.pipeline import definition
from popsize_accessor.pipeline.cluster import connect
from popsize_accessor.pipeline.console import Console, readable
from popsize_accessor.pipeline.prepare import data_files, prepare
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.report.options import ReportOptions
from popsize_accessor.report.outputs import held, write_file
from popsize_accessor.report.results import estimates_frame
from popsize_accessor.report.sheets import csv_bytes, spreadsheet_safe, workbook_bytes
from popsize_accessor.report.writer import reserved, write_report

_FORMATS = ("", ".csv", ".txt", ".tsv", ".xlsx", ".parquet")


def _options(settings: Settings, base: Path) -> ReportOptions:
    given = {name: value for name, value in settings if name in ReportOptions.__annotations__}
    return ReportOptions(**given, record=settings.record(), base=base)


def estimate(settings: Settings, console: Console) -> None:
    """Print the estimates, or write them to one file."""
    output = None if settings.output in (None, "-") else expanded(str(settings.output))
    inputs = data_files(settings, Path())
    if output is not None and output.suffix.lower() not in _FORMATS:
        raise OptionError(
            f"Cannot write {output.name}: estimates go to a .csv, .tsv, .xlsx or .parquet "
            "file. For a page, use popsize report."
        )
    options = _options(settings, Path())
    with nullcontext() if output is None else held(output, inputs, folder=False):
        with connect(settings.scheduler):
            prepared = prepare(settings, for_report=False)
            console.account(prepared, [path.name for path in inputs])
            result = estimates_frame(prepared, options)
        if output is not None:
            write_file(output, _encoded(result, output.suffix.lower()), inputs)
    if output is not None:
        console.say(f"Wrote {output}")
    elif sys.stdout.isatty():
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(readable(result, settings.level).encode(encoding, "replace").decode(encoding))
    else:
        # As bytes, so that the result does not depend on the locale.
        click.echo(_lines(result, ","), nl=False)


def _lines(result: pd.DataFrame, delimiter: str) -> bytes:
    safe = spreadsheet_safe(result)
    text = safe.to_csv(index=False, sep=delimiter, lineterminator="\n")
    if "\r" in text:
        # Only a character of the line ending gets a label its quotation marks.
        text = safe.to_csv(index=False, sep=delimiter, lineterminator="\r\n")
    return text.encode(errors="replace")


def _encoded(result: pd.DataFrame, suffix: str) -> bytes:
    if suffix == ".xlsx":
        return workbook_bytes({"Results": result})
    if suffix == ".parquet":
        buffer = io.BytesIO()
        result.to_parquet(buffer, index=False)
        return buffer.getvalue()
    return _lines(result, "\t") if suffix == ".tsv" else csv_bytes(result)


def report(settings: Settings, console: Console, pipeline: Path | None = None) -> Path:
    """Write the report. Paths in the settings are relative to ``pipeline``, if there is one."""
    if not settings.output:
        raise OptionError("`output` needs the name of a folder.")
    base = Path() if pipeline is None else pipeline.parent
    folder, options = base / expanded(settings.output), _options(settings, base)
    defined_in = (
        [] if pipeline is None else [describe(pipeline, pipeline.name, "TOML", role="pipeline")]
    )
    inputs = data_files(settings, base)
    with (
        reserved(folder, options, [*inputs, *filter(None, [pipeline])]),
        connect(settings.scheduler),
    ):
        prepared = prepare(settings, base)
        console.account(prepared, [source.name for source in prepared.sources])
        prepared = replace(prepared, sources=(*prepared.sources, *defined_in))
        page = write_report(prepared, folder, options, console.step, console.notice)
    console.say(f"Wrote {page}")
    return page


def run(pipeline: Path, output: str | PathLike[str] | None, console: Console) -> Path:
    """Write the report that a pipeline file defines."""
    settings = definition.load(pipeline)
    if output is not None:
        folder = str(expanded(fspath(output)).absolute())
        settings = settings.model_copy(update={"output": folder})
    if settings.output is None:
        raise OptionError(
            f'Say where the report goes: with output = "report" in {pipeline.name}, or with the '
            "option --output FOLDER."
        )
    return report(settings, console, pipeline)
