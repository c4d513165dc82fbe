"""Reading a column of dates."""

from datetime import date, timedelta

import pytest

from tests.app.ingest.writers import as_text, workbook
from tests.support import day, previewed, read


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Datum", "2020-W53", "2021-01-03"),
        ("epiweek", "202053", "2021-01-02"),
        ("MMWR year,MMWR week", "2021,1", "2021-01-09"),
        ("Год,Неделя", "2021,1", "2021-01-10"),
        ("week starting", "2021-01-04", "2021-01-10"),
        ("week_start,week_end", "2021-01-03,2021-01-09", "2021-01-09"),
        ("Период", "11.01.2021 - 17.01.2021", "2021-01-17"),
        ("day,month,year", "3,4,2021", "2021-04-03"),
        ("date", "20210403", "2021-04-03"),
        ("date", "1617408000000", "2021-04-03"),
        ("when", "3-Apr-21 11:30 PM", "2021-04-03"),
    ],
)
def test_weeks_end_on_their_last_day_and_dates_may_be_in_parts(header, cell, expected):
    assert read(f"{header},cases\n{cell},1\n") == [("north", expected, "cases", 1)]


@pytest.mark.parametrize("days", [40, 365])
@pytest.mark.parametrize("converted", [str, lambda one: f"{one:%d-%b-%y}", None])
def test_dates_that_a_spreadsheet_swapped_are_put_back(days, converted):
    """It expected the month first, so it converted only the dates up to the 12th."""
    dates = [date(2021, 1, 1) + timedelta(index) for index in range(days)]
    cells = [
        (converted or (lambda one: one))(date(2021, one.day, one.month))
        if one.day <= 12
        else f"{one:%d/%m/%Y}"
        for one in dates
    ]
    rows = [["date", "new_cases"], *([cell, index] for index, cell in enumerate(cells))]
    found = previewed(as_text(rows) if converted else workbook(Data=rows))
    assert [row[1::2] for row in found.rows()] == list(zip(dates, range(days), strict=True))
    assert "swapped" in found.record.warnings[0]


def test_dates_in_two_spellings_that_are_right_stay_as_they_are():
    dates = [day(index) for index in range(60)]
    rows = [[str(one) if one.day <= 12 else f"{one:%d.%m.%Y}", index] for index, one in enumerate(dates)]
    assert [row[3] for row in read(as_text([["date", "new_cases"], *rows]))] == list(range(60))
