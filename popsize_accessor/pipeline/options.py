"""The options of the commands. Each is the setting of the same name in a pipeline file."""

from __future__ import annotations

import re
from typing import Any

import click

from popsize_accessor.estimators.registry import METHOD, REGISTRY
from popsize_accessor.keywords.declaration import (
    CLEANING,
    ESTIMATION,
    READING,
    REPORT,
    ROWS,
    STRATA,
    Keyword,
    Kind,
)
from popsize_accessor.pipeline.keys import KEYS, keys_in

Sections = dict[str, list[click.Option]]
_TYPES = {Kind.WHOLE: click.INT, Kind.NUMBER: click.FLOAT, Kind.NUMBERS: click.FLOAT}
_METAVARS = {
    Kind.VALUES: "VALUE",
    Kind.TEXT: "TEXT",
    Kind.WHOLE: "N",
    Kind.NUMBER: "P",
    Kind.NUMBERS: "P",
    Kind.MONTH: "MONTH",
}
_INSTEAD = {"count": " For a column of counts for each sample, use --layout samples_in_columns."}


def _once(context: click.Context, option: click.Parameter, values: tuple[object, ...]) -> object:
    """Of an option that is given twice, click would keep the last in silence."""
    if len(set(values)) > 1:
        advice = _INSTEAD.get(str(option.name), "")
        raise click.UsageError(f"{option.opts[0]} is given twice, but takes one value.{advice}")
    return values[0] if values else None


def _one_or_more(
    context: click.Context, option: click.Parameter, values: tuple[object, ...]
) -> object:
    """A value that is given once is no list: a list of shares adds a column to the result."""
    return values[0] if len(values) == 1 else values


def flag(name: str) -> str:
    """Spell a keyword as an option."""
    return f"--{name.replace('_', '-')}"


def _option(name: str, keyword: Keyword, required: bool = False) -> click.Option:
    text = re.sub(r"``(\w+)``", lambda found: flag(found[1]), keyword.help)
    if keyword.kind is Kind.FLAG:
        return click.Option([flag(name)], help=text, is_flag=True)
    choice = click.Choice(keyword.choices, case_sensitive=False) if keyword.choices else None
    repeats = keyword.is_list or keyword.kind is Kind.NUMBERS
    return click.Option(
        [flag(name)],
        type=choice or _TYPES.get(keyword.kind),
        metavar=keyword.metavar or "|".join(keyword.choices) or _METAVARS.get(keyword.kind, "COL"),
        help=f"{text} Can be repeated." if repeats else text,
        required=required,
        multiple=True,
        callback=_one_or_more if repeats else _once,
    )


def _options(section: str) -> list[click.Option]:
    return [_option(name, KEYS[name]) for name in keys_in(section)]


_FILE = Keyword(Kind.NAME, help="Write a .csv, .tsv, .xlsx or .parquet file.", metavar="FILE")
_FOLDER = Keyword(Kind.NAME, help="Where the report and its tables go.", metavar="FOLDER")
_SHARED = {section: _options(section) for section in (ROWS, STRATA, CLEANING, ESTIMATION, READING)}
OF_ESTIMATE = _SHARED | {"Output": [_option("output", _FILE)]}
OF_REPORT = {REPORT: [_option("output", _FOLDER, required=True), *_options(REPORT)]} | _SHARED


class Sectioned(click.Command):
    """A command that reads files, and whose help groups its options."""

    def __init__(self, *args: Any, sections: Sections, **more: Any) -> None:
        super().__init__(*args, **more)
        self.sections = sections
        self.params += [option for options in sections.values() for option in options]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, options in self.sections.items():
            with formatter.section(title):
                formatter.write_dl([row for o in options if (row := o.get_help_record(ctx))])
        with formatter.section("Methods"):
            formatter.write_text(", ".join(sorted(REGISTRY)))
            formatter.write_paragraph()
            formatter.write_text(
                f"{METHOD} gives a lower bound on the size of the population, calibrated a range "
                "for the size itself, and loglinear is for several lists. Options go in brackets: "
                '"zelterman(order=2)".'
            )
