"""What a user's program can name: exports, their arguments, the accessors' verbs and the flags."""

import inspect
from dataclasses import is_dataclass

import dask.dataframe as dd
import pandas as pd

import popsize_accessor as ps
from popsize_accessor.keywords import Rows
from popsize_accessor.pipeline.cli import main
from popsize_accessor.pipeline.settings import ModelSettings, Settings


def arguments(function):
    """Each argument's name, whether it can go by position, and its default."""
    return [
        [one.name, one.kind is one.POSITIONAL_OR_KEYWORD, _default(one)]
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    ]


def _default(argument):
    if argument.default is argument.empty:
        return "required"
    plain = isinstance(argument.default, str | int | float | tuple | None)
    return repr(argument.default) if plain else "optional"


def _members(prefix, thing):
    for name in dir(thing):
        if not name.startswith("_") and not hasattr(Exception, name):
            member = getattr(thing, name)
            yield (
                f"{prefix}.{name}",
                arguments(member) if inspect.isroutine(member) and callable(member) else [],
            )


def names():
    found = {}
    for prefix, module in [("ps", ps), ("datasets", ps.datasets), ("simulation", ps.simulation)]:
        for name in module.__all__:
            thing = getattr(module, name)
            takes = inspect.isfunction(thing) or is_dataclass(thing)
            found[f"{prefix}.{name}"] = arguments(thing) if takes else []
    for kind in (ps.Estimator, ps.ClosedForm, ps.Fit, ps.FrequencyTable):
        found.update(_members(f"ps.{kind.__name__}", kind))
    frame = pd.DataFrame({"count": [1, 2], "frequency": [9, 3]})
    lazy, cube = dd.from_pandas(frame, npartitions=1), frame.to_xarray()
    for prefix, table in [("pandas", frame), ("dask", lazy), ("xarray", cube)]:
        found.update(_members(prefix, table.popsize))
        found.update(_members(f"{prefix}.column", table["count"].popsize))
    found.update(_members("plot", frame.popsize.plot))
    found.update(_members("regression", ps.datasets.load("cholera").popsize.regress("count ~ 1")))
    return found


def flags():
    return {
        name: sorted(flag for one in command.params for flag in one.opts + one.secondary_opts)
        for name, command in main.commands.items()
    }


def keywords():
    """What no signature shows: the row keywords of the verbs, and the keys of a pipeline file."""
    return {
        "rows": sorted(Rows.__annotations__),
        "pipeline": sorted(Settings.model_fields),
        "model": sorted(ModelSettings.model_fields),
    }
