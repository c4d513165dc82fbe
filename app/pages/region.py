"""A region's page, and the forms on it."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from app.charts.fan import history_chart
from app.domain.errors import InvalidError
from app.domain.records import RecordSummary
from app.domain.regions import Region, RegionChanges
from app.domain.requests import ForecastRequest
from app.domain.series import FORECAST_SERIES
from app.http.parameters import Posted, Services
from app.http.permissions import Access, open_to
from app.http.problems import problem_of
from app.pages.rendering import region_url, render, see
from app.pages.runs import curves, forecast_view
from app.services.agents import effort_of
from app.services.forecasts import standing_of
from app.services.jobs import has_workers
from app.services.kinds.forecast import FORECAST
from app.services.records import latest_record
from app.services.regions import change_region, find_region, observations_of
from app.services.submission import submit

router = APIRouter()


@router.get("/regions/{code:path}")
@open_to(Access.READERS)
def region_page(request: Request, context: Services, code: str) -> Response:
    region = find_region(context, code)
    standing = standing_of(context, region)
    values: dict[str, Any] = {"region": region, "standing": standing, "has_workers": has_workers(context)}
    if run := latest_record(context, region)[0]:
        values["record"] = RecordSummary.model_validate(run.summary)
    with suppress(InvalidError):
        values["agent_effort"] = region.population and effort_of(context, region, None)
    if standing.run:
        return render(request, "region.html", **values, **forecast_view(context, standing.run, region))
    reported = curves(observations_of(context, region))
    figures = {
        series: history_chart(series, reported[series]) for series in FORECAST_SERIES if series in reported
    }
    return render(request, "region.html", **values, forecast=None, figures=figures)


@router.get("/settings/{code:path}")
@open_to(Access.ANALYSTS)
def settings_page(request: Request, context: Services, code: str) -> Response:
    region = find_region(context, code)
    return _settings(request, region, region.model_dump(mode="json"))


@router.post("/settings/{code:path}")
@open_to(Access.ANALYSTS)
def save_settings(request: Request, context: Services, code: str, form: Posted) -> Response:
    rows = zip(form.getlist("series"), form.getlist("start"), form.getlist("places"), strict=False)
    entered: dict[str, Any] = {name: form.get(name) or None for name in ("name", "population", "disease")}
    entered["capacities"] = [
        {"series": series, "start": start, "places": places} for series, start, places in rows if places
    ]
    try:
        return see(region_url(change_region(context, code, RegionChanges.model_validate(entered)).code))
    except (ValidationError, InvalidError) as error:
        return _settings(request, find_region(context, code), entered, problem_of(error).detail)


@router.post("/archive/{code:path}")
@open_to(Access.ANALYSTS)
def archive(context: Services, code: str, form: Posted) -> Response:
    changes = RegionChanges.model_validate({"archived": form.get("archived")})
    return see(region_url(change_region(context, code, changes).code))


@router.post("/forecasts")
@open_to(Access.ANALYSTS)
def start_forecast(context: Services, form: Posted) -> Response:
    wanted = ForecastRequest.model_validate({name: value for name, value in form.items() if value})
    return see(f"/jobs/{submit(context, FORECAST, wanted).id}")


def _settings(
    request: Request, region: Region, entered: dict[str, Any], error: str | None = None
) -> Response:
    return render(
        request, "settings.html", 422 if error else 200, region=region, entered=entered, error=error
    )
