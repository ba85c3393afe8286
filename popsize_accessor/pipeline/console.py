"""What the command line says: notes and progress on standard error, tables on standard output."""

from __future__ import annotations

import ast
import json
import re
import shlex
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Sequence

import click
import pandas as pd

from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.errors import as_tuple, warn
from popsize_accessor.keywords.declaration import Kind
from popsize_accessor.pipeline.keys import KEYS
from popsize_accessor.pipeline.options import flag
from popsize_accessor.report.rounding import NOTHING, number, percent
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.wording import some

#: Work that ends within this many seconds shows no progress.
_PATIENCE = 2.0
_KEYWORD = re.compile(
    r"`(?P<name>\w+)(?:=(?P<value>[^`]+))?`|(?<![\w-])(?P<bare>\w+)=(?=[ ,.:)]|$)"
)


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def _keywords(text: str, spell: Callable[[str, list[object]], str]) -> str:
    """Respell each keyword that a message gives in Python's way, if it is a setting."""

    def respelled(found: re.Match[str]) -> str:
        name, value = found["name"] or found["bare"], found["value"]
        if (name, value) == ("header", "False"):
            name, value = "no_header", "True"
        if name not in KEYS:
            return found[0]
        try:
            values = list(as_tuple(ast.literal_eval(value))) if value else []
        except (ValueError, SyntaxError):
            values = [value]
        return spell(name, values)

    return _KEYWORD.sub(respelled, text)


def as_settings(text: str) -> str:
    """Respell the keywords in a message as the settings of a pipeline file.

    Examples
    --------
    >>> print(as_settings('Use `date_order="dmy"`, `ignore_case=True` or `by=["a", "b c"]`.'))
    Use `date_order = "dmy"`, `ignore_case = true` or `by = ["a", "b c"]`.
    """

    def setting(name: str, values: list[object]) -> str:
        # A list of histories would suggest a column for each occasion.
        is_list = KEYS[name].is_list and name != "history"
        value = values if is_list or len(values) != 1 else values[0]
        return f"`{name} = {json.dumps(value, ensure_ascii=False)}`" if values else f"`{name}`"

    return _keywords(text, setting)


def as_options(text: str) -> str:
    """Respell the keywords in a message as options of the command line.

    Examples
    --------
    >>> print(as_options('year_start must be a month. `date` needs `by=["a", "b c"]`.'))
    --year-start must be a month. --date needs `--by a --by 'b c'`.
    """

    def option(name: str, values: list[object]) -> str:
        # A value such as -1 would pass for an option.
        start = flag(name) + ("=" if KEYS[name].kind is Kind.VALUES else " ")
        spelled = [flag(name) if v is True else start + shlex.quote(str(v)) for v in values]
        return f"`{' '.join(spelled)}`" if values else flag(name)

    def leading(found: re.Match[str]) -> str:
        return flag(found[0]) if found[0] in KEYS else found[0]

    return re.sub(r"(?m)^\w+(?= must | needs )", leading, _keywords(text, option))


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

    def notice(self, finding: Finding) -> None:
        """Say what was noticed."""
        self.say(f"{'Warning' if finding.serious else 'Note'}: {finding.message}")

    def account(self, prepared: Prepared, names: Sequence[str]) -> None:
        """Say where the rows of some inputs went, and what was noticed in them."""
        accounting = prepared.accounting
        assert accounting is not None
        origin = names[0] if len(names) == 1 else f"{len(names):,} files"
        self.say(
            f"Read {some(accounting.read, 'row')} from {origin}: "
            f"{accounting.used:,} used, {accounting.read - accounting.used:,} left out."
        )
        for reason in accounting.left_out:
            self.say(f"  {accounting.describe(reason)}")
        for finding in prepared.findings:
            self.notice(finding)


class Warnings(Console):
    """For a run from Python: serious findings become warnings, and the rest is in the report."""

    def say(self, text: str) -> None:
        pass

    def notice(self, finding: Finding) -> None:
        if finding.serious:
            warn(self.worded(finding.message))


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
    footnotes = [f"{mark} {text}" for text, mark in notes.items()]
    return "\n".join([*lines, "", *footnotes] if footnotes else lines)


def _padded(column: list[str], pad: Callable[[str, int], str]) -> list[str]:
    cells = [printable(cell).replace("\n", " ") for cell in column]
    width = max(map(len, cells))
    return [pad(cell, width) for cell in cells]
