"""Counting a list that has a row for each case."""

from tests.app.ingest.writers import rows_of
from tests.support import read


def test_a_list_of_tests_counts_each_positive_person_once():
    content = rows_of(
        "patient_id,date,result", "{at},{date},positive", "{at},{date},positive", "9{at},{date},negative"
    )
    assert [row[3] for row in read(content)] == [1] * 20


def test_a_result_that_denies_a_case_is_not_counted():
    results = ["confirmed case", "no case", "not a case", "non-case", "No infection"]
    rows = [f"{person},2021-01-01,{result}" for person, result in enumerate(results)]
    assert read("\n".join(["patient_id,date,classification", *rows])) == [("north", "2021-01-01", "cases", 1)]
