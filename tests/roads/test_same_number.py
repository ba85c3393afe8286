"""The same synthetic rows give the same number on every road.

To try more seeds, from the first up to the last, and with ``--reports`` also their reports::

    python -m tests.roads.test_same_number 100 1000
"""

import io
import sys
import tempfile
import traceback
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest

from tests.roads import awkward, roads
from tests.roads.roads import COMMANDS, FRAMES, ROADS

SEEDS = range(12)


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def joined(frame, register):
    """Add a column from a lookup table, by the first part of the identifier."""
    key = register.keywords["unit"][0]
    lookup = roads.computed(frame[[key]]).drop_duplicates()
    return frame.merge(lookup.assign(district="Upper"), on=key, how="left")


MOVES = {
    "shuffled": lambda frame, _: shuffled(frame),
    "renumbered": lambda frame, _: shuffled(frame).reset_index(drop=True),
    "with its index as a column": lambda frame, _: frame.reset_index(),
    "joined": lambda frame, register: joined(shuffled(frame), register),
}


def assert_frequencies(frame, register):
    table = roads.computed(frame.popsize.frequencies(**register.keywords))
    found = roads.cells(table, roads.strata_of(register.keywords))
    assert found == roads.oracle(register.rows, **register.keywords)


def checked(frame, register):
    """The codes and numbers of the findings, which leave no row out and quote no identifier."""
    found = roads.findings(frame, **register.keywords)
    said = "\n".join(found["message"])
    assert "left_out" not in set(found["finding"]), said
    assert roads.quoted(register.secrets, said) == []
    return sorted(zip(found["finding"], map(int, found["rows"]), strict=True))


def has_no_stratum_to_publish(register):
    """Many strata with one unit each would identify the units, and may be refused."""
    strata = roads.chao(roads.oracle(register.rows, **register.keywords))
    return len(strata) >= 20 and all(seen == 1 for seen, _ in strata.values())


def frames_agree(register, folder):
    for road in FRAMES:
        print("Road:", road)
        assert_frequencies(roads.frame_on(road, register.rows, folder), register)


def checks_agree(register, folder):
    found = {}
    for road in FRAMES:
        print("Road:", road)
        found[road] = checked(roads.frame_on(road, register.rows, folder), register)
    assert found["dask"] == found["pandas"]
    assert found["lazy_csv"] == found["csv"]
    assert found["lazy_parquet"] == found["parquet"]


def moves_change_nothing(register, folder, on=FRAMES):
    for road in on:
        frame = roads.frame_on(road, register.rows, folder)
        for name, move in MOVES.items():
            print("Road:", road, name)
            assert_frequencies(move(frame, register), register)
        checked(move(frame, register), register)


def commands_agree(register, folder):
    expected = roads.chao(roads.oracle(register.rows, **register.keywords))
    for road in COMMANDS:
        print("Road:", road)
        result, said = roads.estimate_on(road, register.rows, folder, **register.keywords)
        assert roads.quoted(register.secrets, said) == []
        if result is None and has_no_stratum_to_publish(register):
            assert "identifiers" in said
            continue
        assert result is not None, said
        assert roads.numbers(result, roads.strata_of(register.keywords)) == expected
        assert f"{len(register.rows)} used, 0 left out" in said


def report_agrees(register, folder, road):
    report = roads.report_on(road, register.rows, folder, **register.keywords)
    expected = roads.oracle(register.rows, **register.keywords)
    strata = roads.strata_of(register.keywords)
    assert roads.cells(roads.as_text(report / "frequencies.csv"), strata) == expected
    assert roads.numbers(roads.as_text(report / "results.csv"), strata) == roads.chao(expected)
    assert roads.manifest(report)["rows"]["used"] == len(register.rows)
    assert roads.quoted(register.secrets, roads.published(report)) == []


def try_seed(seed, report=False):
    """Take the register of one seed down every road. Raises where they part."""
    register = awkward.register(seed)
    print(register)
    with tempfile.TemporaryDirectory() as name, roads.listening():
        for agree in (frames_agree, checks_agree, commands_agree, moves_change_nothing):
            agree(register, Path(name))
        if report and not has_no_stratum_to_publish(register):
            report_agrees(register, Path(name), ROADS[seed % len(ROADS)])


@pytest.fixture
def register(seed):
    register = awkward.register(seed)
    print(register)
    return register


@pytest.mark.parametrize("seed", SEEDS)
def test_every_frame_gives_the_frequencies_of_plain_pandas(register, tmp_path):
    frames_agree(register, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
def test_check_keeps_every_row_and_finds_the_same_eager_and_lazy(register, tmp_path):
    checks_agree(register, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_command_gives_the_estimates_of_plain_pandas(register, tmp_path):
    commands_agree(register, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffling_renumbering_and_joining_change_no_frequency(seed, register, tmp_path):
    moves_change_nothing(register, tmp_path, on=[FRAMES[seed % len(FRAMES)]])


@pytest.mark.parametrize(
    ("seed", "road"),
    [(6, "pandas"), (5, "dask"), (2, "csv"), (3, "lazy_parquet"), (4, "command_csv")],
)
def test_a_report_has_the_frequencies_of_plain_pandas_and_no_identifier(register, road, tmp_path):
    report_agrees(register, tmp_path, road)


@pytest.mark.parametrize("dtype", [*awkward.INTEGERS, *awkward.TEXTS])
def test_every_dtype_serves_as_identifier_occasion_and_label(dtype, tmp_path):
    columns = {
        "person": [11, 11, 11, 12, 12, 13, 14, 14, 127],
        "visit": [1, 2, 2, 1, 3, 1, 1, 2, 3],
        "site": [1, 1, 1, 1, 1, 1, 1, 2, 2],
    }
    spell = "K{}".format if dtype in awkward.TEXTS else int
    rows = pd.DataFrame({k: awkward.typed(map(spell, v), dtype) for k, v in columns.items()})
    keywords = {"unit": "person", "occasion": "visit", "by": "site"}
    register = awkward.Register(rows, keywords, secrets=set())
    frames = [roads.frame_on(road, rows, tmp_path) for road in roads.IN_MEMORY]
    for frame in frames:
        assert_frequencies(frame, register)
    in_pandas, in_dask = (checked(frame, register) for frame in frames)
    assert ("several_strata", 1) in in_pandas
    assert in_dask == in_pandas


def test_the_oracle_counts_as_one_would_by_hand():
    rows = pd.DataFrame(
        {"person": list("aaabbc"), "visit": [1, 1, 2, 1, 2, 1], "site": [*"xxxx", None, None]}
    )
    assert roads.oracle(rows, "person") == {(1,): 1, (2,): 1, (3,): 1}
    found = roads.oracle(rows, "person", by="site", occasion="visit")
    assert found == {("x", 1): 1, ("x", 2): 1, ("", 1): 2}
    assert roads.chao({("x", 1): 4, ("x", 2): 1}) == {("x",): (5, 8)}


if __name__ == "__main__":
    failed = []
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        try:
            with redirect_stdout(io.StringIO()) as log:
                try_seed(seed, report="--reports" in sys.argv)
        except Exception:
            failed.append(seed)
            print(f"Seed {seed}", log.getvalue().splitlines()[-1], traceback.format_exc(-2))
    sys.exit(f"The roads part on the seeds {failed}." if failed else 0)
