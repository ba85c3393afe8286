"""Estimators: a frequency table in, arrays out. NumPy and SciPy only."""

from importlib import import_module
from pkgutil import iter_modules

# Importing a module registers its estimators, so a new file needs no entry here.
for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
