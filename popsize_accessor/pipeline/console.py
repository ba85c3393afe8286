"""What the command line says: notes and progress on standard error, tables on standard output."""

from __future__ import annotations

import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click
import pandas as pd

from popsize_accessor.accessors.progress import bar
from popsize_accessor.pipeline.prepared import Prepared
from popsize_accessor.pipeline.report.rounding import NOTHING, number, percent
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.tabulate.values import rows

#: Work that ends within this many seconds shows no progress.
_PATIENCE = 2.0
_LISTS = {"by", "date", "missing_unit", "occasion", "sheet", "unit"}


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def as_settings(text: str) -> str:
    """Respell the options in a message as the settings of a pipeline file.

    Examples
    --------
    >>> print(as_settings("Use `--date-order dmy`, `--ignore-case` or `--by a --by 'b c'`."))
    Use `date_order = "dmy"`, `ignore_case = true` or `by = ["a", "b c"]`.
    """

    def setting(found: re.Match[str]) -> str:
        key = found[1].replace("-", "_")
        parts = re.split(f"--{found[1]}[ =]?", found[0][1:-1])[1:]
        values = [json.dumps(part.strip().strip("'"), ensure_ascii=False) for part in parts]
        if values == ['""']:
            return f"`{key} = true`"
        return f"`{key} = [{', '.join(values)}]`" if key in _LISTS else f"`{key} = {values[0]}`"

    return re.sub(r"`--([a-z-]+)[^`]*`", setting, text)


def as_options(text: str) -> str:
    """Respell the settings in a message as options of the command line.

    Examples
    --------
    >>> print(as_options("year_start must be a month. `date` needs `period`."))
    --year-start must be a month. --date needs --period.
    """

    def option(found: re.Match[str]) -> str:
        name = found[0].strip("`")
        return f"--{name.replace('_', '-')}" if name in Settings.model_fields else found[0]

    return re.sub(r"(?m)`\w+`|^\w+(?= must )", option, text)


class Console:
    """Standard error. ``in_file`` words advice for a pipeline file."""

    def __init__(self, in_file: bool = False) -> None:
        self.in_file = in_file
        self._last = time.monotonic()

    def worded(self, text: str) -> str:
        """Fit a message to the way in which the settings were given."""
        return printable(as_settings(text) if self.in_file else as_options(text))

    def say(self, text: str) -> None:
        """Write a note, wrapped if a person reads it."""
        text = self.worded(text)
        if sys.stderr.isatty():
            width = min(shutil.get_terminal_size().columns, 100)
            text = textwrap.fill(
                text, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
            )
        click.echo(text, err=True)

    def step(self, what: str) -> None:
        """Say what is being done, if nothing has been said for a while."""
        if time.monotonic() - self._last > _PATIENCE:
            self.say(f"{what.rstrip('.')} ...")
            self._last = time.monotonic()

    @contextmanager
    def progress(self, what: str, steps: int) -> Iterator[Callable[[], Any]]:
        """Show a bar on a terminal, and now and then a line in a log."""
        if sys.stderr.isatty():
            with bar(what, steps) as advance:
                yield advance
        else:
            done = iter(range(1, steps + 1))
            yield lambda: self.step(f"{what}: {next(done)} of {steps}")

    def account(self, prepared: Prepared) -> None:
        """Say where the rows went, and what was noticed in them."""
        accounting = prepared.accounting
        assert accounting is not None
        names = [source.name for source in prepared.sources if source.role == "data"]
        origin = names[0] if len(names) == 1 else f"{len(names):,} files"
        self.say(
            f"Read {rows(accounting.read)} from {origin}: "
            f"{accounting.used:,} used, {accounting.read - accounting.used:,} left out."
        )
        for reason, count in accounting.left_out.items():
            self.say(f"  {rows(count)} with {reason} (first: {accounting.first[reason]})")
        for finding in prepared.findings:
            kind = "Warning" if finding.serious else "Note"
            self.say(f"{kind}: {finding.detail} {finding.effect} {finding.advice}".strip())


def readable(result: pd.DataFrame, level: float) -> str:
    """Lay estimates out for a terminal, in whole units, with cautions as footnotes."""
    names = list(result.columns)
    cautions = [text for text in result["caution"].dropna().unique() if text]
    notes = {text: f"[{at}]" for at, text in enumerate(cautions, start=1)}

    def whole(name: str) -> list[str]:
        return [number(value) for value in result[name].astype(float).round()]

    left = [
        [str(name), *("(blank)" if pd.isna(label) else str(label) for label in result[name])]
        for name in names[: names.index("method") + 1]
    ]
    limits = zip(whole("conf_low"), whole("conf_high"), strict=True)
    right = [
        *([name, *whole(name)] for name in ("observed", "hidden", "estimate")),
        [f"{100 * level:g}% interval", *(a if a == NOTHING else f"{a} to {b}" for a, b in limits)],
        ["completeness", *map(percent, result["completeness"])],
    ]
    remarks = zip(result["status"], result["caution"], strict=True)
    last = ["status", *(f"{status} {notes.get(caution, '')}" for status, caution in remarks)]
    columns = [
        *(_padded(column, str.ljust) for column in left),
        *(_padded(column, str.rjust) for column in right),
        last,
    ]
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join(
        [*lines, *[""] * bool(notes), *(f"{mark} {text}" for text, mark in notes.items())]
    )


def _padded(column: list[str], pad: Callable[[str, int], str]) -> list[str]:
    cells = [printable(cell).replace("\n", " ") for cell in column]
    width = max(map(len, cells))
    return [pad(cell, width) for cell in cells]
