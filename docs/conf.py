"""The site: the pages here, and a reference page for each public call, from its docstring."""

import inspect
import shutil
import sys
import types
from pathlib import Path

import click

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

project = html_title = "popsize-accessor"
release = ps.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = ["Returns"]
napoleon_use_ivar = True
napoleon_use_param = False

REFERENCE = Path(__file__).parent / "reference"


def as_module(name, holder):
    """Offer the methods of an object under the name by which users call them."""
    module = sys.modules[name] = types.ModuleType(name)
    for member in dir(type(holder)):
        if not member.startswith("_") and inspect.isfunction(getattr(type(holder), member)):
            setattr(module, member, getattr(holder, member))
            yield f"{name}.{member}", getattr(holder, member)


def exported(module):
    things = ((name, getattr(module, name)) for name in module.__all__)
    return [(f"{module.__name__}.{name}", thing) for name, thing in things if callable(thing)]


def call_page(name, thing):
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}\n"
    is_base = thing in (ps.Estimator, ps.ClosedForm, ps.FrequencyTable)
    return f".. autoclass:: {name}\n" + "   :members:\n" * is_base


def command_page(command):
    context = click.Context(command, info_name=f"popsize {command.name}", terminal_width=90)
    lines = command.get_help(context).splitlines()
    return ".. code-block:: text\n\n" + "".join(f"   {line}\n" for line in lines)


def write(name, title, text):
    (REFERENCE / f"{name}.rst").write_text(f"{title}\n{'=' * len(title)}\n\n{text}", "utf-8")


def contents(names):
    return ".. toctree::\n   :maxdepth: 1\n\n" + "".join(f"   {name}\n" for name in names)


def write_reference():
    table = ps.datasets.load("cholera")
    top = exported(ps)
    is_method = {name: inspect.isclass(one) and issubclass(one, ps.Estimator) for name, one in top}
    groups = {
        "Functions and types": [pair for pair in top if not is_method[pair[0]]],
        "Verbs": list(as_module("popsize", table.popsize)),
        "Plots": list(as_module("popsize.plot", table.popsize.plot)),
        "Methods": [pair for pair in top if is_method[pair[0]]],
        "Covariate models": list(as_module("fit", fit := table.popsize.regress("count ~ 1")))
        + list(as_module("fit.plot", fit.plot)),
        "Data sets": exported(ps.datasets),
        "Simulation": exported(ps.simulation),
    }
    pages = {
        group: {name: call_page(name, thing) for name, thing in calls}
        for group, calls in groups.items()
    }
    pages["Commands"] = {f"popsize-{name}": command_page(c) for name, c in main.commands.items()}
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    for number, (group, texts) in enumerate(pages.items()):
        for name, text in texts.items():
            write(name, name.replace("popsize_accessor", "ps").replace("-", " "), text)
        write(f"group{number}", group, contents(texts))
    write("index", "Reference", contents(f"group{number}" for number in range(len(pages))))


write_reference()
