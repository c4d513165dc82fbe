"""Chains, and timelines of which regions lead."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.chains import (
    CHECKPOINT_COLUMNS,
    TALLY_COLUMNS,
    TIMELINE_COLUMNS,
    Chain,
    ChainRequest,
    ChainSummary,
    Timeline,
    TimelineRequest,
)
from app.domain.paging import Page
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.chains import request_chain, request_timeline
from app.services.runs import list_runs

router = APIRouter(prefix="/chains", tags=["Chains"])


class ListedChain(ChainSummary, RunView):
    pass


class ChainView(Chain, RunView):
    pass


class TimelineView(Timeline, RunView):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_chain(
    context: Services, wanted: ChainRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    return accepted(request_chain(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_chains(request: Request, context: Services, paging: PageWanted) -> Page[ListedChain]:
    page = list_runs(context, Kind.CHAIN, paging)
    return linked(request, page, [ListedChain(**run.summary, **run_fields(run)) for run in page.items])


@router.post("/timelines", status_code=202)
@open_to(Access.ANALYSTS)
def start_timeline(
    context: Services, wanted: TimelineRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Order regions by their checkpoints, and suggest bases for one."""
    return accepted(request_timeline(context, wanted, idempotency_key), response)


@router.get("/timelines/{id}", response_model=TimelineView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_timeline(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    rows = TIMELINE_COLUMNS, Timeline.rows
    return stored_run(request, context, Kind.CHAIN_TIMELINE, id, TimelineView, format, rows)


@router.get("/{id}", response_model=ChainView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_chain(
    request: Request,
    context: Services,
    id: Number,
    format: WantsTable,
    table: Literal["checkpoints", "curves"] = "checkpoints",
) -> Response:
    """`table` chooses what the CSV holds."""
    rows = (TALLY_COLUMNS, Chain.tally_rows) if table == "curves" else (CHECKPOINT_COLUMNS, Chain.rows)
    return stored_run(request, context, Kind.CHAIN, id, ChainView, format, rows, f"-{table}")
