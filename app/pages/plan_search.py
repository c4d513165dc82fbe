"""A plan's timing, and the search for one. Both keep the data of the comparison that they start from."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

from app.charts.plans import front_chart
from app.domain.errors import FieldError, NotFoundError, Place
from app.domain.jobs import Kind
from app.domain.planning.comparisons import Grounds, Outcome, Search, Timing
from app.domain.planning.plans import ComparisonRequest, Plan, SearchRequest, TimingRequest
from app.domain.series import STOCKS, Series
from app.domain.text import _
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.pages.comparisons import grounds_of, open_job
from app.pages.rendering import render, see
from app.services.comparisons import request_comparison
from app.services.context import Context
from app.services.runs import get_run, read_run

router = APIRouter(prefix="/comparisons")

Item = TypeVar("Item")
Index = Annotated[int, Query(ge=0)]


@router.post("/{number}/timing")
@open_to(Access.ANALYSTS)
def start_timing(context: Services, number: Number, plan: Index) -> Response:
    grounds = grounds_of(context, number)
    asked = grounds.request
    wanted = TimingRequest(**dict(asked) | {"plans": [_pick(asked.plans, plan)]})
    return open_job(context, request_comparison(context, wanted, inputs_of=number))


@router.get("/timings/{number}")
@open_to(Access.READERS)
def timing_page(
    request: Request, context: Services, number: Number, show: Outcome | Series = Outcome.DEATHS
) -> Response:
    """`show` is an outcome, or a series for its chance of overflow."""
    run = get_run(context, Kind.TIMING, number)
    timing = read_run(context, run, Timing)
    first = timing.cells[0]
    show = show if show in (*first.outcomes, *first.overflow) else Outcome.DEATHS
    values = [
        cell.outcomes[show].median if isinstance(show, Outcome) else cell.overflow[show]
        for cell in timing.cells
    ]
    return render(
        request, "timing.html", run=run, timing=timing, show=show, is_chance=show in STOCKS, values=values
    )


@router.post("/timings/{number}/open")
@open_to(Access.ANALYSTS)
def open_cell(context: Services, number: Number, index: Index) -> Response:
    timing = read_run(context, get_run(context, Kind.TIMING, number), Timing)
    cell, planned = _pick(timing.cells, index), timing.request.plans[0]
    name = _("{name}, {strength:.0%} from {start}").format(
        name=planned.name[:50], strength=cell.strength, start=cell.start
    )
    return _compare(context, number, timing, [planned, cell.plan.model_copy(update={"name": name})])


@router.get("/{number}/search")
@open_to(Access.ANALYSTS)
def search_form(request: Request, context: Services, number: Number, plan: Index) -> Response:
    return _search_form(request, context, number, plan, {}, {})


@router.post("/{number}/search")
@open_to(Access.ANALYSTS)
def start_search(request: Request, context: Services, number: Number, plan: Index, form: Posted) -> Response:
    grounds = grounds_of(context, number)
    asked = grounds.request
    menu = _pick(asked.plans, plan).model_dump()
    for index, measure in enumerate(menu["measures"]):
        measure["price_per_day"] = form.get(f"price-{index}", measure["price_per_day"]) or None
    wanted: dict[str, Any] = dict(asked) | {"plans": [menu], "horizon": form.get("horizon")}
    try:
        if form.get("series"):
            wanted["limit"] = {"series": form["series"], "chance": _share(str(form.get("chance")))}
        job = request_comparison(context, SearchRequest.model_validate(wanted), inputs_of=number)
        return see(f"/jobs/{job.id}")
    except (ValidationError, FieldError) as error:
        problems = (FieldError.of(error.errors()) if isinstance(error, ValidationError) else error).problems
        return _search_form(request, context, number, plan, dict(form), problems)


@router.get("/searches/{number}")
@open_to(Access.READERS)
def search_page(request: Request, context: Services, number: Number) -> Response:
    run = get_run(context, Kind.SEARCH, number)
    search = read_run(context, run, Search)
    return render(request, "search.html", run=run, search=search, figure=front_chart(search))


@router.post("/searches/{number}/open")
@open_to(Access.ANALYSTS)
def open_point(context: Services, number: Number, index: Index) -> Response:
    search = read_run(context, get_run(context, Kind.SEARCH, number), Search)
    return _compare(context, number, search, [_pick(search.front, index).plan])


def _search_form(
    request: Request,
    context: Context,
    number: int,
    plan: int,
    entered: dict[str, Any],
    problems: Mapping[Place, str],
) -> Response:
    grounds = grounds_of(context, number)
    values = {"number": number, "grounds": grounds, "plan": _pick(grounds.request.plans, plan)}
    return render(
        request, "search_form.html", 422 if problems else 200, **values, entered=entered, problems=problems
    )


def _compare(context: Context, number: int, grounds: Grounds, plans: list[Plan]) -> Response:
    shared = {name: getattr(grounds.request, name) for name in ComparisonRequest.model_fields}
    return open_job(
        context,
        request_comparison(context, ComparisonRequest(**shared | {"plans": plans}), inputs_of=number),
    )


def _pick(items: Sequence[Item], index: int) -> Item:
    if index >= len(items):
        raise NotFoundError(_("There is no such plan."))
    return items[index]


def _share(percent: str) -> float | str:
    """What is not a number is passed on, to be refused at its field."""
    try:
        return float(percent) / 100
    except ValueError:
        return percent
