"""The roads from rows to an estimate, and the plain pandas that all of them must agree with."""

import io
import json
import re
import warnings
from contextlib import contextmanager

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from click.testing import CliRunner

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

IN_MEMORY = ["pandas", "dask"]
FROM_FILES = ["csv", "lazy_csv", "parquet", "lazy_parquet"]
FRAMES = [*IN_MEMORY, *FROM_FILES]
COMMANDS = ["command_csv", "command_parquet"]
ROADS = [*FRAMES, *COMMANDS]


def listed(names):
    return [names] if isinstance(names, str) else list(names)


def spelled(label):
    """A label as a text file has it, so that roads can be compared whatever their types."""
    if pd.isna(label):
        return ""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def strata_of(keywords):
    return [*listed(keywords.get("period", [])), *listed(keywords.get("by", []))]


def oracle(rows, unit, by=(), occasion=(), date=None, period=None):
    """The frequency of each count in each stratum, as ``{(*labels, count): frequency}``."""
    rows, strata = rows.astype(object).map(spelled), [*listed(period or []), *listed(by)]
    if period:
        spelling = {"year": "%Y", "quarter": "%Y-Q%q", "month": "%Y-%m"}[period]
        rows[period] = pd.to_datetime(rows[date]).dt.to_period("D").dt.strftime(spelling)
    keys = list(dict.fromkeys([*strata, *listed(unit)]))
    contacts = rows.drop_duplicates([*keys, *listed(occasion)]) if occasion else rows
    counts = contacts.groupby(keys).size().reset_index(name="count")
    return counts.value_counts([*strata, "count"]).to_dict()


def cells(table, strata):
    """A frequency table in the form of the oracle's."""
    assert list(table.columns) == [*strata, "count", "frequency"]
    rows = table.astype(object).to_numpy().tolist()
    found = {(*map(spelled, row[:-2]), int(row[-2])): int(row[-1]) for row in rows}
    assert len(found) == len(table), "a stratum is split"
    return found


def chao(frequencies):
    """The units seen and the bias-corrected Chao estimate, by stratum."""
    found = {}
    for stratum in {key[:-1] for key in frequencies}:
        own = {key[-1]: units for key, units in frequencies.items() if key[:-1] == stratum}
        seen, once, twice = sum(own.values()), own.get(1, 0), own.get(2, 0)
        estimate = seen + once * (once - 1) / (2 * (twice + 1))
        found[stratum] = (seen, pytest.approx(estimate))
    return found


def numbers(result, strata=()):
    """The rows of `estimate` in the form of `chao`."""
    assert list(result.columns[: len(strata) + 1]) == [*strata, "method"]
    found = {
        tuple(spelled(row[name]) for name in strata): (
            float(row["observed"]),
            float(row["estimate"]),
        )
        for row in result.astype(object).to_dict("records")
    }
    assert len(found) == len(result), "a stratum is split"
    return found


def save(rows, folder, kind="csv"):
    path = folder / f"synthetic.{kind}"
    if kind == "csv":
        rows.astype(object).to_csv(path, index=False)
    elif kind == "xlsx":
        rows.to_excel(path, index=False)
    else:
        rows.to_parquet(path, index=False)
    return path


def frame_on(road, rows, folder):
    """The rows as a user of this road holds them."""
    if road == "pandas":
        return rows
    if road == "dask":
        # Without this, Dask would give all text one dtype.
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_pandas(rows, npartitions=3, sort=False)
    return ps.read(save(rows, folder, road.removeprefix("lazy_")), lazy=road.startswith("lazy"))


def computed(result):
    return result.compute() if isinstance(result, dd.DataFrame) else result


@contextmanager
def listening():
    """Run Dask in this thread, and collect the package's warnings."""
    with dask.config.set(scheduler="sync"), warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", ps.PopsizeWarning)
        yield heard


def command(verb, path, **keywords):
    """Run the command with the options that stand for these keywords."""
    words = [verb, str(path)]
    for name, values in keywords.items():
        option = "--" + name.replace("_", "-")
        for value in values if isinstance(values, list) else [values]:
            words.append(option if value is True else f"{option}={value}")
    return CliRunner().invoke(main, words, catch_exceptions=False)


def as_text(source):
    return pd.read_csv(source, dtype=str, keep_default_na=False)


def printed(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return as_text(io.StringIO(outcome.stdout))


def estimate_on(road, rows, folder, **keywords):
    """The estimates, or None after a refusal, and all that the user is told on the way."""
    with listening() as heard:
        if road.startswith("command"):
            path = save(rows, folder, road.removeprefix("command_"))
            outcome = command("estimate", path, **keywords)
            return None if outcome.exit_code else printed(outcome), outcome.stderr
        try:
            result = computed(frame_on(road, rows, folder).popsize.estimate(**keywords))
        except ps.PopsizeError as error:
            return None, str(error)
    return result, "\n".join(str(warning.message) for warning in heard)


def numbers_on(road, rows, folder, strata=None, **keywords):
    result, said = estimate_on(road, rows, folder, **keywords)
    assert result is not None, said
    return numbers(result, strata_of(keywords) if strata is None else strata)


def findings(frame, **keywords):
    return computed(frame.popsize.check(**keywords))


def advice_on(road, rows, folder, **keywords):
    """The messages of the checks, with keywords and options spelled alike."""
    if road.startswith("command"):
        result, said = estimate_on(road, rows, folder, **keywords)
        assert result is not None, said
    else:
        said = "\n".join(findings(frame_on(road, rows, folder), **keywords)["message"])
    return re.sub(r"--([a-z-]+)", lambda option: option[1].replace("-", "_"), said)


def report_on(road, rows, folder, **keywords):
    """Write a report, and return its folder."""
    output = folder / "report"
    if road.startswith("command"):
        path = save(rows, folder, road.removeprefix("command_"))
        outcome = command("report", path, output=output, **keywords)
        assert outcome.exit_code == 0, outcome.stderr
    else:
        frame_on(road, rows, folder).popsize.report(output, **keywords)
    return output


def manifest(report):
    return json.loads((report / "manifest.json").read_text(encoding="utf-8"))


def published(report):
    """All the text in the files of a report."""
    sheets = pd.read_excel(report / "results.xlsx", sheet_name=None, dtype=str)
    texts = [sheet.to_csv() for sheet in sheets.values()]
    for path in report.rglob("*"):
        if path.suffix in {".html", ".csv", ".json", ".svg"}:
            texts.append(re.sub(r"base64,[\w+/=]+", "", path.read_text(encoding="utf-8")))
    return "\n".join(texts)


def quoted(identifiers, text):
    """The identifiers that stand in the text, other than as part of a word or a number."""
    return [
        one
        for one in sorted(identifiers)
        if one in text and re.search(rf"(?<![\w.#]){re.escape(one)}(?!\w|\.\d)", text)
    ]
