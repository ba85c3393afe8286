import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import popsize_accessor as ps
from popsize_accessor.estimators.recapture_hierarchy import trigamma
from tests.helpers import frequency_tables, stacked, table

BY_RUN = "chao_pooled(within='run')"
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def districts(runs, strata=150, sizes=(25, 140), rate=0.7, spread=0.25, shape=1e6):
    """Synthetic tables by run, district and year, and their true sizes in the same order."""
    rng = np.random.default_rng(0)
    keys = [range(runs), range(strata // 2), (0, 1)]
    index = pd.MultiIndex.from_product(keys, names=["run", "district", "year"])
    size = rng.integers(*sizes, len(index))
    mean = rng.lognormal(np.log(np.resize(rate, (len(index), 1))), spread)
    frequencies = rng.multinomial(size, stats.nbinom.pmf(range(30), shape, shape / (shape + mean)))
    cells = pd.DataFrame(frequencies, index).rename_axis(columns="count").stack()
    return cells[cells > 0].rename("frequency").reset_index(), size


def error_ratio(tables, size):
    pooled, plain = (tables.popsize.estimate(method=m)["estimate"] for m in (BY_RUN, "chao_bc"))
    return (((pooled / size - 1) ** 2).mean() / ((plain / size - 1) ** 2).mean()) ** 0.5


def coverage(result, truth, limit="conf"):
    return ((result[f"{limit}_low"] <= truth) & (truth <= result[f"{limit}_high"])).mean()


def test_trigamma():
    x = np.geomspace(0.5, 1e9, 50)
    np.testing.assert_allclose(trigamma(x), special.polygamma(1, x), rtol=1e-4)


@pytest.mark.parametrize("rate", [0.5, 0.7])
def test_small_similar_strata_gain(rate):
    tables, size = districts(30, rate=rate)
    assert error_ratio(tables, size) <= 0.6
    assert coverage(tables.popsize.estimate(method=BY_RUN), size) >= 0.9


def test_the_interval_holds_when_only_a_handful_are_hidden():
    tables, size = districts(10, rate=3)
    assert coverage(tables.popsize.estimate(method=BY_RUN), size) >= 0.92


@pytest.mark.parametrize(
    "setting",
    [{"spread": 1}, {"sizes": (2000, 10_000)}, {"sizes": (2000, 10_000), "spread": 0.8}],
    ids=str,
)
def test_large_or_different_strata_lose_nothing(setting):
    assert error_ratio(*districts(10, **setting)) <= 1


@pytest.mark.parametrize("rates", [(0.3, 2.5), (0.5, 2), (0.4, 0.4, 3)], ids=str)
def test_strata_of_distinct_kinds_do_not_inflate_the_total(rates):
    tables, size = districts(40, sizes=(100, 101), rate=rates, spread=0)
    assert error_ratio(tables, size) < 0.9
    total = tables.popsize.estimate(method=BY_RUN, sum_over=["district", "year"])
    assert total["estimate"].mean() == pytest.approx(15_000, rel=0.02)
    assert coverage(total, 15_000) >= 0.85


def test_totals_and_comparisons_allow_for_the_dependence():
    tables, size = districts(120, strata=40)
    size = size.reshape(120, 20, 2)
    total = tables.popsize.estimate(method=BY_RUN, sum_over=["district", "year"])
    assert coverage(total, size.sum(axis=(1, 2))) >= 0.9
    variances = tables.popsize.estimate(method=BY_RUN)["std_error"] ** 2
    assert (total["std_error"] ** 2).sum() > 1.5 * variances.sum()
    years = size.sum(axis=1)
    trend = tables.popsize.compare(along="year", method=BY_RUN, sum_over="district")
    assert 0.9 <= coverage(trend, years[:, 1] / years[:, 0], "ratio") < 1


def test_it_stays_at_chaos_bound_when_units_differ_within_strata():
    tables, size = districts(4, rate=1, spread=0, shape=1)
    # With geometric counts of mean 1, half are seen and Chao's bound adds a quarter.
    total = tables.popsize.estimate(method=BY_RUN)["estimate"].sum()
    assert total / size.sum() == pytest.approx(0.75, abs=0.02)


def test_small_strata_are_pulled_further_and_one_that_stands_apart_is_not():
    alike = [table(60 + 3 * i, 21 + i % 5, 5) for i in range(20)]
    frame = stacked([table(29, 1), table(6000, 2100, 500), table(400, 2, 30), *alike])
    pooled, plain = (frame.popsize.estimate(method=m) for m in ("chao_pooled", "chao_bc"))
    small, large, apart = pooled["shrinkage"][:3]
    assert small > large > apart
    assert pooled["estimate"][0] < plain["estimate"][0] / 2
    assert pooled["estimate"][2] == pytest.approx(plain["estimate"][2], rel=0.01)


@pytest.mark.parametrize(
    ("tables", "caution"),
    [
        ([table(30, 1), table(20, 6), table(0, 0, 4), table(1), table(9, 3)], "too few strata"),
        ([table(3 + i) for i in range(6)], "no doubletons to pool"),
    ],
)
def test_with_nothing_to_learn_from_it_is_chao_bc_and_says_so(tables, caution):
    pooled, plain = (stacked(tables).popsize.estimate(method=m) for m in ("chao_pooled", "chao_bc"))
    pd.testing.assert_frame_equal(pooled[NUMBERS], plain[NUMBERS])
    assert pooled["caution"].str.contains(caution).all()
    assert (pooled["shrinkage"] == 0).all()


def test_groups_do_not_touch_each_other():
    tables, _ = districts(3, strata=20)
    together = tables.popsize.estimate(method=BY_RUN).query("run == 1")
    alone = tables.query("run == 1").popsize.estimate(method="chao_pooled")
    np.testing.assert_array_equal(together[NUMBERS], alone[NUMBERS])


@settings(max_examples=10)
@given(st.lists(frequency_tables(), min_size=8, max_size=8))
def test_the_order_of_the_strata_does_not_matter(tables):
    forward, backward = (
        stacked(t).popsize.estimate(method="chao_pooled") for t in (tables, tables[::-1])
    )
    np.testing.assert_array_equal(forward[NUMBERS], backward[NUMBERS][::-1])
    assert forward["shrinkage"].dropna().between(0, 1).all()


def test_open_classes():
    tables, _ = districts(1, strata=20)
    exact = tables.popsize.estimate(method="chao_pooled")
    count = tables["count"].clip(upper=3)
    opened = tables.assign(count=count, censored=count == 3).popsize.estimate(method="chao_pooled")
    pd.testing.assert_frame_equal(opened, exact)

    too_low = table(30, 8).assign(run=0, district=99, year=0, censored=[False, True])
    result = pd.concat([tables.assign(censored=False), too_low]).popsize.estimate(
        method="chao_pooled"
    )
    assert result["status"].iloc[-1] == "censored"
    np.testing.assert_array_equal(result[NUMBERS][:-1], exact[NUMBERS])


def test_bad_within_is_refused():
    with pytest.raises(ValueError, match="within"):
        ps.ChaoPooled(within=1.5)
    with pytest.raises(ValueError, match="year"):
        districts(1, strata=6)[0].popsize.estimate(method=ps.ChaoPooled(within="yaer"))
