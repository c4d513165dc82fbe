"""The weekly curves of households' consumption and debt."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, WantsTable
from app.api.kinds import view_of
from app.api.runs import stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.household_results import (
    CURVE_COLUMNS,
    Households,
)
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.job_spec import ResultTable

router = APIRouter(prefix="/households", tags=["Households"])


@router.get("/{id}/curves", response_class=Response, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_household_curves(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    """The weekly curves as a table; CSV unless a workbook is asked for."""
    table = ResultTable(CURVE_COLUMNS, Households.curve_rows)
    view = view_of(Kind.HOUSEHOLDS, "get")
    return stored_run(request, context, Kind.HOUSEHOLDS, id, view, format or "csv", table, "-curves")
