"""Households through REST, the form and the command."""

import csv
import io

import pytest

from app.domain.laboratory.households import EXAMPLE, HouseholdsRequest
from app.pages.household_form import fields_of, household_form, request_of
from tests.support import command, day, store, work

API = "/api/v1/households"
SMALL = {"years": 1, "constants": {"step": 0.05}}


def finished(client, context, body, route=API):
    started = client.post(route, json=body)
    assert started.status_code == 202, started.text
    work(context)
    return client.get(client.get(started.headers["location"]).json()["result_url"]).json()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_run_without_a_region_is_listed_shown_and_exported_with_names_as_text(client, context):
    name = "=1+<b>x</b>"
    body = SMALL | {"paths": [{"name": name, "rates": [0.05, 0.06]}]}
    job = client.post(API, json=body, headers={"Idempotency-Key": "one"}).json()
    assert client.post(API, json=body, headers={"Idempotency-Key": "one"}).json()["id"] == job["id"]
    assert job["regions"] == []
    assert "Waiting for a worker" in client.get(f"/jobs/{job['id']}").text
    work(context)
    assert "Households 1" in client.get("/jobs").text
    (listed,) = client.get(API).json()["items"]
    assert "curves" not in listed
    outcomes = rows(client.get(f"{API}/1?format=csv").text)
    assert {row["scenario"] for row in outcomes} == {"no_pandemic", "'" + name}
    assert len(rows(client.get(f"{API}/1/curves").text)) == 2 * 2 * 6 * 53
    page = client.get("/jobs/1").text
    assert "reconstruction" in page
    assert "not fitted" in page
    assert "<b>x" not in page + client.get("/households").text
    assert "Provinces: an income loss" in client.get("/households/1?area=provinces").text


def test_a_refusal_names_the_field_and_the_condition(client):
    for body, pointer, cause in [
        ({"paths": [{"name": "a", "rates": [0.07, -0.045]}]}, "paths/0/rates/1", "r_L > gamma"),
        ({"constants": {"credit_limit": 9}}, "constants/long_run_rate", "ell < 1/(r_L - gamma)"),
        ({"constants": {"long_run_rate": 0.095}}, "strata/savers/discount", "delta > a r_D"),
        ({"constants": {"growth": 0.1}}, "strata/savers/discount", "rho > 0"),
        ({"constants": {"step": 0.001}}, "constants", "21,001 nodes"),
        ({"years": 6}, "years", "5"),
        ({"income_loss": 1}, "income_loss", "0 to 0.9"),
        ({"income_loss": [0.1, 0.2]}, "income_loss", "must be a number"),
        ({"strata": {"savers": {"patience": 1}}}, "strata/savers/patience", "no such field"),
        ({"paths": [{"name": "No pandemic", "rates": [0.1]}]}, "paths/0/name", "another scenario"),
        ({"paths": [{"name": "a", "rates": [0.1] * 9}]}, "paths/0/rates", "only 8 quarters"),
        ({"plan": {"comparison": 9, "name": "a", "loss_per_day": 0}}, "plan/comparison", "no finished"),
        (
            {"strata": {name: {"provinces_share": 0} for name in EXAMPLE.strata}},
            "strata/savers/provinces_share",
            "above 0",
        ),
    ]:
        answer = client.post(API, json=body)
        assert answer.status_code == 422, body
        (error,) = answer.json()["errors"]
        assert error["pointer"] == f"#/{pointer}"
        assert cause in error["detail"]


def test_the_loss_comes_from_a_plans_days_under_restriction(client, context):
    store(context)
    client.post("/api/v1/jobs/1/cancel")
    measure = {"kind": "contacts", "setting": "all", "reduction": 0.5}
    plans = [{"name": "shut: all", "measures": [measure | {"start": str(day(95)), "end": str(day(114))}]}]
    number = finished(
        client, context, {"region": "north", "runs": 20, "plans": plans}, "/api/v1/comparisons"
    )["id"]
    plan = {"comparison": number, "name": "shut: all", "loss_per_day": 0.004}
    found = finished(client, context, SMALL | {"plan": plan})
    assert (found["restriction"]["days"], found["request"]["income_loss"]) == (20, 0.08)
    assert "20 days under restriction" in client.get(f"/households/{found['id']}").text
    assert "selected>shut: all: 20 days" in client.get(f"/households?comparison={number}").text
    assert client.post(API, json=found["request"]).status_code == 202
    for body, cause in (
        ({"plan": plan | {"name": "open"}}, "no plan “open”"),
        ({"plan": plan | {"loss_per_day": 0.05}}, "adds up to 100%"),
        ({"plan": plan, "income_loss": 0.3}, "leave out one"),
    ):
        assert cause in client.post(API, json=body).json()["detail"]


def test_the_form_gives_back_its_request_and_keeps_a_wrong_entry(client):
    plan = {"comparison": 3, "name": "a: b", "loss_per_day": 0.0035}
    for request in (EXAMPLE, HouseholdsRequest(plan=plan, strata={"savers": {"discount": 0.0415}})):
        assert request_of(household_form(fields_of(request))) == request
    fields = {name: value for name, value in fields_of(EXAMPLE).items() if not name.startswith("paths.0")}
    page = client.post("/households", data=fields | {"paths.2.rates.1": "high"})
    assert page.status_code == 422
    assert 'id="paths.1.rates.1" value="high"' in page.text
    assert page.text.count('aria-invalid="true"') == 1


@pytest.mark.slow
def test_the_command_starts_its_own_worker_and_prints_the_reference(settings):
    done = command(settings, "households", "--key-rate", 0.115, "--format", "csv")
    assert done.stdout.startswith("stratum,outcome,value\n")
    values = {(row["stratum"], row["outcome"]): float(row["value"]) for row in rows(done.stdout)}
    assert values["poor_borrowers", "defaults"] == pytest.approx(0.0852, abs=5e-5)
    assert values["savers", "deposits"] > 2.78
    assert "Savers: solved with foresight" in done.stderr
    refused = command(settings, "households", "--key-rate", -0.05)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "r_L > gamma" in refused.stderr
