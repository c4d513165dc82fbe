"""Chains: choose a region, see who leads it, and forecast it from them."""

from fastapi import APIRouter, Request, Response

from app.charts.chains import COLOUR, SIR_COLOUR, growth_chart, tally_chart
from app.domain.jobs import Kind
from app.domain.laboratory import chains
from app.domain.laboratory.chains import (
    Chain,
    ChainRequest,
    ChainScope,
    ChainSummary,
    Timeline,
    TimelineRequest,
)
from app.domain.paging import Paging
from app.domain.text import _
from app.domain.wording import chains as chain_sentences
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.pages.forms import REFUSALS, FilledForm, Input
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.kinds.chain import CHAIN
from app.services.kinds.chain_timeline import CHAIN_TIMELINE
from app.services.regions import list_regions
from app.services.runs import get_run, list_runs, read_run
from app.services.submission import submit

router = APIRouter(prefix="/chains")

RUNS_LISTED = 10
_INPUTS = {
    "start": Input(_("Start")),
    "bases": Input(_("Bases")),
    "level": Input(_("Predict the last day at")),
    "strategy": Input(_("Strategy")),
}
_SHARED = {"words": chain_sentences, "facts": chains}


@router.get("")
@open_to(Access.READERS)
def chains_page(request: Request, context: Services, region: str | None = None) -> Response:
    return _entry(request, context, FilledForm({"region": region}))


@router.post("")
@open_to(Access.ANALYSTS)
def start_timeline(request: Request, context: Services, posted: Posted) -> Response:
    form = FilledForm(posted, _INPUTS)
    try:
        return see(f"/jobs/{submit(context, CHAIN_TIMELINE, form.parse(TimelineRequest)).id}")
    except REFUSALS as error:
        return _entry(request, context, form.refused(error))


@router.get("/timelines/{number}")
@open_to(Access.READERS)
def timeline_page(request: Request, context: Services, number: Number) -> Response:
    return _timeline(request, context, number, FilledForm())


@router.post("/timelines/{number}")
@open_to(Access.ANALYSTS)
def start_chain(request: Request, context: Services, number: Number, posted: Posted) -> Response:
    timeline = get_run(context, Kind.CHAIN_TIMELINE, number).summary["request"]
    scope = {name: timeline[name] for name in ChainScope.model_fields}
    form = FilledForm(posted, _INPUTS)
    try:
        return see(f"/jobs/{submit(context, CHAIN, form.parse(ChainRequest, **scope)).id}")
    except REFUSALS as error:
        return _timeline(request, context, number, form.refused(error))


@router.get("/{number}")
@open_to(Access.READERS)
def chain_page(request: Request, context: Services, number: Number) -> Response:
    run = get_run(context, Kind.CHAIN, number)
    chain = read_run(context, run, Chain)
    charts = {
        "growth": growth_chart(chain),
        "panels": [(one, tally_chart(chain, one)) for one in chain.tallies],
        "colours": (COLOUR, SIR_COLOUR),
    }
    return render(request, "chain.html", run=run, chain=chain, **charts, **_SHARED)


def _entry(request: Request, context: Context, form: FilledForm) -> Response:
    runs = list_runs(context, Kind.CHAIN, Paging(RUNS_LISTED)).items
    values = {
        "recent": [(run, ChainSummary.model_validate(run.summary)) for run in runs],
        "regions": [one for one in list_regions(context) if one.population],
    }
    return render(request, "chains.html", form.status, entered=form, error=form.error, **values, **_SHARED)


def _timeline(request: Request, context: Context, number: int, form: FilledForm) -> Response:
    run = get_run(context, Kind.CHAIN_TIMELINE, number)
    values = {"run": run, "timeline": read_run(context, run, Timeline), "entered": form, "error": form.error}
    return render(request, "chain_timeline.html", form.status, **values, **_SHARED)
