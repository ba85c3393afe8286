import pandas as pd
import pytest

import popsize_accessor as ps


def test_every_data_set_has_a_source_and_an_estimate():
    for entry in ps.datasets.catalogue().itertuples():
        assert entry.source
        assert (ps.datasets.load(entry.name).popsize.estimate()["status"] == "ok").all()


def test_the_tables_are_the_published_ones(shared_data):
    published = pd.read_csv(shared_data.parent / "reference" / "frequencies.csv")
    for name, rows in published[published["frequency"] > 0].groupby("dataset"):
        expected = rows.drop(columns="dataset").popsize.frequencies(by=[])
        pd.testing.assert_frame_equal(ps.datasets.load(name).popsize.frequencies(by=[]), expected)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ps.OptionError, match="Did you mean 'rotterdam'"):
        ps.datasets.load("roterdam")


def test_the_synthetic_register_is_seeded_and_hides_part_of_its_truth():
    events, truth = ps.datasets.synthetic_register(seed=3)
    pd.testing.assert_frame_equal(events, ps.datasets.synthetic_register(seed=3)[0])
    assert not events.equals(ps.datasets.synthetic_register(seed=4)[0])
    assert list(events) == ["person", "date", "year", "region", "arm", "sex", "age"]
    seen = events.groupby(events["date"].dt.year)["person"].nunique()
    assert (seen < truth.groupby("year")["true_size"].sum()).all()
