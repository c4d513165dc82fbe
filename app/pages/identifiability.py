"""Identifiability: choose a region and a model, read the verdict, and try other assumptions."""

from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Request, Response

from app.charts import identifiability as charts
from app.domain.jobs import Kind
from app.domain.laboratory import fits, identifiability
from app.domain.laboratory.identifiability import Identifiability, IdentifyRequest, IdentifySummary
from app.domain.models import COMPARTMENT_MODELS, MODELS
from app.domain.paging import Paging
from app.domain.text import _
from app.domain.wording import identifiability as identifiability_sentences
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.pages.forms import REFUSALS, FilledForm, Input
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.kinds.identify import IDENTIFY
from app.services.regions import list_regions
from app.services.runs import get_run, list_runs, read_run
from app.services.submission import submit

router = APIRouter(prefix="/identifiability")

RUNS_LISTED = 10
_INPUTS = {"days": Input(_("Days in the window")), "series": Input(_("Series to fit"))}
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
    fields = {"region": region, "model": model, "as_of": as_of, "days": str(days), "thorough": "on"}
    return _entry(request, context, FilledForm(fields))


@router.post("")
@open_to(Access.ANALYSTS)
def start(request: Request, context: Services, posted: Posted) -> Response:
    form = FilledForm(posted, _INPUTS)
    try:
        return see(f"/jobs/{submit(context, IDENTIFY, form.parse(IdentifyRequest)).id}")
    except REFUSALS as error:
        return _entry(request, context, form.refused(error))


@router.get("/{number}")
@open_to(Access.READERS)
def result_page(request: Request, context: Services, number: Number) -> Response:
    return _result(request, context, number, FilledForm())


@router.post("/{number}")
@open_to(Access.ANALYSTS)
def start_again(request: Request, context: Services, number: Number, posted: Posted) -> Response:
    """On the same data, with other parameters held or another window."""
    before = IdentifySummary.model_validate(get_run(context, Kind.IDENTIFY, number).summary)
    inputs = _INPUTS | {"days": replace(_INPUTS["days"], required=True)}
    inputs |= {f"value-{name}": Input(name, f"fixed.{name}", required=True) for name in before.values}
    form = FilledForm(posted, inputs)
    try:
        wanted = _changed(before, form)
        return see(f"/jobs/{submit(context, IDENTIFY, wanted, inputs_of=number).id}")
    except REFUSALS as error:
        return _result(request, context, number, form.refused(error))


def _changed(before: IdentifySummary, form: FilledForm) -> IdentifyRequest:
    """A held value that was left alone stays an assumption, so that it follows another window."""
    asked = before.request
    free = form.getlist("free")
    assumed = {name: f"{value:.4g}" for name, value in before.held.items() if name not in asked.fixed}
    untouched = [name for name, shown in assumed.items() if form.get(f"value-{name}") == shown]
    not_fixed = [f"value-{name}" for name in (*free, *untouched)]
    return form.without(*not_fixed).parse(
        IdentifyRequest,
        over=asked.model_dump(exclude={"series", "thorough", "fixed"}),
        **asked.model_dump(include={"region", "model", "as_of"}),
        free=[name for name in free if name in before.held or name in asked.free],
        bounds={name: bounds for name, bounds in asked.bounds.items() if name in free},
    )


def _entry(request: Request, context: Context, form: FilledForm) -> Response:
    runs = list_runs(context, Kind.IDENTIFY, Paging(RUNS_LISTED)).items
    values = {
        "recent": [(run, IdentifySummary.model_validate(run.summary)) for run in runs],
        "regions": [one for one in list_regions(context) if one.population and one.data_end],
        "choices": [(name, MODELS[name].title) for name in COMPARTMENT_MODELS],
    }
    return render(request, "identify.html", form.status, entered=form, error=form.error, **values, **_SHARED)


def _result(request: Request, context: Context, number: int, form: FilledForm) -> Response:
    run = get_run(context, Kind.IDENTIFY, number)
    found = read_run(context, run, Identifiability)
    values = {"run": run, "found": found, "charts": charts, "form": form, "error": form.error}
    explained = partial(fits.meaning, COMPARTMENT_MODELS[found.request.model])
    return render(request, "identifiability.html", form.status, meaning=explained, **values, **_SHARED)
