import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.inference import resampling
from tests.helpers import one, stacked, table

SEEDED = {"interval": "bootstrap", "seed": 7}


def test_it_matches_a_plain_loop():
    f = np.array([1200, 400, 90, 20])
    size = f.sum() + f[0] ** 2 / (2 * f[1])
    draws = np.random.default_rng(1).multinomial(round(size), [*f, size - f.sum()] / size, 40_000)
    sizes = draws[:, :4].sum(axis=1) + draws[:, 0] ** 2 / (2 * draws[:, 1])
    row = one(table(*f), "chao", replicates=40_000, **SEEDED)
    assert row.estimate == size
    assert [row.conf_low, row.conf_high] == pytest.approx(np.quantile(sizes, [0.025, 0.975]), 3e-3)
    assert row.std_error == pytest.approx(sizes.std(), rel=0.02)
    assert (row.failed_replicates, row.caution) == (0, "")


def test_drink_driving_has_the_published_interval():
    frame = ps.datasets.load("drink_driving")
    row = one(frame, "geometric(one_inflated=True)", replicates=4000, **SEEDED)
    assert [row.conf_low, row.conf_high] == pytest.approx([2.01e6, 2.75e6], rel=0.02)


def test_infinite_replicates_unbound_the_upper_limit():
    row = one(ps.datasets.load("dice_snakes"), "geometric(one_inflated=True)", **SEEDED)
    assert 30 < row.failed_replicates < 80
    assert row.conf_high == np.inf
    assert row.observed <= row.conf_low < row.estimate
    assert "upper limit unbounded" in row.caution


def test_a_few_failed_replicates_are_counted_and_leave_a_limit():
    row = one(table(40, 5), "chao", **SEEDED)
    assert 0 < row.failed_replicates < 25
    assert np.isfinite(row.conf_high)
    assert "replicates without an estimate" in row.caution


def test_nothing_hidden_is_not_certainty():
    row = one(table(0, 8, 5), **SEEDED)
    assert row.conf_low == row.observed < row.conf_high
    assert "one-sided" in row.caution


def test_a_seed_fixes_a_stratum_whatever_the_others():
    tables = {"a": table(30, 12, 4), "b": table(80, 21, 9, 2), "c": table(9, 4)}
    together = stacked(tables).sample(frac=1, random_state=0).popsize.estimate(**SEEDED)
    alone = stacked({"b": tables["b"]}).popsize.estimate(**SEEDED)
    pd.testing.assert_series_equal(together.iloc[1], alone.iloc[0], check_names=False, rtol=0)
    assert one(tables["b"], interval="bootstrap", seed=8).conf_high != alone["conf_high"][0]


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    frame = stacked([table(30, 12, 4), table(80, 21, 9, 2), table(30, 12, 4)])
    expected = frame.popsize.estimate(sum_over="stratum", **SEEDED)
    monkeypatch.setattr(resampling, "_BATCH", 333)
    result = frame.popsize.estimate(sum_over="stratum", **SEEDED)
    pd.testing.assert_frame_equal(result, expected, check_exact=True)


def test_equal_parts_of_a_total_are_resampled_independently():
    part = table(300, 120, 40)
    total = one(stacked([part] * 9), sum_over="stratum", replicates=4000, **SEEDED)
    assert total.std_error == pytest.approx(3 * one(part).std_error, rel=0.06)


def test_open_classes_stay_open_in_replicates():
    seen = []

    @dataclass(frozen=True)
    class Spy(ps.Estimator):
        def fit(self, table):
            seen.extend(table.open_from)
            return ps.Fit(table.f1)

    ps.datasets.load("rotterdam").popsize.estimate(Spy(), replicates=50, **SEEDED)
    assert seen == [3] * (3 + 150)


def test_memory_does_not_grow_with_strata_times_replicates():
    frame = stacked([table(30 + i, 12, 4) for i in range(400)])
    tracemalloc.start()
    frame.popsize.estimate(replicates=5000, **SEEDED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    all_draws = 400 * 5000 * 4 * 8
    assert peak < all_draws


def test_too_few_replicates_get_a_caution():
    assert "too few replicates" in one(table(300, 120), replicates=20, **SEEDED).caution


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": "bootsrap"}, "Did you mean 'bootstrap'"),
        ({"replicates": 10**9}, "replicates must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"level": 95}, "level must lie"),
        ({"replicate": 10}, "Did you mean 'replicates'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ps.OptionError, match=message):
        table(3, 2).popsize.estimate(**options)
