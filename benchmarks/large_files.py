"""Ten times the rows on the command line: time must grow in step, and memory stay within 4 GB."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.against_duckdb import side_by_side
from benchmarks.data import write_contacts
from benchmarks.measure import Comparison


def run(quick: bool, rows: int | None = None, folder: Path | None = None) -> Iterator[Comparison]:
    rows = rows or (500_000 if quick else 100_000_000)
    with tempfile.TemporaryDirectory() as temporary:
        for suffix in ("csv", "parquet"):
            (tenth, _), (ours, peer) = (
                side_by_side(write_contacts(Path(folder or temporary, f"contacts_{n}.{suffix}"), n))
                for n in (rows // 10, rows)
            )
            case = f"{rows:,} rows from {suffix}"
            yield Comparison(case, ours, "popsize on a tenth", tenth, within=12, memory=4e9)
            yield Comparison(case, ours, "DuckDB", peer)
