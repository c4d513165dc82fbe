"""Comparing plans, timing one, and searching for one."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.api.conventions import (
    ALSO_TABLES,
    IdempotencyKey,
    PageWanted,
    WantsTable,
    linked,
)
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.calendar import Day
from app.domain.jobs import Kind
from app.domain.paging import Page
from app.domain.planning.comparisons import (
    CURVE_COLUMNS,
    OUTCOME_COLUMNS,
    SEARCH_COLUMNS,
    TIMING_COLUMNS,
    Comparison,
    ComparisonSummary,
    Grounds,
    Search,
    Timing,
)
from app.domain.planning.measures import Strict
from app.domain.planning.plans import (
    ComparisonRequest,
    Plan,
    PlanSet,
    SavedComparison,
    SearchRequest,
    TimingRequest,
)
from app.domain.regions import Name
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services import comparisons, regions, runs

router = APIRouter(prefix="/comparisons", tags=["Comparisons"])


class ListedComparison(ComparisonSummary, RunView):
    pass


class ComparisonView(Comparison, RunView):
    pass


class TimingView(Timing, RunView):
    pass


class SearchView(Search, RunView):
    pass


class Naming(Strict):
    name: Name


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_comparison(
    context: Services, wanted: ComparisonRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Runs the plans beside a `baseline`, on the same random draws. A refusal lists each wrong field."""
    return accepted(comparisons.request_comparison(context, wanted, idempotency_key), response)


@router.post("/timings", status_code=202)
@open_to(Access.ANALYSTS)
def start_timing(
    context: Services, wanted: TimingRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Tries one plan at other starts and strengths."""
    return accepted(comparisons.request_comparison(context, wanted, idempotency_key), response)


@router.post("/searches", status_code=202)
@open_to(Access.ANALYSTS)
def start_search(
    context: Services, wanted: SearchRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Searches the dates and strengths of one plan's measures for the front of cost against deaths."""
    return accepted(comparisons.request_comparison(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_comparisons(
    request: Request, context: Services, paging: PageWanted, region: str | None = None
) -> Page[ListedComparison]:
    """Finished comparisons without their curves, newest first."""
    page = runs.list_runs(
        context, Kind.COMPARISON, paging, regions.find_region(context, region) if region else None
    )
    return linked(request, page, [ListedComparison(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/presets", response_model_exclude_none=True)
@open_to(Access.READERS)
def list_presets(context: Services, region: str, as_of: Day | None = None) -> list[Plan]:
    """Plans to start from, dated and sized for this region."""
    return comparisons.presets_for(context, regions.find_region(context, region), as_of)


@router.get("/saved")
@open_to(Access.READERS)
def list_saved_comparisons(request: Request, context: Services, paging: PageWanted) -> Page[SavedComparison]:
    page = comparisons.list_saved(context, paging)
    return linked(request, page, page.items)


@router.put("/saved/{id}")
@open_to(Access.ANALYSTS)
def save_comparison(context: Services, id: Number, naming: Naming) -> SavedComparison:
    return comparisons.save_comparison(context, id, naming.name)


@router.delete("/saved/{id}", status_code=204)
@open_to(Access.ANALYSTS)
def forget_comparison(context: Services, id: Number) -> None:
    """Takes it off the list; the comparison itself stays."""
    comparisons.forget_comparison(context, id)


@router.get("/timings/{id}", response_model=TimingView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_timing(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(request, context, Kind.TIMING, id, TimingView, format, (TIMING_COLUMNS, Timing.rows))


@router.get("/searches/{id}", response_model=SearchView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_search(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(request, context, Kind.SEARCH, id, SearchView, format, (SEARCH_COLUMNS, Search.rows))


@router.get("/{id}", response_model=ComparisonView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_comparison(
    request: Request,
    context: Services,
    id: Number,
    format: WantsTable,
    table: Literal["outcomes", "curves"] = "outcomes",
) -> Response:
    """A stored comparison. It never changes. `table` chooses what the CSV holds."""
    rows = (
        (OUTCOME_COLUMNS, Comparison.rows) if table == "outcomes" else (CURVE_COLUMNS, Comparison.curve_rows)
    )
    return stored_run(request, context, Kind.COMPARISON, id, ComparisonView, format, rows, f"-{table}")


@router.get("/{id}/plans", response_model_exclude_none=True)
@open_to(Access.READERS)
def get_plans(context: Services, id: Number) -> PlanSet:
    """Its plans as a file for `epihorizon compare`; with a `region`, they are a request."""
    return Grounds.model_validate(runs.get_run(context, Kind.COMPARISON, id).summary).request.plan_set
