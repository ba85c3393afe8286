"""The record of a run: enough to repeat it, and to check that its files belong together."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import PurePath, PureWindowsPath
from typing import Any

import popsize_accessor
from popsize_accessor.pipeline.report.results import Results

#: Keys may be added under the same version. Renaming or removing one takes a new version.
FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "dask", "pyarrow", "formulaic", "matplotlib", "seaborn")


def manifest_bytes(results: Results, outputs: Mapping[str, bytes]) -> bytes:
    """Write the manifest. It has no time of day, so an unchanged run gives the same bytes."""
    plan = results.plan
    settings = plan.settings.record()
    # Where the outputs go changes no result, and a folder's name may be a person's.
    settings.pop("output", None)
    settings["inputs"] = [_without_home(path) for path in settings["inputs"]]
    settings["denominators"] = settings["denominators"] and _without_home(settings["denominators"])
    # One file may be one small clinic, and its length in bytes says as much as its rows.
    sizes = ("rows", "size") if plan.settings.suppress_below is None else ()
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "inputs": [
            {key: getattr(source, key) for key in ("name", "role", "sha256", "read_as", *sizes)}
            for source in plan.prepared.sources
        ],
        "settings": settings,
        "seed": plan.uncertainty.seed,
        "analysis": {
            "methods": [method.label for method in plan.methods],
            "checks": [method.label for method in plan.checks],
            "strata": plan.columns,
            "period": plan.time,
            "sum_over": plan.summed,
            "compare_along": plan.along,
        },
        "rows": results.rows and asdict(results.rows),
        "data_quality": [finding.code for finding in results.quality],
        "versions": {
            "popsize-accessor": popsize_accessor.__version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "outputs": {name: hashlib.sha256(data).hexdigest() for name, data in outputs.items()},
    }
    return (json.dumps(record, indent=2, default=str) + "\n").encode()


def _without_home(path: str) -> str:
    is_absolute = PurePath(path).is_absolute() or PureWindowsPath(path).is_absolute()
    return PureWindowsPath(path).name if is_absolute else path
