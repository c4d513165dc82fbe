"""Backtests."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import (
    ALSO_TABLES,
    IdempotencyKey,
    PageWanted,
    WantsTable,
    as_json,
    as_table,
    linked,
    tagged,
)
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields
from app.domain.jobs import Kind
from app.domain.paging import Page
from app.domain.requests import BacktestRequest
from app.domain.results import ROW_COLUMNS, BacktestSummary
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services import backtests, runs

router = APIRouter(prefix="/backtests", tags=["Backtests"])


class BacktestView(BacktestSummary, RunView):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_backtest(
    context: Services, wanted: BacktestRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Queues a job, whose address is in `Location`."""
    return accepted(backtests.request_backtest(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_backtests(request: Request, context: Services, paging: PageWanted) -> Page[BacktestView]:
    page = runs.list_runs(context, Kind.BACKTEST, paging)
    return linked(request, page, [BacktestView(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/{id}", response_model=BacktestView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_backtest(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    """JSON has the scores and the origins that failed; CSV has every forecast."""
    run = runs.get_run(context, Kind.BACKTEST, id)
    if format:
        rows = backtests.backtest_rows(context, run)
        return tagged(
            request, f"{run.digest}-{format}", lambda: as_table(format, f"backtest-{id}", ROW_COLUMNS, rows)
        )
    return tagged(
        request, f"{run.digest}-json", lambda: as_json(BacktestView(**run.summary, **run_fields(run)))
    )
