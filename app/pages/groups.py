"""Forecasts of several regions together."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from app.charts.fan import group_chart
from app.domain.errors import InvalidError
from app.domain.groups import GroupForecast, GroupRequest, GroupSummary
from app.domain.jobs import Kind
from app.http.parameters import Number, Posted, Services
from app.http.permissions import Access, open_to
from app.http.problems import problem_of
from app.pages.rendering import render, see
from app.services.context import Context
from app.services.groups import is_outdated, latest_groups
from app.services.kinds.group import GROUP
from app.services.regions import list_regions
from app.services.runs import get_run, read_run
from app.services.submission import submit

router = APIRouter(prefix="/groups")


@router.get("")
@open_to(Access.READERS)
def groups_page(request: Request, context: Services) -> Response:
    return _listing(request, context, {"name": "", "regions": [], "as_of": None})


@router.post("")
@open_to(Access.ANALYSTS)
def start_group(request: Request, context: Services, form: Posted) -> Response:
    entered = {
        "name": form.get("name", ""),
        "regions": form.getlist("regions"),
        "as_of": form.get("as_of") or None,
    }
    try:
        return see(f"/jobs/{submit(context, GROUP, GroupRequest.model_validate(entered)).id}")
    except (ValidationError, InvalidError) as error:
        return _listing(request, context, entered, problem_of(error).detail)


@router.get("/{number}")
@open_to(Access.READERS)
def group_page(request: Request, context: Services, number: Number) -> Response:
    run = get_run(context, Kind.GROUP, number)
    group = read_run(context, run, GroupForecast)
    ordered = sorted(group.series, key=lambda one: (one.series is not group.lead, one.assumed))
    panels = [(one, group_chart(group, one)) for one in ordered]
    return render(
        request, "group.html", run=run, group=group, panels=panels, outdated=is_outdated(context, run, group)
    )


@router.post("/{number}/again")
@open_to(Access.ANALYSTS)
def forecast_again(context: Services, number: Number) -> Response:
    earlier = GroupSummary.model_validate(get_run(context, Kind.GROUP, number).summary)
    return see(f"/jobs/{submit(context, GROUP, earlier.request).id}")


def _listing(
    request: Request, context: Context, entered: dict[str, Any], error: str | None = None
) -> Response:
    regions = sorted(
        (one for one in list_regions(context) if one.population), key=lambda one: one.name.casefold()
    )
    values = {"groups": latest_groups(context), "regions": regions, "entered": entered, "error": error}
    return render(request, "groups.html", 422 if error else 200, **values)
