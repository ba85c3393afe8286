"""The case definition: which rows count, under which labels."""

from popsize_accessor.cleaning.preparation.steps import Preparation

__all__ = ["Preparation"]
