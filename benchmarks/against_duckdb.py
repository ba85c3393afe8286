"""From a file to estimates on the command line, with every check on, beside one DuckDB query."""

import compileall
import io
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor
from benchmarks.data import contacts, write_contacts
from benchmarks.measure import Comparison, Measurement, measure, measure_process

_QUERY = """
select year, region,
       count(*) + count_if(n = 1) * (count_if(n = 1) - 1) / (2 * count_if(n = 2) + 2) as estimate
from (select {year} as year, region, person, count(*) as n from {source} group by all)
group by all order by all
"""
_PEER = """
import sys, duckdb
duckdb.sql("set enable_progress_bar = false")
print("year,region,estimate")
for row in duckdb.sql(sys.argv[1]).fetchall():
    print(*row, sep=",")
"""


def run(quick: bool, rows: int | None = None, folder: Path | None = None) -> Iterator[Comparison]:
    rows = rows or (200_000 if quick else 10_000_000)
    with tempfile.TemporaryDirectory() as temporary:
        folder = folder or Path(temporary)
        for suffix, target in (("csv", 3), ("parquet", 4)):
            path = write_contacts(folder / f"contacts_{rows}.{suffix}", rows)
            ours, peer = side_by_side(path, repeat=1 if quick else 2)
            yield Comparison(f"{rows:,} rows from {suffix}", ours, "DuckDB", peer, within=target)
        yield _in_memory(rows)
        yield _start_up(Path(temporary, "table.csv"))


def side_by_side(path: Path, repeat: int = 1) -> tuple[Measurement, Measurement]:
    """Time the command and the query on a file of `contacts`, each as a whole process."""
    what = ["--unit", "person", "--date", "date", "--period", "year", "--by", "region"]
    ours = measure_process(_command(path, *what), repeat)
    query = _QUERY.format(year="year(date)", source=f"'{path}'")
    peer = measure_process([sys.executable, "-c", _PEER, query], repeat)
    _check_agreement(*(pd.read_csv(io.StringIO(one.value)) for one in (ours, peer)))
    return ours, peer


def _command(path: Path, *options: str) -> list[str]:
    # Installing compiles a package, as it did the peers. A checkout may hold no bytecode.
    compileall.compile_dir(Path(popsize_accessor.__file__).parent, quiet=1)
    return [sys.executable, "-m", "popsize_accessor", "estimate", str(path), *options]


def _in_memory(rows: int) -> Comparison:
    import duckdb
    import pyarrow.compute as pc

    table = contacts(rows)
    table = table.append_column("year", pc.year(table["date"])).drop_columns("date")
    events = table.to_pandas()
    ours = measure(partial(events.popsize.estimate, unit="person", by=["year", "region"]), repeat=3)
    with duckdb.connect() as connection:
        connection.register("events", table)
        query = _QUERY.format(year="year", source="events")
        peer = measure(lambda: connection.sql(query).df(), repeat=3)
    _check_agreement(ours.value, peer.value)
    case = f"{rows:,} rows in a pandas frame, text identifiers"
    return Comparison(case, ours, "DuckDB on the Arrow table", peer, within=1)


def _start_up(path: Path) -> Comparison:
    path.write_text("count,frequency\n1,32\n2,16\n3,6\n")
    ours = measure_process(_command(path), repeat=5)
    peer = measure_process([sys.executable, "-c", "import pandas"], repeat=5)
    return Comparison("a table of three rows", ours, "import pandas", peer, within=2.5)


def _check_agreement(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    np.testing.assert_allclose(ours["estimate"], theirs["estimate"], rtol=1e-6)
