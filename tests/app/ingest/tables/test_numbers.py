"""Reading a column of numbers."""

import pytest

from tests.support import read


def test_a_missing_value_has_no_row_and_a_negative_one_is_kept():
    assert read("date,cases,deaths\n2021-01-02,-3,NA\n2021-01-01,0,\n\n") == [
        ("north", "2021-01-01", "cases", 0),
        ("north", "2021-01-02", "cases", -3),
    ]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["900", "1.200"], [900, 1200]),
        (["1,200", "12,345,678"], [1200, 12_345_678]),
        (["1.200", "1.200.000,0"], [1200, 1_200_000]),
        (["1 200", "1\u00a0300", "1'400"], [1200, 1300, 1400]),
        (["−3", "１２", "1.2e3", "7.0"], [-3, 12, 1200, 7]),
        (["н/д", "#DIV/0!", "<5", "—", "4"], [4]),
    ],
)
def test_numbers_are_read_in_any_usual_spelling(cells, values):
    lines = [f"2021-01-{index + 1:02};{cell}" for index, cell in enumerate(cells)]
    assert [row[3] for row in read("\n".join(["date;new_cases", *lines]))] == values


@pytest.mark.parametrize(("header", "bare"), [("asymptomatic percent", 0.005), ("asymptomatic share", 0.5)])
def test_a_percent_sign_in_one_cell_does_not_change_the_unit_of_the_others(header, bare):
    content = f"date,{header}\n2021-01-01,12%\n2021-01-02,\n2021-01-03,0.5\n"
    assert [row[3] for row in read(content)] == [0.12, bare]
