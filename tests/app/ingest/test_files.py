"""Reading one small file: its cells, its header, and why it may be refused."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import EpihorizonError, InvalidError, QuestionError, UnreadableFileError
from app.domain.intake.imports import Upload
from tests.support import previewed, read


def test_a_missing_value_has_no_row_and_a_negative_one_is_kept():
    assert read("date,cases,deaths\n2021-01-02,-3,NA\n2021-01-01,0,\n\n") == [
        ("north", "2021-01-01", "cases", 0),
        ("north", "2021-01-02", "cases", -3),
    ]


def test_the_long_form_keeps_codes_as_text_and_shows_the_newest_revision():
    content = (
        "location,date,series,as_of,value\n01,2021-01-02,cases,2021-01-09,7\n"
        "01,2021-01-02,cases,2021-01-03,5\nNA,2021-01-02,deaths,2021-01-03,1\n"
    )
    assert read(content) == [("01", "2021-01-02", "cases", 7), ("NA", "2021-01-02", "deaths", 1)]
    assert read(content, only="na", region="namibia") == [("namibia", "2021-01-02", "deaths", 1)]


def test_running_totals_become_flows_unless_there_is_a_daily_column():
    content = "date,cum_deaths,cum_cases,new_cases\n2021-01-01,2,10,1\n2021-01-02,,20,2\n2021-01-03,7,30,3\n"
    assert [row[2:] for row in read(content)] == [
        ("cases", 1),
        ("deaths", 2),
        ("cases", 2),
        ("cases", 3),
        ("deaths", 5),
    ]
    assert [
        row[3] for row in read("date,Total\n2021-01-01,2\n2021-01-02,7\n", map=["total=cases:cumulative"])
    ] == [2, 5]


def test_an_empty_daily_column_does_not_hide_a_running_total():
    assert [row[3] for row in read("date,cases,cum_cases\n2021-01-01,,2\n2021-01-02,,7\n")] == [2, 5]


@pytest.mark.parametrize(
    ("content", "line", "column", "cause"),
    [
        ("date,cases\n2021-01-01,1\n\n2021-01-02,many\n", 4, "2", "“many” is not a number"),
        ("date,cases\n2021-01-01,inf\n", 2, "2", "not a number"),
        ("date,cases\n2021-01-01,1e99\n", 2, "2", "too large"),
        (f"date,cases\n{date.today()},1\n{date.today() + timedelta(2)},0\n", 3, "1", "in the future"),
        ("date,cases\n2021-02-30,1\n", 2, "1", "not a date"),
        ("date,cases\n,1\n", 2, "1", "date is missing"),
        (f"date,cases\n{date.today() + timedelta(30)},1\n", 2, "1", "in the future"),
        ("date,cases\n2021-01-01,1\n2021-01-01,2\n", 3, "2", "2 here and 1 in line 2"),
        ("date,cases\n2021-01-01,1,200\n", 2, None, "3 cells and the header has 2"),
        ("date,cases,deaths\n2021-01-01,1\n", 2, None, "2 cells and the header has 3"),
        ("date,asymptomatic_share\n2021-01-01,35\n", 2, "2", "0 to 1"),
        ("date,cases,population\n2021-01-01,1,-5\n", 2, None, "population"),
        ('date,cases\n2021-01-01,"1\n', 2, None, "quotation mark"),
        ("code,date,cases\na,2021-01-01,1\n,2021-01-01,1\n", 3, "1", "region is missing"),
        ("date,cases,Cases\n2021-01-01,1,2\n", None, "3", "same name"),
        ("when,cases\nsoon,1\n", None, None, "no column holds dates"),
        ("2021-01-01,1\n2021-01-02,2\n", None, None, "no header"),
        ("date,cases\n13/01/2021,1\n01/14/2021,2\n", 3, "1", "has the month first, but"),
        ("date,cases\n2021-01-01,1\n2021-O1-02,2\n2021-01-03,2\n", 3, "1", "not a date"),
        ("date,age,cases\n2021-01-01,0-17,3\n2021-01-01,5-17,2\n", None, "2", "overlap"),
        ("region,1/22/20,1/23/20\na,1,x\nb,1,2\n", 2, "3", "not a number"),
        ("date,region,cases\n2021-01-01,Омск,1\n2021-01-02,Томск,1\n".encode() + b"\xff", 4, None, "damaged"),
        ('[{"date": "2021-01-01",\n"cases": 1},]', 2, None, "not valid JSON"),
        ('[{"date": "2021-01-01", "cases": 1, "cases": 2}]', None, None, "twice"),
        (b"PK\x03\x04...", None, None, "damaged"),
        (b"\xd0\xcf\x11\xe0...", None, None, "damaged"),
        ("<!doctype html><p>Not found", None, None, "web page"),
        ("", None, None, "empty"),
        ("date,cases\n", None, None, "no data"),
        ("date,cases\n2021-01-01,\n", None, None, "every value is missing"),
    ],
)
def test_a_refusal_gives_line_column_and_cause(content, line, column, cause):
    with pytest.raises(UnreadableFileError, match=cause) as refusal:
        read(Upload("cases.csv", content if isinstance(content, bytes) else content.encode()))
    assert (refusal.value.line, refusal.value.column and refusal.value.column.split()[0]) == (line, column)


@pytest.mark.parametrize(
    "options", [{"region": "one"}, {"population": 5}, {"only": "c"}, {"map": ["typo=cases"]}]
)
def test_options_that_do_not_fit_the_file_are_refused(options):
    with pytest.raises(InvalidError):
        read("code,date,cases\na,2021-01-01,1\nb,2021-01-01,2\n", **options)


@given(st.integers(0, 60), st.binary(max_size=6))
def test_damage_never_ends_in_another_kind_of_error(position, damage):
    content = b"code,date,cases,icu\na,2021-01-01,1,2\nb,2021-01-02,3,4\n"
    try:
        rows = read(content[:position] + damage + content[position + 1 :])
    except EpihorizonError:
        return
    assert 1 <= len(rows) <= 4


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


@pytest.mark.parametrize(
    ("content", "answers"),
    [
        (
            "date,cases\n03/04/2021,1\n",
            {"dmy": ("2021-04-03", "cases", 1), "mdy": ("2021-03-04", "cases", 1)},
        ),
        ("date;cases\n2021-01-01;1.200\n", {"comma": ("2021-01-01", "cases", 1200)}),
        (
            "year,week,cases\n2021,1,5\n",
            {"iso": ("2021-01-10", "cases", 5), "mmwr": ("2021-01-09", "cases", 5)},
        ),
        ("date,sales\n2021-01-01,1\n", {"sales=deaths": ("2021-01-01", "deaths", 1)}),
        ("date,cases_per_100k\n2021-01-01,1\n", {"cases_per_100k=cases": ("2021-01-01", "cases", 1)}),
        ("date,cases\n2021-01-01,1.5\n", {"cases=cases": ("2021-01-01", "cases", 1.5)}),
        ("date,series,value\n2021-01-01,cats,1\n", {"cats=cases": ("2021-01-01", "cases", 1)}),
        ("date,cases,infections\n2021-01-01,1,2\n", {"cases=ignore": ("2021-01-01", "cases", 2)}),
        ("date,lab,cases\n2021-01-01,a,1\n2021-01-01,b,2\n", {"lab=group": ("2021-01-01", "cases", 3)}),
    ],
)
def test_what_a_file_leaves_open_is_asked_and_each_answer_settles_it(content, answers):
    with pytest.raises(QuestionError) as asked:
        read(content)
    (question,) = asked.value.questions
    for answer, expected in answers.items():
        assert answer in question.choices
        assert read(content, **{question.option: [answer] if question.option == "map" else answer}) == [
            ("north", *expected)
        ]


@pytest.mark.parametrize(
    ("header", "target"),
    [
        ("Confirmed cases (new)", "cases"),
        ("newCasesBySpecimenDate", "cases"),
        ("Cases per day", "cases"),
        ("Deaths to date", "deaths:cumulative"),
        ("Заболевших за сутки", "cases"),
        ("Умерло, всего", "deaths:cumulative"),
        ("Число выздоровевших нарастающим итогом", "recoveries:cumulative"),
        ("Госпитализировано за сутки", "admissions"),
        ("В стационаре", "hospitalised"),
        ("Пациентов на ИВЛ", "ventilated"),
        ("inIcuCurrently", "icu"),
        ("new_hospitalized", "admissions"),
        ("ICU beds total", "icu_beds"),
        ("ICU beds occupied", "icu"),
        ("Active cases", None),
        ("Deaths among children", None),
        ("Cases, 7-day average", None),
        ("Заболеваемость на 100 тыс.", None),
        ("Positive tests", None),
        ("ICU admissions", None),
        ("Free beds", None),
    ],
)
def test_headers_are_matched_by_meaning_and_lookalikes_are_listed_as_unused(header, target):
    record = previewed(f"date\t{header}\tisolation_index\n2021-01-01\t5\t1\n").record
    assert record.tables[0].columns[1].target == target
    assert any(header in warning for warning in record.warnings) == (target is None)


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


def test_a_rolling_weekly_sum_in_daily_rows_is_left_out():
    rows = "".join(f"2021-01-0{day},1,70\n" for day in range(1, 6))
    assert {row[2] for row in read("date,new_cases,weekly_hosp_admissions\n" + rows)} == {"cases"}


def test_lines_are_counted_through_quoted_line_breaks_and_past_the_first_piece():
    rows = [f"{date(1960, 1, 1) + timedelta(index)},{index % 7},{'x' * 250}" for index in range(20_000)]
    rows[17_000] = rows[17_000].replace("x" * 250, '"two\nlines"')
    rows[19_000] = rows[19_000].replace(",2,", ",two,")
    with pytest.raises(UnreadableFileError) as refusal:
        read("\n".join(["date,cases,note", *rows]))
    assert refusal.value.line == 19_003
