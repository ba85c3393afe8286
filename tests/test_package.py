"""The shape of the package: its layers, its exports and what importing it costs."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import popsize_accessor as ps
from popsize_accessor.estimators.registry import REGISTRY

PACKAGE = Path(ps.__file__).parent
LAYERS = [
    ["table", "errors", "keywords"],
    ["estimators"],
    ["parallel", "progress"],
    ["kernels"],
    ["values"],
    ["inference", "regression", "lists", "plots", "datasets", "tabulate"],
    ["cleaning", "files"],
    ["accessors", "simulation"],
    ["report"],
    ["pipeline"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_one_way():
    upward = [
        (path.name, ".".join(name))
        for path in PACKAGE.rglob("*.py")
        if not (layer := path.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("_")
        for name in imports(path)
        if name[0] == "popsize_accessor" and name[1:] and HEIGHT.get(name[1], 0) > HEIGHT[layer]
    ]
    assert upward == []


@pytest.mark.parametrize(("folder", "other"), [("files", "cleaning"), ("cleaning", "files")])
def test_reading_and_cleaning_do_not_import_each_other(folder, other):
    used = {
        name[1] for path in (PACKAGE / folder).rglob("*.py") for name in imports(path) if name[1:]
    }
    assert "values" in used
    assert other not in used


def test_only_the_kernels_touch_raw_buffers():
    raw = re.compile(r"\.buffers\(\)|frombuffer|from_buffers|bytes_of")
    found = {
        path.parent.name for path in PACKAGE.rglob("*.py") if raw.search(path.read_text("utf-8"))
    }
    assert found == {"kernels"}


def test_no_import_runs_in_a_circle():
    def name(path):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        return ".".join(parts).removesuffix(".__init__")

    def modules(path):
        for parts in imports(path):
            yield next((n for n in map(".".join, (parts, parts[:-1])) if n in paths), None)

    paths = {name(path): path for path in PACKAGE.rglob("*.py")}
    graph = {own: set(modules(path)) - {None} for own, path in paths.items()}
    assert sorted(TopologicalSorter(graph).static_order()) == sorted(paths)


def test_estimators_need_only_numpy_and_scipy():
    used = {name[0] for path in (PACKAGE / "estimators").rglob("*.py") for name in imports(path)}
    assert used - sys.stdlib_module_names == {"numpy", "scipy", "popsize_accessor"}


def test_every_method_is_exported():
    assert {kind.__name__ for kind in REGISTRY.values()} <= set(ps.__all__)


def test_importing_leaves_the_heavy_libraries_alone():
    code = "import sys, popsize_accessor; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True)
    heavy = {"seaborn", "matplotlib", "scipy.stats", "formulaic", "dask", "xarray"}
    assert heavy & set(loaded.split()) == set()


@pytest.mark.parametrize("order", [1, -1])
def test_dask_and_xarray_get_the_accessor_whichever_is_imported_first(order):
    code = "; ".join(["import popsize_accessor", "import dask.dataframe as dd, xarray"][::order])
    code += "; counts = xarray.DataArray([1, 1, 2]); lazy = dd.from_pandas(counts.to_series())"
    code += "; print(counts.popsize.estimate().estimate.item())"
    code += "; print(lazy.popsize.estimate().compute().estimate.item())"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True)
    assert printed.split() == ["3.5", "3.5"]


def test_the_version_is_the_distributions():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert project["version"] == ps.__version__
