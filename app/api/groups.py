"""Forecasts of several regions together."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.groups import GroupForecast, GroupRequest, GroupSummary
from app.domain.jobs import Kind
from app.domain.paging import Page
from app.domain.results import ROW_COLUMNS
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.groups import request_group
from app.services.runs import list_runs

router = APIRouter(prefix="/groups", tags=["Groups"])


class ListedGroup(GroupSummary, RunView):
    pass


class GroupView(GroupForecast, RunView):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_group(
    context: Services, wanted: GroupRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    return accepted(request_group(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_groups(request: Request, context: Services, paging: PageWanted) -> Page[ListedGroup]:
    page = list_runs(context, Kind.GROUP, paging)
    return linked(request, page, [ListedGroup(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/{id}", response_model=GroupView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_group(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(request, context, Kind.GROUP, id, GroupView, format, (ROW_COLUMNS, GroupForecast.rows))
