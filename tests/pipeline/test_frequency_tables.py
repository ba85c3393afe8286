"""Long and wide frequency tables, and files with a row for each unit."""

import pytest

# Rotterdam in 2003: Chao's bias-corrected estimate is n + f1 (f1 - 1) / (2 (f2 + 1)).
SIZE = 1824 + 1162 * 1161 / (2 * 556)


@pytest.mark.parametrize(
    "content",
    [
        "count,frequency\n1,1162\n2,555\n3+,107\n",
        "Count;Frequency\n1;1.162\n2;555\n>2;107\n",
        'count,frequency\n1,"1,162"\n2,555\n≥3,107\nTotal,"1,824"\n',
        "count\tfrequency\n1,0\t1 162\n2,0\t555\n3 or more\t107\n0\t99\n",
        "frequency,count,censored\n1162.0,1,no\n555.0,2,no\n107.0,3,yes\n",
        "f1,f2,f3+\n1162,555,107\n",
        "F3 plus;F_2;F1\n107;555;1.162\n",
        "f1,f2,f3 and over\n1162,555,107\n",
        "1,2,More\n1162,555,107\n",
        "1,2,3 times or more\n1162,555,107\n",
        "f0,f1,f2,f3,n\n99,1162,555,107,1824\n",
        "f1,f2,f3,f4,total\n1162,555,107,,2593\n",
        "Times screened\n\n1,2,3+\n1162,555,107\n",
    ],
)
def test_every_form_of_a_table_gives_the_same_estimate(content, save, popsize):
    save(content)
    frame = popsize("estimate data.csv").frame
    assert frame.columns[0] == "method"
    assert frame["estimate"].tolist() == pytest.approx([SIZE])


@pytest.mark.parametrize(
    "content", ["count,frequency\n1,9\n2,5\n3+,4\n", "f1,f2,f3+\n9,5,4\n", "1,2,More\n9,5,4\n"]
)
def test_a_top_class_is_not_an_exact_count(content, save, popsize):
    save(content)
    assert popsize("estimate data.csv --method turing").frame["status"].tolist() == ["censored"]


def test_other_columns_are_strata_and_a_total_row_is_not(save, popsize):
    save("Region,f1,f2,f3+,n\nNA,9,5,4,18\n007,8,3,0,11\nTotal,17,8,4,29\n")
    outcome = popsize("estimate data.csv")
    assert [line[:14] for line in outcome.out.splitlines()[1:]] == [
        "007,chao_bc,11",
        "NA,chao_bc,18,",
    ]
    assert "1 row with a total" in outcome.err


def test_a_gap_in_a_thin_pivot_table_is_a_zero_and_is_pointed_out(save, popsize):
    save("site,f1,f2,f3\na,9,,1\nb,40,20,\n")
    outcome = popsize("estimate data.csv")
    assert outcome.frame["observed"].tolist() == [10, 60]
    assert "2 frequency cells are blank" in outcome.err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("f1,f2,f3+\n,555,107\n", "'f1' must hold a number in every row"),
        ("f1,f2,f3+\n1162,n/a,107\n", "'n/a' in row 2"),
        ("f1,f2,f3+\n1162,555,#REF!\n", "'#REF!'"),
        ("f1,f2,f3+\n1162,555,<5\n", "'<5'"),
        ("f1,f2,n\n1162,555,1824\n", "headed f3+"),
        ("f1,f2,f3-5,f6+\n1162,555,100,7\n", "'f3-5'"),
        ("f1,f2,f3.\n1162,555,107\n", "'f3.'"),
        ("1,2,3 to 5\n1162,555,107\n", "'3 to 5'"),
        ("f1,f2,rest\n1162,555,107\n", "'rest' follows the frequencies"),
        ("f1,f2,\n1162,555,107\n", "follows the frequencies"),
        ("f1,f2,F2\n1,2,3\n", "same count"),
        ("count,frequency\n1,\n2,5\n", "a blank in row 2"),
        (
            "count,frequency\n1,-4\n2,5.5\n",
            "2 of data.csv, and something else in 1 row",
        ),
        ("count;frequency\n1;2.000\n2;300\n", "--decimal"),
        (
            "count,frequency,share,running\n1,60,60%,60%\n2,40,40%,100%\n",
            "'share', 'running'",
        ),
        ("arm,count,frequency,remark\na,1,9,checked\na,2,5,\nb,1,8,\nb,2,4,\n", "--by arm"),
        ("row,arm,count,frequency\n1,a,1,9\n2,a,2,5\n3,b,1,8\n4,b,2,4\n", "--by arm"),
        # A row of data that happens to hold a 1 and a 2 is no header.
        ("id,visits,age\n7,3,40\n1,2,30\n8,1,25\n", "Say what the rows"),
    ],
)
def test_a_table_that_would_give_a_wrong_number_is_refused(content, cause, save, popsize):
    save(content)
    assert cause in popsize.refuses("estimate data.csv")


@pytest.mark.parametrize(("mark", "observed"), [(",", 2300), (".", 302)])
def test_the_decimal_mark_settles_thousands(mark, observed, save, popsize):
    save("count;frequency\n1;2.000\n2;300\n")
    assert popsize(f"estimate data.csv --decimal {mark}").frame["observed"].item() == observed


def test_other_numbers_may_follow_the_frequencies(save, popsize):
    save("site,f1,f2,population,jaar,totaal,mean,inwoners\na,9,5,80,2024,14,1,52000\n")
    assert popsize("estimate data.csv --by site").frame["observed"].item() == 14


def test_named_columns_leave_the_others_aside(save, popsize):
    save("times,people,share\n1,1162,64%\n2,555,30%\n3+,107,6%\n")
    frame = popsize("estimate data.csv --count times --frequency people").frame
    assert frame["estimate"].tolist() == pytest.approx([SIZE])


@pytest.mark.parametrize(
    ("content", "line", "advice"),
    [
        ("times,people\n1,90\n2,30\n3,4\n", "--count times", "--frequency COLUMN"),
        ("arm,times,Frequency\na,1,90\nb,1,30\n", "--count times", "--frequency COLUMN"),
        ("id,times\n" + "".join(f"p{n},2\n" for n in range(12)), "--unit id", "--count COLUMN"),
        ("arm,year,f1,f2\na,2023,9,4\na,2024,8,5\n", "--by arm", "They are added up"),
    ],
)
def test_a_forgotten_column_is_pointed_out(content, line, advice, save, popsize):
    save(content)
    assert advice in popsize(f"estimate data.csv {line}").err


def test_a_column_of_counts_may_have_gaps_and_notes(save, popsize):
    save("```\nvisits\n1\n\n2\nNA\n1\n0\n```\n")
    outcome = popsize("estimate data.csv --count visits")
    assert outcome.frame["observed"].item() == 3
    assert "2 rows with no count" in outcome.err


def test_counts_of_one_unit_are_added_up(save, popsize):
    save("id,visits\na,1\na,1\nb,1\nc,1\nd,3\n")
    frame = popsize("estimate data.csv --unit id --count visits --method chao").frame
    assert frame["estimate"].item() == 4 + 2**2 / 2
