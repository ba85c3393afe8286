"""SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.files import spelling
from popsize_accessor.files.formats import value_labels
from popsize_accessor.files.formats.value_labels import ValuesAndCodes, Variable, moments
from popsize_accessor.files.tables import TEXT, RawTable, ReadOptions

_RECORD_BYTES = 80


def _spss_period(template: str, values: pa.Array) -> pa.Array:
    days = moments(values, "1582-10-14", 1, as_days=True)
    return spelling.respell(days, lambda day: template.format(day, (day.month + 2) // 3))


# What the numbers are, by the name of their format. SPSS counts seconds, and SAS days or seconds.
_SPSS_DATES = {
    r"DATETIME|YMDHMS": partial(moments, zero="1582-10-14", per_second=1),
    r"[AEJS]?DATE|WKYR": partial(moments, zero="1582-10-14", per_second=1, as_days=True),
    r"MOYR": partial(_spss_period, "{:%Y-%m}"),
    r"QYR": partial(_spss_period, "{:%Y}-Q{}"),
}
_SAS_DATES = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|EURDFDT"
    r"|(E|B|IS)8601(D[TNZX]|LX)": partial(moments, zero="1960-01-01", per_second=1),
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(E|B|IS)8601DA|MONYY|YYMON|YEAR|MONTH"
    r"|MONNAME|QTRR?|DAY|DOWNAME|WEEKDAY|WEEK[UVW]|(WEEK|WORD)DAT[EX]|JULIAN|JULDAY|NLDATE\w*"
    r"|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO": partial(
        moments, zero="1960-01-01", per_second=1 / 86_400, as_days=True
    ),
}


def open_tables(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Open a file. The value labels of SAS are in a catalogue beside it, if there is one."""
    with path.open("rb") as file:
        way = {b"$FL": "sav", b"HEA": "xport"}.get(file.read(3), "sas7bdat")
    program, formats = ("SPSS", _SPSS_DATES) if way == "sav" else ("SAS", _SAS_DATES)
    if way == "xport" and path.stat().st_size % _RECORD_BYTES:
        # Such a file does not state its number of rows, so the reader would not notice.
        raise EOFError("it ends within a record.")
    try:
        import pyreadstat  # noqa: F401
    except ImportError:
        raise OptionError(
            f"{name} is a file of {program}, which needs an extra reader. Install it with: "
            'pip install "popsize-accessor[spss-sas]"'
        ) from None
    asked: dict[str, Any] = {"encoding": options.encoding} if options.encoding else {}
    asked |= {} if way == "xport" else {"user_missing": True}
    about = _call(way, path, metadataonly=True, **asked)[1]
    sets = {} if way == "sav" else _catalogue(path)
    variables = []
    for column in about.column_names:
        shown = re.sub(r"[\d.]*$", "", about.original_variable_types.get(column) or "").upper()
        labels = about.variable_value_labels.get(column) or sets.get(shown, {})
        dates = next(
            (convert for names, convert in formats.items() if re.fullmatch(names, shown)), None
        )
        variables.append(Variable(column, labels, dates))
    return [value_labels.table(path, name, program, variables, partial(_rows, way, asked), options)]


def _call(way: str, path: Path, **keywords: Any) -> tuple[Any, Any]:
    import pyreadstat

    try:
        return getattr(pyreadstat, f"read_{way}")(str(path), output_format="dict", **keywords)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise DataError(f"{path.name} cannot be read: {error}.") from None


def _catalogue(path: Path) -> dict[str, Any]:
    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            return {
                name.upper(): v for name, v in _call("sas7bcat", catalogue)[1].value_labels.items()
            }
    return {}


def _rows(
    way: str, asked: Mapping[str, Any], path: Path, start: int, rows: int
) -> list[ValuesAndCodes]:
    stretch = {"row_offset": start, "row_limit": rows, "disable_datetime_conversion": True}
    data, about = _call(way, path, **stretch, **asked)
    return [
        _values(data[name], about.readstat_variable_types[name], about.missing_ranges.get(name, ()))
        for name in about.column_names
    ]


def _values(
    values: Sequence[Any], kind: str, missing: Sequence[Mapping[str, Any]]
) -> ValuesAndCodes:
    """Set apart what SPSS declares missing, and the letters that SAS has for a missing number."""
    if kind == "string":
        # Text stays, even if it is declared missing, as NA does in a text file.
        return value_labels.texts(values), None
    letters = pa.array([cell if isinstance(cell, str) else None for cell in values], TEXT)
    numbers = np.array([None if isinstance(cell, str) else cell for cell in values], float)
    declared = np.zeros(len(numbers), bool)
    for span in missing:
        declared |= (numbers >= span["lo"]) & (numbers <= span["hi"])
    special = spelling.to_text(pa.array(numbers, mask=~declared)) if missing else letters
    return pa.array(numbers, mask=declared | np.isnan(numbers)), special
