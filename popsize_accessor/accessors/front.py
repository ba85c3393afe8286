"""The verbs as users call them, written once for every container."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Unpack

from popsize_accessor.accessors import verbs
from popsize_accessor.estimators.registry import Methods, resolve
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.tabulate.layout import Rows
from popsize_accessor.tabulate.strata import Strata


class Front(ABC):
    """The ``.popsize`` accessor."""

    def __init__(self, data: Any) -> None:
        self._data = data

    @abstractmethod
    def _apply(self, verb: verbs.Verb, rows: Rows) -> Any:
        """Run a verb, and return its result in this kind of container, lazily if that is lazy."""

    @abstractmethod
    def _strata(self, rows: Rows) -> Strata:
        """Compute the frequency tables and bring them into memory, for plots and reports."""

    def frequencies(self, **rows: Unpack[Rows]) -> Any:
        """Count how many units were seen once, twice, ... in each stratum."""
        return self._apply(verbs.Frequencies(), rows)

    def estimate(
        self, method: Methods = "chao_bc", *, level: float = LEVEL, **rows: Unpack[Rows]
    ) -> Any:
        """Estimate the population size of each stratum."""
        return self._apply(verbs.Estimate(resolve(method), level), rows)
