"""The latest forecasts. `app.http.response_cache` repeats the first route's answers while they hold."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from app.api.conventions import ALSO_TABLES, WantsTable, as_json, as_table, linked
from app.api.forecasts import ForecastView, forecast_response
from app.api.runs import RunView, run_fields
from app.domain.jobs import Run
from app.domain.paging import Page, Paging
from app.domain.results import ROW_COLUMNS, Bands, ForecastSummary
from app.domain.series import Series
from app.http.parameters import Offset, Services
from app.http.permissions import Access, open_to
from app.services import forecasts, regions
from app.services.forecasts import ForecastStatus

router = APIRouter(tags=["Forecasts"])


class Freshness(BaseModel):
    stale: bool = Field(description="A report is a week or more overdue, counting from `data_end`")
    outdated: bool = Field(description="The data, the settings or the peers have changed since this forecast")


class LatestForecast(Freshness, ForecastView):
    pass


class LatestBands(Freshness, ForecastSummary, RunView):
    series: list[Bands]
    assumed: list[Series] = Field(description="Not observed: they rest on the preset's assumptions")


@router.get("/regions/{code:path}/forecasts/latest", response_model=LatestForecast, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_latest_forecast(
    request: Request, context: Services, code: str, format: WantsTable, series: Series | None = None
) -> Response:
    """The forecast from the newest data, with the default settings if there is one. Replays never count.

    The headers `X-Data-End` and `X-Stale` repeat those two fields, for readers of the CSV.
    """
    status = forecasts.forecast_status(context, regions.find_region(context, code))
    run = forecasts.latest_run(status)
    response = forecast_response(request, context, run, format, series, LatestForecast, _flags(status))
    response.headers.update({"X-Data-End": run.summary["data_end"], "X-Stale": str(status.stale).lower()})
    return response


@router.get("/forecasts/latest", response_model=Page[LatestBands], responses=ALSO_TABLES)
@open_to(Access.READERS)
def list_latest_forecasts(
    request: Request,
    context: Services,
    format: WantsTable,
    region: Annotated[
        list[str] | None, Query(max_length=5_000, description="All that have a forecast, if left out")
    ] = None,
    series: Series | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
    offset: Offset = 0,
) -> Response:
    """Many regions' latest bands. A table holds all of them, and is not paged."""
    if region:
        found = [forecasts.forecast_status(context, regions.find_region(context, one)) for one in region]
    else:
        found = [one for one in forecasts.forecast_statuses(context) if one.run]
    chosen = [(one, forecasts.latest_run(one)) for one in found]

    def bands(status: ForecastStatus, run: Run) -> LatestBands:
        wanted = [one for one in forecasts.read_forecast(context, run).series if series in (None, one.series)]
        assumed = [one.series for one in wanted if one.assumed]
        return LatestBands(**run.summary, **run_fields(run), **_flags(status), series=wanted, assumed=assumed)

    if format:
        views = (bands(*one) for one in chosen)
        rows = (
            row
            for view in views
            for one in view.series
            for row in one.rows(view.region.code, view.request.model, view.origin)
        )
        return as_table(format, "latest-forecasts", ROW_COLUMNS, rows)
    page = Paging(limit, offset).cut(chosen)
    return as_json(Page[LatestBands](**dict(linked(request, page, [bands(*one) for one in page.items]))))


def _flags(status: ForecastStatus) -> dict[str, bool]:
    return {"stale": status.stale, "outdated": status.outdated}
