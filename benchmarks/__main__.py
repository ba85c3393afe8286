"""Run benchmarks: ``python -m benchmarks [names] [--quick] [--rows N] [--folder FOLDER]``.

A benchmark is a module of this folder with ``run(quick)``, which yields `Comparison` objects.
Its ``run`` may take ``rows`` and ``folder`` too.
"""

import argparse
import importlib
import os
import pkgutil
import time
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from types import ModuleType

import benchmarks
from benchmarks.measure import Comparison, Measurement

_LIBRARIES = ("numpy", "pandas", "pyarrow", "dask")


def available() -> dict[str, ModuleType]:
    """Find the benchmarks by name."""
    names = [found.name for found in pkgutil.iter_modules(benchmarks.__path__)]
    modules = {n: importlib.import_module(f"benchmarks.{n}") for n in names if n[0] != "_"}
    return {name: module for name, module in modules.items() if hasattr(module, "run")}


def describe(row: Comparison, judged: bool) -> str:
    """Set out a case: our figures, the peer's, and their ratio."""
    lines = [row.case, _figures("popsize", row.ours)]
    if row.peer is None:
        return "\n".join(lines)
    ratio, cpu = row.peer.seconds / row.ours.seconds, row.peer.cpu / max(row.ours.cpu, 1e-9)
    if ratio >= 1 and row.within is None:
        verdict = f"{ratio:.1f} times faster ({cpu:.1f} by CPU time)"
    else:
        verdict = f"{1 / ratio:.2f} times as long ({1 / max(cpu, 1e-9):.2f} by CPU time)"
    if judged and row.faster is not None:
        verdict += f"; target at least {row.faster:g}: {_met(ratio >= row.faster)}"
    if judged and row.within is not None:
        verdict += f"; target at most {row.within:g}: {_met(1 / ratio <= row.within)}"
    if judged and row.memory is not None:
        verdict += f"; at most {row.memory / 1e9:g} GB: {_met(row.ours.peak <= row.memory)}"
    return "\n".join([*lines, _figures(row.peer_name, row.peer), f"    -> {verdict}"])


def _figures(name: str, found: Measurement) -> str:
    return (
        f"    {name:<44} {found.seconds:8.2f} s {found.cpu:8.2f} s CPU "
        f"{found.peak / 1e6:7,.0f} MB peak"
    )


def _met(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def main() -> None:
    """Run the benchmarks that the command line names, or all."""
    modules = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=benchmarks.__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(modules)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes, without targets")
    parser.add_argument("--rows", type=int, help="another size, for the benchmarks from files")
    parser.add_argument("--folder", type=Path, help="keep their files here, for the next run")
    given = parser.parse_args()
    if strange := [name for name in given.names if name not in modules]:
        parser.error(f"no benchmark {strange[0]!r}; choose from {', '.join(modules)}")

    print(f"{os.cpu_count()} cores;", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    for name in given.names or modules:
        heading = (modules[name].__doc__ or "").partition("\n")[0]
        print(f"\n== {name}: {heading}", flush=True)
        start = time.perf_counter()
        run = modules[name].run
        options = {k: v for k, v in vars(given).items() if k in signature(run).parameters}
        for row in run(**options):
            print(describe(row, judged=not given.quick), flush=True)
        print(f"({name} took {time.perf_counter() - start:.0f} s)")


if __name__ == "__main__":
    main()
