"""The overlaps that a frequency table carries."""

import numpy as np
from numpy.testing import assert_array_equal

from popsize_accessor.table import FrequencyTable, Overlaps

CELLS = [2, 0, 0, 0, 2, 2], [0b111, 0b100, 0b011, 0b100, 0b001, 0], [1, 5, 2, 3, 4, 9]
TABLE = FrequencyTable.from_overlaps(Overlaps.from_cells("abc", 3, *CELLS))
DENSE = np.array([[0, 0, 0, 2, 8, 0, 0, 0], [0] * 8, [0, 4, 0, 0, 0, 0, 0, 1]])


def test_a_unit_counts_once_for_each_of_its_lists():
    assert_array_equal(TABLE.overlaps.dense(), DENSE)
    assert_array_equal([TABLE.f1, TABLE.f2, TABLE.f(3)], [[8, 0, 4], [2, 0, 0], [0, 0, 1]])
    assert_array_equal(TABLE.occasions, [3, 3, 3])


def test_overlaps_follow_their_strata():
    whole = FrequencyTable.concatenate([TABLE.take([2, 2]), TABLE.take([]), TABLE.take([1, 0])])
    assert_array_equal(whole.overlaps.dense(), DENSE[[2, 2, 1, 0]])
    assert_array_equal(whole.n, [5, 5, 0, 10])
    assert_array_equal(whole.occasions, [3] * 4)


def test_merged_strata_add_up_their_overlaps():
    whole = TABLE.merge(np.array([1, 0, 1]), 2)
    assert_array_equal(whole.overlaps.dense(), [DENSE[1], DENSE[0] + DENSE[2]])
    assert_array_equal(whole.f1, [0, 12])
    assert_array_equal(whole.occasions, [3, 3])


def test_a_table_without_cells_has_overlaps_without_cells():
    table = FrequencyTable.from_overlaps(Overlaps.from_cells("ab", 1, [], [], []))
    assert_array_equal(table.overlaps.dense(), [[0, 0, 0, 0]])
