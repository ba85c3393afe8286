"""Few fixed occasions, an empty f4, and singletons that were filtered out."""

import numpy as np
import pandas as pd
import pytest

from popsize_accessor import simulation as sim
from tests.helpers import one, table

F1, F2, F3, F4, T = 43, 16, 8, 6, 6
IGNORED, FILTERED = "few occasions not allowed for", "singletons may have been removed"


@pytest.mark.parametrize(
    ("method", "hidden"),
    [
        ("chao_bc(occasions=6)", (T - 1) / T * F1 * (F1 - 1) / (2 * (F2 + 1))),
        (
            "ichao(occasions=6)",
            (T - 1) / T * F1**2 / (2 * F2)
            + (T - 3) / (4 * T) * F3 / F4 * (F1 - (T - 3) / (2 * (T - 1)) * F2 * F3 / F4),
        ),
        ("jackknife(occasions=6)", F1 * (T - 1) / T),
        ("jackknife(2, occasions=6)", F1 * (2 * T - 3) / T - F2 * (T - 2) ** 2 / (T * (T - 1))),
        (
            "jackknife(3, occasions=6)",
            F1 * (3 * T - 6) / T
            - F2 * (3 * T**2 - 15 * T + 19) / (T * (T - 1))
            + F3 * (T - 3) ** 3 / (T * (T - 1) * (T - 2)),
        ),
    ],
)
def test_the_published_forms(method, hidden):
    assert one(table(F1, F2, F3, F4), method).hidden == pytest.approx(hidden)


@pytest.mark.parametrize("name", ["chao_bc", "ichao"])
@pytest.mark.parametrize("occasions", [2, 3, 5])
def test_with_the_occasions_like_units_are_estimated_without_bias(name, occasions):
    methods = [name, f"{name}(occasions={occasions})"]
    plain, told = sim.large_sample_bias(sim.Binomial(occasions, 0.2), methods)["relative_bias"]
    assert plain > 0.05
    assert told == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("nights", "is_few"), [(5, True), (60, False)])
def test_few_occasions_get_a_caution_unless_the_method_is_told(nights, is_few):
    animal, night = np.nonzero(np.random.default_rng(0).random((300, nights)) < 1 / nights)
    rows, what = pd.DataFrame({"animal": animal, "night": night}), {"unit": "animal"}
    for name in ("chao_bc", "ichao", "jackknife", "calibrated"):
        assert (IGNORED in one(rows, name, occasion="night", **what).caution) == is_few
        told = one(rows, f"{name}(occasions={nights})", occasion="night", **what)
        assert IGNORED not in told.caution + one(rows, name, **what).caution


def test_ichao_takes_an_empty_f4_as_one():
    row = one(table(30, 10, 3), "ichao")
    assert row.hidden == pytest.approx(30**2 / 20 + 3 / 4 * (30 - 10 * 3 / 2))
    assert "f4 taken as 1" in row.caution
    assert row.conf_low < row.estimate < row.conf_high


@pytest.mark.parametrize("method", ["chao_bc", "calibrated", "poisson", "ace", "ensemble"])
@pytest.mark.parametrize("frequencies", [(2, 85, 50, 33), (1, 2, 90, 60, 40, 22)])
def test_filtered_singletons_get_a_caution(method, frequencies):
    assert FILTERED in one(table(*frequencies), method).caution


@pytest.mark.parametrize(
    "law",
    [sim.Poisson(1), sim.Poisson(6), sim.Binomial(5, 0.7), sim.NegativeBinomial(5, 3)],
    ids=str,
)
def test_sound_tables_seldom_get_it(law):
    result = sim.draw(law, [50, 5000], runs=300, seed=0).popsize.estimate()
    assert result["caution"].str.contains(FILTERED).mean() < 0.01
