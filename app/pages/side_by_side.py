"""Regions, or one region's models, on one chart."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app.charts.side_by_side import side_by_side, weekly
from app.domain.jobs import Kind
from app.domain.results import Forecast
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import full_date
from app.domain.wording.insights import model_title
from app.http.parameters import Services
from app.http.permissions import Access, open_to
from app.pages.rendering import render
from app.services.forecasts import forecast_status, forecast_statuses, latest_run, read_forecast
from app.services.regions import find_region
from app.services.runs import get_run

router = APIRouter()

# As many as there are colours.
MAX_LINES = 8
OPENING_LINES = 5


@router.get("/side-by-side")
@open_to(Access.READERS)
def side_by_side_page(
    request: Request,
    context: Services,
    region: Annotated[tuple[str, ...], Query()] = (),
    forecast: Annotated[tuple[Annotated[int, Field(ge=1, lt=2**31)], ...], Query()] = (),
    series: Series | None = None,
) -> Response:
    offered = [one.region for one in forecast_statuses(context) if one.run]
    codes = region or (() if forecast else [one.code for one in offered[:OPENING_LINES]])
    runs = [get_run(context, Kind.FORECAST, number) for number in forecast[:MAX_LINES]]
    runs += [latest_run(forecast_status(context, find_region(context, code))) for code in codes[:MAX_LINES]]
    found = {run.id: read_forecast(context, run) for run in runs[:MAX_LINES]}
    shown = series or next((one.outlook.series for one in found.values()), Series.CASES)

    def name(number: int) -> str:
        traits = zip(_traits(found[number]), *map(_traits, found.values()), strict=True)
        return ", ".join([found[number].region.name, *(one[0] for one in traits if len(set(one)) > 1)])

    curves = {number: weekly(one, shown) for number, one in found.items()}
    lines = {number: (name(number), *pair) for number, pair in curves.items() if pair}
    ends = [past.dates[-1] for _name, past, _bands in lines.values()]
    # Reports of different weeks do not say who is highest.
    ranked = len(codes) > 1 and len(lines) > 1 and (max(ends) - min(ends)).days < 7
    return render(
        request,
        "side_by_side.html",
        offered=offered,
        chosen=codes,
        pinned=forecast,
        series=shown,
        choices=[(one, one.label) for one in FORECAST_SERIES],
        lines=lines,
        forecasts=found,
        top=ranked and max(lines.values(), key=lambda line: line[1].values[-1]),
        missing=[name(number) for number in found if number not in lines],
        too_many=len(codes) + len(forecast) > MAX_LINES and MAX_LINES,
        figure=lines and side_by_side(list(lines.values()), [found[number].origin for number in lines]),
    )


def _traits(forecast: Forecast) -> tuple[str, ...]:
    """A line's name gives those in which the lines differ."""
    disease, model = forecast.region.disease.preset.title, model_title(forecast.request.model)
    return str(disease), str(model), full_date(forecast.origin)
