"""The power-series kernels p_x ∝ a_x θ^x behind Chao's bound and the ratio plot."""

from collections.abc import Sequence
from typing import Any

from popsize_accessor.errors import OptionError, check_choice, check_whole
from popsize_accessor.estimators.base import Flags
from popsize_accessor.table import FrequencyTable

KERNELS = ("poisson", "geometric", "binomial")


def check_kernel(kernel: str, occasions: int | None, allowed: Sequence[str] = KERNELS) -> None:
    """Require a known kernel, with ``occasions`` exactly when it is binomial."""
    check_choice("kernel", kernel, allowed)
    if kernel == "binomial":
        if occasions is None:
            raise OptionError(
                "kernel='binomial' needs occasions, the most a unit can be seen. With "
                "`incidence=True`, each stratum has its own, and the kernel can be left out."
            )
        check_whole("occasions", occasions, 2)
    elif occasions is not None:
        raise OptionError("occasions applies to kernel='binomial' only. Give both or neither.")


def check_occasions(occasions: int | None) -> None:
    """Require a number of occasions, or None."""
    if occasions is not None:
        check_whole("occasions", occasions, 2)


def occasions_factor(occasions: int | None) -> float:
    """Return (T − 1)/T, by which a fixed number of occasions lowers Chao's f0."""
    return 1.0 if occasions is None else (occasions - 1) / occasions


def coefficient_ratio(kernel: str, x: Any, occasions: Any = None) -> Any:
    """Return a_x / a_{x+1}, which turns f_{x+1}/f_x into an estimate of θ."""
    if kernel == "geometric":
        return x * 0 + 1.0
    return (x + 1.0) / (occasions - x) if kernel == "binomial" else x + 1.0


def above_occasions(table: FrequencyTable, occasions: int | None) -> Flags:
    """Fail the strata with a unit seen more often than there were occasions."""
    return {} if occasions is None else {"count_above_occasions": table.largest > occasions}
