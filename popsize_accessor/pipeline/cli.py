"""The ``popsize`` command. What does the work is imported only when there is work to do."""

from __future__ import annotations

import atexit
import gc
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from popsize_accessor.errors import PopsizeError
from popsize_accessor.pipeline import options

if TYPE_CHECKING:
    from popsize_accessor.pipeline.console import Console
    from popsize_accessor.pipeline.settings import Settings


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(None, "--version", package_name="popsize-accessor", prog_name="popsize")
def main() -> None:
    """Estimate the size of a hidden population from repeat counts.

    A register sees some units (people, farms, animals) once, some more often, and some never.
    popsize estimates how many there are in all. 'popsize estimate --help' lists the options.

    \b
    Examples:
      popsize estimate visits.csv --unit person --by region
      popsize report exports/*.xlsx --unit person --date date --period year --output report
      popsize run annual.toml
    """
    # Python would search all modules for garbage before it exits.
    atexit.register(gc.freeze)


@main.command(cls=options.Sectioned, sections=options.OF_ESTIMATE)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
def estimate(**given: object) -> None:
    """Print estimates: a table on a terminal, and CSV otherwise.

    FILE is text, Excel, Parquet, Stata, SPSS or SAS, or a folder of these. A unit is what is
    counted: a person, a farm, an animal. COL is the name of a column, in any letter case; put
    "quotation marks" around a name with spaces.

    A frequency table with the columns count and frequency, or f1, f2, f3+, needs no option. Notes
    on the data go to standard error, so they stay out of saved results.

    \b
    Examples:
      popsize estimate visits.csv --unit person --date date --period year --by region
      popsize estimate farms.xlsx --count submissions --method chao --method zelterman
    """
    with _explained() as console:
        from popsize_accessor.pipeline import commands

        commands.estimate(_settings(given), console)


@main.command(cls=options.Sectioned, sections=options.OF_REPORT)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
def report(**given: object) -> None:
    """Write an HTML report, with its tables, figures and manifest.

    FILE is text, Excel, Parquet, Stata, SPSS or SAS, or a folder of these. A unit is what is
    counted: a person, a farm, an animal. COL is the name of a column, in any letter case; put
    "quotation marks" around a name with spaces. The first method gives the headline figures.

    \b
    Example:
      popsize report exports/*.csv --unit person --date date --period year --output report
    """
    with _explained() as console:
        from popsize_accessor.pipeline import commands

        commands.report(_settings(given), console)


@main.command()
@click.argument("pipeline", metavar="PIPELINE.toml", type=click.Path(path_type=Path))
@click.option("--output", metavar="FOLDER", help="Write here, and not where the file says.")
def run(pipeline: Path, output: str | None) -> None:
    """Write the report that a pipeline file defines.

    A pipeline file is a text file that keeps the settings of a report for next year. They are the
    options of 'popsize report', with _ for -. Paths are relative to the file.

    \b
    Example of a file:
      format = 1
      inputs = ["exports/*.csv"]
      unit = "person"
      date = "date"
      period = "year"
      by = ["region"]
      missing_unit = ["0"]
      output = "report"
    """
    with _explained(in_file=True) as console:
        from popsize_accessor.pipeline import commands

        commands.run(pipeline, output, console)


def _settings(given: dict[str, object]) -> Settings:
    from popsize_accessor.pipeline.settings import Settings

    return Settings.of(**{name: value for name, value in given.items() if value not in (None, ())})


@contextmanager
def _explained(in_file: bool = False) -> Iterator[Console]:
    """Turn a mistake into one message, and a warning into a note."""
    from popsize_accessor.pipeline.console import Console

    console = Console(in_file)
    with warnings.catch_warnings(), _tidy_on_termination():
        warnings.showwarning = lambda message, *_, **__: console.say(f"Warning: {message}")
        try:
            yield console
        except PopsizeError as error:
            raise click.ClickException(console.worded(str(error))) from None
        except MemoryError:
            raise click.ClickException("There is not enough memory for this input.") from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f": {error.filename}" if error.filename else ""
            raise click.ClickException(
                console.worded(f"{error.strerror or error}{place}")
            ) from None


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """Unwind on a request to terminate, so that no temporary file or lock is left."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
