"""One chart of a region's latest forecast, for a frame on another site."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.charts.fan import fan_chart
from app.domain.errors import NotFoundError
from app.domain.language import LANGUAGES, language, speaking
from app.domain.series import Series
from app.domain.text import _
from app.http.guard import POLICY
from app.http.parameters import Services
from app.http.permissions import Access, open_to
from app.pages.rendering import render
from app.services.forecasts import forecast_status, latest_run, read_forecast
from app.services.regions import find_region

router = APIRouter()


@router.get("/embed/{code:path}")
@open_to(Access.READERS)
def embedded_chart(
    request: Request,
    context: Services,
    code: str,
    series: Series | None = None,
    lang: str = "",
    theme: Literal["light", "dark"] = "light",
) -> Response:
    forecast = read_forecast(context, latest_run(forecast_status(context, find_region(context, code))))
    one = next((one for one in forecast.series if one.series is (series or forecast.outlook.series)), None)
    if one is None:
        raise NotFoundError(_("This forecast does not have that series."))
    with speaking(lang if lang in LANGUAGES else language.get()):
        figure = fan_chart(forecast, one, None)
        response = render(request, "embed.html", forecast=forecast, one=one, figure=figure, theme=theme)
    # It has no control that a framing site could trick anyone into using.
    response.headers["Content-Security-Policy"] = POLICY.replace(
        "frame-ancestors 'none'", "frame-ancestors *"
    )
    return response
