"""The record of a run: enough to repeat it, and to check that its files belong together."""

import hashlib
import json
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import PurePath, PureWindowsPath
from typing import Any

from popsize_accessor.errors import as_tuple
from popsize_accessor.keywords import ROW_KEYWORDS
from popsize_accessor.report.results import Results, RowCounts

#: Keys may be added under the same version. Renaming or removing one takes a new version.
FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "dask", "pyarrow", "formulaic", "matplotlib", "seaborn")
#: Settings that every manifest has, given or not. Any other row keyword is there if it was given.
_FILE_DEFAULTS = {"inputs": (), "sheet": (), "dataset": None, "encoding": None, "delimiter": None}
_ROW_DEFAULTS = {
    name: ROW_KEYWORDS[name].default
    for name in (
        *("unit", "occasion", "by", "date", "date_order", "period", "count", "frequency"),
        *("censored", "drop_duplicates", "ignore_case", "keep_totals", "year_start"),
    )
}


def manifest_bytes(results: Results, outputs: Mapping[str, bytes]) -> bytes:
    """Write the manifest. It has no time of day, so an unchanged run gives the same bytes."""
    plan = results.plan
    rows = {key: _listed(key, value) for key, value in plan.rows.items()}
    # Values of ``missing_unit`` come from the identifier column, so only their number is given.
    rows["missing_unit_values"] = rows.pop("missing_unit")
    settings: dict[str, Any] = {**_FILE_DEFAULTS, **_ROW_DEFAULTS, **plan.options.as_record()}
    settings |= rows | dict(plan.options.record)
    settings |= {key: rows[key] for key in ("keep", "recode") if key in rows}
    if not plan.options.record:
        settings["by"] = settings["by"] or plan.columns
    settings["inputs"] = [_without_home(path) for path in settings["inputs"]]
    for key in ("denominators", "previous"):
        settings[key] = settings[key] and _without_home(str(settings[key]))
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "inputs": [
            {key: getattr(source, key) for key in ("name", "role", "sha256", "read_as")}
            | source.sizes
            for source in results.sources
        ],
        "settings": settings,
        "seed": plan.uncertainty.seed,
        "analysis": {
            "methods": [method.label for method in plan.methods],
            "headline": plan.headline.label,
            "checks": [method.label for method in plan.checks],
            "strata": plan.columns,
            "period": plan.time,
            "sum_over": plan.summed,
            "compare_along": plan.along,
        },
        "rows": results.rows and _row_counts(results.rows),
        "data_quality": [finding.code for finding in results.quality],
        "versions": {
            "popsize-accessor": metadata.version("popsize-accessor"),
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "outputs": {name: hashlib.sha256(data).hexdigest() for name, data in outputs.items()},
    }
    return (json.dumps(record, indent=2, default=str) + "\n").encode()


def _row_counts(rows: RowCounts) -> dict[str, object]:
    return {
        "read": rows.read,
        "used": rows.used,
        "left_out": rows.left_out,
        "by_design": rows.requested,
    }


def _listed(key: str, value: object) -> object:
    """Spell a keyword as a pipeline file would. An array given in a column's place is not shown."""
    if key in _ROW_DEFAULTS and ROW_KEYWORDS[key].is_list:
        return [item for item in as_tuple(value) if isinstance(item, str | int)]
    return value if isinstance(value, str | int | float | list | tuple | dict) else None


def _without_home(path: str) -> str:
    is_absolute = PurePath(path).is_absolute() or PureWindowsPath(path).is_absolute()
    return PureWindowsPath(path).name if is_absolute else path
