"""Forecasts, and the models that make them."""

from fastapi import APIRouter, Request, Response

from app.api.conventions import (
    ALSO_TABLES,
    PageWanted,
    TableFormat,
    WantsTable,
    as_json,
    as_table,
    linked,
    tagged,
)
from app.api.runs import RunView, run_fields
from app.domain.errors import NotFoundError
from app.domain.jobs import Kind, Run
from app.domain.models import MODELS, ModelEntry
from app.domain.paging import Page
from app.domain.results import Forecast
from app.domain.series import Series
from app.domain.text import _
from app.http.parameters import Number, Services
from app.http.permissions import Access, open_to
from app.services import forecasts, runs
from app.services.context import Context
from app.services.kinds.forecast import FORECAST

router = APIRouter(tags=["Forecasts"])


class ForecastView(Forecast, RunView):
    pass


@router.get("/forecasts/{id}", response_model=ForecastView, responses=ALSO_TABLES)
@open_to(Access.READERS)
def get_forecast(
    request: Request, context: Services, id: Number, format: WantsTable, series: Series | None = None
) -> Response:
    """A stored forecast. It never changes."""
    return forecast_response(
        request, context, runs.get_run(context, Kind.FORECAST, id), format, series, ForecastView, {}
    )


@router.get("/models")
@open_to(Access.READERS)
def list_models(request: Request, paging: PageWanted) -> Page[ModelEntry]:
    page = paging.cut(list(MODELS.values()))
    return linked(request, page, page.items)


def forecast_response(
    request: Request,
    context: Context,
    run: Run,
    format: TableFormat | None,
    series: Series | None,
    shape: type[ForecastView],
    flags: dict[str, bool],
) -> Response:
    def build() -> Response:
        forecast = forecasts.read_forecast(context, run)
        forecast.series = [one for one in forecast.series if series in (None, one.series)]
        if not forecast.series:
            raise NotFoundError(_("This forecast has no series {series}.").format(series=series))
        if format:
            table = FORECAST.tables["bands"]
            return as_table(
                format,
                f"{forecast.region.code}-{series or 'forecast'}-{forecast.origin}",
                table.columns,
                table.rows(forecast),
            )
        return as_json(shape(**dict(forecast), **run_fields(run), **flags))

    variant = [str(run.id), run.digest, format or "json", *(name for name in flags if flags[name])]
    return tagged(request, "-".join(variant), build)
