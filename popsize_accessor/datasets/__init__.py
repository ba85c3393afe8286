"""Published frequency tables, and a synthetic register whose true size is known."""

from popsize_accessor.datasets._published import catalogue, load
from popsize_accessor.datasets._synthetic import synthetic_register

__all__ = ["catalogue", "load", "synthetic_register"]
