"""The form parser, and bad input to every form that uses it."""

import html
import re

import pytest

from app.domain.errors import FieldError, TooManyError
from app.domain.laboratory.chains import ChainRequest
from app.domain.laboratory.fits import FitRequest
from app.domain.laboratory.games import GameRequest
from app.domain.laboratory.households import EXAMPLE
from app.domain.language import speaking
from app.domain.requests import BacktestRequest
from app.pages.fit_form import fit_form, fit_form_of, parse_fit
from app.pages.forms import FilledForm
from app.pages.household_form import fields_of, household_form, request_of
from app.services.context import Context
from app.settings import Settings
from tests.support import client_of, csv_of, day, store, wave, work

NORTH = {"region": "north"}
HOUSEHOLDS = fields_of(EXAMPLE)
SETTINGS = {"name": "Nord", "series": ["icu", "icu"], "start": [str(day(0)), str(day(9))]}
# The address, a form that would be accepted, the field that is spoilt, its text, and how the error begins.
MISTAKES = [
    ("/forecasts", NORTH | {"runs": "77"}, "horizon", "500", "Days ahead: "),
    ("/forecasts", NORTH | {"seed": "77"}, "as_of", "2021-02-30", "As of: "),
    ("/games", NORTH, "as_of", "soon", "As of: "),
    ("/games/fits", NORTH | {"start": str(day(3))}, "days", "5", "Days: "),
    ("/games/fits", NORTH | {"days": "77"}, "start", str(day(80)), "First day: the 77 days must end"),
    ("/fits", NORTH | {"days": "77"}, "fixed.t_inc", "five", "t_inc, fix at: "),
    ("/fits", NORTH | {"low.t_inc": "2,5"}, "high.t_inc", "inf", "t_inc, at most: "),
    ("/identifiability", NORTH | {"as_of": str(day(70))}, "days", "1.5", "Days in the window: "),
    ("/households", HOUSEHOLDS, "constants.growth", "", "Yearly income growth: it must be given"),
    ("/households", HOUSEHOLDS, "income_loss", "1e999", "Income loss: it must be within"),
    ("/households", HOUSEHOLDS, "strata.savers.discount", "x", "Savers, discount rate: it must be a number"),
    ("/households", HOUSEHOLDS, "paths.1.rates.0", "", "Path 2, quarter 1: it must be given"),
    ("/settings/north", SETTINGS | {"places": ["4", "5"]}, "population", "-3", "Population: "),
    ("/settings/north", SETTINGS, "places", ["4", "many"], "Capacity 2, places: "),
    ("/chains", NORTH | {"start": str(day(3))}, "days", "2", "Days: "),
    ("/groups", {"name": "Both"}, "as_of", "x", "Regions: it must be given. As of: "),
    ("/backtests", {"from": str(day(60))}, "to", "x", "Last origin: "),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two regions with data, their forecasts queued, and no worker."""
    context = Context.open(Settings(home=tmp_path_factory.mktemp("forms")))
    store(context)
    store(context, name="south.csv")
    yield client_of(context)
    context.database.engine.dispose()


def alert_of(page):
    notice = re.search(r'role="alert">(.*?)</(p>\s*<ul.*?</ul|p)>', page.text, re.DOTALL)[0]
    return html.unescape(re.sub(r"<[^>]*>", "", notice))


def shown_in(page, name):
    inputs = re.findall(rf'<input[^>]* name="{re.escape(name)}"[^>]* value="([^"]*)"', page.text)
    return [html.unescape(text) for text in inputs]


def assert_refused(page, form, error):
    """The page names the field, and every box holds what was typed into it."""
    assert page.status_code == 422
    assert error in alert_of(page)
    boxes = [name for name in form if shown_in(page, name)]
    assert len(boxes) >= 1
    for name in boxes:
        typed = form[name] if isinstance(form[name], list) else [form[name]]
        assert set(typed) <= set(shown_in(page, name)), name


@pytest.mark.parametrize(("address", "form", "name", "text", "error"), MISTAKES)
def test_a_wrong_field_is_named_and_the_form_comes_back_filled(site, address, form, name, text, error):
    page = site.post(address, data=form | {name: text})
    assert_refused(page, form | {name: text}, error)
    assert shown_in(page, name)
    assert site.get("/api/v1/jobs").json()["total"] == 2
    assert site.get("/api/v1/regions/north").json()["name"] == "north"


@pytest.mark.parametrize("address", ["/forecasts", "/games", "/fits", "/identifiability", "/households"])
def test_fields_that_no_page_sends_are_refused(site, address):
    strange = ["as_off", "", ".", "a." * 3_000, "region.code", "bounds.x.y.z", "series.x", "constants"]
    strange += ["strata.savers.discount.0", "fixed", "series." + "9" * 5_000, "seed.0"]
    form = HOUSEHOLDS if address == "/households" else NORTH
    for name in strange:
        assert site.post(address, data=form | {name: "1"}).status_code == 422, name[:30]


def test_a_missing_region_or_a_file_for_a_text_keeps_the_form(site):
    form = {"region": "nowhere", "days": "77", "start": str(day(3))}
    assert_refused(site.post("/games/fits", data=form), form, "nowhere")
    page = site.post("/fits", data={"days": "77"}, files={"region": ("north.txt", b"north")})
    assert_refused(page, {"days": "77"}, "Region: it must be given")


def test_what_was_typed_stays_text(site):
    form = NORTH | {"fixed.t_inc": '"><b>x', "fixed.<i>": "x"}
    page = site.post("/fits", data=form)
    assert_refused(page, form, "<i>, fix at: ")
    assert "<b>x" not in page.text
    assert "<i>," not in page.text


def test_an_error_names_its_field_in_the_readers_language(site):
    form = HOUSEHOLDS | {"paths.0.rates.0": "x"}
    page = site.post("/households", data=form, headers={"Accept-Language": "ru"})
    assert_refused(page, form, "Траектория 1, квартал 1: ")


@pytest.mark.slow
def test_the_forms_on_results_name_the_field_too(client, context):
    store(context, csv_of(cases=wave(), deaths=wave() // 90))
    client.post("/api/v1/jobs/1/cancel")
    plans = [{"name": "Masks", "measures": [{"kind": "contacts", "reduction": 0.3}]}]
    capacity = {"series": "icu", "start": str(day(0)), "places": 15}
    client.patch("/api/v1/regions/north", json={"capacities": [capacity]})
    client.post("/api/v1/jobs/2/cancel")
    client.post("/api/v1/games", json={"days": 20, "cells": 10})
    client.post("/api/v1/identifiability", json=NORTH | {"model": "sir"})
    client.post("/api/v1/comparisons", json=NORTH | {"plans": plans, "runs": 20, "model": "seir-hcd"})
    work(context)
    search = {"price-0": "4", "series": "icu", "chance": "10", "horizon": "20"}
    for address, form, error in [
        ("/games/3", {"illness": "-1", "burden": "2"}, "Cost of illness: "),
        ("/identifiability/4", {"days": "40", "value-beta": ""}, "beta: it must be given"),
        ("/comparisons/5/search?plan=0", search | {"chance": "150"}, "Limit: it must be within 0 to 100%"),
        ("/comparisons/5/search?plan=0", search | {"price-0": ""}, ": a search needs a price"),
    ]:
        assert_refused(client.post(address, data=form), form, error)
    job = client.post("/comparisons/5/search?plan=0", data=search | {"chance": "7.5"}).url.path
    asked = client.get(f"/api/v1{job}").json()["request"]
    assert asked["limit"] == {"series": "icu", "chance": 0.075}
    assert asked["plans"][0]["measures"][0]["price_per_day"] == 4


def test_a_full_queue_keeps_the_form(site, monkeypatch):
    def full(*_arguments):
        raise TooManyError("You have 2 jobs waiting.", retry_seconds=10)

    monkeypatch.setattr("app.pages.fits.submit", full)
    page = site.post("/fits", data=NORTH | {"days": "77"})
    assert (page.status_code, shown_in(page, "days")) == (429, ["77"])
    assert "You have 2 jobs waiting." in alert_of(page)


def test_texts_become_what_the_requests_types_ask_for():
    fields = [
        ("region", " 007 "),
        ("bases", "1"),
        ("bases", ""),
        ("bases", "b"),
        ("level", "2"),
        ("days", ""),
    ]
    chain = FilledForm([*fields, ("retrospective", "on"), ("seed", "9007199254740991")]).parse(ChainRequest)
    assert chain == ChainRequest(region="007", bases=("1", "b"), level=2, retrospective=True, seed=2**53 - 1)
    backtest = FilledForm({"from": "2021-01-04", "to": "2021-01-11", "runs": "1,000"}).parse(BacktestRequest)
    assert (backtest.first, backtest.last, backtest.runs) == (day(0), day(7), 1000)


@pytest.mark.parametrize(("language", "illness"), [("en", 1500), ("ru", 1.5)])
def test_a_comma_is_read_as_the_readers_pages_write_it(language, illness):
    with speaking(language):
        assert FilledForm({"illness": "1,500"}).parse(GameRequest).illness == illness


def test_a_form_changes_earlier_values_but_not_decided_ones():
    form = FilledForm({"illness": "7", "burden": "", "days": "50"})
    game = form.parse(GameRequest, over={"illness": 3, "burden": 9, "cells": 12}, days=20)
    assert (game.illness, game.burden, game.cells, game.days) == (7, GameRequest().burden, 12, 20)


def test_every_wrong_field_is_reported_at_once():
    form = household_form(HOUSEHOLDS | {"years": "9", "income_loss": "x", "constants.cash": "5"})
    with pytest.raises(FieldError) as refusal:
        request_of(form)
    assert set(form.refused(refusal.value).wrong) == {"years", "income_loss", "constants.cash"}


def test_an_empty_quarter_keeps_the_rate_before_it():
    form = household_form({"paths.3.name": "Late", "paths.3.rates.0": "7,5", "paths.3.rates.3": "10"})
    assert request_of(form).paths[0].rates == (0.075, 0.075, 0.075, 0.1)


def test_a_fit_comes_back_from_its_form_and_an_empty_bound_is_the_widest():
    limits = {"fixed": {"beta": 1 / 3}, "bounds": {"alpha": (0.1, 0.7)}, "series": ["cases"]}
    fit = FitRequest(region="north", model="sir", **limits)
    assert parse_fit(fit_form_of(fit.model_dump(mode="json")), FitRequest) == fit
    form = fit_form(NORTH | {"model": "sir", "low.alpha": "0.1", "high.alpha": "", "low.beta": ""})
    assert parse_fit(form, FitRequest).bounds == {"alpha": (0.1, 2)}
