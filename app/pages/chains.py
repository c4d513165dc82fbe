"""Chains: choose a region, see who leads it, and forecast it from them."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from app.charts.chains import COLOUR, SIR_COLOUR, growth_chart, tally_chart
from app.domain.errors import InvalidError, NotFoundError
from app.domain.jobs import Job, Kind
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
from app.domain.wording import chains as chain_sentences
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.http.problems import problem_of
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.kinds.chain import CHAIN
from app.services.kinds.chain_timeline import CHAIN_TIMELINE
from app.services.regions import list_regions
from app.services.runs import get_run, list_runs, read_run
from app.services.submission import submit

router = APIRouter(prefix="/chains")

RUNS_LISTED = 10
_SHARED = {"words": chain_sentences, "facts": chains}


@router.get("")
@open_to(Access.READERS)
def chains_page(request: Request, context: Services, region: str | None = None) -> Response:
    return _entry(request, context, {"region": region})


@router.post("")
@open_to(Access.ANALYSTS)
def start_timeline(request: Request, context: Services, form: Posted) -> Response:
    entered = {name: form[name] for name in ChainScope.model_fields if form.get(name)}
    return _started(
        lambda: submit(context, CHAIN_TIMELINE, TimelineRequest.model_validate(entered)),
        lambda error: _entry(request, context, entered, error),
    )


@router.get("/timelines/{number}")
@open_to(Access.READERS)
def timeline_page(request: Request, context: Services, number: Number) -> Response:
    return _timeline(request, context, number, {})


@router.post("/timelines/{number}")
@open_to(Access.ANALYSTS)
def start_chain(request: Request, context: Services, number: Number, form: Posted) -> Response:
    timeline = get_run(context, Kind.CHAIN_TIMELINE, number).summary["request"]
    entered = {name: timeline[name] for name in ChainScope.model_fields} | _chosen(form)
    return _started(
        lambda: submit(context, CHAIN, ChainRequest.model_validate(entered)),
        lambda error: _timeline(request, context, number, entered, error),
    )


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


def _chosen(form: Posted) -> dict[str, Any]:
    # Pydantic turns no text into a literal number.
    numbers = {str(one): one for one in (1, 2, 3, 5)}
    chosen = {
        name: numbers.get(str(form[name]), form[name]) for name in ("level", "strategy") if form.get(name)
    }
    return {"bases": form.getlist("bases"), **chosen}


def _started(start: Callable[[], Job], refused: Callable[[str], Response]) -> Response:
    try:
        return see(f"/jobs/{start().id}")
    except (ValidationError, InvalidError, NotFoundError) as error:
        return refused(problem_of(error).detail)


def _entry(request: Request, context: Context, entered: dict[str, Any], error: str | None = None) -> Response:
    runs = list_runs(context, Kind.CHAIN, Paging(RUNS_LISTED)).items
    values = {
        "recent": [(run, ChainSummary.model_validate(run.summary)) for run in runs],
        "regions": [one for one in list_regions(context) if one.population],
    }
    return render(
        request, "chains.html", 422 if error else 200, entered=entered, error=error, **values, **_SHARED
    )


def _timeline(
    request: Request, context: Context, number: int, entered: dict[str, Any], error: str | None = None
) -> Response:
    run = get_run(context, Kind.CHAIN_TIMELINE, number)
    values = {"run": run, "timeline": read_run(context, run, Timeline), "entered": entered, "error": error}
    return render(request, "chain_timeline.html", 422 if error else 200, **values, **_SHARED)
