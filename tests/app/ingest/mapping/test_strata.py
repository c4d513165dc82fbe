"""Adding up age groups and sexes, without counting a total twice."""

from tests.app.ingest.writers import as_text
from tests.support import day, previewed, read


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
