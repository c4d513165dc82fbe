"""Households' consumption and debt. The equations are a reconstruction, and the constants are not fitted."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.household_results import (
    CURVE_COLUMNS,
    OUTCOME_COLUMNS,
    Households,
    HouseholdsSummary,
)
from app.domain.laboratory.households import HouseholdsRequest
from app.domain.paging import Page
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.households import request_households
from app.services.runs import list_runs

router = APIRouter(prefix="/households", tags=["Households"])


class ListedHouseholds(HouseholdsSummary, RunView):
    pass


class HouseholdsView(Households, RunView):
    pass


@router.post("", status_code=202)
@open_to(Access.ANALYSTS)
def start_households(
    context: Services, wanted: HouseholdsRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """`{}` is a whole request. The equations are a reconstruction, and the constants are not fitted."""
    return accepted(request_households(context, wanted, idempotency_key), response)


@router.get("")
@open_to(Access.READERS)
def list_households(request: Request, context: Services, paging: PageWanted) -> Page[ListedHouseholds]:
    """Finished runs without their curves, newest first."""
    page = list_runs(context, Kind.HOUSEHOLDS, paging)
    return linked(request, page, [ListedHouseholds(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/{id}", response_model=HouseholdsView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_households(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    """As a table, the outcomes."""
    table = OUTCOME_COLUMNS, Households.rows
    return stored_run(request, context, Kind.HOUSEHOLDS, id, HouseholdsView, format, table)


@router.get("/{id}/curves", response_class=Response, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_household_curves(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    """The weekly curves as a table; CSV unless a workbook is asked for."""
    table = CURVE_COLUMNS, Households.curve_rows
    return stored_run(
        request, context, Kind.HOUSEHOLDS, id, HouseholdsView, format or "csv", table, "-curves"
    )
