"""Identifiability: choose a region and a model, read the verdict, and try other assumptions."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from app.charts import identifiability as charts
from app.domain.errors import CannotForecastError, InvalidError, NotFoundError
from app.domain.jobs import Kind
from app.domain.laboratory import fits, identifiability
from app.domain.laboratory.identifiability import Identifiability, IdentifyRequest, IdentifySummary
from app.domain.models import COMPARTMENT_MODELS, MODELS
from app.domain.paging import Paging
from app.domain.wording import identifiability as identifiability_sentences
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.http.problems import problem_of
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.kinds.identify import IDENTIFY
from app.services.regions import list_regions
from app.services.runs import get_run, list_runs, read_run
from app.services.submission import submit

router = APIRouter(prefix="/identifiability")

RUNS_LISTED = 10
_ASKED = ("region", "model", "as_of", "days", "thorough")
_REFUSED = (ValidationError, InvalidError, NotFoundError, CannotForecastError)
_SHARED = {"words": identifiability_sentences, "facts": identifiability, "fits": fits}


@router.get("")
@open_to(Access.READERS)
def identifiability_page(
    request: Request,
    context: Services,
    region: str = "",
    model: str = "",
    as_of: str = "",
    days: int = fits.DEFAULT_DAYS,
) -> Response:
    return _entry(request, context, dict(zip(_ASKED, (region, model, as_of, days, True), strict=True)))


@router.post("")
@open_to(Access.ANALYSTS)
def start(request: Request, context: Services, form: Posted) -> Response:
    entered = {name: form[name] for name in _ASKED if form.get(name)}
    try:
        return see(f"/jobs/{submit(context, IDENTIFY, IdentifyRequest.model_validate(entered)).id}")
    except _REFUSED as error:
        return _entry(request, context, entered, problem_of(error).detail)


@router.get("/{number}")
@open_to(Access.READERS)
def result_page(request: Request, context: Services, number: Number) -> Response:
    return _result(request, context, number)


@router.post("/{number}")
@open_to(Access.ANALYSTS)
def start_again(request: Request, context: Services, number: Number, form: Posted) -> Response:
    """On the same data, with other parameters held or another window."""
    before = IdentifySummary.model_validate(get_run(context, Kind.IDENTIFY, number).summary)
    try:
        wanted = IdentifyRequest.model_validate(_changed(before, form))
        return see(f"/jobs/{submit(context, IDENTIFY, wanted, inputs_of=number).id}")
    except _REFUSED as error:
        return _result(request, context, number, form, problem_of(error).detail)


def _changed(before: IdentifySummary, form: Posted) -> dict[str, Any]:
    """A held value that was left alone stays an assumption, so that it follows another window."""
    asked, free = before.request, form.getlist("free")
    typed = {name: form.get(f"value-{name}") for name in before.values if name not in free}
    assumed = {name: f"{value:.4g}" for name, value in before.held.items() if name not in asked.fixed}
    return asked.model_dump() | {
        "days": form.get("days"),
        "series": form.getlist("series"),
        "thorough": "thorough" in form,
        "free": [name for name in free if name in before.held or name in asked.free],
        "bounds": {name: bounds for name, bounds in asked.bounds.items() if name in free},
        "fixed": {name: value for name, value in typed.items() if value != assumed.get(name)},
    }


def _entry(request: Request, context: Context, entered: dict[str, Any], error: str | None = None) -> Response:
    runs = list_runs(context, Kind.IDENTIFY, Paging(RUNS_LISTED)).items
    values = {
        "recent": [(run, IdentifySummary.model_validate(run.summary)) for run in runs],
        "regions": [one for one in list_regions(context) if one.population and one.data_end],
        "choices": [(name, MODELS[name].title) for name in COMPARTMENT_MODELS],
    }
    status = 422 if error else 200
    return render(request, "identify.html", status, entered=entered, error=error, **values, **_SHARED)


def _result(
    request: Request, context: Context, number: int, form: Posted | None = None, error: str | None = None
) -> Response:
    run = get_run(context, Kind.IDENTIFY, number)
    found = read_run(context, run, Identifiability)
    values = {"run": run, "found": found, "charts": charts, "form": form, "error": error}
    explained = partial(fits.meaning, COMPARTMENT_MODELS[found.request.model])
    return render(
        request, "identifiability.html", 422 if error else 200, meaning=explained, **values, **_SHARED
    )
