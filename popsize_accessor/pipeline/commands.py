"""What the commands do, once their settings are valid."""

from __future__ import annotations

import io
import sys
from dataclasses import replace
from pathlib import Path

import click
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.pipeline import definition
from popsize_accessor.pipeline import report as reporting
from popsize_accessor.pipeline.console import Console, readable
from popsize_accessor.pipeline.counting.cluster import connect
from popsize_accessor.pipeline.prepare import data_files, denominator_files, prepare
from popsize_accessor.pipeline.reading.inputs import describe, expanded
from popsize_accessor.pipeline.report.outputs import check_destination, write_file
from popsize_accessor.pipeline.report.sheets import csv_bytes, spreadsheet_safe, workbook_bytes
from popsize_accessor.pipeline.settings import Settings

_FORMATS = ("", ".csv", ".txt", ".tsv", ".xlsx", ".parquet")


def estimate(settings: Settings, console: Console) -> None:
    """Print the estimates, or write them to one file."""
    output = None if settings.output in (None, "-") else expanded(str(settings.output))
    inputs = data_files(settings, Path())
    if output is not None:
        check_destination(output, inputs, folder=False)
        if output.suffix.lower() not in _FORMATS:
            raise OptionError(
                f"Cannot write {output.name}: estimates go to a .csv, .tsv, .xlsx or .parquet "
                "file. For a page, use popsize report."
            )
    with connect(settings.scheduler) as client:
        settings, prepared = prepare(settings, Path(), client, console.progress)
        console.account(prepared)
        result = reporting.estimates_frame(settings, prepared)
    if output is not None:
        write_file(output, _encoded(result, output.suffix.lower()), inputs)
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


def report(settings: Settings, console: Console, pipeline: Path | None = None) -> None:
    """Write the report. Paths in the settings are relative to ``pipeline``, if there is one."""
    if not settings.output:
        raise OptionError("`output` needs the name of a folder.")
    base = Path() if pipeline is None else pipeline.parent
    folder = base / expanded(settings.output)
    own = [] if pipeline is None else [describe(pipeline, pipeline.name, "TOML", role="pipeline")]
    inputs = [*data_files(settings, base), *denominator_files(settings, base)]
    check_destination(folder, [*inputs, *([pipeline] if pipeline else [])])
    with connect(settings.scheduler) as client:
        settings, prepared = prepare(settings, base, client, console.progress)
        console.account(prepared)
        prepared = replace(prepared, sources=(*prepared.sources, *own))
        page = reporting.write_report(settings, prepared, folder, console.step)
    click.echo(f"Wrote {page}", err=True)


def run(pipeline: Path, output: str | None, console: Console) -> None:
    """Write the report that a pipeline file defines."""
    settings = definition.load(pipeline)
    if output is not None:
        folder = str(expanded(output).absolute())
        settings = settings.model_copy(update={"output": folder})
    if settings.output is None:
        raise OptionError(
            f'Say where the report goes: with output = "report" in {pipeline.name}, or with the '
            "option --output FOLDER."
        )
    report(settings, console, pipeline)
