"""Finding the header among titles, units and group names."""

from tests.support import read


def test_titles_units_totals_and_notes_are_no_data():
    content = (
        "Weekly report;;\nExported;2021-02-01;\n\nДата;Случаи;Смерти\n;чел.;чел.\n"
        "14.01.2021;5;1\n;;\n13.01.2021;7;0\nИтого;12;1\n* provisional\n"
    )
    assert [row[1:] for row in read(content.encode("cp1251")) if row[2] == "cases"] == [
        ("2021-01-13", "cases", 7),
        ("2021-01-14", "cases", 5),
    ]


def test_a_unit_or_a_group_in_another_header_row_counts():
    assert read("date,cases,deaths\n,per 100k,people\n2021-01-01,4,1\n") == [
        ("north", "2021-01-01", "deaths", 1)
    ]
    grouped = "Date,Cases,,Deaths,\n,Total,New,Total,New\n2021-01-01,100,4,10,1\n"
    assert [row[2:] for row in read(grouped)] == [("cases", 4), ("deaths", 1)]
    by_region = ",Omsk,,Tomsk,\ndate,cases,deaths,cases,deaths\n2021-01-01,4,1,5,2\n"
    assert [(row[0], row[3]) for row in read(by_region)] == [
        ("Omsk", 4),
        ("Omsk", 1),
        ("Tomsk", 5),
        ("Tomsk", 2),
    ]


def test_dates_may_stand_over_a_column_for_each_series():
    content = "region,2021-03-01,,2021-03-02,\n,cases,deaths,cases,deaths\nOmsk,10,1,8,0\n"
    assert [row[2:] for row in read(content)] == [("cases", 10), ("deaths", 1), ("cases", 8), ("deaths", 0)]
