"""The fit workbench and the race of optimisers."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.api.conventions import ALSO_TABLES, IdempotencyKey, PageWanted, WantsTable, linked
from app.api.jobs import JobView, accepted
from app.api.runs import RunView, run_fields, stored_run
from app.domain.jobs import Kind
from app.domain.laboratory.fit_results import RACE_COLUMNS, TABLES, Fit, FitSummary, Race
from app.domain.laboratory.fits import FitRequest, RaceRequest
from app.domain.paging import Page
from app.domain.regions import Region
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services.fits import adopt, request_fit, withdraw
from app.services.regions import find_region
from app.services.runs import list_runs

router = APIRouter(tags=["Workbench"])


class ListedFit(FitSummary, RunView):
    pass


class FitView(Fit, RunView):
    pass


class RaceView(Race, RunView):
    pass


@router.post("/fits", status_code=202)
@open_to(Access.ANALYSTS)
def start_fit(
    context: Services, wanted: FitRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Fit a compartment model with constant parameters to one window."""
    return accepted(request_fit(context, wanted, idempotency_key), response)


@router.get("/fits")
@open_to(Access.READERS)
def list_fits(
    request: Request, context: Services, paging: PageWanted, region: str | None = None
) -> Page[ListedFit]:
    """Each with its parameters and errors, so that they can be set side by side."""
    page = list_runs(context, Kind.FIT, paging, find_region(context, region) if region else None)
    return linked(request, page, [ListedFit(**run.summary, **run_fields(run)) for run in page.items])


@router.get("/fits/{id}", response_model=FitView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_fit(
    request: Request,
    context: Services,
    id: Number,
    format: WantsTable,
    table: Literal["parameters", "curves", "windows"] = "parameters",
) -> Response:
    """`table` chooses what the CSV holds."""
    return stored_run(request, context, Kind.FIT, id, FitView, format, TABLES[table], f"-{table}")


@router.put("/fits/{id}/adoption")
@open_to(Access.ANALYSTS)
def adopt_fit(context: Services, id: Number) -> Region:
    """Make the fit's `settings` those of its region, for this model. A new forecast is queued."""
    return adopt(context, id)


@router.delete("/fits/{id}/adoption")
@open_to(Access.ANALYSTS)
def withdraw_fit(context: Services, id: Number) -> Region:
    """Return the region to the assumptions of its disease."""
    return withdraw(context, id)


@router.post("/races", status_code=202)
@open_to(Access.ANALYSTS)
def start_race(
    context: Services, wanted: RaceRequest, response: Response, idempotency_key: IdempotencyKey = None
) -> JobView:
    """Give several optimisers the same fit and the same budget."""
    return accepted(request_fit(context, wanted, idempotency_key), response)


@router.get("/races/{id}", response_model=RaceView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_race(request: Request, context: Services, id: Number, format: WantsTable) -> Response:
    return stored_run(request, context, Kind.RACE, id, RaceView, format, (RACE_COLUMNS, Race.rows))
