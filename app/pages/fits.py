"""The fit workbench: ask for a fit or a race, read it, set fits side by side, adopt one."""

from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, ValidationError

from app.charts import fits as charts
from app.domain.errors import InvalidError, NotFoundError
from app.domain.jobs import Kind
from app.domain.laboratory import fits
from app.domain.laboratory.fit_results import FitSummary, Race
from app.domain.laboratory.fits import FitRequest, RaceRequest, adjustable
from app.domain.models import COMPARTMENT_MODELS, PLAN_MODEL
from app.domain.paging import Paging
from app.domain.text import _, as_typed
from app.domain.wording import fits as fit_sentences
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.http.problems import problem_of
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.fits import adopt, read_fit, side_by_side, withdraw
from app.services.jobs import get_job
from app.services.kinds.fit import FIT
from app.services.kinds.race import RACE
from app.services.regions import find_region, list_regions
from app.services.runs import get_run, list_runs, read_run
from app.services.submission import submit

router = APIRouter()

FITS_LISTED = 20
_SHARED = {"words": fit_sentences, "facts": fits, "charts": charts, "declared": COMPARTMENT_MODELS}
_PLAIN = ("region", "model", "as_of", "days", "loss", "polish", "evaluations", "seed")


@router.get("/fits")
@open_to(Access.READERS)
def workbench_page(
    request: Request,
    context: Services,
    region: str | None = None,
    model: str | None = None,
    like: Annotated[int | None, Query(ge=1, lt=2**31)] = None,
) -> Response:
    """`like` fills the form from an earlier fit or race, even one that failed."""
    job = get_job(context, like) if like else None
    entered = dict(job.request) if job and job.kind in (Kind.FIT, Kind.RACE) else {"region": region}
    if model and model != entered.get("model"):
        entered = {name: entered.get(name) for name in _PLAIN} | {"model": model}
    return _workbench(request, context, entered, like=like)


@router.post("/fits")
@open_to(Access.ANALYSTS)
def start_fit_or_race(request: Request, context: Services, form: Posted) -> Response:
    entered = _entered(form)
    try:
        if "race" in form:
            return see(f"/jobs/{submit(context, RACE, RaceRequest.model_validate(entered)).id}")
        entered["optimiser"] = form.get("optimiser") or fits.Optimiser.MULTISTART
        return see(f"/jobs/{submit(context, FIT, FitRequest.model_validate(entered)).id}")
    except (ValidationError, InvalidError, NotFoundError) as error:
        return _workbench(request, context, entered, problem_of(error).detail)


@router.get("/fits/side-by-side")
@open_to(Access.READERS)
def side_by_side_page(
    request: Request,
    context: Services,
    fit: Annotated[list[Annotated[int, Field(ge=1, lt=2**31)]] | None, Query()] = None,
) -> Response:
    try:
        found = side_by_side(context, fit or [])
    except InvalidError as error:
        return _workbench(request, context, {}, str(error))
    return render(request, "fits_compared.html", fits=found, **_SHARED)


@router.get("/fits/{number}")
@open_to(Access.READERS)
def fit_page(request: Request, context: Services, number: Number) -> Response:
    fit = read_fit(context, number)
    model, adopted = COMPARTMENT_MODELS[fit.request.model], find_region(context, fit.region.code).adopted
    values = {
        "number": number,
        "fit": fit,
        "meanings": {name: one.meaning for name, one in adjustable(model).items()},
        "followed": [name for name in model.names if fit.parameters[name].standing.is_free],
        "adopted": next((one for one in adopted if one.model == fit.request.model), None),
        "sweeps": {name: one.model_dump(mode="json") for name, one in fit.sweeps.items()},
    }
    return render(request, "fit.html", **values, **_SHARED)


@router.post("/fits/{number}/again")
@open_to(Access.ANALYSTS)
def fit_again(request: Request, context: Services, number: Number, form: Posted) -> Response:
    """With the parameter that was moved held where it was left."""
    fit, name, step = read_fit(context, number), str(form.get("move")), str(form.get("step"))
    steps = (
        {str(index): value for index, value in enumerate(fit.sweeps[name].values)}
        if name in fit.sweeps
        else {}
    )
    if step not in steps:
        raise InvalidError(_("Choose a parameter and a value on the fit's page."))
    entered = fit.request.model_dump(mode="json")
    entered["fixed"][name] = steps[step]
    entered["bounds"].pop(name, None)
    entered["free"] = [one for one in entered["free"] if one != name]
    try:
        return see(f"/jobs/{submit(context, FIT, FitRequest.model_validate(entered)).id}")
    except ValidationError as error:
        return _workbench(request, context, entered, problem_of(error).detail)


@router.post("/fits/{number}/adoption")
@open_to(Access.ANALYSTS)
def adopt_or_withdraw(context: Services, number: Number, form: Posted) -> Response:
    (withdraw if "withdraw" in form else adopt)(context, number)
    return see("/fits" if form.get("withdraw") == "listed" else f"/fits/{number}#settings")


@router.get("/races/{number}")
@open_to(Access.READERS)
def race_page(request: Request, context: Services, number: Number) -> Response:
    race = read_run(context, get_run(context, Kind.RACE, number), Race)
    return render(request, "race.html", number=number, race=race, **_SHARED)


def _entered(form: Posted) -> dict[str, Any]:
    def typed(prefix: str) -> dict[str, str]:
        texts = {name: as_typed(str(value)) for name, value in form.items() if name.startswith(prefix)}
        return {name.removeprefix(prefix): text for name, text in texts.items() if text}

    lows, highs, model = typed("low."), typed("high."), COMPARTMENT_MODELS.get(str(form.get("model")))
    widest = {name: (one.low, one.high) for name, one in (adjustable(model) if model else {}).items()}
    bounds = {name: widest.get(name, (0, 1)) for name in lows | highs}
    return {name: form[name] for name in _PLAIN if form.get(name)} | {
        "series": form.getlist("series"),
        "free": form.getlist("free"),
        "fixed": typed("fixed."),
        "bounds": {
            name: (lows.get(name, low), highs.get(name, high)) for name, (low, high) in bounds.items()
        },
    }


def _workbench(
    request: Request,
    context: Context,
    given: Mapping[str, Any],
    error: str | None = None,
    like: int | None = None,
) -> Response:
    defaults = {name: field.default for name, field in FitRequest.model_fields.items() if name != "region"}
    entered = defaults | {name: value for name, value in given.items() if value is not None}
    if entered["model"] not in COMPARTMENT_MODELS:
        entered["model"] = PLAN_MODEL
    runs, regions = list_runs(context, Kind.FIT, Paging(FITS_LISTED)).items, list_regions(context)
    values = {
        "entered": entered,
        "error": error,
        "like": like,
        "parameters": adjustable(COMPARTMENT_MODELS[entered["model"]]),
        "recent": [(run.id, FitSummary.model_validate(run.summary)) for run in runs],
        "regions": [one for one in regions if one.population],
    }
    return render(request, "fits.html", 422 if error else 200, **values, **_SHARED)
