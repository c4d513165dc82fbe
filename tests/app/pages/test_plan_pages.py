import json
import re

import pytest

from app.domain.wording.comparisons import deaths_change
from tests.support import csv_of, day, store, wave, work


@pytest.fixture
def follow(client, context):
    """Post a form, let the worker run, and return the page that the job leads to."""

    def post(address, **options):
        page = client.post(address, **options)
        work(context)
        return client.get(page.url) if page.url.path.startswith("/jobs") else page

    store(context)
    return post


def test_the_builder_opens_on_presets_and_asks_for_capacity_before_it_shows_a_risk(follow):
    page = follow("/comparisons", data={"region": "north"})
    assert re.search(r"“Lockdown”</strong> likely prevents \d+ to \d+ deaths by 18 May\.", page.text)
    assert "How many places" in page.text
    assert "running out of" not in page.text
    page = follow(f"{page.url.path}/capacity", data={"icu": "120", "hospitalised": ""})
    assert re.search(r"cuts the chance of running out of intensive care beds from \d+% to \d+%", page.text)
    assert "How many places" not in page.text


def test_plans_from_a_file_are_offered_a_shift_when_their_dates_have_passed(follow):
    plans = {
        "plans": [
            {"name": "old", "measures": [{"kind": "contacts", "reduction": 0.5, "start": str(day(80))}]}
        ]
    }
    offer = follow(
        "/comparisons", data={"region": "north"}, files={"file": ("plans.json", json.dumps(plans))}
    )
    assert "The dates do not fit" in offer.text
    page = follow("/comparisons", data={"region": "north", "plans": json.dumps(plans), "dates": "shift"})
    assert f'"start":"{day(90)}"' in page.text
    broken = follow("/comparisons", data={"region": "north"}, files={"file": ("plans.json", "{")})
    assert (broken.status_code, "plans.json is not JSON" in broken.text) == (422, True)


def test_a_saved_comparison_keeps_its_answer_and_offers_a_rerun_when_data_arrive(client, context, follow):
    page = follow("/comparisons", data={"region": "north"})
    client.post(f"{page.url.path}/save", data={"name": "Autumn <plan>"})
    assert "Autumn &lt;plan&gt;" in client.get("/comparisons").text
    store(context, csv_of(cases=2 * wave(95)))
    later = client.get(page.url).text
    answer = re.compile(r'<ul class="verdicts">.*?</ul>', re.S)
    assert answer.search(later)[0] == answer.search(page.text)[0]
    assert "Rerun on the new data" in later
    assert "data to 3 April 2021" in follow(f"{page.url.path}/timing?plan=2").text


@pytest.mark.slow
def test_timing_and_search_lead_back_to_ordinary_comparisons(client, context, follow):
    plans = [
        {"name": "<i>x</i>", "measures": [{"kind": "contacts", "reduction": 0.6, "start": str(day(92))}]}
    ]
    client.patch(
        "/api/v1/regions/north", json={"capacities": [{"series": "icu", "start": str(day(0)), "places": 1}]}
    )
    job = client.post("/api/v1/comparisons", json={"region": "north", "runs": 50, "plans": plans}).json()
    work(context)
    address = f"/comparisons/{job['id']}"
    timing = follow(f"{address}/timing?plan=0")
    assert "a week later, on 13 April, likely adds" in timing.text
    assert "over 99%" in client.get(timing.url, params={"show": "icu"}).text
    assert "25% from 2021-04-06" in follow(f"{timing.url.path}/open?index=0").text

    form = {"horizon": "20", "series": "icu", "chance": "10"}
    refused = follow(f"{address}/search?plan=0", data=form | {"price-0": "-4"})
    assert (refused.status_code, 'value="-4"' in refused.text, 'class="wrong"' in refused.text) == (
        422,
        True,
        True,
    )
    search = follow(f"{address}/search?plan=0", data=form | {"price-0": "4"})
    assert (
        "No plan was found that keeps the chance of running out of intensive care beds within 10%"
        in search.text
    )
    assert "“Option 2”" in follow(f"{search.url.path}/open?index=1").text
    for page in (client.get(address), client.get(f"{address}/briefing"), timing, refused):
        assert "&lt;i&gt;x" in page.text
        assert "<i>x" not in page.text


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (-243, -88, "likely prevents 88 to 240 deaths"),
        (3, 40, "likely adds 3 to 40 deaths"),
        (-12, 30, "could go either way, from 12 fewer to 30 more deaths"),
        (-0.4, -0.1, "likely changes deaths by one at most"),
    ],
)
def test_a_difference_is_put_into_words_by_its_sign(low, high, words):
    assert deaths_change(low, high) == words
