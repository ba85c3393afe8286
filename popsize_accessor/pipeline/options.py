"""The options of the commands. Each is the setting of the same name in a pipeline file."""

from __future__ import annotations

from typing import Any

import click

from popsize_accessor.estimators.registry import METHOD, REGISTRY
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, INTERVALS, REPLICATES
from popsize_accessor.tabulate.layout import LAYOUTS

Sections = dict[str, list[click.Option]]
_INSTEAD = {"count": " For a column of counts for each sample, use --layout samples_in_columns."}


def _once(context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
    """Of an option that is given twice, click would keep the last in silence."""
    if len(set(values)) > 1:
        advice = _INSTEAD.get(str(option.name), "")
        raise click.UsageError(f"{option.opts[0]} is given twice, but takes one value.{advice}")
    return values[0] if values else None


def _one(name: str, value: str, text: str, **more: Any) -> click.Option:
    return click.Option(
        [f"--{name}"], metavar=value, help=text, multiple=True, callback=_once, **more
    )


def _many(name: str, value: str, text: str, **more: Any) -> click.Option:
    text = f"{text} Can be repeated."
    return click.Option([f"--{name}"], metavar=value, help=text, multiple=True, **more)


def _flag(name: str, text: str) -> click.Option:
    return click.Option([f"--{name}"], help=text, is_flag=True)


def _choice(name: str, choices: tuple[str, ...], text: str) -> click.Option:
    shown = "|".join(choices)
    return _one(name, shown, text, type=click.Choice(choices, case_sensitive=False))


SHARED: Sections = {
    "What the rows are": [
        _many("unit", "COL", "The identifier, where each row is one contact or sighting."),
        _many("occasion", "COL", "Count a unit once for each value of this, such as a day."),
        _one("count", "COL", "How often a unit was seen, where rows are already counted."),
        _one("frequency", "COL", "How many units were seen that often, in a frequency table."),
        _one("censored", "COL", "Says yes where a count means 'this many or more'."),
        _one("source", "COL", "The list that a row is on, where there are several. Needs --unit."),
        _many("history", "COL", "Capture histories such as 01101, or a 0/1 column per occasion."),
        _choice("layout", LAYOUTS, "For a matrix of species and samples, or columns 1, 2, 3+."),
    ],
    "Strata (groups that each get an estimate)": [
        _many("by", "COL", "Estimate for each label of this column, such as each region."),
        _many("date", "COL", "The date. For dates in parts, name year, month and day in turn."),
        _choice("period", ("year", "quarter", "month"), "Estimate for each period. Needs --date."),
        _one("year-start", "MONTH", "The month in which a year starts, such as 4 or April."),
    ],
    "Cleaning": [
        _many("missing-unit", "VALUE", "Leave out rows with this identifier, such as 0 or -1."),
        _flag("drop-duplicates", "Leave out rows that equal an earlier one in every column."),
        _flag("ignore-case", "Join identifiers, and labels, that differ only in letter case."),
        _flag("keep-totals", "Keep strata of a frequency table that look like sums of others."),
        _one(
            "episode-days", "N", "Count episodes: a contact within N days continues one.", type=int
        ),
        _choice("one-stratum", ("first", "last", "most"), "Give a unit one stratum in a period."),
    ],
    "Estimation": [
        _many("method", "M", f"One of the methods below. Default: {METHOD}."),
        _one("level", "P", f"The confidence level. Default: {LEVEL}.", type=float),
        _choice("interval", INTERVALS, f"How intervals are made. Default: {INTERVAL}."),
        _one("replicates", "N", f"Bootstrap replicates. Default: {REPLICATES}.", type=int),
        _one("seed", "N", "Any whole number, to make a bootstrap repeatable.", type=int),
        _many("unlinked", "P", "The share of records taken to have failed to link.", type=float),
        _many("sum-over", "COL", "Add up the estimates over this column, as regions to a nation."),
        _one(
            "suppress-below", "N", "Hide strata in which fewer units than this were seen.", type=int
        ),
        _one(
            "scheduler", "ADDRESS", "Send the rows to this Dask cluster, such as tcp://host:8786."
        ),
    ],
    "Reading (needed only where a file does not tell)": [
        _choice("date-order", ("dmy", "mdy", "ymd"), "The order in dates such as 01/02/2024."),
        _one("encoding", "NAME", "The encoding of text files, such as cp1250."),
        _one("delimiter", "CHAR", "What separates the fields, such as ';' or tab."),
        _choice("decimal", (".", ","), "The decimal mark."),
        _many("sheet", "NAME", "The Excel sheet, or '*' for all that have the columns."),
        _flag("no-header", "There is no header. The columns are column1, column2, ..."),
    ],
}
ESTIMATE: Sections = {
    "Output": [_one("output", "FILE", "Write a .csv, .tsv, .xlsx or .parquet file.")],
}
REPORT: Sections = {
    "Report": [
        _one("output", "FOLDER", "Where the report and its tables go.", required=True),
        _one("title", "TEXT", "The title."),
        _one("note", "TEXT", "A paragraph under the title."),
        _one("unit-name", "TEXT", "What is counted, in the plural, such as people."),
        _one("compare-along", "COL", "Compare the labels of this column. Default: the period."),
        _one("baseline", "LABEL", "Compare with this label, and not with the previous one."),
        _one("denominators", "FILE", "A table of populations, for rates."),
        _one("denominator-column", "COL", "Its column of populations. Default: population."),
        _one("rate-per", "N", "The base of the rates. Default: 100000.", type=int),
        _one("previous", "FOLDER", "An earlier report. The new one lists what was revised."),
        _flag("word", "Also write report.docx."),
    ],
}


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
