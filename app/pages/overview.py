"""All regions at a glance, and the API's reference."""

from collections import Counter
from collections.abc import Callable
from typing import Literal

from fastapi import APIRouter, Request, Response

from app.domain.paging import Paging
from app.domain.results import Alert, Outlook, Trend
from app.http.parameters import Offset, Services
from app.http.permissions import Access, open_to
from app.pages.maps import Picture, picture_of
from app.pages.rendering import render
from app.services.feeds import list_feeds
from app.services.forecasts import ForecastStatus, forecast_statuses

router = APIRouter()

REGIONS_PER_PAGE = 100
Sort = Literal["name", "trend", "growth", "rt", "incidence", "outlook", "age"]
_MEASURES: dict[Sort, Callable[[Outlook], float | None]] = {
    "trend": lambda outlook: outlook.chance_higher,
    "growth": lambda outlook: outlook.sure_growth or 0,
    "rt": lambda outlook: outlook.rt.median if outlook.rt else None,
    "incidence": lambda outlook: outlook.incidence,
    "outlook": lambda outlook: (
        outlook.expected.median / (outlook.period.days if outlook.series.is_flow else 1)
    ),
}


@router.get("/")
@open_to(Access.READERS)
def overview(
    request: Request,
    context: Services,
    q: str = "",
    sort: Sort = "trend",
    reverse: bool = False,
    archived: bool = False,
    alert: Alert | None = None,
    picture: Picture = "",
    offset: Offset = 0,
) -> Response:
    stored = forecast_statuses(context, None)
    everything = [one for one in stored if one.region.archived == archived]
    found = [one for one in everything if alert is None or alert in one.alerts]
    if wanted := q.strip().casefold():
        found = [one for one in found if wanted in f"{one.region.name} {one.region.code}".casefold()]
    found.sort(key=lambda one: one.region.name.casefold(), reverse=reverse and sort == "name")
    if sort != "name":
        found.sort(key=lambda one: _rank(one, sort, reverse))
    return render(
        request,
        "overview.html",
        page=Paging(REGIONS_PER_PAGE, offset).cut(found),
        regions=len(everything),
        trends=Counter(one.summary.outlook.trend for one in everything if one.summary and not one.stale),
        rising=Trend.RISING,
        stale=sum(one.stale for one in everything if one.summary),
        working=any(one.pending and not one.pending.status.is_final for one in everything),
        failed_feeds=[feed for feed in list_feeds(context) if feed.state.error],
        archived_regions=sum(one.region.archived for one in stored),
        view={
            "q": q,
            "sort": sort,
            "reverse": reverse,
            "archived": archived,
            "alert": alert,
            "picture": picture,
        },
        picture=None if archived or offset else picture_of(context, found, everything, picture),
        alerts=Counter(alert for one in everything for alert in one.alerts),
    )


@router.get("/docs")
@open_to(Access.READERS)
def reference(request: Request) -> Response:
    return render(request, "reference.html")


def _rank(status: ForecastStatus, sort: Sort, reverse: bool) -> tuple[bool, bool, float]:
    """The largest first. Figures from old data follow current ones, and missing ones come last."""
    value: float | None = None
    if sort == "age":
        value = status.data_age_days
    elif status.summary:
        value = _MEASURES[sort](status.summary.outlook)
    return value is None, status.stale and sort != "age", (value or 0) * (1 if reverse else -1)
