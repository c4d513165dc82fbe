"""A series reads back the same from any shape, format and spelling."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.errors import InvalidError, QuestionError
from app.domain.intake.imports import Upload
from tests.support import csv_of, day, previewed, read, wave

RUSSIAN = "января февраля марта апреля мая июня июля августа сентября октября ноября декабря"
SPELLINGS = [
    str,
    lambda one: f"{one:%d.%m.%Y}",
    lambda one: f"{one.month}/{one.day}/{one:%y}",
    lambda one: f"{one}T18:00:00+03:00",
    lambda one: f"{one:%a, %d %b %Y}",
    lambda one: f"{one:%B} {one.day}, {one.year}",
    lambda one: f"{one.day} {RUSSIAN.split()[one.month - 1]} {one.year} г.",
    lambda one: str((one - date(1899, 12, 30)).days),
]
NAMES = ["01", "NA", "Омская область", 'Côte "d\'Or", east', "=1+1"]


def per_series(name, values, spell):
    return [["Region", "Date", name], *([code, spell(one), value] for (code, one), value in values.items())]


def long(name, values, spell):
    rows = ([spell(one), code, name, value] for (code, one), value in values.items())
    return [["date", "location", "indicator", "count"], *rows]


def revised(name, values, spell):
    rows = [[code, spell(one), name, "2022-03-01", value] for (code, one), value in values.items()]
    drafts = [[*row[:3], "2022-02-01", row[4] + 1] for row in rows]
    return [["code", "date", "series", "as_of", "value"], *rows, *drafts]


def per_region(name, values, spell):
    codes, days = (list(dict.fromkeys(part)) for part in zip(*values, strict=True))
    rows = ([spell(one), name, *(values[code, one] for code in codes)] for one in days)
    return [["date", "category", *codes], *rows]


def per_date(name, values, spell):
    codes, days = (list(dict.fromkeys(part)) for part in zip(*values, strict=True))
    days.sort()
    return [
        ["Region", "Measure", *map(spell, days)],
        *([code, name, *(values[code, one] for one in days)] for code in codes),
    ]


def by_age_with_total(name, values, spell):
    rows = [
        [spell(one), code, age, part]
        for (code, one), value in values.items()
        for age, part in (("0-59", value // 3), ("All ages", value), ("60+", value - value // 3))
    ]
    return [["date", "region", "age group", name], *rows]


def by_sex(name, values, spell):
    rows = [
        [spell(one), code, sex, part]
        for (code, one), value in values.items()
        for sex, part in (("m", value // 2), ("f", value - value // 2))
    ]
    return [["date", "region", "sex", name], *rows]


def as_text(rows, separator=",", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return text.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def workbook(engine="openpyxl", **sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine=engine) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


@settings(max_examples=150)
@given(
    counts=st.lists(st.integers(0, 10**6), min_size=15, max_size=25),
    codes=st.lists(st.sampled_from(NAMES), min_size=2, max_size=3, unique=True),
    shape=st.sampled_from([per_series, long, revised, per_region, per_date, by_age_with_total, by_sex]),
    spell=st.sampled_from(SPELLINGS),
    step=st.sampled_from([1, 7]),
    cumulative=st.booleans(),
    separator=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from(
        [bytes, gzip.compress, lambda content: zipped(data_csv=content, README_txt="Hello")]
    ),
    order=st.randoms(),
)
def test_a_series_reads_back_from_any_shape(
    counts, codes, shape, spell, step, cumulative, separator, newline, encoding, pack, order
):
    flows = {code: counts[at:] + counts[:at] for at, code in enumerate(codes)}
    written = [
        ((code, day(step * index)), value)
        for code, values in flows.items()
        for index, value in enumerate(accumulate(sorted(values)) if cumulative else values)
    ]
    order.shuffle(written)
    rows = shape("Cumulative deaths" if cumulative else "New deaths", dict(written), spell)
    assert read(pack(as_text(rows, separator, newline).encode(encoding))) == sorted(
        (code, str(day(step * index)), "deaths", value)
        for code, values in flows.items()
        for index, value in enumerate(sorted(values) if cumulative else values)
    )


@given(st.lists(st.integers(0, 9), min_size=2, max_size=20), st.sampled_from(SPELLINGS[:1] + SPELLINGS[3:]))
def test_a_row_per_case_is_counted_with_its_empty_days(between, spell):
    counts = [2, *between, 1]
    days = [day(index) for index, number in enumerate(counts) for _case in range(number)]
    rows = [
        [index, spell(one), 30 + index, "f", spell(one + timedelta(1)) * (index == 0)]
        for index, one in enumerate(days)
    ]
    found = read(as_text([["case_id", "date_reported", "age", "sex", "date_of_death"], *rows]))
    assert [row[3] for row in found if row[2] == "cases"] == counts
    assert [row[1] for row in found if row[2] == "deaths" and row[3]] == [str(day(1))]


FRAME = pd.DataFrame(
    {
        "date": pd.date_range("2021-01-04", periods=3),
        "cases": [5, 1234, 2],
        "isolation_index": [1.234, 2, 0.5],
    }
)
EXPECTED = [
    ("north", str(row.date.date()), name, getattr(row, name))
    for row in FRAME.itertuples()
    for name in FRAME.columns[1:]
]
ROWS = [
    list(FRAME.columns),
    *([row.date.to_pydatetime(), row.cases, row.isolation_index] for row in FRAME.itertuples()),
]


def old_excel():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for line, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell, xlwt.easyxf(num_format_str="general" if column else "d/m/yy"))
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "write",
    [
        lambda: workbook(Notes=[["About these data"]], Data=[["A title", "", ""], [""] * 3, *ROWS]),
        lambda: workbook("odf", Data=ROWS),
        old_excel,
        lambda: zipped(north_xlsx=workbook(Data=ROWS)),
        lambda: FRAME.to_json(orient="records", lines=True, date_format="iso"),
        lambda: FRAME.to_json(orient="columns", date_format="iso"),
        lambda: FRAME.to_json(orient="table"),
        lambda: FRAME.set_index("date").to_json(orient="split", date_format="iso"),
        lambda: FRAME.set_index("date").to_json(orient="index", date_format="iso"),
        lambda: json.dumps({"timeline": json.loads(FRAME.set_index("date").to_json(date_format="iso"))}),
        lambda: json.dumps({"north": FRAME.to_dict("records")}, default=str),
        lambda: json.dumps(FRAME.to_dict("list"), default=str),
        lambda: FRAME.to_csv(sep=";", decimal=","),
    ],
)
def test_every_format_gives_the_same_values(write):
    assert read(write()) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Омск", "cp1251"),
        ("Омская область", "cp866"),
        ("Thüringen", "cp1252"),
        ("Île-de-France", "utf-16-le"),
    ],
)
def test_encodings_without_a_mark_are_told_apart(name, encoding):
    assert read(f"region,date,cases\n{name},2021-01-01,1\n".encode(encoding))[0][0] == name


def test_several_sheets_with_data_are_a_choice():
    content = workbook(Omsk=ROWS, Tomsk=ROWS[:2], Notes=[["Source", "Ministry"]])
    with pytest.raises(QuestionError) as asked:
        read(content)
    assert list(asked.value.questions[0].choices) == ["Omsk", "Tomsk", "*"]
    assert read(content, sheet="tomsk") == EXPECTED[:2]
    assert {row[0] for row in read(content, sheet="*")} == {"Omsk", "Tomsk"}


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


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scale", [0.005, 0.05, 1, 100])
def test_the_values_tell_running_totals_from_new_counts(seed, scale):
    counts = np.random.default_rng(seed).poisson(scale * wave(110))
    for written in (counts, counts.cumsum()):
        assert [row[3] for row in read(csv_of(cases=written))] == list(counts)


def test_an_outbreak_that_never_falls_is_not_taken_for_a_running_total():
    growth = 1_000 * 1.2 ** np.arange(20)
    with pytest.raises(QuestionError, match="outbreak or a running total"):
        read(csv_of(cases=np.random.default_rng(0).poisson(growth)))
    smooth = previewed(csv_of(cases=np.round(100 * 1.05 ** np.arange(40))))
    assert list(smooth.rows())[1][3] == 105
    assert "never falls" in smooth.record.warnings[0]


def test_a_running_total_goes_on_from_file_to_file():
    files = [
        Upload(f"{index}.csv", f"region,date,cum_cases\na,{day(index)},{total}".encode())
        for index, total in enumerate([5, 12, 20])
    ]
    assert [row[3] for row in read(*files[::-1])] == [5, 7, 8]


def test_a_revised_total_changes_the_step_after_it_too():
    content = (
        "date,as_of,cum_cases\n2021-01-01,2021-01-02,10\n2021-01-02,2021-01-02,30\n2021-01-01,2021-01-05,14\n"
    )
    assert [row[3] for row in read(content)] == [14, 16]


def test_a_sum_waits_for_all_its_parts():
    rows = [[day(index), age, 10] for index in range(10) for age in ("0-59", "60+")][:-1]
    found = previewed(as_text([["date", "age", "cases"], *rows]))
    assert [row[3] for row in found.rows()] == [20] * 9
    assert "had not reported" in found.record.warnings[0]


def test_a_total_under_any_name_is_not_counted_twice():
    rows = [
        [day(index), age, number]
        for index in range(5)
        for age, number in (("young", 20 + index), ("old", 9), ("ensemble", 29 + index))
    ]
    assert [row[3] for row in read(as_text([["date", "age", "new_cases"], *rows]))] == [29, 30, 31, 32, 33]


def test_a_country_is_offered_as_the_sum_of_its_provinces():
    content = "country,province,date,cases\nFar,East,2021-01-01,1\nFar,West,2021-01-01,2\n"
    assert previewed(content).offers == ["Far"]
    assert read(content, only="Far") == [("Far", "2021-01-01", "cases", 3)]
    assert [row[0] for row in read(content, include=["Far"])] == ["East", "Far", "West"]
    assert read(content + "Far,Total,2021-01-01,4\n", only="Far")[0][3] == 4


def test_two_diseases_in_one_file_are_two_regions():
    content = "state,date,pathogen,admissions\nOhio,2021-01-02,Influenza,1\nOhio,2021-01-02,RSV,2\n"
    assert [(row[0], row[3]) for row in read(content)] == [("Ohio-influenza", 1), ("Ohio-rsv", 2)]


def test_a_switch_from_days_to_weeks_is_reported():
    days = [*range(20), *range(26, 60, 7)]
    content = as_text([["date", "new_cases"], *([day(index), index % 3] for index in days)])
    (series,) = previewed(content).record.regions[0].series
    assert (series.period, series.switches, series.values) == ("week", True, len(days))


def test_an_answer_about_one_of_several_files_holds_for_that_file():
    files = [Upload(name, b"region,1/22/20,1/23/20\nnorth,3,2") for name in ("a.csv", "b.csv")]
    with pytest.raises(QuestionError) as asked:
        read(*files, map=["a.csv:value=cases"])
    assert "b.csv:value=deaths" in asked.value.questions[0].choices
    assert {row[2] for row in read(*files, map=["a.csv:value=cases", "b.csv:value=deaths"])} == {
        "cases",
        "deaths",
    }


def rows_of(header, *patterns, days=20):
    """Each pattern gives a row for each day, with that day's {date}, {new} count and running {total}."""
    counts = wave(days)
    fields = [
        {"date": day(at), "new": new, "total": counts[: at + 1].sum(), "at": at}
        for at, new in enumerate(counts)
    ]
    return "\n".join([header, *(pattern.format(**one) for one in fields for pattern in patterns)])


@pytest.mark.parametrize(
    ("content", "series"),
    [
        (
            rows_of(
                "date,indicator,value", "{date},Daily hospital occupancy,{new}", ",Weekly cases per 100k,1.5"
            ),
            "hospitalised",
        ),
        (rows_of("date,sex,cases", "{date},Male,47", "{date},Female,47", "{date},Persons,{new}"), "cases"),
        (rows_of("date,age,cases", "{date},0-17,20", "{date},18+,70", "{date},The lot,{new}"), "cases"),
        (rows_of("date,state,order_for_place,new_confirmed", "{date},AC,{at},{new}"), "cases"),
        (rows_of("dep;jour;incid_hosp;incid_rea", "01;{date};{new};3"), "admissions"),
        (rows_of("Дата;из них на ИВЛ", "{date};{new}"), "ventilated"),
        (rows_of("date,cases", "{date},{new}²") + "\nИтого за январь 2021,9999", "cases"),
    ],
)
def test_quirks_of_publishers_leave_the_counts_as_they_are(content, series):
    assert len({row[0] for row in read(content)}) == 1
    assert [row[2:] for row in read(content)] == [(series, count) for count in wave(20)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rows_of("date,hospitalized", "{date},{total}", days=90), "unlike a number of patients"),
        (
            rows_of("id,date,prname,numtoday", "{at},{date},A,{new}", "9{at},{date},B,{new}"),
            "what does “numtoday”",
        ),
        (rows_of("date,Confirmed Positive,Total Cases", "{date},{new}0,{total}", days=40), "which is meant"),
        (
            rows_of("date,total_cases,total_hospitalizations", "{date},{total},{new}", days=40),
            "totals beside",
        ),
        (csv_of(new_hospitalizations=np.diff(wave(40))), "the change of a level"),
        (rows_of("date,hospital_name,admissions", "{date},A,2", "{date},B,2"), "differ in “hospital_name”"),
        (rows_of("date,target,value", "{date},inc flu hosp,1", "{date},covid deaths,1"), "several diseases"),
        (rows_of("date,disease,cases", "{date},measles,{new}"), "no preset for “measles”"),
        ("date,deaths\n2021-01-01,64520\n2021-01-02,65011\n2021-01-03,65857", "or a running total"),
        ("date,cases,deaths\n2021-01-01,9,1\ndate,deaths,cases\n2021-01-02,1,9", "second header"),
        ("Omsk\ndate,cases\n2021-01-01,9\nTomsk\ndate,cases\n2021-01-02,1", "second table"),
        (
            Upload("active_cases.csv", rows_of("date,Omsk,Tomsk", "{date},{new},1").encode()),
            "what does “value”",
        ),
    ],
    ids=range(12),
)
def test_what_would_be_misread_is_stopped(content, cause):
    with pytest.raises(InvalidError, match=cause):
        read(content)


def test_patients_are_told_from_admissions_and_from_all_who_ever_came():
    arrivals = wave(90)
    patients = np.convolve(arrivals, 0.9 ** np.arange(90))[:90].round()
    for values, doubted in ((arrivals, True), (patients, False)):
        warnings = previewed(csv_of(hospitalized=values)).record.warnings
        assert any("as admissions do" in one for one in warnings) == doubted
    both = read(csv_of(hospitalized=arrivals.cumsum(), hospitalizedCurrently=patients))
    assert [row[3] for row in both] == patients.tolist()


@pytest.mark.parametrize("code", ["", "55"])
@pytest.mark.parametrize("slip", ["OMSK", "Omsk.", "Ｏｍｓｋ"])
def test_a_slip_in_one_name_does_not_split_a_running_total(code, slip):
    content = rows_of("date,state,fips,cumulative cases", f"{{date}},Omsk,{code},{{total}}")
    found = read(slip.join(content.rsplit("Omsk", 1)))
    assert [(row[0], row[3]) for row in found] == [(code or "Omsk", count) for count in wave(20)]


def test_zeros_on_days_off_do_not_hide_a_running_total():
    totals = np.where(np.arange(28) % 7 == 6, 0, wave(28).cumsum())
    assert sum(row[3] for row in read(csv_of(cases=totals))) == wave(28)[:27].sum()


def test_files_with_one_header_are_not_read_alike_against_their_values():
    files = [Upload("a.csv", csv_of(cases=wave().cumsum())), Upload("b.csv", csv_of(cases=wave()))]
    with pytest.raises(InvalidError, match=r"running total here and new counts in b\.csv"):
        read(*files)


def test_dates_may_stand_over_a_column_for_each_series():
    content = "region,2021-03-01,,2021-03-02,\n,cases,deaths,cases,deaths\nOmsk,10,1,8,0\n"
    assert [row[2:] for row in read(content)] == [("cases", 10), ("deaths", 1), ("cases", 8), ("deaths", 0)]


def test_a_list_of_tests_counts_each_positive_person_once():
    content = rows_of(
        "patient_id,date,result", "{at},{date},positive", "{at},{date},positive", "9{at},{date},negative"
    )
    assert [row[3] for row in read(content)] == [1] * 20
