"""What a header says that its column holds."""

import pytest

from tests.support import previewed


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
