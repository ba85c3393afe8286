"""Stray quotation marks lose no row, and notes of several lines add none."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popsize_accessor.files.formats.csv_quotes import QuoteScanner

LINE = "estimate data.csv --unit id"


def with_notes(notes, mark=",", end="\n", column=2):
    rows = [["id", "date"], *([f"P{n % 7}", f"2024-01-{n + 1:02}"] for n in range(20))]
    for at, row in enumerate(rows):
        row.insert(column, notes.get(at, "") if at else "note")
    return "".join(mark.join(row) + end for row in rows)


@pytest.mark.parametrize("way", [{}, {"mark": "\t", "end": "\r\n"}, {"column": 1}])
@pytest.mark.parametrize(
    "notes",
    [
        {3: '"', 9: '"'},
        {3: '"', 4: '"'},
        {3: '"', 9: '"', 20: '"'},
        {3: '"big man', 12: 'tall 6"'},
        {3: '"big man'},
        {3: '"', 9: '"a real\nnote"'},
    ],
)
def test_stray_marks_swallow_no_rows(notes, way, save, popsize):
    save(with_notes({}, **way))
    clean = popsize(LINE)
    save(with_notes(notes, **way))
    outcome = popsize(LINE)
    assert outcome.out == clean.out
    assert "20 used, 0 left out" in outcome.err
    assert "stray quotation mark" in outcome.err
    assert "line 4 of data.csv" in outcome.err


@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize(
    "note", ["a\nb", "\nseen\n", "Flat 2, top\n12, High St, Leeds\n3, 4, 5", 'said ""no"",\n\nleft']
)
def test_a_note_of_several_lines_is_one_field(note, column, save, popsize):
    save(with_notes({3: f'"{note}"'}, column=column))
    said = popsize(LINE).err
    assert "20 used, 0 left out" in said
    assert "quot" not in said


def test_one_line_like_a_row_is_kept_in_its_note_and_pointed_out(save, popsize):
    save(with_notes({3: '"copied:\nP9,2024-02-01,x"'}))
    said = popsize(LINE).err
    assert "20 used" in said
    assert "Warning: 1 quoted field runs over lines that look like rows" in said


def test_a_ditto_mark_is_no_identifier(save, popsize):
    save('id\n1\n"\n2\n3\n"\n1\n')
    assert "2 rows with a ditto mark for an identifier" in popsize(LINE).err


@given(st.lists(st.text('ab ,"\n', max_size=12), min_size=1, max_size=6), st.integers(0, 99))
def test_valid_text_is_cut_between_rows_wherever_a_block_ends(notes, split):
    rows = [[str(n), "x" + note] for n, note in enumerate(notes)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    data, scanner = text.getvalue().encode(), QuoteScanner("data.csv", ",", 2, 2)
    cut, _ = scanner.whole_rows(data[:split], is_last=False)
    scanner.whole_rows(data[cut:], is_last=True)
    assert scanner.stray == []
    parts = (io.StringIO(part.decode()) for part in (data[:cut], data[cut:]))
    assert [row for part in parts for row in csv.reader(part)] == rows
